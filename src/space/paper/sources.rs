//! The sources, which act point by point.

use crate::case::Case;
use crate::equations::Evaluator;
use crate::expr::Id;
use crate::grid::{BatchedArray, Block};
use crate::simd::{Isa, combine};

pub(super) struct Sources {
    isa: Isa,
    /// These fields have a source.
    fields: Vec<usize>,
    formulas: Evaluator,
}

impl Sources {
    /// They are added in the pass along the last axis, so along the others there are none.
    pub fn new(isa: Isa, case: &Case, axis: usize) -> Self {
        let has_source = |&field: &usize| axis == case.grid.last_axis() && !case.fields[field].source.is_zero();
        let fields: Vec<usize> = (0..case.fields.len()).filter(has_source).collect();
        let formulas: Vec<Id> = fields.iter().map(|&field| case.fields[field].source.id).collect();
        Self { isa, fields, formulas: Evaluator::repeated(isa, &case.graph, &formulas) }
    }

    /// Adds to du/dt of all the fields on the points of `at`, with which `dudt` starts.
    pub fn add_to(&mut self, dudt: &mut [BatchedArray], at: &Block) {
        for block in at.runs(self.formulas.longest_block()).take_while(|_| !self.fields.is_empty()) {
            self.formulas.evaluate(&block);
            for (index, &field) in self.fields.iter().enumerate() {
                let dudt =
                    &mut dudt[field].batch_mut(at.batch)[block.points.start - at.points.start..][..block.points.len()];
                combine(self.isa, 1.0, dudt, [(1.0, self.formulas.result(index))]);
            }
        }
    }
}
