//! Visits the lines of a stored array along any axis, each with ghosts at its ends.

use super::ghosts::{Ghosts, Reflection};
use crate::grid::{AXES, BatchedArray, LineSet, Shape, gather_band_from};
use crate::parallel::ProcessGrid;
use crate::simd::{Isa, LANES, Lanes};

/// A group of lines, whose ghosts travel in one message, holds about this many vectors.
const GROUP: usize = 1 << 14;

pub(crate) struct GhostedLines {
    isa: Isa,
    storage: LineSet,
    axis: usize,
    batches: usize,
    ghosts: Ghosts,
    group: [BatchedArray; 1],
}

impl GhostedLines {
    /// Each line gets this `reach` of ghosts, which are a `reflection` beyond a wall.
    pub fn new(ranks: &ProcessGrid, isa: Isa, axis: usize, reach: usize, reflection: Reflection) -> Self {
        let (storage, comm) = (ranks.storage(), ranks.along(axis));
        let batches = match axis {
            _ if axis == storage.along || storage.batches() == 0 => storage.batches(),
            0 => storage.count() / storage.across.len() * storage.points.len().div_ceil(LANES),
            _ => storage.across.len().div_ceil(LANES) * storage.points.len(),
        };
        let in_a_group = (GROUP / (comm.thickest() + 2 * reach)).min(batches).max(1);
        let mut ghosts = Ghosts::new(isa, comm, reach, in_a_group);
        if !comm.is_periodic {
            ghosts.add_walls([reflection; 2], 0);
        }
        let shape = Shape { lines: in_a_group * LANES, points: comm.piece().len(), ghosts: reach };
        Self { isa, storage, axis, batches, ghosts, group: [BatchedArray::zeros(shape)] }
    }

    /// Calls `visit(batch, lines)` for each batch of lines. Every rank must call this.
    pub fn for_each(&mut self, array: &BatchedArray, mut visit: impl FnMut(usize, &[Lanes])) {
        let in_a_group = self.group[0].shape().batches();
        for first in (0..self.batches).step_by(in_a_group) {
            let members = 0..in_a_group.min(self.batches - first);
            for member in members.clone() {
                let ((stored, place), per_plane) = (self.locate(first + member), self.per_plane());
                let line = self.group[0].batch_mut(member);
                match self.axis {
                    axis if axis == self.storage.along => line.copy_from_slice(array.batch(stored)),
                    0 => gather_band_from(self.isa, array, stored, place, line),
                    _ => line
                        .iter_mut()
                        .zip((stored..).step_by(per_plane))
                        .for_each(|(to, at)| *to = array.batch(at)[place]),
                }
            }
            self.ghosts.fill(&mut self.group, members.clone());
            members.for_each(|member| visit(first + member, self.group[0].with_ghosts(member)));
        }
    }

    /// Returns the grid indices of a point of a line, unless its lane is a spare one.
    pub fn indices(&self, batch: usize, lane: usize, point: usize) -> Option<[usize; AXES]> {
        let (lines, (stored, place)) = (&self.storage, self.locate(batch));
        let [batch, lane, point] = match self.axis {
            axis if axis == lines.along => [stored, lane, point],
            0 => [stored + point / LANES, point % LANES, place * LANES + lane],
            _ => [stored + point * self.per_plane(), lane, place],
        };
        (lane < lines.lanes_in_use(batch) && point < lines.points.len()).then(|| lines.indices(batch, lane, point))
    }

    /// Returns the first stored batch that a batch of these lines crosses, and its band or point there.
    fn locate(&self, batch: usize) -> (usize, usize) {
        let points = self.storage.points.len();
        match self.axis {
            axis if axis == self.storage.along => (batch, 0),
            0 => (batch / points.div_ceil(LANES) * self.per_plane(), batch % points.div_ceil(LANES)),
            _ => (batch / points, batch % points),
        }
    }

    fn per_plane(&self) -> usize {
        self.storage.across.len().div_ceil(LANES)
    }
}
