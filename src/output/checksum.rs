//! A checksum of a field that does not depend on how the field is cut among ranks.

use super::region::Region;
use super::share::region_of;
use crate::grid::{BatchedArray, LineSet, read_rows};
use crate::parallel::Communicator;
use ndarray::ArrayView2;

/// The sum, modulo 2⁶⁴, of a hash of each value with its position.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Checksum(u64);

impl Checksum {
    /// This rank's part.
    pub fn of(frame: &LineSet, array: &BatchedArray) -> Self {
        let (shape, first, mut checksum) = (frame.grid.shape(), frame.points.start, Self::default());
        for part in region_of(frame).parts() {
            checksum.add(
                &shape,
                &part,
                read_rows(frame, array, part.rows().start - first..part.rows().end - first).view(),
            );
        }
        checksum
    }

    /// The `values` are those of a `region` of a dataset of this `shape`.
    pub fn add(&mut self, shape: &[usize], region: &Region, values: ArrayView2<f64>) {
        for (position, value) in region.runs(shape).flatten().map(|position| position as u64).zip(values) {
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
