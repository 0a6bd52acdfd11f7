//! Steps that are chosen to meet a tolerance.

use super::collapse::{explain_failure, pass_or_fail};
use super::error_weights::ErrorWeights;
use super::pole::find_pole;
use super::policy::{MAX_REPEATS, StepPolicy, Target, Verdict};
use super::system::{Attempt, System};
use super::truncation::{measure_truncation, truncation_errors};
use crate::equations::{EARLIEST_TIME, jumping_term};
use crate::error::Result;
use crate::integrate::{
    ControllerOptions, ControllerState, ErrorEstimate, FieldNorms, IMPLICIT_SHARE, Method, Outcome, RunProgress,
    Semidiscretisation, StepFailure, Trial, error_norm, propose,
};
use crate::stability::Tuning;

/// A step may be stretched by this factor to land on a time.
const LANDING_STRETCH: f64 = 1.001;
/// A step below this part of the time is lost in its rounding.
const SHORTEST_STEP: f64 = 1e-13;
/// A step below this part of the time is rounded as the time is.
const ROUNDED_STEP: f64 = 1e-6;
/// A run that has crossed jumps in so many steps gets a warning.
const MANY_CROSSINGS: u64 = 20_000;
/// The log gives β for a step of this part of the sources' time scale, or of a unit of time.
const DESCRIBED_STEP: f64 = 1e-4;

pub(super) struct AdaptiveSteps {
    options: ControllerOptions,
    weights: ErrorWeights,
    /// The step that is under way has been tried before.
    is_a_repeat: bool,
    /// Its bounds have been raised this often at its present length.
    raises: usize,
    /// The controller has this state while a step is under way.
    controller: Option<ControllerState>,
    /// There had been so many evaluations before the last try.
    evaluations: u64,
    has_series_errors: bool,
    /// What was measured of each field in the last try.
    norms: Vec<FieldNorms>,
    /// The last try, once it has been accepted.
    accepted: Option<Trial>,
}

impl AdaptiveSteps {
    pub fn new(system: &System, tolerance: f64) -> Self {
        let case = &system.problem.case;
        Self {
            options: ControllerOptions {
                tolerance,
                duration: case.time.end - case.time.start,
                method: case.time.method,
                has_bdf: system.integrators.plan.is_some(),
                order: case.scheme.order,
                seeks_steady_state: case.time.steady.is_some(),
                crosses_jumps: jumping_term(case).is_some(),
            },
            weights: ErrorWeights::new(&system.problem),
            is_a_repeat: false,
            raises: 0,
            controller: None,
            evaluations: 0,
            has_series_errors: false,
            norms: vec![FieldNorms::default(); case.evolving().len()],
            accepted: None,
        }
    }

    fn controller(&self, system: &System) -> ControllerState {
        let first = || ControllerState::first(&self.options, &system.equations.spectrum());
        let mut controller = self.controller.or(system.state.controller).unwrap_or_else(first);
        // A resumed run may have had a method that it would not choose, or cannot have.
        let implicit = if self.options.has_bdf { Method::Bdf } else { Method::Chebyshev };
        controller.method =
            self.options.method.unwrap_or(if controller.method.is_implicit() { implicit } else { controller.method });
        controller
    }

    fn shortest_step(&self, time: f64) -> f64 {
        SHORTEST_STEP * time.abs().max(EARLIEST_TIME * self.options.duration)
    }

    fn progress(
        &self,
        System { problem, state, .. }: &System,
        ControllerState { method, step, .. }: ControllerState,
        dt: f64,
    ) -> RunProgress {
        let since_jump = state.events.last_jump.map_or(0.0, |jump| state.time - jump);
        let elapsed = state.time - problem.case.time.start;
        RunProgress { method, dt, planned: step, elapsed, jumps: state.events.jumps, since_jump }
    }

    /// Weighs the errors of the step that was reduced last.
    fn estimate(&mut self, system: &mut System, attempt: &Attempt) -> ErrorEstimate {
        self.weights.look_ahead(system, &self.options, attempt);
        for (field, norms) in self.norms.iter_mut().enumerate() {
            let series = self.has_series_errors.then(|| truncation_errors(system, field));
            *norms = FieldNorms { series, ..self.weights.norms(system, self.options.tolerance, field) };
            // What is far below the size that a field is about to reach must not alarm the monitors either.
            if system.state.starts_at_zero[field] {
                system.error_floors[field] = self.options.tolerance * norms.scale;
            }
        }
        let (spectrum, progress) =
            (system.equations.spectrum(), self.progress(system, self.controller(system), attempt.dt));
        error_norm(&self.options, system.integrators.present(), &spectrum, progress, self.norms.iter().copied())
    }

    fn trial(&self, system: &mut System, dt: f64, outcome: Outcome, estimate: ErrorEstimate) -> Trial {
        let work = (system.equations.evaluations - self.evaluations) as f64 + system.count_solves();
        Trial { dt, outcome, estimate, is_a_repeat: self.is_a_repeat, work }
    }

    fn propose(&self, system: &System, trial: &Trial) -> ControllerState {
        propose(&self.options, &system.equations.spectrum(), self.controller(system), trial)
    }

    fn retry(&mut self, system: &mut System, trial: &Trial) {
        system.freeze_bounds();
        self.controller = Some(self.propose(system, trial));
        (self.raises, self.is_a_repeat) = (0, true);
    }
}

impl StepPolicy for AdaptiveSteps {
    fn first_tuning(&self, system: &System) -> Tuning {
        system.tuning(Method::Ssp, DESCRIBED_STEP / system.equations.spectrum().stiffness.max(1.0), 0.0)
    }

