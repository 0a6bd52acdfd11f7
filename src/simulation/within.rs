//! Keeps the stages of a step on their own side of the switches at its ends.

use crate::grid::{State, Weighted};
use crate::time::{Rhs, Spectrum, Update};

/// A right-hand side that is evaluated at no time outside the `span`.
pub(super) struct Within<'a> {
    pub rhs: &'a mut dyn Rhs,
    pub span: [f64; 2],
}

impl Rhs for Within<'_> {
    fn stage(&mut self, time: f64, u: &mut State, update: Update, out: &mut State) {
        self.rhs.stage(time.clamp(self.span[0], self.span[1]), u, update, out);
    }

    fn combine(&self, terms: &[Weighted], out: &mut State) {
        self.rhs.combine(terms, out);
    }

    fn spectrum(&self) -> Spectrum {
        self.rhs.spectrum()
    }
}
