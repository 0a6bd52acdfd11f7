//! Every threshold of the step controller.
//!
//! The values were tuned on the problems of `tests/cli/tolerance.rs` and `tests/cli/seeds.rs`, so that the error at the
//! end of a run is close to the tolerance.

use super::method::Method;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ControllerOptions {
    /// The run aims for this error at its end, relative to each field's scale.
    pub tolerance: f64,
    /// If no method is given, the cheapest is used.
    pub method: Option<Method>,
    /// This is the order of the kernel series.
    pub series_order: usize,
    /// The run goes on to a steady state.
    pub seeks_steady_state: bool,
    /// The run lasts this long.
    pub duration: f64,
    /// No step is longer than this.
    pub longest_step: f64,

    /// The local errors of a whole run may add up to so many tolerances, since most of them decay.
    pub accumulated_tolerances: f64,
    /// Each growth of the elapsed time by e may add so many tolerances more, which lets rough data start.
    pub start_tolerances: f64,
    /// The run magnifies its errors by this factor, so those two allowances are divided by it.
    pub amplification: f64,
    /// Any step may add this part of the tolerance, however short it is.
    pub least_share: f64,
    /// Some term has a jump on which steps cannot land. The error of crossing it falls only as fast as the step.
    pub crosses_jumps: bool,
    /// A step that changes no field by more than so many tolerances may then err by a whole one. A smooth solution has
    /// no need of such short steps, and each jump errs at one point or is undone by the next.
    pub crossing_tolerances: f64,
    /// A step aims to spend this part of its allowed error on the stepper.
    pub stepper_share: f64,
    /// It aims to spend this part on the kernel series.
    pub series_share: f64,
    /// A step is rejected when its error exceeds the allowed one by this factor.
    pub rejection_ratio: f64,
    /// Small values that can grow are followed to so many tolerances of their own size.
    pub seed_tolerances: f64,

    /// A step grows by at most this factor, and the rate of diffusion falls by at most this factor.
    pub max_growth: f64,
    /// The rate of diffusion rises by at most this factor for each estimate of its error.
    pub max_rate_growth: f64,
    /// After a large error, the next try is between these parts of the rejected step.
    pub retry_range: [f64; 2],
    /// After an overflow or a pole, the next try is this part of the step.
    pub failure_factor: f64,
    /// A step that was cut to land on a time says little about longer ones. Below the first of these parts of the
    /// wanted step, the next may not grow; below the second, its error is ignored.
    pub landing_parts: [f64; 2],
    /// Steps and rates are rounded to so many values for each doubling. Rounding errors, which differ with the number
    /// of ranks, then do not change them, and neither does every small change in the error.
    pub levels_per_doubling: f64,

    /// The truncation of the series is estimated at least once in so many steps.
    pub estimate_interval: u32,
    /// It is estimated again when the step has grown by these factors: where α depends on the step, and elsewhere.
    pub estimate_step_growth: [f64; 2],
    /// It is estimated again when the rate of diffusion has fallen to this part.
    pub estimate_rate_fall: f64,
    /// These estimates add about so many evaluations to a step.
    pub estimate_cost: f64,

    /// A method is kept for at least so many steps.
    pub steps_between_switches: u32,
    /// Another method takes over when it is cheaper by this part, so that the choice does not flutter.
    pub switch_margin: f64,
}

impl ControllerOptions {
    pub fn new(tolerance: f64, duration: f64) -> Self {
        Self {
            tolerance,
            method: None,
            series_order: 3,
            seeks_steady_state: false,
            duration,
            longest_step: duration / 4.0,
            accumulated_tolerances: 2.0,
            start_tolerances: 0.2,
            amplification: 1.0,
            least_share: 3e-4,
            crosses_jumps: false,
            crossing_tolerances: 10.0,
            stepper_share: 0.45,
            series_share: 0.3,
            rejection_ratio: 1.5,
            seed_tolerances: 10.0,
            max_growth: 3.0,
            max_rate_growth: 30.0,
            retry_range: [0.05, 0.9],
            failure_factor: 0.2,
            landing_parts: [0.4, 0.1],
            levels_per_doubling: 8.0,
            estimate_interval: 8,
            estimate_step_growth: [1.1, 4.0],
            estimate_rate_fall: 0.9,
            estimate_cost: 0.5,
            steps_between_switches: 8,
            switch_margin: 0.15,
        }
    }

    /// Below third order, SSP has nothing over the Chebyshev method.
    pub fn prefers_ssp(&self) -> bool {
        self.series_order == 3
    }

    /// Rounds a step or a rate to one of the levels, in the direction of `round`.
    pub fn quantise(&self, value: f64, round: fn(f64) -> f64) -> f64 {
        /// A value that is this close to a level stays on it.
        const ROUNDING: f64 = 1e-6;
        let level = self.levels_per_doubling * value.log2();
        let level = if (level - level.round()).abs() < ROUNDING { level.round() } else { round(level) };
        (level / self.levels_per_doubling).exp2()
    }
}
