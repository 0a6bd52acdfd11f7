//! Integrals over the grid by the trapezoid rule, which is the sum that the scheme conserves.

use super::array::BatchedArray;
use super::axis::AXES;
use super::block::{Block, blocks};
use super::line_set::LineSet;
use crate::simd::{Isa, Lanes, dispatch};

/// A compensated sum, so that its rounding does not grow with the grid.
#[derive(Clone, Copy, Default)]
pub(crate) struct Integral {
    sum: f64,
    lost: f64,
}

impl Integral {
    /// Returns this rank's part of the integral of a field.
    pub fn of(isa: Isa, lines: &LineSet, values: &BatchedArray) -> f64 {
        let mut integral = Self::default();
        for block in blocks(lines, 0.0, &[], 0..lines.batches()) {
            integral.add(isa, &block, &values.batch(block.batch)[block.points.clone()]);
        }
        integral.value(lines)
    }

    pub fn add(&mut self, isa: Isa, block: &Block, values: &[Lanes]) {
        let lines = block.lines;
        let mut sums = dispatch!(isa, ops => {
            let (quads, rest) = values.as_chunks::<4>();
            let mut sum = rest.iter().fold(Lanes::ZERO, |sum, &value| ops.add(sum, value));
            for &[a, b, c, d] in quads {
                sum = ops.add(sum, ops.add(ops.add(a, b), ops.add(c, d)));
            }
            sum
        });
        // Points on a wall count half.
        for point in (0..2).filter_map(|end| lines.wall_point(end)).filter(|point| block.points.contains(point)) {
            sums.0.iter_mut().zip(values[point - block.points.start].0).for_each(|(sum, value)| *sum -= 0.5 * value);
        }
        let across = (0..AXES).filter(|&axis| axis != lines.along).flat_map(|axis| [[axis, 0], [axis, 1]]);
        for patch in across.flat_map(|side| lines.wall(side)).filter(|patch| patch.batches.contains(&block.batch)) {
            sums.0[patch.lanes].iter_mut().for_each(|sum| *sum *= 0.5);
        }
        let term: f64 = sums.0[..lines.lanes_in_use(block.batch)].iter().sum();
        let total = self.sum + term;
        self.lost += if self.sum.abs() > term.abs() { (self.sum - total) + term } else { (term - total) + self.sum };
        self.sum = total;
    }

    pub fn value(self, lines: &LineSet) -> f64 {
        (self.sum + self.lost) * lines.grid.cell_volume()
    }
}
