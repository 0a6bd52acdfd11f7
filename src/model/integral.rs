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
        let sums = dispatch!(isa, ops => {
            let (quads, rest) = values.as_chunks::<4>();
            let mut sum = rest.iter().fold(Lanes::ZERO, |sum, &value| ops.add(sum, value));
            for &[a, b, c, d] in quads {
                sum = ops.add(sum, ops.add(ops.add(a, b), ops.add(c, d)));
            }
            sum
        });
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
