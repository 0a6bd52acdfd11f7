//! Visits the lines of a stored array along any axis, each with ghosts at its ends.

use super::ghosts::{Ghosts, Reflection};
use crate::grid::{AXES, BatchedArray, LineSet, Shape};
use crate::parallel::ProcessGrid;
use crate::simd::{Fold, Isa, LANES, Lanes, Packing};

/// A group of lines, whose ghosts travel in one message, holds about this many vectors.
const GROUP: usize = 1 << 14;

pub(crate) struct GhostedLines {
    isa: Isa,
    lines: LineSet,
    ghosts: Ghosts,
    group: [BatchedArray; 1],
    /// A folded line is visited a fold at a time, as batches of eight pieces.
    folded: Vec<Lanes>,
}

impl GhostedLines {
    /// Each line gets this `reach` of ghosts, which are a `reflection` beyond a wall.
    pub fn new(ranks: &ProcessGrid, isa: Isa, axis: usize, reach: usize, reflection: Reflection) -> Self {
        let (lines, comm) = (ranks.storage().turned(axis, isa), ranks.along(axis));
        let in_a_group = (GROUP / (comm.thickest() + 2 * reach)).min(lines.batches()).max(1);
        let mut ghosts = Ghosts::new(isa, lines.packing(), comm, reach, in_a_group);
        if !comm.is_periodic {
            ghosts.add_walls([reflection; 2], 0);
        }
        let shape = Shape { lines: in_a_group * LANES, points: lines.vectors(), ghosts: reach };
        Self { isa, lines, ghosts, group: [BatchedArray::zeros(shape)], folded: vec![Lanes::ZERO; Fold::ROOM] }
    }

    /// Calls `visit(batch, lines)` for each batch of lines. Every rank must call this.
    pub fn for_each(&mut self, array: &BatchedArray, mut visit: impl FnMut(usize, &[Lanes])) {
        let (batches, in_a_group) = (self.lines.batches(), self.group[0].shape().batches());
        for group in (0..batches).step_by(in_a_group).map(|first| first..batches.min(first + in_a_group)) {
            self.group[0].renumber(group.start);
            self.lines.direction.gather(self.isa, array, group.clone(), &mut self.group[0]);
            self.ghosts.fill(&mut self.group, group.clone());
            let Packing::Folded { points } = self.lines.packing() else {
                group.for_each(|batch| visit(batch, self.group[0].with_ghosts(batch)));
                continue;
            };
            let (line, reach) = (self.group[0].with_ghosts(0), self.group[0].shape().ghosts);
            Fold::all(points)
                .for_each(|(number, fold)| visit(number, fold.with_ghosts(self.isa, line, reach, &mut self.folded)));
        }
    }

    /// Returns the grid indices of a point of a line, unless its lane is a spare one.
    pub fn indices(&self, batch: usize, lane: usize, point: usize) -> Option<[usize; AXES]> {
        if let Packing::Folded { points } = self.lines.packing() {
            let fold = Fold::nth(points, batch);
            return (lane < fold.pieces).then(|| [self.lines.points.start + fold.first_point(lane) + point, 0, 0]);
        }
        (lane < self.lines.lanes_in_use(batch)).then(|| self.lines.indices(batch, lane, point))
    }
}
