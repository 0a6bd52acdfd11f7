//! The fields at one time.

use crate::equations::Problem;
use crate::grid::State;
use std::ops::{Deref, DerefMut};

pub(super) struct Solution {
    /// The evolving fields, and then the algebraic ones as they were last worked out.
    pub fields: State,
    evolving: usize,
    /// The algebraic fields wait here while the others are lent.
    set_aside: State,
}

/// The evolving fields alone, as an integrator wants them.
pub(super) struct Unknowns<'a>(&'a mut Solution);

impl Solution {
    pub fn new(problem: &Problem, mut evolving: State) -> Self {
        let count = evolving.len();
        evolving.extend(problem.new_algebraic_arrays());
        Self { fields: evolving, evolving: count, set_aside: Vec::new() }
    }

    pub fn unknowns(&mut self) -> Unknowns<'_> {
        self.set_aside.extend(self.fields.drain(self.evolving..));
        Unknowns(self)
    }
}

impl Deref for Unknowns<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        &self.0.fields
    }
}

impl DerefMut for Unknowns<'_> {
    fn deref_mut(&mut self) -> &mut State {
        &mut self.0.fields
    }
}

impl Drop for Unknowns<'_> {
    fn drop(&mut self) {
        self.0.fields.append(&mut self.0.set_aside);
    }
}
