//! The range of a function of five neighbouring points, over the whole grid and along each axis.

use super::ghosted::GhostedLines;
use super::ghosts::Reflection;
use crate::grid::{AXES, BatchedArray, MinMax};
use crate::parallel::{Communicator, ProcessGrid};
use crate::simd::{BLOCK, Isa, Lanes};

/// A window holds this many points.
pub(crate) const WINDOW: usize = 5;

pub(crate) struct WindowRanges {
    world: Communicator,
    isa: Isa,
    axes: Vec<GhostedLines>,
    ranges: Vec<[MinMax; AXES]>,
}

impl WindowRanges {
    /// It serves so many `arrays` at a time.
    pub fn new(ranks: &ProcessGrid, isa: Isa, arrays: usize) -> Self {
        // An odd reflection keeps the slope at a wall, whatever holds there.
        let along = |axis| GhostedLines::new(ranks, isa, axis, WINDOW / 2, Reflection::ODD);
        let axes = (0..ranks.shape().len()).map(along).collect();
        Self { world: ranks.world.clone(), isa, axes, ranges: vec![[MinMax::EMPTY; AXES]; arrays] }
    }

    /// Returns the ranges by array and axis. `measure` gives one result for each window of a part of a line. Every rank
    /// must call this.
    pub fn reduce(&mut self, arrays: &[BatchedArray], measure: impl Fn(&[Lanes], &mut [Lanes])) -> &[[MinMax; AXES]] {
        let mut results = [Lanes::ZERO; BLOCK];
        self.ranges.fill([MinMax::EMPTY; AXES]);
        for (values, ranges) in arrays.iter().zip(&mut self.ranges) {
            for (lines, range) in self.axes.iter_mut().zip(ranges) {
                lines.for_each(values, |_, line| {
                    for start in (0..=line.len() - WINDOW).step_by(BLOCK) {
                        let results = &mut results[..BLOCK.min(line.len() + 1 - WINDOW - start)];
                        measure(&line[start..][..results.len() + WINDOW - 1], results);
                        range.include(self.isa, results);
                    }
                });
            }
        }
        self.world.all_reduce_max(bytemuck::cast_slice_mut(&mut self.ranges));
        &self.ranges
    }
}
