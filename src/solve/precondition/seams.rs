//! A field that is periodic on an axis where the grid has walls has one node twice, once at each end.
//!
//! Each copy has the row of half a cell. The lines are closed into rings by a strong link between the two, and what
//! little they still differ by is averaged away.

use crate::grid::BatchedArray;
use crate::solve::arrays::{copy, magnitude, update};
use crate::solve::layout::Layout;
use crate::solve::linearisation::Linearisation;

/// The link is so many times the strongest of the line. The solves then err by its reciprocal, and lose as many digits.
const STRENGTH: f64 = 1e4;

pub(super) struct Seam {
    pub field: usize,
    axis: usize,
    /// This stencil gives each end its partner's value less its own.
    difference: [BatchedArray; 3],
    work: [BatchedArray; 1],
}

impl Seam {
    /// Returns the seams, and closes the lines that have any.
    pub fn all(layout: &mut Layout, linearisation: &Linearisation) -> Vec<Self> {
        let own = linearisation.line_couplings.iter().filter(|line| line.row == line.column);
        let wrapped = own.filter(|line| linearisation.fields[line.row].is_periodic[line.axis]);
        let seams = wrapped.filter(|line| layout.storage.grid.axis(line.axis).walls);
        let seams: Vec<Self> = seams.map(|line| Self::new(layout, line.row, line.axis)).collect();
        seams.iter().for_each(|seam| layout.axes[seam.axis].comm.is_periodic = true);
        seams
    }

    fn new(layout: &Layout, field: usize, axis: usize) -> Self {
        let mut difference = [(); 3].map(|()| layout.new_array());
        for (end, patch) in (0..2).flat_map(|end| layout.storage.wall([axis, end]).map(move |patch| (end, patch))) {
            for (batch, point) in patch.batches.flat_map(|batch| patch.points.clone().map(move |point| (batch, point)))
            {
                difference[2 * end].batch_mut(batch)[point].0[patch.lanes.clone()].fill(1.0);
                difference[1].batch_mut(batch)[point].0[patch.lanes.clone()].fill(-1.0);
            }
        }
        Self { field, axis, difference, work: [layout.new_array()] }
    }

    /// Adds the link to a fresh linearisation. Every rank must call this.
    pub fn link(&mut self, layout: &Layout, Linearisation { fields, line_couplings, .. }: &mut Linearisation) {
        let (key, volume) = ([self.axis, self.field, self.field], &fields[self.field].volume);
        for line in line_couplings.iter_mut().filter(|line| [line.axis, line.row, line.column] == key) {
            update(layout.isa, &mut self.work[0], [&line.weights[1], volume], |_, [weight, volume]| weight * volume);
            let mut strongest = [magnitude(layout.isa, &self.work[0])];
            layout.world.all_reduce_max(&mut strongest);
            for (weights, difference) in line.weights.iter_mut().zip(&self.difference) {
                update(layout.isa, weights, [difference, volume], |weight, [sign, volume]| {
                    if volume > 0.0 { weight + STRENGTH * strongest[0] * sign / volume } else { weight }
                });
            }
        }
    }

    /// Gives both ends their mean.
    pub fn close(&mut self, layout: &Layout, x: &mut BatchedArray) {
        copy(std::slice::from_ref(x), &mut self.work);
        layout.axes[self.axis].add_stencil(0.5, &self.difference, &self.work[0], x);
    }
}
