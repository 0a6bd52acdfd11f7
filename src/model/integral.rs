//! Integrals over the grid by the trapezoid rule, which is the sum that the scheme conserves.

use super::{Block, Frame, blocks};
use crate::kernel::Lines;
use crate::simd::{Isa, LANES, Lanes, dispatch};

/// A compensated sum, so that its rounding does not grow with the grid.
#[derive(Clone, Copy, Default)]
pub(crate) struct Integral {
    sum: f64,
    lost: f64,
}

impl Integral {
    /// This rank's part.
    pub fn of(isa: Isa, frame: &Frame, values: &Lines) -> f64 {
        let mut integral = Self::default();
        for block in blocks(frame, 0.0, &[], 0..frame.batches()) {
            integral.add(isa, &block, &values.batch(block.batch)[block.points.clone()]);
        }
        integral.value(frame)
    }

    pub fn add(&mut self, isa: Isa, block: &Block, values: &[Lanes]) {
        let frame = block.frame;
        let mut sums = dispatch!(isa, ops => {
            let (quads, rest) = values.as_chunks::<4>();
            let mut sum = rest.iter().fold(Lanes::ZERO, |sum, &value| ops.add(sum, value));
            for &[a, b, c, d] in quads {
                sum = ops.add(sum, ops.add(ops.add(a, b), ops.add(c, d)));
            }
            sum
        });
        // Points on a wall count half.
        for point in (0..2).filter_map(|end| frame.wall_point(end)).filter(|point| block.points.contains(point)) {
            sums.0.iter_mut().zip(values[point - block.points.start].0).for_each(|(sum, value)| *sum -= 0.5 * value);
        }
        let across = (0..frame.axes.len()).filter(|&axis| axis != frame.along).flat_map(|axis| [[axis, 0], [axis, 1]]);
        for (_, _, lanes) in
            across.filter_map(|side| frame.wall(side)).filter(|(batches, ..)| batches.start == block.batch)
        {
            sums.0[lanes.start] *= 0.5;
        }
        let lines = LANES.min(frame.lines.len() - block.batch * LANES);
        let term: f64 = sums.0[..lines].iter().sum();
        let total = self.sum + term;
        self.lost += if self.sum.abs() > term.abs() { (self.sum - total) + term } else { (term - total) + self.sum };
        self.sum = total;
    }

    pub fn value(self, frame: &Frame) -> f64 {
        (self.sum + self.lost) * frame.axes.iter().map(|axis| axis.spacing()).product::<f64>()
    }
}
