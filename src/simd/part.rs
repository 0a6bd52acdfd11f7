//! One of the hardware vectors that make up eight lanes.

use super::{Lanes, Wide};
use pulp::Simd;

/// An instruction set, with the compiler's own type for its vectors.
///
/// The vectors of `pulp` are structures of numbers. Where one lives from one turn of a loop to the next, the compiler
/// may take it apart and put it together again through memory, which halves the speed of a sweep.
pub(crate) trait Native: Simd {
    type Register: bytemuck::Pod;

    /// Returns `register`, which must have been computed by now, and after any that was pinned before it.
    #[inline(always)]
    fn pin(self, register: Self::Register) -> Self::Register {
        register
    }
}

#[cfg(target_arch = "x86_64")]
impl Native for pulp::x86::V4 {
    type Register = std::arch::x86_64::__m512d;
}

#[cfg(target_arch = "x86_64")]
impl Native for pulp::x86::V3 {
    type Register = std::arch::x86_64::__m256d;

    /// Left to itself, the compiler loads early and computes late, and so runs out of the sixteen registers.
    #[inline(always)]
    fn pin(self, register: Self::Register) -> Self::Register {
        #[inline]
        #[target_feature(enable = "avx")]
        fn pin(mut register: std::arch::x86_64::__m256d) -> std::arch::x86_64::__m256d {
            // SAFETY: there is no instruction, and so no effect.
            unsafe { std::arch::asm!("/* {} */", inout(ymm_reg) register, options(nomem, nostack, preserves_flags)) };
            register
        }
        // SAFETY: `self` can be made only on a processor that has AVX.
        unsafe { pin(register) }
    }
}

#[cfg(target_arch = "aarch64")]
impl Native for pulp::aarch64::Neon {
    type Register = std::arch::aarch64::float64x2_t;
}

impl Native for pulp::Scalar {
    type Register = f64;
}

/// It holds the number of its vector.
#[derive(Clone, Copy)]
pub(crate) struct Part<S>(pub S, pub usize);

impl<S: Native> Part<S> {
    #[inline(always)]
    pub fn get(self, values: &Lanes) -> Wide<S> {
        self.wide(bytemuck::cast_slice(std::slice::from_ref(values))[self.1])
    }

    #[inline(always)]
    pub fn set(self, values: &mut Lanes, value: Wide<S>) {
        bytemuck::cast_slice_mut(std::slice::from_mut(values))[self.1] = self.register(value);
    }

    #[inline(always)]
    pub fn splat(self, value: f64) -> Wide<S> {
        Wide(self.0, self.0.splat_f64s(value))
    }

    /// Does as [`Native::pin`] does.
    #[inline(always)]
    pub fn pin(self, value: Wide<S>) -> Wide<S> {
        self.wide(self.0.pin(self.register(value)))
    }

    #[inline(always)]
    pub fn pin_all(self, values: &mut [Wide<S>]) {
        for value in values {
            *value = self.pin(*value);
        }
    }

    #[inline(always)]
    pub fn wide(self, register: S::Register) -> Wide<S> {
        Wide(self.0, bytemuck::cast(register))
    }

    #[inline(always)]
    pub fn register(self, value: Wide<S>) -> S::Register {
        bytemuck::cast(value.1)
    }
}
