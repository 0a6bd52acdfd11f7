//! Vectors of eight numbers, and the choice of instruction set at run time.

mod arithmetic;
mod combine;
mod isa;
mod subnormals;
mod tile;

pub(crate) use arithmetic::Arithmetic;
pub(crate) use combine::combine;
pub(crate) use isa::{Isa, dispatch, once};
pub(crate) use subnormals::FlushSubnormals;
pub(crate) use tile::Transpose;

/// How many grid lines are swept together, whatever the width of the hardware's vectors.
pub(crate) const LANES: usize = 8;

/// Formulas are evaluated on at most this many [`Lanes`] at once, so that several such blocks fit the first-level cache.
pub(crate) const BLOCK: usize = 64;

/// One value from each of [`LANES`] neighbouring lines: a cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// The other lanes repeat the nearest of these.
    pub fn only(self, lanes: std::ops::Range<usize>) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane.clamp(lanes.start, lanes.end - 1)]))
    }
}

#[inline(always)]
pub(crate) fn flat(values: &[Lanes]) -> &[f64] {
    bytemuck::cast_slice(values)
}

#[inline(always)]
pub(crate) fn flat_mut(values: &mut [Lanes]) -> &mut [f64] {
    bytemuck::cast_slice_mut(values)
}

/// Asks for `values` to be brought into cache, for reads that the hardware cannot foresee.
#[inline(always)]
pub(crate) fn prefetch(values: &[Lanes]) {
    #[cfg(target_arch = "x86_64")]
    for value in values {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: SSE is part of x86-64, and a prefetch has no effect that a program can see.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(value).cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}

/// A large array asks for huge pages: a band of rows touches a different small page in every batch.
pub(crate) fn zeros(length: usize) -> Vec<Lanes> {
    let mut values: Vec<Lanes> = Vec::with_capacity(length);
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = values.as_mut_ptr().cast::<u8>();
        let (skip, bytes) = (start.align_offset(HUGE_PAGE), length * size_of::<Lanes>());
        if skip + HUGE_PAGE <= bytes {
            // SAFETY: the range lies inside the allocation, and this advice changes no contents.
            unsafe {
                libc::madvise(start.add(skip).cast(), (bytes - skip) / HUGE_PAGE * HUGE_PAGE, libc::MADV_HUGEPAGE)
            };
        }
    }
    values.resize(length, Lanes::ZERO);
    values
}
