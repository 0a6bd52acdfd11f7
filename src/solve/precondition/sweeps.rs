//! The product (D − γL_x) D⁻¹ (D − γL_y) …, whose factors are solved exactly along the lines of the grid.
//!
//! Every factor holds the sources, so the product differs from the matrix only by terms like γ² L_x D⁻¹ L_y. It is exact
//! where things move along one axis.

use super::contract::Preconditioner;
use crate::grid::BatchedArray;
use crate::solve::arrays::{clear, copy, update};
use crate::solve::matrix::System;
use crate::solve::tridiagonal::Factor;

pub(super) struct Sweeps {
    factors: Vec<Factor>,
    work: Vec<BatchedArray>,
    /// All of this rank's pivots are positive.
    has_positive_pivots: bool,
}

impl Sweeps {
    pub fn new(system: System) -> Self {
        let lines = &system.matrix.lines;
        let axes = (0..lines.len()).filter(|&axis| !lines[axis].is_empty());
        Self {
            factors: axes.map(|axis| Factor::new(system, axis)).collect(),
            work: system.layout.new_arrays(if system.axes_in_use() > 1 { system.size() } else { 0 }),
            has_positive_pivots: true,
        }
    }
}

impl Preconditioner for Sweeps {
    fn set_up(&mut self, system: System) {
        self.has_positive_pivots = true;
        self.factors.iter_mut().for_each(|factor| self.has_positive_pivots &= factor.prepare(system));
    }

    fn apply(&mut self, system: System, x: &mut [BatchedArray]) {
        for (index, factor) in self.factors.iter_mut().enumerate() {
            if index > 0 {
                multiply_by_blocks(system, x, &mut self.work);
            }
            clear(&mut x[system.fields()..]);
            factor.solve(system, x);
        }
    }

    fn pivots_are_positive(&self) -> Option<bool> {
        (self.factors.len() == 1).then_some(self.has_positive_pivots)
    }
}

/// Replaces `x` by D·x, except for the helpers.
fn multiply_by_blocks(system: System, x: &mut [BatchedArray], work: &mut [BatchedArray]) {
    if system.has_unit_blocks() {
        return;
    }
    if system.fields() == 1 {
        update(system.layout.isa, &mut x[0], [&system.matrix.entries[0].values], |x, [entry]| entry * x);
    } else {
        system.multiply_at_points(x, work);
        copy(work, x);
    }
}
