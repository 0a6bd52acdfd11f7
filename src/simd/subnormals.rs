//! Decaying tails pass through subnormal numbers, on which x86 is a hundred times slower.

/// While this lives, the thread treats numbers below 2.2e-308 as zero.
pub(crate) struct FlushSubnormals {
    #[cfg(target_arch = "x86_64")]
    saved: u32,
}

#[cfg(target_arch = "x86_64")]
impl FlushSubnormals {
    pub fn new() -> Self {
        const FLUSH_RESULTS_AND_INPUTS: u32 = 1 << 15 | 1 << 6;
        let mut saved: u32 = 0;
        // SAFETY: stores the four bytes of the control register in a live u32.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut saved, options(nostack)) };
        load_control(saved | FLUSH_RESULTS_AND_INPUTS);
        Self { saved }
    }
}

#[cfg(target_arch = "x86_64")]
impl Drop for FlushSubnormals {
    fn drop(&mut self) {
        load_control(self.saved);
    }
}

#[cfg(target_arch = "x86_64")]
fn load_control(control: u32) {
    // SAFETY: `control` is the thread's own register with at most the two flush bits added. The
    // compiler assumes that they are clear, so a folded constant may keep a subnormal that the
    // hardware would flush; no index, length or pointer here is computed from such a number.
    unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const control, options(nostack)) };
}

/// Other processors handle subnormal numbers at full speed.
#[cfg(not(target_arch = "x86_64"))]
impl FlushSubnormals {
    pub fn new() -> Self {
        Self {}
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;
    use std::hint::black_box;

    #[test]
    fn flushes_only_while_the_guard_lives() {
        let halve = || black_box(black_box(f64::MIN_POSITIVE) * black_box(0.5)).to_bits();
        let guard = FlushSubnormals::new();
        assert_eq!(halve(), 0);
        drop(guard);
        assert_ne!(halve(), 0);
    }
}
