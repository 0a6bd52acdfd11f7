//! The groups of batches in which the lines along one axis are worked on.

use crate::case::Exchange;
use crate::equations::Problem;
use crate::grid::{LineSet, Shape};
use crate::kernel::stencil_radius;
use crate::parallel::{LineComm, Transposer};
use crate::simd::{BLOCK, LANES};
use std::ops::Range;

/// Whole lines are taken in groups of about this many points, to spread the cost of each call.
const GROUP_POINTS: usize = 1 << 10;
/// Lines that are cut among ranks all share each message, unless a rank has more points in its batches than this.
const LARGE_BLOCK: usize = 1 << 16;
/// They are then taken in groups that stay in cache, with this many points for each round of messages.
const POINTS_A_ROUND: usize = 1 << 12;
/// A folded line is swept a segment of this many vectors at a time, whose results stay in cache until they are used.
const SEGMENT: usize = 4 * BLOCK;

/// The groups that one stream works on, the ranks that share their lines, and the scratch for one group.
pub(super) struct LineGroups {
    pub lines: LineSet,
    pub comm: LineComm,
    pub shape: Shape,
    /// The first group starts these batches, and each later one starts `stride` batches further on.
    batches: Range<usize>,
    stride: usize,
}

impl LineGroups {
    /// Shares the lines along an axis among one or two streams. With transposes, those along the last axis are whole,
    /// and their data are yet to be set.
    pub fn along(problem: &Problem, axis: usize) -> Vec<Self> {
        let (stored, ghosts) = (&problem.lines, stencil_radius(problem.case.scheme.depth()));
        if axis != stored.along || problem.exchange != Exchange::Transpose {
            let lines = stored.turned(axis, problem.isa);
            return Self::share(0..lines.batches(), lines, problem.ranks.along(axis), ghosts);
        }
        let mut whole = stored.subdomain();
        whole.ranges[axis] = 0..stored.axis().points();
        let (lines, comm) = (LineSet::new(&whole, axis), LineComm::alone(problem.world(), stored.axis()));
        Self::share(Transposer::pencil(problem.world(), lines.batches()), lines, &comm, ghosts)
    }

    /// The groups are the same on every rank of `comm`. Two streams take turns at them where that can hide messages.
    fn share(batches: Range<usize>, lines: LineSet, comm: &LineComm, ghosts: usize) -> Vec<Self> {
        let (count, is_cut) = (batches.len().max(1), comm.members() > 1);
        let points = match is_cut {
            false => GROUP_POINTS,
            true if count * comm.thinnest() <= LARGE_BLOCK => LARGE_BLOCK,
            true => POINTS_A_ROUND * (1 + comm.members().next_power_of_two().ilog2() as usize),
        };
        let size = (points / comm.thinnest()).max(1).next_multiple_of(lines.direction.tile()).min(count);
        let streams = if is_cut && size < count { 2 } else { 1 };
        let of_a_stream = |stream: usize| Self {
            lines: lines.clone(),
            comm: comm.on_channel(stream),
            shape: Shape { lines: size * LANES, points: lines.vectors(), ghosts },
            batches: batches.start + stream * size..batches.end,
            stride: streams * size,
        };
        (0..streams).map(of_a_stream).collect()
    }

    /// Returns the shape of an array that holds all the groups of a single stream, and the number of its first batch.
    pub fn extent(&self) -> (Shape, usize) {
        (Shape { lines: self.batches.len() * LANES, ..self.shape }, self.batches.start)
    }

    /// Returns the shape of the batches whose du/dt is delivered at once.
    pub fn tile(&self) -> Shape {
        Shape { lines: self.lines.direction.tile() * LANES, points: self.segment(), ghosts: 0 }
    }

    /// Returns the length of the segments in which a batch is swept.
    pub fn segment(&self) -> usize {
        if self.lines.is_folded() { SEGMENT.min(self.shape.points) } else { self.shape.points }
    }

    pub fn segments(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        runs(0..self.shape.points, self.segment().max(1), self.segment())
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        runs(self.batches.clone(), self.stride, self.shape.batches())
    }

    pub fn tiles(&self, group: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        runs(group, self.tile().batches(), self.tile().batches())
    }
}

fn runs(batches: Range<usize>, stride: usize, length: usize) -> impl Iterator<Item = Range<usize>> {
    let end = batches.end;
    batches.step_by(stride).map(move |first| first..end.min(first + length))
}
