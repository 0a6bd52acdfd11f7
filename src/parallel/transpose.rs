//! Turns slabs (a piece of every line on each rank) into strips (a few whole lines) and back.

use super::world::Shares;
use super::{Partition, World};
use crate::kernel::Lines;
use crate::simd::{LANES, Lanes, zeros};
use std::ops::Range;

pub(crate) struct Transposer<'w> {
    world: &'w World,
    pieces: Partition,
    /// By batch, then point.
    slab_side: (Vec<Lanes>, Shares),
    /// By the rank that holds the piece, then batch, then point.
    strip_side: (Vec<Lanes>, Shares),
}

impl<'w> Transposer<'w> {
    pub fn new(world: &'w World, lines: usize, points: usize) -> Self {
        let pieces = Partition { items: points, parts: world.size };
        let strips = Partition { items: lines.div_ceil(LANES), parts: world.size };
        let side = |size: &dyn Fn(usize) -> usize| {
            let shares = Shares::new((0..world.size).map(size));
            (zeros(shares.total), shares)
        };
        Self {
            world,
            pieces,
            slab_side: side(&|rank| strips.range(rank).len() * pieces.range(world.rank).len()),
            strip_side: side(&|rank| strips.range(world.rank).len() * pieces.range(rank).len()),
        }
    }

    /// Which of `lines` lines are in this rank's strip.
    pub fn strip(world: &World, lines: usize) -> Range<usize> {
        let batches = Partition { items: lines.div_ceil(LANES), parts: world.size }.range(world.rank);
        lines.min(batches.start * LANES)..lines.min(batches.end * LANES)
    }

    pub fn slab_to_strip(&mut self, slab: &Lines, strip: &mut Lines) {
        for (batch, packed) in self.slab_side.0.chunks_exact_mut(slab.shape().points.max(1)).enumerate() {
            packed.copy_from_slice(slab.batch(batch));
        }
        self.world.all_to_all((&self.slab_side.0, &self.slab_side.1), (&mut self.strip_side.0, &self.strip_side.1));
        for (batch, piece, packed) in parts(self.pieces, strip.shape().batches()) {
            strip.batch_mut(batch)[piece].copy_from_slice(&self.strip_side.0[packed]);
        }
    }

    /// Hands each batch of the slab to `receive`.
    pub fn strip_to_slab(&mut self, strip: &Lines, mut receive: impl FnMut(usize, &[Lanes])) {
        for (batch, piece, packed) in parts(self.pieces, strip.shape().batches()) {
            self.strip_side.0[packed].copy_from_slice(&strip.batch(batch)[piece]);
        }
        self.world.all_to_all((&self.strip_side.0, &self.strip_side.1), (&mut self.slab_side.0, &self.slab_side.1));
        let points = self.pieces.range(self.world.rank).len();
        self.slab_side.0.chunks_exact(points.max(1)).enumerate().for_each(|(batch, values)| receive(batch, values));
    }
}

/// Each piece of each batch of a strip, with its place in the buffer.
fn parts(pieces: Partition, batches: usize) -> impl Iterator<Item = (usize, Range<usize>, Range<usize>)> {
    (0..pieces.occupied()).map(move |rank| pieces.range(rank)).flat_map(move |piece| {
        (0..batches).map(move |batch| {
            let start = batches * piece.start + batch * piece.len();
            (batch, piece.clone(), start..start + piece.len())
        })
    })
}
