//! Steps that are chosen to meet a tolerance.

use super::error_weights::ErrorWeights;
use super::pole::find_pole;
use super::policy::{MAX_REPEATS, StepPolicy, Verdict};
use super::system::{Attempt, System};
use super::truncation::{measure_truncation, truncation_errors};
use crate::case::Variable;
use crate::equations::{ForcingSampler, Problem, locate};
use crate::error::{Error, Result};
use crate::expr::Graph;
use crate::monitor::jumping_term;
use crate::stability::{Norm, Tuning};
use crate::text::{rounded, short};
use crate::time::{
    ControllerOptions, ControllerState, FieldNorms, Method, Outcome, Registers, Rhs, RunProgress, Trial, Update,
    chatter_factor, error_norm, propose,
};

/// If any formula depends on time, a run has at least this many steps.
const FEWEST_FORCED_STEPS: f64 = 16.0;
/// A step may be stretched by this factor to land on a time.
const LANDING_STRETCH: f64 = 1.001;
/// A step below this part of the time is lost in its rounding.
const SHORTEST_STEP: f64 = 1e-13;
/// At t = 0, the time counts as this part of the run.
const EARLIEST_TIME: f64 = 1e-30;
/// If the start is so many durations from zero, it is the rounding of the time that limits the steps.
const DISTANT_START: f64 = 1e3;
/// The log gives β for a step of this part of the sources' time scale, or of a unit of time.
const DESCRIBED_STEP: f64 = 1e-4;

pub(super) struct AdaptiveSteps {
    options: ControllerOptions,
    weights: ErrorWeights,
    forcing: ForcingSampler,
    has_jumping_term: bool,
    /// The step that is under way has been tried before.
    is_a_repeat: bool,
    /// Its bounds have been raised this often at its present length.
    raises: usize,
    /// The controller has this state while a step is under way.
    controller: Option<ControllerState>,
    has_series_errors: bool,
    /// This is the last try, once it has been judged, with max |du/dt| at its end.
    judged: Option<(Trial, f64)>,
}

impl AdaptiveSteps {
    pub fn new(problem: &Problem, tolerance: f64) -> Self {
        let (case, forcing) = (&problem.case, ForcingSampler::new(problem.isa, &problem.case));
        let defaults = ControllerOptions::new(tolerance, case.time.end - case.time.start);
        let options = ControllerOptions {
            // Below third order, SSP has nothing over the Chebyshev method.
            method: case.time.method.or((case.scheme.order < 3).then_some(Method::Chebyshev)),
            series_order: case.scheme.order,
            seeks_steady_state: case.time.steady.is_some(),
            longest_step: if forcing.depends_on_time() {
                defaults.duration / FEWEST_FORCED_STEPS
            } else {
                defaults.longest_step
            },
            ..defaults
        };
        Self {
            options,
            weights: ErrorWeights::new(problem, forcing.depends_on_time()),
            has_jumping_term: jumping_term(case).is_some(),
            forcing,
            is_a_repeat: false,
            raises: 0,
            controller: None,
            has_series_errors: false,
            judged: None,
        }
    }

    fn controller(&self, system: &System) -> ControllerState {
        let first = || ControllerState::first(&self.options, &system.operator.spectrum());
        let mut controller = self.controller.or(system.state.controller).unwrap_or_else(first);
        controller.method = self.options.method.unwrap_or(controller.method);
        controller
    }

    fn shortest_step(&self, time: f64) -> f64 {
        SHORTEST_STEP * time.abs().max(EARLIEST_TIME * self.options.duration)
    }

    /// Weighs the errors of the step that was reduced last.
    fn trial(&self, system: &mut System, attempt: &Attempt, has_outgrown: bool) -> Trial {
        let (options, dt, spectrum, state) =
            (&self.options, attempt.tuning.dt, system.operator.spectrum(), &system.state);
        let chatter = if self.has_jumping_term { chatter_factor(options, state.steps, state.rejected) } else { 1.0 };
        let progress =
            RunProgress { method: attempt.method, dt, elapsed: state.time - system.problem.case.time.start, chatter };
        let has_embedded_error = system.steppers.get(attempt.method).embedded_error(&system.registers).is_some();
        let fields = system.reducer.candidate.fields().iter().enumerate().map(|(field, bounds)| FieldNorms {
            embedded: has_embedded_error.then(|| bounds.norm(Norm::EmbeddedError)),
            series: self.has_series_errors.then(|| truncation_errors(system, field)),
            ..self.weights.norms(system, options, field, dt * spectrum.stiffness)
        });
        let estimate = error_norm(options, &system.steppers, &spectrum, progress, fields);
        let outcome = if has_outgrown || !system.reducer.candidate.is_finite() || !estimate.ratio.is_finite() {
            Outcome::Failed
        } else if estimate.ratio > options.rejection_ratio {
            Outcome::TooInaccurate
        } else if find_pole(system, dt).is_some() {
            Outcome::Failed
        } else {
            Outcome::Accepted
        };
        Trial { dt, outcome, estimate, is_a_repeat: self.is_a_repeat }
    }

