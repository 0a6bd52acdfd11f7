//! Turns slabs (a piece of every line on each rank) into pencils (a few whole lines) and back.

use super::communicator::{Communicator, CountsAndDisplacements};
use super::line_comm::LineComm;
use super::partition::Partition;
use crate::grid::BatchedArray;
use crate::simd::{Lanes, zeros};
use std::ops::Range;

pub(crate) struct Transposer {
    world: Communicator,
    pieces: Partition,
    member: usize,
    /// This rank's pencil holds these batches, under the numbers that they have in a slab.
    pub batches: Range<usize>,
    /// The buffer is ordered by batch, then point.
    slab_side: (Vec<Lanes>, CountsAndDisplacements),
    /// The buffer is ordered by the rank that holds the piece, then batch, then point.
    pencil_side: (Vec<Lanes>, CountsAndDisplacements),
}

impl Transposer {
    /// The ranks must hold slabs.
    pub fn new(world: &Communicator, batches: usize, points: usize) -> Self {
        let pieces = Partition { items: points, parts: world.size };
        Self::among(world, [pieces, Partition { items: batches, parts: world.size }], world.rank, Some)
    }

    /// Serves the ranks that share some lines, of which each has so many `batches`, unless its piece is empty.
    pub fn along(line: &LineComm, batches: usize) -> Self {
        let pencils =
            Partition { items: if line.piece().is_empty() { 0 } else { batches }, parts: line.pieces.occupied() };
        Self::among(&line.world, [line.pieces, pencils], line.member, |rank| line.member_with(rank))
    }

    fn among(
        world: &Communicator,
        [pieces, pencils]: [Partition; 2],
        member: usize,
        member_with: impl Fn(usize) -> Option<usize>,
    ) -> Self {
        let pencil = |member: usize| if member < pencils.parts { pencils.range(member) } else { 0..0 };
        let side = |size: &dyn Fn(usize) -> usize| {
            let shares = CountsAndDisplacements::new((0..world.size).map(|rank| member_with(rank).map_or(0, size)));
            (zeros(shares.total), shares)
        };
        Self {
            world: world.clone(),
            pieces,
            member,
            batches: pencil(member),
            slab_side: side(&|other| pencil(other).len() * pieces.range(member).len()),
            pencil_side: side(&|other| pencil(member).len() * pieces.range(other).len()),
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
        let points = self.pieces.range(self.member).len();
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
