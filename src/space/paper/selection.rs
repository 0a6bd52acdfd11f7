//! The axes and the pairs of axes along which the paper's operator has work.

use crate::case::Case;
use crate::grid::AXES;

/// The cross terms of one field between two axes. Each has an array that passes between the axes: the earlier one
/// leaves G_i u in it, the later one uses that and leaves A_ij G_j u, and the earlier one takes the divergence of that.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pub field: usize,
    /// These are i and j.
    pub axes: [usize; 2],
}

pub(super) struct Selection {
    /// Nothing varies along these axes, so their terms are zero.
    pub is_flat: [bool; AXES],
    pub crossings: Vec<Crossing>,
    /// There is a pass along each of these axes. The last is that of the stored lines, which also adds the sources.
    pub axes: Vec<usize>,
}

impl Selection {
    pub fn new(case: &Case, is_flat: [bool; AXES]) -> Self {
        let fields = case.fields.iter().enumerate();
        let crossings =
            fields.flat_map(|(field, terms)| terms.crossed_pairs().map(move |axes| Crossing { field, axes }));
        let last = case.grid.last_axis();
        Self {
            crossings: crossings.filter(|crossing| crossing.axes.iter().all(|&axis| !is_flat[axis])).collect(),
            axes: (0..=last).filter(|&axis| axis == last || !is_flat[axis]).collect(),
            is_flat,
        }
    }

    /// Returns the arrays whose earlier (0) or later (1) axis is this one, each with its crossing.
    pub fn crossings_with(&self, axis: usize, place: usize) -> impl Iterator<Item = (usize, Crossing)> + Clone {
        self.crossings.iter().copied().enumerate().filter(move |(_, crossing)| crossing.axes[place] == axis)
    }
}
