//! The ranks that hold the pieces of a set of lines, and the halos between them.

use super::{Partition, World};
use crate::case::Axis;
use crate::kernel::Lines;
use crate::simd::{Isa, Lanes, combine};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(crate) struct Ring<'w> {
    world: &'w World,
    pub(super) pieces: Partition,
    pub(super) member: usize,
    /// Walls cut the ring between its last member and its first.
    pub(super) has_walls: bool,
}

/// Room for one message in each direction, and for the replies.
#[derive(Default)]
pub(super) struct Mailbox {
    pub outgoing: [Vec<Lanes>; 2],
    pub incoming: [Vec<Lanes>; 2],
}

impl Mailbox {
    pub fn with_capacity(capacity: usize) -> Self {
        let pair = || [Vec::with_capacity(capacity), Vec::with_capacity(capacity)];
        Self { outgoing: pair(), incoming: pair() }
    }
}

impl<'w> Ring<'w> {
    /// Lines along `axis`, cut among all the ranks.
    pub fn across(world: &'w World, axis: &Axis) -> Self {
        Self {
            world,
            pieces: Partition { items: axis.points(), parts: world.size },
            member: world.rank,
            has_walls: axis.walls,
        }
    }

    /// Lines that this rank holds whole.
    pub fn alone(world: &'w World, axis: &Axis) -> Self {
        Self { world, pieces: Partition { items: axis.points(), parts: 1 }, member: 0, has_walls: axis.walls }
    }

    pub fn members(&self) -> usize {
        self.pieces.occupied()
    }

    pub fn thinnest(&self) -> usize {
        self.pieces.thinnest()
    }

    /// This rank's points. A rank with none takes no part in the ring.
    pub fn piece(&self) -> Range<usize> {
        self.pieces.range(self.member)
    }

    /// The ends (0 is the low one) at which this rank's piece meets a wall.
    pub(super) fn walls_held(&self) -> impl Iterator<Item = usize> + use<> {
        let held =
            [self.member == 0, self.member + 1 == self.members()].map(|is_at_the_end| is_at_the_end && self.has_walls);
        (0..2).filter(move |&end| held[end])
    }

    /// How many pieces in a row are sure to hold this many points, or else all of them.
    pub(super) fn window(&self, points: usize) -> usize {
        points.div_ceil(self.pieces.thinnest()).min(self.members())
    }

    /// Adds to `sets[0]` those of the members below, and to `sets[1]` those above, at least as far as `points`.
    pub(super) fn accumulate(
        &self,
        isa: Isa,
        points: usize,
        sets: &mut [Vec<Lanes>; 2],
        incoming: &mut [Vec<Lanes>; 2],
    ) {
        for round in 0..self.window(points).next_power_of_two().ilog2() {
            self.shift(1 << round, sets, incoming);
            sets.iter_mut().zip(&*incoming).for_each(|(set, incoming)| combine(isa, 1.0, set, [(1.0, &incoming[..])]));
        }
    }

    /// Sends `outgoing[0]` up the ring and `outgoing[1]` down it, by `distance` members. Zeros come through a wall.
    pub(super) fn shift(&self, distance: usize, outgoing: &[Vec<Lanes>; 2], incoming: &mut [Vec<Lanes>; 2]) {
        let members = self.members();
        let is_cut = [self.member + distance >= members, self.member < distance].map(|wraps| wraps && self.has_walls);
        let partners =
            [0, 1].map(|way| (!is_cut[way]).then(|| (self.member + [distance, members - distance][way]) % members));
        for (way, buffer) in incoming.iter_mut().enumerate() {
            if is_cut[1 - way] {
                buffer.clear();
            }
            buffer.resize(outgoing[0].len(), Lanes::ZERO);
        }
        self.world.shift(
            partners,
            outgoing.each_ref().map(|buffer| &buffer[..]),
            incoming.each_mut().map(|buffer| &mut buffer[..]),
        );
    }

    /// Fills each ghost from the neighbour's piece and ghosts, so a thin piece needs several rounds.
    pub(super) fn pass_halos(&self, arrays: &mut [Lines], batches: Range<usize>, mail: &mut Mailbox) {
        let Some(shape) = arrays.first().map(Lines::shape) else { return };
        let (points, ghosts, is_shared) = (shape.points, shape.ghosts, self.members() > 1);
        let (sent, filled) = ([points..points + ghosts, ghosts..2 * ghosts], [0, points + ghosts]);
        if is_shared {
            for (buffer, sent) in mail.outgoing.iter_mut().zip(&sent) {
                buffer.clear();
                for array in arrays.iter() {
                    batches.clone().for_each(|batch| buffer.extend_from_slice(&array.with_ghosts(batch)[sent.clone()]));
                }
            }
            self.shift(1, &mail.outgoing, &mut mail.incoming);
        }
        for way in 0..2 {
            let mut halos = mail.incoming[way].chunks_exact(ghosts).filter(|_| is_shared);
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
