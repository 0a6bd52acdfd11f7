//! What the controller is asked for, and the constants that all its parts share.

use super::method::Method;

/// A BDF step may err by this part of the tolerance. The solves of any implicit step are held to parts of that.
pub(crate) const IMPLICIT_SHARE: f64 = 0.1;
/// A step aims to spend this part of its allowed error on the integrator.
pub(super) const AIM: f64 = 0.45;
/// A step is rejected when its error exceeds the allowed one by this factor.
pub(super) const REJECTION: f64 = 1.5;
/// An explicit step grows by at most this factor, and the rate of diffusion falls by at most this factor.
pub(super) const EXPLICIT_GROWTH: f64 = 3.0;
/// An implicit step grows by at most this factor, as in CVODE.
pub(super) const IMPLICIT_GROWTH: f64 = 10.0;
/// Steps and rates come from a ladder with so many rungs for each doubling. Neither rounding errors nor a slight change of
/// a parameter then change them, so the results are piecewise smooth in the parameters.
const RUNGS_PER_DOUBLING: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ControllerOptions {
    /// The error that the run aims for, relative to each field's scale.
    pub tolerance: f64,
    pub duration: f64,
    /// If no method is given, the cheapest is used.
    pub method: Option<Method>,
    /// The controller may turn to BDF steps.
    pub has_bdf: bool,
    /// The order of the kernel series, and of SSP.
    pub order: usize,
    /// The run goes on to a steady state.
    pub seeks_steady_state: bool,
    /// Some term has a jump on which steps cannot land. The error of crossing it falls only as fast as the step.
    pub crosses_jumps: bool,
}

impl ControllerOptions {
    /// Below third order, SSP has nothing over the Chebyshev method.
    pub(super) fn prefers_ssp(&self) -> bool {
        self.order == 3
    }

    /// Returns the rung at or below a step. The ladder hangs from the duration, so it is the same in any units.
    pub fn step_below(&self, step: f64) -> f64 {
        self.duration * rung(step / self.duration, f64::floor)
    }

    /// Returns the rung at or above a rate.
    pub(super) fn rate_above(&self, rate: f64) -> f64 {
        rung(rate * self.duration, f64::ceil) / self.duration
    }

    /// Returns the rung below that of a step.
    pub(super) fn next_shorter(&self, step: f64) -> f64 {
        self.step_below(step / (0.5 / RUNGS_PER_DOUBLING).exp2())
    }
}

/// Says whether a step would be rounded down to the rung that another is on.
pub(super) fn is_on_the_rung(rung: f64, step: f64) -> bool {
    (0.0..1.0).contains(&(RUNGS_PER_DOUBLING * (step / rung).log2()))
}

fn rung(value: f64, round: fn(f64) -> f64) -> f64 {
    /// A value that is this close to a rung stays on it.
    const ROUNDING: f64 = 1e-6;
    let level = RUNGS_PER_DOUBLING * value.log2();
    let level = if (level - level.round()).abs() < ROUNDING { level.round() } else { round(level) };
    (level / RUNGS_PER_DOUBLING).exp2()
}
