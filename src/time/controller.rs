//! Chooses the next step from the errors of the last one.

use super::choice::Prospects;
use super::error_norm::ErrorEstimate;
use super::method::Method;
use super::options::ControllerOptions;
use super::rhs::Spectrum;
use super::series::SeriesControl;
use super::steppers::Steppers;

/// The first step is this part of the run, and at most this part of the sources' time scale.
const FIRST_STEP_PARTS: [f64; 2] = [1e-4, 0.1];
/// This part of a step lies between its level and the next lower one.
const JUST_BELOW: f64 = 0.99;

/// An implicit step of linear diffusion has no surprise in store, so it may grow by this factor.
const LINEAR_GROWTH: f64 = 10.0;

/// With each explicit step, sweeps are supposed to serve a step longer by this factor, so that they are tried again.
const SWEPT_STEP_RECOVERY: f64 = 1.02;

/// What the controller remembers. Snapshots store it under the names of format 1, and a new field needs a default.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct ControllerState {
    pub method: Method,
    pub step: f64,
    #[serde(flatten)]
    pub series: SeriesControl,
    /// The method has been kept for so many steps.
    since_switch: u32,
    /// Sweeps alone would serve an implicit step of this length, as far as is known.
    swept_step: Option<f64>,
}

/// A step that has been tried.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    pub dt: f64,
    pub outcome: Outcome,
    pub estimate: ErrorEstimate,
    /// An earlier try at this step was not accepted.
    pub is_a_repeat: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Accepted,
    TooInaccurate,
    /// It overflowed, crossed a pole or outgrew its bounds, so its error says nothing.
    Failed,
}

impl ControllerState {
    pub fn first(options: &ControllerOptions, spectrum: &Spectrum) -> Self {
        let step = (FIRST_STEP_PARTS[0] * options.duration)
            .min(FIRST_STEP_PARTS[1] / spectrum.stiffness)
            .min(1.0 / spectrum.grid_radius);
        let step = options.quantise(step, f64::floor);
        let method = if options.prefers_ssp() { Method::Ssp } else { Method::Chebyshev };
        Self { method, step, series: SeriesControl::first(step), since_switch: 0, swept_step: None }
    }

    /// Says whether the explicit methods will be weighed after the next implicit step, which needs its whole spectrum.
    pub fn may_leave_implicit(&self, options: &ControllerOptions) -> bool {
        let (kept_for, interval) = (self.since_switch.saturating_add(1), options.steps_between_switches);
        options.method.is_none() && (kept_for < interval || kept_for.is_multiple_of(interval))
    }

    /// Says whether sweeps alone are expected to serve an implicit step.
    pub fn expects_sweeps(&self, dt: f64) -> bool {
        self.swept_step.is_none_or(|step| dt <= step)
    }

    /// Returns the spectral radius that a method with an extensible region gives the series of diffusion. Its fewest
    /// stages cover 1/step anyway.
    pub fn diffusive_rate(&self, options: &ControllerOptions, spectrum: &Spectrum) -> f64 {
        options.quantise(self.series.wanted_rate(spectrum).max(1.0 / self.step), f64::ceil)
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
    let series = state.series.after(estimate.series, dt, options.max_growth * dt.max(state.step));
    let aged = state.swept_step.map(|step| (SWEPT_STEP_RECOVERY * step).min(options.duration));
    let state = ControllerState { swept_step: estimate.swept_step.or(aged), ..state };
    let swept_step = state.swept_step.unwrap_or(f64::INFINITY);
    let prospects = |accurate_steps| Prospects { options, steppers, spectrum, series, accurate_steps, swept_step };
    match trial.outcome {
        Outcome::Failed => {
            ControllerState { step: shorter(options.failure_factor), series: state.series.in_doubt(options), ..state }
        }
        Outcome::TooInaccurate => {
            let prospects = prospects(estimate.longest_steps.map(|limit| limit.min(options.retry_range[1] * dt)));
            let step = next_step(&prospects, state.method, state.step).max(shorter(options.retry_range[0]));
            ControllerState { step, series: series.in_doubt(options), ..state }
        }
        Outcome::Accepted => {
            let [is_short, is_very_short] = options.landing_parts.map(|part| dt < part * state.step);
            let longest = if is_short || trial.is_a_repeat { state.step } else { options.longest_step };
            let prospects =
                prospects(estimate.longest_steps.map(|limit| if is_very_short { longest } else { limit.min(longest) }));
            let kept_for = state.since_switch.saturating_add(1);
            // Implicit steps that turn out to need multigrid may be far dearer than they were thought to be.
            let is_due = kept_for >= options.steps_between_switches;
            let may_switch = match state.method {
                Method::Rosenbrock => state.may_leave_implicit(options) && (is_due || !state.expects_sweeps(dt)),
                _ => options.method.is_none() && is_due,
            };
            let method = if may_switch { prospects.cheapest(state.method) } else { state.method };
            let since_switch = if method == state.method { kept_for } else { 0 };
            ControllerState { method, step: next_step(&prospects, method, state.step), series, since_switch, ..state }
        }
    }
}

fn next_step(prospects: &Prospects, method: Method, last: f64) -> f64 {
    let options = prospects.options;
    let is_bold = method == Method::Rosenbrock && prospects.steppers.rosenbrock.has_fixed_modes;
    let growth = if is_bold { LINEAR_GROWTH } else { options.max_growth };
    let step = options.quantise(prospects.longest_step(method).min(growth * last), f64::floor);
    // The next shorter step may need one stage fewer.
    let shorter = options.quantise(JUST_BELOW * step, f64::floor);
    if prospects.cost(method, shorter) < prospects.cost(method, step) { shorter } else { step }
}
