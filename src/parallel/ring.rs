//! The ranks that hold the pieces of a set of lines, and the halos between them.

use super::{Partition, World};
use crate::kernel::Lines;
use crate::simd::Lanes;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(crate) struct Ring<'w> {
    world: &'w World,
    pub(super) pieces: Partition,
    pub(super) member: usize,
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
    /// Lines of `points` points, cut among all the ranks.
    pub fn across(world: &'w World, points: usize) -> Self {
        Self { world, pieces: Partition { items: points, parts: world.size }, member: world.rank }
    }

    /// Lines that this rank holds whole.
    pub fn alone(world: &'w World, points: usize) -> Self {
        Self { world, pieces: Partition { items: points, parts: 1 }, member: 0 }
    }

    pub fn members(&self) -> usize {
        self.pieces.occupied()
    }

    /// This rank's points. A rank with none takes no part in the ring.
    pub fn piece(&self) -> Range<usize> {
        self.pieces.range(self.member)
    }

    /// Sends `outgoing[0]` up the ring and `outgoing[1]` down it, by `distance` members.
    pub(super) fn shift(&self, distance: usize, outgoing: &[Vec<Lanes>; 2], incoming: &mut [Vec<Lanes>; 2]) {
        let members = self.members();
        let partners = [distance, members - distance].map(|step| Some((self.member + step) % members));
        incoming.iter_mut().for_each(|buffer| buffer.resize(outgoing[0].len(), Lanes::ZERO));
        self.world.shift(
            partners,
            outgoing.each_ref().map(|buffer| &buffer[..]),
            incoming.each_mut().map(|buffer| &mut buffer[..]),
        );
    }

    /// Each round passes on what the last one brought, so pieces may be thinner than the halo.
    pub(super) fn fill_ghosts(&self, arrays: &mut [Lines], batches: Range<usize>, mail: &mut Mailbox) {
        let Some(shape) = arrays.first().map(Lines::shape) else { return };
        let (points, ghosts) = (shape.points, shape.ghosts);
        let (sent, filled) = ([points..points + ghosts, ghosts..2 * ghosts], [0, points + ghosts]);
        for _ in 0..ghosts.div_ceil(self.pieces.thinnest()) {
            if self.members() > 1 {
                for (buffer, sent) in mail.outgoing.iter_mut().zip(&sent) {
                    buffer.clear();
                    for array in arrays.iter() {
                        batches
                            .clone()
                            .for_each(|batch| buffer.extend_from_slice(&array.with_ghosts(batch)[sent.clone()]));
                    }
                }
                self.shift(1, &mail.outgoing, &mut mail.incoming);
            }
            for way in 0..2 {
                let mut halos = mail.incoming[way].chunks_exact(ghosts).filter(|_| self.members() > 1);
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
}
