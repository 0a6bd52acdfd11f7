//! The range of a function of five neighbouring points, over the whole grid and along each axis.

use super::ghosts::{Ghosts, Reflection};
use crate::grid::{AXES, LineSet, MinMax, State, gather_band};
use crate::parallel::{Communicator, ProcessGrid};
use crate::simd::{Isa, LANES, Lanes};

/// A window holds this many points.
pub(crate) const WINDOW: usize = 5;

pub(crate) struct WindowRanges {
    world: Communicator,
    isa: Isa,
    lines: LineSet,
    ghosts: Ghosts,
    /// This holds one band of x-lines.
    row: Vec<Lanes>,
    results: Vec<Lanes>,
    ranges: Vec<[MinMax; AXES]>,
}

impl WindowRanges {
    /// It serves states of the same shape as `like`.
    pub fn new(ranks: &ProcessGrid, isa: Isa, like: &State) -> Self {
        let lines = ranks.storage();
        let mut ghosts =
            Ghosts::new(isa, ranks.along(lines.along), like[0].shape().ghosts, like.len() * lines.batches());
        // An odd reflection keeps the slope at a wall, whatever holds there.
        like.iter().filter(|_| lines.axis().walls).for_each(|_| ghosts.add_walls([Reflection::ODD; 2], 0));
        Self {
            world: ranks.world.clone(),
            isa,
            ghosts,
            row: vec![Lanes::ZERO; lines.across.len()],
            results: vec![Lanes::ZERO; lines.across.len().max(lines.points.len())],
            ranges: vec![[MinMax::EMPTY; AXES]; like.len()],
            lines,
        }
    }

    /// Returns the ranges by field and axis. `measure` gives one result for each window of a line. Every rank must
    /// call this, and `state` is mutable for its ghosts alone.
    pub fn reduce(&mut self, state: &mut State, measure: impl Fn(&[Lanes], &mut [Lanes])) -> &[[MinMax; AXES]] {
        let Self { world, isa, lines, ghosts, row, results, ranges } = self;
        let mut include = |range: &mut MinMax, line: &[Lanes]| {
            let results = &mut results[..line.len().saturating_sub(WINDOW - 1)];
            measure(line, results);
            range.include(*isa, results);
        };
        ranges.fill([MinMax::EMPTY; AXES]);
        if lines.batches() > 0 {
            ghosts.fill(state, 0..lines.batches());
        }
        for (values, ranges) in state.iter().zip(ranges.iter_mut()) {
            for batch in 0..lines.batches() {
                let line = &values.with_ghosts(batch)[values.shape().ghosts - WINDOW / 2..];
                include(&mut ranges[lines.along], &line[..lines.points.len() + WINDOW - 1]);
            }
            for band in (0..lines.points.len().div_ceil(LANES)).filter(|_| lines.along > 0 && lines.batches() > 0) {
                gather_band(*isa, values, band, row);
                include(&mut ranges[0], row);
            }
        }
        world.all_reduce_max(bytemuck::cast_slice_mut(ranges));
        ranges
    }
}
