//! The groups of batches in which the lines along one axis are worked on.

use crate::grid::{LineSet, Shape};
use crate::parallel::LineComm;
use crate::simd::LANES;
use std::ops::Range;

/// Short lines are taken in groups of about this many points, to spread the cost of each call.
const GROUP_POINTS: usize = 256;
/// Lines that are cut among ranks all share each message, unless a slab has more points in its batches than this.
const LARGE_SLAB: usize = 1 << 16;
/// It is then taken in groups that stay in cache, with this many points for each round of messages.
const POINTS_A_ROUND: usize = 1 << 11;

/// The lines along one axis, the ranks that share them, and the scratch for one group.
pub(super) struct LineGroups {
    pub lines: LineSet,
    pub comm: LineComm,
    pub shape: Shape,
}

impl LineGroups {
    /// The groups are the same on every rank of `comm`.
    pub fn new(lines: LineSet, comm: LineComm, ghosts: usize) -> Self {
        let points = match comm.members() {
            1 => GROUP_POINTS,
            _ if lines.batches() * comm.thinnest() <= LARGE_SLAB => LARGE_SLAB,
            members => POINTS_A_ROUND * members.ilog2() as usize,
        };
        let batches = (points / comm.thinnest()).clamp(1, lines.batches().max(1));
        Self { shape: Shape { lines: batches * LANES, points: lines.points.len(), ghosts }, lines, comm }
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (batches, size) = (self.lines.batches(), self.shape.batches());
        (0..batches).step_by(size).map(move |first| first..batches.min(first + size))
    }
}
