//! The rows of the unknowns with no mass.
//!
//! Such a row is −γ·∂f/∂u alone. If it were taken to have a mass, its residual would understate its error by that factor,
//! and more so the shorter the step.

use crate::grid::{State, combine_states, zeros_like};
use crate::simd::Isa;
use crate::solve::arrays::update;
use crate::solve::contract::{Accuracy, Function};

#[derive(Default)]
pub(super) struct Constraints {
    pub unknowns: Vec<usize>,
    /// The scalars among them, each with the slope of its constraint in itself. No linearisation holds those.
    slopes: Vec<(usize, f64)>,
}

impl Constraints {
    /// The unknowns after so many `fields` are scalars. Every rank must call this.
    pub fn new(isa: Isa, f: &mut dyn Function, (u, fields): (&State, usize), accuracy: &Accuracy) -> Self {
        let unknowns = f.mass().constrained.clone();
        let slope = |&scalar: &usize| {
            let [mut nudged, mut before, mut after] = [(); 3].map(|()| zeros_like(u));
            let nudge = accuracy.nudges[scalar].max(accuracy.allowed[scalar]);
            combine_states(isa, &[(1.0, u)], &mut nudged);
            f.evaluate(&mut nudged, 1.0, &[], &mut before);
            update(isa, &mut nudged[scalar], [], |value, []| value + nudge);
            f.evaluate(&mut nudged, 1.0, &[(-1.0, &before)], &mut after);
            (scalar, after[scalar].get(0, 0, 0) / nudge)
        };
        let slopes = unknowns.iter().filter(|&&unknown| unknown >= fields).map(slope);
        Self { slopes: slopes.filter(|(_, slope)| slope.is_normal()).collect(), unknowns }
    }

    /// Divides the constrained scalars by their diagonals.
    pub fn solve_scalars(&self, isa: Isa, gamma: f64, x: &mut State) {
        for &(scalar, slope) in &self.slopes {
            update(isa, &mut x[scalar], [], |b, []| -b / (gamma * slope));
        }
    }
}
