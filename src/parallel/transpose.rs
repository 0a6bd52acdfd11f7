//! Turns slabs (a piece of every line on each rank) into pencils (a few whole lines) and back.

use super::communicator::{Communicator, CountsAndDisplacements};
use super::partition::Partition;
use crate::grid::BatchedArray;
use crate::simd::{Lanes, zeros};
use std::ops::Range;

pub(crate) struct Transposer {
    world: Communicator,
    pieces: Partition,
    /// This rank's pencil holds these batches, under the numbers that they have in a slab.
    batches: Range<usize>,
    /// The buffer is ordered by batch, then point.
    slab_side: (Vec<Lanes>, CountsAndDisplacements),
    /// The buffer is ordered by the rank that holds the piece, then batch, then point.
    pencil_side: (Vec<Lanes>, CountsAndDisplacements),
}

impl Transposer {
    pub fn new(world: &Communicator, batches: usize, points: usize) -> Self {
        let pieces = Partition { items: points, parts: world.size };
        let pencils = Partition { items: batches, parts: world.size };
        let side = |size: &dyn Fn(usize) -> usize| {
            let shares = CountsAndDisplacements::new((0..world.size).map(size));
            (zeros(shares.total), shares)
        };
        Self {
            world: world.clone(),
            pieces,
            batches: pencils.range(world.rank),
            slab_side: side(&|rank| pencils.range(rank).len() * pieces.range(world.rank).len()),
            pencil_side: side(&|rank| pencils.range(world.rank).len() * pieces.range(rank).len()),
        }
    }

    /// Returns which of so many `batches` are in this rank's pencil.
    pub fn pencil(world: &Communicator, batches: usize) -> Range<usize> {
        Partition { items: batches, parts: world.size }.range(world.rank)
    }

    pub fn slab_to_pencil(&mut self, slab: &BatchedArray, pencil: &mut BatchedArray) {
        for (batch, packed) in self.slab_side.0.chunks_exact_mut(slab.shape().points.max(1)).enumerate() {
            packed.copy_from_slice(slab.batch(batch));
        }
        self.world.all_to_all((&self.slab_side.0, &self.slab_side.1), (&mut self.pencil_side.0, &self.pencil_side.1));
        for (batch, piece, packed) in parts(self.pieces, self.batches.clone()) {
            pencil.batch_mut(batch)[piece].copy_from_slice(&self.pencil_side.0[packed]);
        }
    }

    /// Hands each batch of the slab to `receive`.
    pub fn pencil_to_slab(&mut self, pencil: &BatchedArray, mut receive: impl FnMut(usize, &[Lanes])) {
        for (batch, piece, packed) in parts(self.pieces, self.batches.clone()) {
            self.pencil_side.0[packed].copy_from_slice(&pencil.batch(batch)[piece]);
        }
        self.world.all_to_all((&self.pencil_side.0, &self.pencil_side.1), (&mut self.slab_side.0, &self.slab_side.1));
        let points = self.pieces.range(self.world.rank).len();
        self.slab_side.0.chunks_exact(points.max(1)).enumerate().for_each(|(batch, values)| receive(batch, values));
    }
}

/// Returns each piece of each batch of a pencil, with its place in the buffer.
fn parts(pieces: Partition, batches: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>, Range<usize>)> {
    let count = batches.len();
    (0..pieces.occupied()).map(move |rank| pieces.range(rank)).flat_map(move |piece| {
        batches.clone().enumerate().map(move |(index, batch)| {
            let start = count * piece.start + index * piece.len();
            (batch, piece.clone(), start..start + piece.len())
        })
    })
}
