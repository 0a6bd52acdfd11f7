//! Chooses the next step from the errors of the last one.

use super::choice::Prospects;
use super::error_norm::ErrorEstimate;
use super::method::Method;
use super::options::{ControllerOptions, EXPLICIT_GROWTH, IMPLICIT_GROWTH};
use super::semidiscretisation::Spectrum;
use super::series::SeriesControl;

/// The first step is this part of the run, and at most this part of the sources' time scale.
const FIRST_STEP_PARTS: [f64; 2] = [1e-4, 0.1];
/// No step is longer than this part of the run.
const LONGEST_PART: f64 = 0.25;
/// After a large error, the next try is between these parts of the rejected step.
const RETRY_RANGE: [f64; 2] = [0.05, 0.9];
/// After an overflow, a pole or a failed solve, the next try is this part of the step.
const AFTER_A_FAILURE: f64 = 0.25;
/// An explicit step that was cut to less than this part, to land on a time, says nothing of longer ones.
const SLIVER: f64 = 0.1;
/// An explicit method is kept for at least so many steps, and BDF is weighed again once in the second number, which lets
/// it reach its order.
const KEPT_FOR: [u32; 2] = [8, 32];
/// Until it has been measured, a BDF step is taken to cost so many evaluations, with its solves.
const IMPLICIT_COST: f64 = 6.0;

/// What the controller remembers. Snapshots store it under the names of format 1, and a new field needs a default.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct ControllerState {
    pub method: Method,
    pub step: f64,
    #[serde(flatten)]
    pub series: SeriesControl,
    /// The method has been kept for so many steps.
    since_switch: u32,
    /// BDF has been given up so often. The wait before it is tried again doubles each time.
    #[serde(default)]
    retreats: u32,
    /// The evaluations and their equivalents since BDF was last weighed, taken up or given up.
    #[serde(default)]
    work: f64,
    /// The time that they have covered.
    #[serde(default)]
    covered: f64,
    /// The explicit methods took so many evaluations for a unit of time, when BDF was last given up for them. It is kept
    /// while it takes fewer, whatever is forecast.
    #[serde(default)]
    explicit_cost: f64,
}

/// A step that has been tried.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    pub dt: f64,
    pub outcome: Outcome,
    pub estimate: ErrorEstimate,
    /// An earlier try at this step was not accepted.
    pub is_a_repeat: bool,
    /// What it cost, in evaluations.
    pub work: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Accepted,
    TooInaccurate,
    /// It overflowed, crossed a pole, outgrew its bounds or was not solved, so its error says nothing.
    Failed,
}

impl ControllerState {
    pub fn first(options: &ControllerOptions, spectrum: &Spectrum) -> Self {
        let step = (FIRST_STEP_PARTS[0] * options.duration)
            .min(FIRST_STEP_PARTS[1] / spectrum.stiffness)
            .min(1.0 / spectrum.grid_radius);
        let step = options.step_below(step);
        let method = if options.prefers_ssp() { Method::Ssp } else { Method::Chebyshev };
        let series = SeriesControl::first(step);
        Self { method, step, series, since_switch: 0, retreats: 0, work: 0.0, covered: 0.0, explicit_cost: 0.0 }
    }

    /// Says whether the methods will be weighed if the next step is accepted, which needs the whole spectrum.
    pub fn is_review_due(&self, options: &ControllerOptions) -> bool {
        let kept_for = self.since_switch.saturating_add(1);
        options.method.is_none()
            && if self.method.is_implicit() { kept_for.is_multiple_of(KEPT_FOR[1]) } else { kept_for >= KEPT_FOR[0] }
    }

    /// Returns the spectral radius that a method with an extensible region gives the series of diffusion. Its fewest
    /// stages cover 1/step anyway.
    pub fn diffusive_rate(&self, options: &ControllerOptions, spectrum: &Spectrum) -> f64 {
        options.rate_above(self.series.wanted_rate(spectrum).max(1.0 / self.step))
    }
}

/// Returns the state for the next try. `spectrum` is that of the fields from which it will start.
pub(crate) fn propose(
    options: &ControllerOptions,
    spectrum: &Spectrum,
    state: ControllerState,
    trial: &Trial,
) -> ControllerState {
    let (Trial { dt, estimate, .. }, is_implicit) = (*trial, state.method.is_implicit());
    let shorter = |part: f64| options.step_below(part * dt);
    let series = state.series.after(estimate.series, dt, EXPLICIT_GROWTH * dt.max(state.step));
    let covered = state.covered + if trial.outcome == Outcome::Accepted { dt } else { 0.0 };
    let state = ControllerState { work: state.work + trial.work, covered, ..state };
    // BDF is judged by the better of its latest step and its mean one.
    let implicit_cost = match is_implicit {
        true => state.work * f64::from(KEPT_FOR[1]).recip().min(estimate.longest_steps[Method::Bdf as usize] / covered),
        false => IMPLICIT_COST,
    };
    let prospects = |accurate_steps| Prospects { options, spectrum, series, accurate_steps, implicit_cost };
    match trial.outcome {
        Outcome::Failed => ControllerState { step: shorter(AFTER_A_FAILURE), series: state.series.in_doubt(), ..state },
        Outcome::TooInaccurate => {
            let prospects = prospects(estimate.longest_steps.map(|limit| limit.min(RETRY_RANGE[1] * dt)));
            let step = next_step(&prospects, state.method, state.step).max(shorter(RETRY_RANGE[0]));
            ControllerState { step, series: series.in_doubt(), ..state }
        }
        Outcome::Accepted => {
            let is_a_sliver = dt < SLIVER * state.step && state.method != Method::Bdf;
            let longest = if is_a_sliver || trial.is_a_repeat { state.step } else { LONGEST_PART * options.duration };
            let prospects =
                prospects(estimate.longest_steps.map(|limit| if is_a_sliver { longest } else { limit.min(longest) }));
            let (kept_for, is_due) = (state.since_switch.saturating_add(1), state.is_review_due(options));
            let may_enter_bdf = state.retreats == 0
                || state.work >= f64::from(state.retreats).exp2() * f64::from(KEPT_FOR[1]) * IMPLICIT_COST;
            let cost = state.work / state.covered;
            let has_proved_cheaper = is_implicit && cost < state.explicit_cost;
            let method = if is_due && !has_proved_cheaper {
                prospects.cheapest(state.method, may_enter_bdf)
            } else {
                state.method
            };
            let changes_kind = method.is_implicit() != is_implicit;
            let is_afresh = changes_kind || (is_due && is_implicit);
            ControllerState {
                method,
                // BDF starts at the first order, so not with the step that it will come to.
                step: if changes_kind && !is_implicit { state.step } else { next_step(&prospects, method, state.step) },
                series,
                since_switch: if method == state.method { kept_for } else { 0 },
                retreats: state.retreats + u32::from(changes_kind && is_implicit),
                work: if is_afresh { 0.0 } else { state.work },
                covered: if is_afresh { 0.0 } else { state.covered },
                explicit_cost: if changes_kind && !is_implicit && state.retreats > 0 {
                    cost
                } else {
                    state.explicit_cost
                },
            }
        }
    }
}

fn next_step(prospects: &Prospects, method: Method, last: f64) -> f64 {
    let (options, growth) = (prospects.options, if method.is_implicit() { IMPLICIT_GROWTH } else { EXPLICIT_GROWTH });
    let step = options.step_below(prospects.longest_step(method).min(growth * last));
    // The next shorter step may need one stage fewer.
    let shorter = options.next_shorter(step);
    if prospects.cost(method, shorter) < prospects.cost(method, step) { shorter } else { step }
}