    fn propose(&self, system: &System, controller: ControllerState, trial: &Trial) -> ControllerState {
        propose(&self.options, &system.steppers, &system.operator.spectrum(), controller, trial)
    }
}

impl StepPolicy for AdaptiveSteps {
    fn first_tuning(&self, system: &System) -> Tuning {
        system.tuning(Method::Ssp, DESCRIBED_STEP / system.operator.spectrum().stiffness.max(1.0), 0.0)
    }

    /// The step is the controller's, cut so that it lands well and hides no pulse.
    fn choose(&mut self, system: &mut System, target: f64) -> Result<Attempt> {
        let (controller, time) = (self.controller(system), system.state.time);
        let (shortest, remaining) = (self.shortest_step(time), target - time);
        let wanted = controller.step.max(shortest);
        let mut dt = if remaining <= wanted * LANDING_STRETCH { remaining } else { wanted.min(0.5 * remaining) };
        while let Some(shorter) = self.forcing.unresolved_forcing(time, dt).filter(|&shorter| shorter > shortest) {
            dt = shorter;
        }
        self.controller = Some(controller);
        let tuning =
            system.tuning(controller.method, dt, controller.diffusive_rate(&self.options, &system.operator.spectrum()));
        Ok(Attempt { method: controller.method, end: if dt == remaining { target } else { time + dt }, tuning })
    }

    /// It leaves du/dt at the end of the step in `stage[1]`.
    fn measure(&mut self, system: &mut System, attempt: &Attempt) {
        let (Attempt { end, tuning, .. }, stepper) = (*attempt, system.steppers.get(attempt.method));
        if let Some(error) = stepper.embedded_error(&system.registers) {
            system.reducer.measure(Norm::EmbeddedError, &[(1.0, error)]);
        }
        let Registers { u, u_new, stage: [_, final_dudt], dudt } = &mut system.registers;
        system.operator.stage(end, u_new, Update::DUDT, final_dudt);
        system.reducer.measure(Norm::Dudt, &[(1.0, final_dudt)]);
        let weights = stepper.defect_weights(tuning.dt);
        system.reducer.measure(
            Norm::Defect,
            &[(weights[0], u_new), (weights[1], u), (weights[2], dudt), (weights[3], final_dudt)],
        );
        self.has_series_errors = measure_truncation(system, &self.options, self.controller(system).series, attempt);
    }

    fn judge(&mut self, system: &mut System, attempt: &Attempt) -> Result<Verdict> {
        let has_outgrown = system.outgrew_bounds();
        if has_outgrown && self.raises < MAX_REPEATS {
            (self.raises, self.is_a_repeat) = (self.raises + 1, true);
            return Ok(Verdict::Retry);
        }
        let fastest = system.reducer.candidate.fields().iter().map(|field| field.norm(Norm::Dudt)).fold(0.0, f64::max);
        let (is_finite, trial) = (system.reducer.candidate.is_finite(), self.trial(system, attempt, has_outgrown));
        if trial.outcome == Outcome::Accepted {
            self.judged = Some((trial, fastest));
            return Ok(Verdict::Accept);
        }
        if trial.dt <= 2.0 * self.shortest_step(system.state.time) {
            return Err(match is_finite && trial.estimate.ratio.is_finite() {
                true => explain_collapse(system, trial.estimate.worst_field, trial.dt),
                false => system.explain_non_finite(attempt),
            });
        }
        system.freeze_bounds();
        self.controller = Some(self.propose(system, self.controller(system), &trial));
        (self.raises, self.is_a_repeat) = (0, true);
        Ok(Verdict::Retry)
    }

    fn conclude(&mut self, system: &mut System, _attempt: &Attempt, was_limited: bool) -> Option<f64> {
        let (trial, fastest) = self.judged.take()?;
        std::mem::swap(&mut system.registers.dudt, &mut system.registers.stage[1]);
        system.dudt_is_known = !was_limited;
        system.state.controller = Some(self.propose(system, self.controller(system), &trial));
        (self.controller, self.raises, self.is_a_repeat) = (None, 0, false);
        Some(fastest)
    }
}

fn explain_collapse(system: &System, field: usize, dt: f64) -> Error {
    let (case, time) = (&system.problem.case, system.state.time);
    let name = &case.fields[field].name;
    if case.time.start.abs() > DISTANT_START * (case.time.end - case.time.start) {
        return Error::numerical(format!(
            "{name} needs steps shorter than {}, which are lost in the rounding of t = {time}\n\
             help: count the time from 0, in place of time.start = {}",
            rounded(dt, 2),
            case.time.start
        ));
    }
    let (mut graph, peak) = (Graph::default(), system.reducer.accepted.fields()[field].value.magnitude());
    let value = graph.input(Variable::Field(field).slot());
    let place = locate(&system.problem, (&graph, value), time, &system.registers.u, |value| value.abs() >= peak);
    Error::numerical(format!(
        "the solution blows up or is singular: {name} is {}, and even a step of {} is too long\n\
         help: if the equation should not blow up, check the signs of its terms; otherwise end the run before t = {}",
        place.unwrap_or_default(),
        rounded(dt, 2),
        short(time)
    ))
}
