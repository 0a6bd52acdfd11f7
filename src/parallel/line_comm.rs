//! The ranks that hold the pieces of a set of lines, and the messages between them.

use super::communicator::Communicator;
use super::message::{Buffers, Pending, Route};
use super::partition::Partition;
use crate::grid::Axis;
use crate::simd::Lanes;
use std::ops::Range;

#[derive(Clone)]
pub(crate) struct LineComm {
    pub(super) world: Communicator,
    pub(super) pieces: Partition,
    pub(super) member: usize,
    /// The ranks of neighbouring members differ by this much.
    stride: usize,
    /// The members form a ring if the lines are periodic, and otherwise a chain.
    pub is_periodic: bool,
    /// A rank holds about so many of the lines. This is the same on all ranks, so that all lines are scanned alike.
    pub(super) typical_lines: usize,
    channel: usize,
}

impl LineComm {
    /// The lines are cut into `parts` pieces.
    pub(super) fn new(world: &Communicator, axis: &Axis, parts: usize, stride: usize) -> Self {
        let (pieces, member) = (Partition { items: axis.points(), parts }, world.rank / stride % parts);
        Self { world: world.clone(), pieces, member, stride, is_periodic: !axis.walls, typical_lines: 1, channel: 0 }
    }

    /// Returns the member that a rank is, if it shares these lines.
    pub(super) fn member_with(&self, rank: usize) -> Option<usize> {
        let member = rank / self.stride % self.pieces.parts;
        (rank + self.member * self.stride == self.world.rank + member * self.stride).then_some(member)
    }

    /// Returns the piece that holds a point.
    pub fn piece_with(&self, point: usize) -> Range<usize> {
        self.pieces.range(self.pieces.part_with(point))
    }

    /// This rank holds the lines whole.
    pub fn alone(world: &Communicator, axis: &Axis) -> Self {
        Self::new(world, axis, 1, 1)
    }

    /// Returns the same members for the first or the second of two tasks, whose messages must not be confused.
    pub fn on_channel(&self, channel: usize) -> Self {
        assert!(channel < 2, "higher tags are in other use");
        Self { channel, ..self.clone() }
    }

    /// Returns the number of points on a whole line.
    pub fn points(&self) -> usize {
        self.pieces.items
    }

    pub fn members(&self) -> usize {
        self.pieces.occupied()
    }

    pub fn thinnest(&self) -> usize {
        self.pieces.thinnest()
    }

    pub fn thickest(&self) -> usize {
        self.pieces.range(0).len()
    }

    /// Returns this rank's points. A rank with none sends no messages.
    pub fn piece(&self) -> Range<usize> {
        self.pieces.range(self.member)
    }

    /// Returns the ends of a chain that this rank holds, of which 0 is the low one.
    pub fn ends_held(&self) -> impl Iterator<Item = usize> + use<> {
        let held = [self.member == 0, self.member + 1 == self.members()]
            .map(|is_at_the_end| is_at_the_end && !self.is_periodic);
        (0..2).filter(move |&end| held[end])
    }

    /// Returns how many pieces in a row are sure to hold this many points, or else all of them.
    pub fn window(&self, points: usize) -> usize {
        points.div_ceil(self.pieces.thinnest()).min(self.members())
    }

    /// Starts to send `outgoing[0]` up the line and `outgoing[1]` down it, by `distance` members. Zeros come from
    /// beyond the ends of a chain.
    pub fn start(&self, distance: usize, mut buffers: Buffers) -> Pending {
        let members = self.members();
        let is_cut =
            [self.member + distance >= members, self.member < distance].map(|wraps| wraps && !self.is_periodic);
        let partner = |way: usize| self.rank_of((self.member + [distance, members - distance][way]) % members);
        let [above, below] = [0, 1].map(|way| (!is_cut[way]).then(|| partner(way)));
        for (way, buffer) in buffers.incoming.iter_mut().enumerate() {
            if is_cut[1 - way] {
                buffer.clear();
            }
            buffer.resize(buffers.outgoing[0].len(), Lanes::ZERO);
        }
        Pending::start(
            &self.world,
            Route { targets: [above, below], sources: [below, above], channel: self.channel },
            buffers,
        )
    }

    /// Does as [`Self::start`] does, and lets other tasks run until the messages have arrived.
    pub async fn shift(&self, distance: usize, buffers: &mut Buffers) {
        *buffers = self.start(distance, std::mem::take(buffers)).arrival().await;
    }

    /// Sends `outgoing[0]` to one member, and fills `incoming[0]` from another. An empty buffer needs no message.
    pub(super) async fn swap(&self, [to, from]: [usize; 2], buffers: &mut Buffers) {
        let [targets, sources] = [(to, &buffers.outgoing[0]), (from, &buffers.incoming[0])]
            .map(|(member, buffer)| [(!buffer.is_empty()).then(|| self.rank_of(member)), None]);
        let route = Route { targets, sources, channel: self.channel };
        *buffers = Pending::start(&self.world, route, std::mem::take(buffers)).arrival().await;
    }

    fn rank_of(&self, member: usize) -> usize {
        self.world.rank + self.stride * member - self.stride * self.member
    }
}
