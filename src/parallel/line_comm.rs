//! The ranks that hold the pieces of a set of lines, and the halos between them.

use super::communicator::Communicator;
use super::message::{Buffers, Pending};
use super::partition::Partition;
use crate::grid::{Axis, BatchedArray};
use crate::simd::{Isa, Lanes, combine};
use std::ops::Range;

#[derive(Clone)]
pub(crate) struct LineComm {
    world: Communicator,
    pub(super) pieces: Partition,
    pub(super) member: usize,
    /// The ranks of neighbouring members differ by this much.
    stride: usize,
    /// The members form a ring if the lines are periodic, and otherwise a chain.
    pub is_periodic: bool,
}

impl LineComm {
    /// The lines are cut into `parts` pieces.
    pub(super) fn new(world: &Communicator, axis: &Axis, parts: usize, stride: usize) -> Self {
        let (pieces, member) = (Partition { items: axis.points(), parts }, world.rank / stride % parts);
        Self { world: world.clone(), pieces, member, stride, is_periodic: !axis.walls }
    }

    /// This rank holds the lines whole.
    pub fn alone(world: &Communicator, axis: &Axis) -> Self {
        Self::new(world, axis, 1, 1)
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

    /// Adds to `sets[0]` those of the members below, and to `sets[1]` those above, at least as far as `points`.
    pub fn accumulate(&self, isa: Isa, points: usize, sets: &mut [Vec<Lanes>; 2], incoming: &mut [Vec<Lanes>; 2]) {
        for round in 0..self.window(points).next_power_of_two().ilog2() {
            self.shift(1 << round, sets, incoming);
            sets.iter_mut().zip(&*incoming).for_each(|(set, incoming)| combine(isa, 1.0, set, [(1.0, &incoming[..])]));
        }
    }

    /// Starts to send `outgoing[0]` up the line and `outgoing[1]` down it, by `distance` members. Zeros come from
    /// beyond the ends of a chain.
    pub fn start(&self, distance: usize, mut buffers: Buffers) -> Pending {
        let members = self.members();
        let is_cut =
            [self.member + distance >= members, self.member < distance].map(|wraps| wraps && !self.is_periodic);
        let rank_of = |member: usize| self.world.rank + self.stride * member - self.stride * self.member;
        let partners = [0, 1]
            .map(|way| (!is_cut[way]).then(|| rank_of((self.member + [distance, members - distance][way]) % members)));
        for (way, buffer) in buffers.incoming.iter_mut().enumerate() {
            if is_cut[1 - way] {
                buffer.clear();
            }
            buffer.resize(buffers.outgoing[0].len(), Lanes::ZERO);
        }
        Pending::start(&self.world, partners, buffers)
    }

    /// Starts the messages, and finishes them at once.
    pub(super) fn shift(&self, distance: usize, outgoing: &mut [Vec<Lanes>; 2], incoming: &mut [Vec<Lanes>; 2]) {
        let buffers = Buffers { outgoing: std::mem::take(outgoing), incoming: std::mem::take(incoming) };
        Buffers { outgoing: *outgoing, incoming: *incoming } = self.start(distance, buffers).finish();
    }

    /// Fills each ghost from the neighbour's piece and ghosts, so a thin piece needs several rounds.
    pub fn pass_halos(&self, arrays: &mut [BatchedArray], batches: Range<usize>, buffers: &mut Buffers) {
        let Some(shape) = arrays.first().map(BatchedArray::shape) else { return };
        let (points, ghosts, is_shared) = (shape.points, shape.ghosts, self.members() > 1);
        let (sent, filled) = ([points..points + ghosts, ghosts..2 * ghosts], [0, points + ghosts]);
        if is_shared {
            for (buffer, sent) in buffers.outgoing.iter_mut().zip(&sent) {
                buffer.clear();
                for array in arrays.iter() {
                    batches.clone().for_each(|batch| buffer.extend_from_slice(&array.with_ghosts(batch)[sent.clone()]));
                }
            }
            self.shift(1, &mut buffers.outgoing, &mut buffers.incoming);
        }
        for way in 0..2 {
            let mut halos = buffers.incoming[way].chunks_exact(ghosts).filter(|_| is_shared);
            for array in arrays.iter_mut() {
                for batch in batches.clone() {
                    let line = array.with_ghosts_mut(batch);
                    match halos.next() {
                        Some(halo) => line[filled[way]..][..ghosts].copy_from_slice(halo),
                        None => line.copy_within(sent[way].clone(), filled[way]),
                    }
                }
            }
        }
    }
}
