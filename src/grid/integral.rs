//! Integrals over the grid. They weigh each point by its volume, which gives the sum that the scheme conserves.

use super::array::BatchedArray;
use super::axis::AXES;
use super::block::{Block, blocks};
use super::line_set::LineSet;
use crate::simd::{Fold, Isa, LANES, Lanes, dispatch};
use std::array::from_fn;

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
        let term =
            if block.lines.is_folded() { of_folded_line(isa, block, values) } else { of_lines(isa, block, values) };
        let total = self.sum + term;
        self.lost += if self.sum.abs() > term.abs() { (self.sum - total) + term } else { (term - total) + self.sum };
        self.sum = total;
    }

    pub fn value(self) -> f64 {
        self.sum + self.lost
    }
}

fn of_folded_line(isa: Isa, block: &Block, values: &[Lanes]) -> f64 {
    let (lines, fractions, mut sums) = (block.lines, block.fractions_inside(), Lanes::ZERO);
    let volume = |point: usize| &lines.grid.metric(0).at((lines.points.start + point) as isize).volume;
    for (_, fold) in Fold::within(lines.points.len(), block.points.clone()) {
        // Where the cells are alike, the metric keeps one entry for all.
        let (first, last) = (volume(fold.span().start), volume(fold.span().end - 1));
        let common = (fold.pieces == LANES && std::ptr::eq(first, last)).then_some(Lanes::splat(*first));
        let own =
            |vector| Lanes(from_fn(|lane| if lane < fold.pieces { *volume(fold.point(vector, lane)) } else { 0.0 }));
        dispatch!(isa, ops => for vector in fold.vectors().start.max(block.points.start)..fold.vectors().end.min(block.points.end) {
            let step = vector - block.points.start;
            let value = if let Some(fractions) = fractions { ops.mul(values[step], fractions[step]) } else { values[step] };
            sums = ops.mul_add(common.unwrap_or_else(|| own(vector)), value, sums);
        });
    }
    sums.0.iter().sum::<f64>() * (1..AXES).map(|axis| lines.grid.metric(axis).at(0).volume).product::<f64>()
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
