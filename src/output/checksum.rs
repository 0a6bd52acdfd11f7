//! A checksum of a field that does not depend on how the field is cut among ranks.

use crate::grid::{BatchedArray, LineSet, read_rows};
use crate::parallel::Communicator;
use ndarray::ArrayView2;

/// The sum, modulo 2⁶⁴, of a hash of each value with its position.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Checksum(u64);

impl Checksum {
    /// This rank's part.
    pub fn of(frame: &LineSet, slab: &BatchedArray) -> Self {
        let (width, count) = (frame.across.len(), frame.points.len());
        let (per_part, mut checksum) = (super::hdf::rows_per_transfer(width), Self::default());
        for first in (0..count).step_by(per_part) {
            let values = read_rows(slab, first..count.min(first + per_part));
            checksum.add((frame.points.start + first) * width, values.view());
        }
        checksum
    }

    /// `first` is the position of `values[0]` in the dataset.
    pub fn add(&mut self, first: usize, values: ArrayView2<f64>) {
        for (position, value) in (first as u64..).zip(values) {
            let mixed = value.to_bits() ^ (position + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let mixed = (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93);
            self.0 = self.0.wrapping_add(mixed ^ mixed >> 32);
        }
    }

    /// Whether it is `total`, where one rank has seen every value.
    pub fn is(self, total: u64) -> bool {
        self.0 == total
    }

    /// Collective. Sixteen bits at a time add up exactly in floating point.
    pub fn total(self, world: &Communicator) -> u64 {
        const SHIFTS: [u32; 4] = [0, 16, 32, 48];
        let mut parts = SHIFTS.map(|shift| f64::from((self.0 >> shift) as u16));
        world.all_reduce_sum(&mut parts);
        parts.into_iter().zip(SHIFTS).fold(0, |sum, (part, shift)| sum.wrapping_add((part as u64) << shift))
    }
}
