//! Joins the pieces of the lines by transposes: each rank is given a few whole lines, and solves them alone.

use crate::grid::{BatchedArray, Shape};
use crate::parallel::Transposer;
use crate::simd::{LANES, Lanes, zeros};
use crate::solve::layout::{AxisLines, Layout};

pub(super) struct Pencils {
    /// These hold the records of this rank's pieces, before they are sent.
    pub records: Vec<Lanes>,
    /// These hold each field on the whole lines.
    pub x: Vec<BatchedArray>,
    transposer: Transposer,
    /// The first batch of whole lines has this number in a slab.
    first: usize,
    slab: BatchedArray,
}

impl Pencils {
    /// Returns this rank's whole lines too. The ranks must hold slabs, and each point has a record of this `length`.
    pub fn new(layout: &Layout, fields: usize, length: usize) -> (AxisLines, Self) {
        let (pieces, batches) = (&layout.axes[layout.storage.along], layout.storage.shape(0).batches());
        let own = Transposer::pencil(&layout.world, batches);
        let whole = pieces.whole(layout, own.len());
        let shape = Shape { lines: own.len() * LANES, points: whole.points, ghosts: 0 };
        let pencils = Self {
            records: zeros(pieces.batches * pieces.points * length),
            x: (0..fields).map(|_| BatchedArray::zeros(shape)).collect(),
            transposer: Transposer::new(&layout.world, batches, whole.points),
            first: own.start,
            slab: layout.new_array(),
        };
        (whole, pencils)
    }

    /// Fills the records of the `whole` lines. Every rank must call this, and the next two.
    pub fn gather_records(&mut self, length: usize, whole: &mut [Lanes]) {
        let Self { records, x, transposer, first, slab } = self;
        let pencil = &mut x[0];
        for place in 0..length {
            let mut values = records.iter().skip(place).step_by(length);
            for batch in 0..slab.shape().batches() {
                slab.batch_mut(batch).iter_mut().zip(&mut values).for_each(|(to, from)| *to = *from);
            }
            as_numbered(pencil, *first, |pencil| transposer.slab_to_pencil(slab, pencil));
            let values = (0..pencil.shape().batches()).flat_map(|batch| pencil.batch(batch));
            whole.iter_mut().skip(place).step_by(length).zip(values).for_each(|(to, from)| *to = *from);
        }
    }

    pub fn gather(&mut self, slabs: &[BatchedArray]) {
        for (slab, pencil) in slabs.iter().zip(&mut self.x) {
            as_numbered(pencil, self.first, |pencil| self.transposer.slab_to_pencil(slab, pencil));
        }
    }

    pub fn scatter(&mut self, slabs: &mut [BatchedArray]) {
        for (slab, pencil) in slabs.iter_mut().zip(&mut self.x) {
            let receive = |batch: usize, values: &[Lanes]| slab.batch_mut(batch).copy_from_slice(values);
            as_numbered(pencil, self.first, |pencil| self.transposer.pencil_to_slab(pencil, receive));
        }
    }
}

/// The transposer numbers the batches of a pencil as in a slab, and the sweeps number them from 0.
fn as_numbered(pencil: &mut BatchedArray, first: usize, action: impl FnOnce(&mut BatchedArray)) {
    pencil.renumber(first);
    action(pencil);
    pencil.renumber(0);
}
