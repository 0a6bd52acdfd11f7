//! Advice to the hardware and the system about arrays of vectors.

use super::Lanes;

/// Asks for `values` to be brought into cache, for reads that the hardware cannot foresee.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T]) {
    for line in values.chunks(size_of::<Lanes>() / size_of::<T>()) {
        prefetch_address(line.as_ptr().cast());
    }
}

#[inline(always)]
pub(super) fn prefetch_address(address: *const Lanes) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: SSE is part of x86-64, and a prefetch of any address has no effect that a program can see.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Returns zeros. A large array asks for huge pages, because a band of rows touches a different small page in every batch.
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
