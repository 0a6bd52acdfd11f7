//! Steps that are chosen to meet a tolerance.

use super::error_weights::ErrorWeights;
use super::pole::find_pole;
use super::policy::{MAX_REPEATS, StepPolicy, Verdict};
use super::system::{Attempt, System};
use crate::case::Variable;
use crate::equations::{ForcingSampler, Problem, locate};
use crate::error::{Error, Result};
use crate::expr::Graph;
use crate::monitor::jumping_term;
use crate::stability::{Norm, TruncationEstimate, Tuning};
use crate::text::{rounded, short};
use crate::time::{
    ControllerOptions, ControllerState, Method, Outcome, Registers, Rhs, RunProgress, Trial, Update, chatter_factor,
    error_norm, propose,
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
    /// The step that is under way has been tried this often without success.
    repeats: usize,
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
            repeats: 0,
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
    fn trial(&self, system: &mut System, attempt: &Attempt) -> Trial {
        let (options, dt, spectrum, state) =
            (&self.options, attempt.tuning.dt, system.operator.spectrum(), &system.state);
        let chatter = if self.has_jumping_term { chatter_factor(options, state.steps, state.rejected) } else { 1.0 };
        let progress =
            RunProgress { method: attempt.method, dt, elapsed: state.time - system.problem.case.time.start, chatter };
        let fields =
            (0..state.ranges.len()).map(|field| self.weights.norms(system, options, field, dt * spectrum.stiffness));
        let estimate = error_norm(options, &system.steppers, &spectrum, progress, fields);
        let outcome = if !system.reducer.candidate.is_finite() || !estimate.ratio.is_finite() {
            Outcome::Failed
        } else if estimate.ratio > options.rejection_ratio {
            Outcome::TooInaccurate
        } else if find_pole(system, dt).is_some() {
            Outcome::Failed
        } else {
            Outcome::Accepted
        };
        Trial { dt, outcome, estimate, has_series_errors: self.has_series_errors, is_a_repeat: self.repeats > 0 }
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
        let tuning = system.tuning(controller.method, dt, controller.diffusive_rate(&self.options));
        Ok(Attempt { method: controller.method, end: if dt == remaining { target } else { time + dt }, tuning })
    }

    /// It leaves du/dt at the end of the step in `stage[1]`.
    fn measure(&mut self, system: &mut System, &Attempt { method, end, tuning }: &Attempt) {
        let Registers { u, u_new, stage: [_, final_dudt], dudt } = &mut system.registers;
        system.operator.stage(end, u_new, Update::DUDT, final_dudt);
        system.reducer.measure(Norm::Dudt, &[(1.0, final_dudt)]);
        let weights = system.steppers.get(method).defect_weights(tuning.dt);
        system.reducer.measure(
            Norm::Defect,
            &[(weights[0], u_new), (weights[1], u), (weights[2], dudt), (weights[3], final_dudt)],
        );

        let (spectrum, series) = (system.operator.spectrum(), system.operator.series.iter());
        let radius = series.map(|series| series.diffusive_rate).fold(0.0, f64::max);
        self.has_series_errors =
            self.controller(system).wants_series_errors(&self.options, &spectrum, tuning.dt, radius);
        if !self.has_series_errors {
            return;
        }
        let estimates = [
            (spectrum.has_step_independent_series, TruncationEstimate::StepIndependent, Norm::StepIndependentError),
            (spectrum.has_step_dependent_series, TruncationEstimate::StepDependent, Norm::StepDependentError),
        ];
        for (_, estimate, norm) in estimates.into_iter().filter(|(is_present, ..)| *is_present) {
            system.tune(Tuning { estimate, ..tuning });
            let Registers { u_new, stage: [difference, final_dudt], .. } = &mut system.registers;
            system.operator.stage(end, u_new, Update { others: &[(-1.0, final_dudt)], ..Update::DUDT }, difference);
            system.reducer.measure(norm, &[(1.0, difference)]);
        }
        system.tune(tuning);
    }

    fn judge(&mut self, system: &mut System, attempt: &Attempt) -> Result<Verdict> {
        if self.repeats < MAX_REPEATS && system.outgrew_bounds() {
            self.repeats += 1;
            return Ok(Verdict::Retry);
        }
        let fastest = system.reducer.candidate.fields().iter().map(|field| field.norm(Norm::Dudt)).fold(0.0, f64::max);
        let (is_finite, trial) = (system.reducer.candidate.is_finite(), self.trial(system, attempt));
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
        (self.controller, self.repeats) =
            (Some(self.propose(system, self.controller(system), &trial)), self.repeats.max(1));
        Ok(Verdict::Retry)
    }

    fn conclude(&mut self, system: &mut System, _attempt: &Attempt, was_limited: bool) -> Option<f64> {
        let (trial, fastest) = self.judged.take()?;
        std::mem::swap(&mut system.registers.dudt, &mut system.registers.stage[1]);
        system.dudt_is_known = !was_limited;
        system.state.controller = Some(self.propose(system, self.controller(system), &trial));
        (self.controller, self.repeats) = (None, 0);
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
