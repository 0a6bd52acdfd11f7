//! Searches the stages of a step for the first thing that is not finite.

use crate::equations::{Problem, find_non_finite};
use crate::grid::{State, Weighted};
use crate::space::SpatialOperator;
use crate::time::{Rhs, Spectrum, Update};

pub(super) struct NonFiniteTrace<'a> {
    pub problem: &'a Problem,
    pub operator: &'a mut SpatialOperator,
    pub finding: Option<String>,
}

impl Rhs for NonFiniteTrace<'_> {
    fn stage(&mut self, time: f64, u: &mut State, update: Update, out: &mut State) {
        if self.finding.is_none() {
            let length = u.len();
            u.extend(self.problem.new_algebraic_arrays().into_iter().take(self.problem.case.fields.len() - length));
            self.operator.local().into_iter().for_each(|local| local.complete(time, u));
            self.finding = find_non_finite(self.problem, time, u, false);
            u.truncate(length);
        }
        self.operator.stage(time, u, update, out);
    }

    fn combine(&self, terms: &[Weighted], out: &mut State) {
        self.operator.combine(terms, out);
    }

    fn spectrum(&self) -> Spectrum {
        self.operator.spectrum()
    }
}
