//! The vector of eight numbers in which every array is stored.

/// This many grid lines are swept together, whatever the width of the hardware's vectors.
pub(crate) const LANES: usize = 8;

/// Formulas are evaluated on at most this many [`Lanes`] at once, so that several such blocks fit the first-level cache.
pub(crate) const BLOCK: usize = 64;

/// One value from each of [`LANES`] neighbouring lines. Together they fill a cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Keeps the values in `lanes`, and fills each other lane with the nearest of them.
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
