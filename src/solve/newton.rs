//! Newton's method for M·(ψ + d) = γ·f(u + d). Its constants are those of CVODE: Hindmarsh et al., ACM Trans. Math.
//! Softw. 31 (2005) 363.

use super::contract::{Accuracy, Function, LinearSolver, Repeat, Unconverged};
use crate::grid::{State, accumulate_states, combine_states};
use crate::simd::Isa;

/// The iteration ends within this part of the allowed error, and each linear solve within this part of that.
const SHARE: f64 = 0.3;
/// The most iterations where a failure only shortens the step, and where it ends the run.
const MOST_ITERATIONS: [usize; 2] = [4, 40];
/// With each step, the last rate of convergence is raised to this power, until it must be measured again. RADAU5 does so:
/// Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8.
const RATE_DOUBT: f64 = 0.8;
/// A correction that is this many times the last shows divergence.
const DIVERGENCE: f64 = 2.0;

pub(crate) struct Newton {
    isa: Isa,
    /// The ratio of successive corrections, which carries over from step to step.
    rate: f64,
    f_at_u: State,
    residual: State,
    correction: State,
}

impl Newton {
    pub const STATES: usize = 3;

    pub fn new(isa: Isa, new_state: impl Fn() -> State) -> Self {
        Self { isa, rate: 1.0, f_at_u: new_state(), residual: new_state(), correction: new_state() }
    }

    /// Adds d to `u`, and stores it in `d`. After a failure both hold nothing of use.
    pub fn solve(
        &mut self,
        f: &mut dyn Function,
        solver: &mut dyn LinearSolver,
        (gamma, psi): (f64, &State),
        accuracy: &Accuracy,
        [u, d]: [&mut State; 2],
    ) -> Result<(), Unconverged> {
        solver.prepare(f, u, gamma, accuracy);
        self.rate = self.rate.max(f64::EPSILON).powf(RATE_DOUBT);
        let (Self { isa, rate, f_at_u, residual, correction }, mut last) = (self, None);
        for _ in 0..MOST_ITERATIONS[usize::from(!accuracy.is_controlled)] {
            f.evaluate(u, 1.0, &[], f_at_u);
            let terms = [(gamma, &*f_at_u), (-1.0, psi), (-1.0, d)];
            combine_states(*isa, &terms[..2 + usize::from(last.is_some())], residual);
            for &unknown in &f.mass().constrained {
                residual[unknown].assign(*isa, gamma, &f_at_u[unknown]);
            }
            f.clear_prescribed(residual);
            let x = if last.is_some() { &mut *correction } else { &mut *d };
            let repeat = if last.is_some() { Repeat::Correction } else { Repeat::No };
            let size = solver.solve(f, [u, f_at_u], (accuracy, SHARE * SHARE), repeat, (residual, x))?;
            accumulate_states(*isa, 1.0, &[(1.0, x)], u);
            if let Some(last) = last {
                accumulate_states(*isa, 1.0, &[(1.0, correction)], d);
                *rate = f64::min(size / last, 1.0);
            }
            // With a fixed step, nothing else would notice an iteration that was wrongly taken to have converged.
            let trusted_rate = if accuracy.is_controlled { *rate } else { 1.0 };
            if size * trusted_rate <= SHARE && !solver.was_too_stiff(f, u, accuracy) {
                return Ok(());
            }
            if accuracy.is_controlled && last.is_some_and(|last| size > DIVERGENCE * last) {
                break;
            }
            last = Some(size.max(SHARE * SHARE));
        }
        *rate = 1.0;
        Err(Unconverged)
    }
}
