//! Integrals over the grid. They weigh each point by its volume, which gives the sum that the scheme conserves.

use super::array::BatchedArray;
use super::axis::AXES;
use super::block::{Block, blocks};
use super::line_set::LineSet;
use crate::simd::{Fold, Isa, LANES, Lanes, dispatch};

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
        integral.value()
    }

    pub fn add(&mut self, isa: Isa, block: &Block, values: &[Lanes]) {
        let term = if block.lines.is_folded() { of_folded_line(block, values) } else { of_lines(isa, block, values) };
        let total = self.sum + term;
        self.lost += if self.sum.abs() > term.abs() { (self.sum - total) + term } else { (term - total) + self.sum };
        self.sum = total;
    }

    pub fn value(self) -> f64 {
        self.sum + self.lost
    }
}

fn of_folded_line(block: &Block, values: &[Lanes]) -> f64 {
    let (lines, fractions, mut sums) = (block.lines, block.fractions_inside(), [0.0; LANES]);
    let metric = lines.grid.metric(0);
    for (step, (vector, values)) in block.points.clone().zip(values).enumerate() {
        let fold = Fold::holding(lines.points.len(), vector);
        for (lane, sum) in sums.iter_mut().enumerate().take(fold.pieces) {
            let volume = metric.at((lines.points.start + fold.point(vector, lane)) as isize).volume;
            *sum += volume * values.0[lane] * fractions.map_or(1.0, |fractions| fractions[step].0[lane]);
        }
    }
    sums.iter().sum::<f64>() * (1..AXES).map(|axis| lines.grid.metric(axis).at(0).volume).product::<f64>()
}

fn of_lines(isa: Isa, block: &Block, values: &[Lanes]) -> f64 {
    let (lines, fractions) = (block.lines, block.fractions_inside());
    let (along, first) = (lines.grid.metric(lines.along), lines.points.start + block.points.start);
    let sums = dispatch!(isa, ops => {
        let mut sum = Lanes::ZERO;
        for (point, &value) in values.iter().enumerate() {
            let value = if let Some(fractions) = fractions { ops.mul(value, fractions[point]) } else { value };
            sum = ops.scale_add(along.at((first + point) as isize).volume, value, sum);
        }
        sum
    });
    let cross_section = |lane: usize| -> f64 {
        let (indices, across) = (lines.indices(block.batch, lane, 0), (0..AXES).filter(|&axis| axis != lines.along));
        across.map(|axis| lines.grid.metric(axis).at(indices[axis] as isize).volume).product()
    };
    (0..lines.lanes_in_use(block.batch)).map(|lane| sums.0[lane] * cross_section(lane)).sum()
}
