//! Chooses the next step, the next α and the cheapest method from the errors of the last step.

use super::error_norm::ErrorEstimate;
use super::method::Method;
use super::options::ControllerOptions;
use super::rhs::Spectrum;
use super::steppers::Steppers;
use strum::VariantArray;

/// The first step is this part of the run, and at most this part of the sources' time scale.
const FIRST_STEP_PARTS: [f64; 2] = [1e-4, 0.1];

/// What the controller remembers. Snapshots store it under the names of format 1, and a new field needs a default.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct ControllerState {
    pub method: Method,
    pub step: f64,
    /// This spectral radius makes the series of diffusion accurate enough.
    #[serde(rename = "rate")]
    wanted_rate: f64,
    /// The series that depend on the step allow one of this length.
    #[serde(rename = "tied_step")]
    series_step: f64,
    /// These were the step and the radius of diffusion when the truncation of the series was last estimated.
    #[serde(rename = "probed")]
    estimated_at: [f64; 2],
    #[serde(rename = "since_probe")]
    since_estimate: u32,
    since_switch: u32,
}

/// A step that has been tried.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    pub dt: f64,
    pub outcome: Outcome,
    pub estimate: ErrorEstimate,
    /// The truncation of the series was estimated in it.
    pub has_series_errors: bool,
    /// An earlier try at this step was not accepted.
    pub is_a_repeat: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Accepted,
    TooInaccurate,
    /// It overflowed or crossed a pole, so its error says nothing.
    Failed,
}

impl ControllerState {
    pub fn first(options: &ControllerOptions, spectrum: &Spectrum) -> Self {
        let step = (FIRST_STEP_PARTS[0] * options.duration).min(FIRST_STEP_PARTS[1] / spectrum.stiffness);
        let step = options.quantise(step, f64::floor);
        Self {
            method: Method::Ssp,
            step,
            wanted_rate: 1.0 / step,
            series_step: step,
            estimated_at: [0.0; 2],
            since_estimate: 0,
            since_switch: 0,
        }
    }

    /// Returns the spectral radius that a method with an extensible region gives diffusion. Its fewest stages cover
    /// 1/step anyway.
    pub fn diffusive_rate(&self, options: &ControllerOptions) -> f64 {
        options.quantise(self.wanted_rate.max(1.0 / self.step), f64::ceil)
    }

    /// Says whether a step of `dt`, whose diffusion has this spectral radius, should estimate its series' truncation.
    pub fn wants_series_errors(&self, options: &ControllerOptions, spectrum: &Spectrum, dt: f64, radius: f64) -> bool {
        let [last_dt, last_radius] = self.estimated_at;
        let has_fallen = last_radius == 0.0 || radius < options.estimate_rate_fall * last_radius;
        self.since_estimate >= options.estimate_interval
            || dt > last_dt * options.estimate_step_growth[usize::from(!spectrum.has_step_dependent_series)]
            || (spectrum.has_step_independent_series && has_fallen)
    }
}

/// Returns the state for the next try. `spectrum` is that of the fields from which it will start.
pub(crate) fn propose(
    options: &ControllerOptions,
    steppers: &Steppers,
    spectrum: &Spectrum,
    state: ControllerState,
    trial: &Trial,
) -> ControllerState {
    let Trial { dt, estimate, .. } = *trial;
    let shorter = |part: f64| options.quantise(part * dt, f64::floor);
    let mut next = ControllerState { since_estimate: state.since_estimate + 1, ..state };
    if trial.has_series_errors {
        next.wanted_rate = estimate.wanted_rate;
        next.series_step = estimate.series_step.min(options.max_growth * dt.max(state.step));
        (next.estimated_at, next.since_estimate) = ([dt, estimate.diffusive_rate], 0);
    }
    let since_estimate = options.estimate_interval;
    match trial.outcome {
        Outcome::Failed => ControllerState { step: shorter(options.failure_factor), since_estimate, ..state },
        Outcome::TooInaccurate => {
            let limits = estimate.longest_steps.map(|limit| limit.min(options.retry_range[1] * dt));
            let next = choose(options, steppers, spectrum, next, &limits, false);
            ControllerState { step: next.step.max(shorter(options.retry_range[0])), since_estimate, ..next }
        }
        Outcome::Accepted => {
            next.since_switch += 1;
            let [is_short, is_very_short] = options.landing_parts.map(|part| dt < part * state.step);
            let longest = if is_short || trial.is_a_repeat { state.step } else { options.longest_step };
            let limits = estimate.longest_steps.map(|limit| if is_very_short { longest } else { limit.min(longest) });
            let may_switch = options.method.is_none() && next.since_switch >= options.steps_between_switches;
            choose(options, steppers, spectrum, next, &limits, may_switch)
        }
    }
}

/// Chooses the method and the step, given the longest step that each method's error allows.
fn choose(
    options: &ControllerOptions,
    steppers: &Steppers,
    spectrum: &Spectrum,
    mut state: ControllerState,
    limits: &[f64],
    may_switch: bool,
) -> ControllerState {
    let series_step = if spectrum.has_step_dependent_series { state.series_step } else { f64::INFINITY };
    let wanted_rate = if spectrum.has_step_independent_series { state.wanted_rate } else { 0.0 };
    let rate = |method: Method| match method {
        Method::Ssp => wanted_rate,
        Method::Chebyshev => options.quantise(wanted_rate, f64::ceil),
    };
    let longest = |method: Method| {
        limits[method as usize].min(series_step).min(steppers.get(method).longest_stable_step(spectrum, rate(method)))
    };
    // The cost is in evaluations for a unit of time.
    let cost =
        |method: Method, dt: f64| (steppers.get(method).cost(dt, spectrum, rate(method)) + options.estimate_cost) / dt;
    for &other in Method::VARIANTS.iter().filter(|_| may_switch) {
        // The margin is counted on the later method of the list.
        let ratio = cost(other, longest(other)) / cost(state.method, longest(state.method));
        let is_later = other as usize > state.method as usize;
        if if is_later { ratio < 1.0 - options.switch_margin } else { 1.0 / ratio > 1.0 + options.switch_margin } {
            (state.method, state.since_switch) = (other, 0);
        }
    }
    state.step = options.quantise(longest(state.method).min(options.max_growth * state.step), f64::floor);
    // The next shorter step may need one stage fewer.
    let shorter = options.quantise(0.99 * state.step, f64::floor);
    if cost(state.method, shorter) < cost(state.method, state.step) {
        state.step = shorter;
    }
    state
}