    fn restart(&mut self, system: &mut System) {
        let first = ControllerState::first(&self.options, &system.equations.spectrum());
        if let Some(mut controller) = system.state.controller {
            let stable = self.options.step_below(system.stable_step(controller.method));
            controller.step = controller.step.min(first.step).min(stable);
            system.state.controller = Some(controller);
        }
    }

    /// The step is the controller's, cut so that it lands well on the next switch or the target, and hides no pulse.
    fn choose(&mut self, system: &mut System, target: Target) -> Result<Attempt> {
        let (mut controller, time) = (self.controller(system), system.state.time);
        let shortest = self.shortest_step(time);
        if controller.step < 2.0 * shortest && self.options.method.is_none() {
            // No shorter step can make up for a method that is unstable at this one.
            let mut methods =
                [controller.method, Method::Chebyshev].into_iter().chain(self.options.has_bdf.then_some(Method::Bdf));
            let stable = methods.find(|&method| system.stable_step(method) > 2.0 * shortest);
            controller.method = stable.unwrap_or(controller.method);
        }
        controller.step = controller.step.max(shortest);
        let (reach, schedule) = (time + 2.0 * controller.step, &system.problem.case.time);
        let stop = match target.may_pass && controller.method == Method::Bdf {
            true => system.events.next_stop_among(time, reach, &schedule.output_times),
            false => system.events.next_stop(time, reach, target.time),
        };
        let remaining = stop.time - time;
        let (mut dt, mut end) = match controller.step.min(0.5 * remaining) {
            _ if remaining <= controller.step * LANDING_STRETCH => (remaining, stop.time),
            dt => (dt, time + dt),
        };
        while let Some(peak) = system.events.hidden_pulse(&mut system.state.events, system.events.span(end, stop))
            && time + shortest < peak
        {
            (dt, end) = (peak - time, peak);
        }
        // The fields must not drift from the clock, where its rounding is a fair part of the step.
        let dt = if dt < ROUNDED_STEP * time.abs() { end - time } else { dt };
        (self.controller, self.evaluations) = (Some(controller), system.equations.evaluations);
        let (method, options) = (controller.method, &self.options);
        let share = match method.is_implicit() {
            true => IMPLICIT_SHARE * options.tolerance,
            false => self.progress(system, controller, dt).local_tolerance(options),
        };
        self.weights.prepare(system, options.tolerance, share);
        let tuning = system.tuning(method, dt, controller.diffusive_rate(options, &system.equations.spectrum()));
        let needs_spectrum = !method.is_implicit() || controller.is_review_due(options);
        Ok(Attempt { method, dt, end, span: system.events.span(end, stop), tuning, is_measured: true, needs_spectrum })
    }

    fn measure(&mut self, system: &mut System, attempt: &Attempt) {
        self.has_series_errors = measure_truncation(system, self.controller(system).series, attempt);
    }

    fn judge(&mut self, system: &mut System, attempt: &Attempt) -> Result<Verdict> {
        let has_outgrown = system.outgrew_bounds();
        if has_outgrown && self.raises < MAX_REPEATS {
            (self.raises, self.is_a_repeat) = (self.raises + 1, true);
            return Ok(Verdict::Retry);
        }
        let estimate = self.estimate(system, attempt);
        let outcome = if has_outgrown || !system.reducer.candidate.is_finite() || !estimate.ratio.is_finite() {
            Outcome::Failed
        } else if !estimate.is_accurate() {
            Outcome::TooInaccurate
        } else if find_pole(system, attempt).is_some() {
            Outcome::Failed
        } else {
            Outcome::Accepted
        };
        let (trial, shortest) =
            (self.trial(system, attempt.dt, outcome, estimate), self.shortest_step(system.state.time));
        if outcome != Outcome::Accepted {
            if trial.dt > 2.0 * shortest {
                self.retry(system, &trial);
                return Ok(Verdict::Retry);
            }
            pass_or_fail(system, attempt, &trial, shortest)?;
        }
        self.accepted = Some(Trial { outcome: Outcome::Accepted, ..trial });
        Ok(Verdict::Accept)
    }

    fn note_failure(&mut self, system: &mut System, attempt: &Attempt, _failure: StepFailure) -> Result<()> {
        let trial = self.trial(system, attempt.dt, Outcome::Failed, ErrorEstimate::UNKNOWN);
        if attempt.dt <= 2.0 * self.shortest_step(system.state.time) {
            return Err(explain_failure(system, attempt));
        }
        self.retry(system, &trial);
        Ok(())
    }

    fn conclude(&mut self, system: &mut System, _attempt: &Attempt) -> Option<f64> {
        let trial = self.accepted.take()?;
        system.state.error_scales.clear();
        system.state.error_scales.extend(self.norms.iter().map(|norms| norms.scale));
        if self.options.crosses_jumps && trial.estimate.is_a_crossing {
            system.state.crossings += 1;
            warn_of_chatter(system);
        }
        system.state.controller = Some(self.propose(system, &trial));
        (self.controller, self.raises, self.is_a_repeat) = (None, 0, false);
        Some(self.norms.iter().map(|norms| norms.dudt).fold(0.0, f64::max))
    }
}

fn warn_of_chatter(system: &mut System) {
    if system.state.crossings < MANY_CROSSINGS {
        return;
    }
    let case = &system.problem.case;
    system.warnings.once("chatter", || {
        let term = jumping_term(case).expect("only a case with such a term has crossings");
        let cause = if term.fields_used(&case.graph).is_empty() { "its edge moves" } else { "the fields change" };
        format!(
            "{term} jumps as {cause}, which keeps the steps short and may take the error beyond time.tolerance; \
             a smooth switch, as with tanh, is far faster"
        )
    });
}
