//! Steps that are chosen to meet a tolerance.

use super::collapse::pass_or_fail;
use super::error_weights::{ErrorWeights, LEAST_SCALE};
use super::newborn::note_births;
use super::pole::find_pole;
use super::policy::{MAX_REPEATS, StepPolicy, Verdict};
use super::system::{Attempt, System};
use super::truncation::{measure_truncation, truncation_errors};
use crate::case::Field;
use crate::equations::{EARLIEST_TIME, Growth, Problem, jumping_term};
use crate::error::Result;
use crate::stability::{FieldBounds, Norm, Tuning};
use crate::time::{
    ControllerOptions, ControllerState, FieldNorms, Method, Outcome, Registers, Rhs, RunProgress, Trial, Unsolved,
    Update, error_norm, propose,
};
use strum::VariantArray;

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

/// The floor under a falling capacity may store this part of the tolerance in a step. A point meets it in a few steps.
const OVERRUN: f64 = 0.2;

/// A field that feeds on itself invades as a front, which keeps and magnifies its errors. On the waves of Fisher–KPP and
/// Allen–Cahn, the local operator ended with up to so many times the error that was aimed at.
const INVASION: f64 = 6.0;
/// Under a full tensor, the error of an implicit step is this times the defect of the trapezoid rule, as is Chebyshev's.
const TRAPEZOID_WEIGHT: f64 = 0.4;
/// The bound on the sum of those errors was seven times the error at the end, at a correlation of 0.9.
const WEAK_SHARE: f64 = 0.3;
/// At its limit of stability, an explicit step has a defect that says nothing of slow modes. If it were magnified by
/// more than this, implicit steps would never be tried.
const MOST_FORESEEN: f64 = 10.0;
/// A run of pure diffusion starts with implicit steps if it lasts so many times as long as its fastest mode.
const CLEARLY_STIFF: f64 = 1e4;

pub(super) struct AdaptiveSteps {
    options: ControllerOptions,
    weights: ErrorWeights,
    /// The step that is under way is on its way to this time.
    target: f64,
    /// The step that is under way has been tried before.
    is_a_repeat: bool,
    /// Its bounds have been raised this often at its present length.
    raises: usize,
    /// The controller has this state while a step is under way.
    controller: Option<ControllerState>,
    has_series_errors: bool,
    /// The errors of the last try were measured against these.
    scales: Vec<f64>,
    /// This is the last try, once it has been judged, with max |du/dt| at its end.
    judged: Option<(Trial, f64)>,
}

impl AdaptiveSteps {
    pub fn new(problem: &Problem, tolerance: f64) -> Self {
        let case = &problem.case;
        let invades = case.scheme.is_local() && Growth::of_each_field(case).contains(&Growth::Multiplicative);
        let options = ControllerOptions {
            amplification: if invades { INVASION } else { 1.0 },
            method: case.time.method,
            series_order: case.scheme.order,
            crosses_jumps: jumping_term(case).is_some(),
            seeks_steady_state: case.time.steady.is_some(),
            ..ControllerOptions::new(tolerance, case.time.end - case.time.start)
        };
        Self {
            options,
            weights: ErrorWeights::new(problem),
            target: case.time.end,
            is_a_repeat: false,
            raises: 0,
            controller: None,
            has_series_errors: false,
            scales: vec![0.0; case.evolving().len()],
            judged: None,
        }
    }

    fn controller(&self, system: &System) -> ControllerState {
        let first = || {
            let spectrum = system.operator.spectrum();
            let mut first = ControllerState::first(&self.options, &spectrum);
            if system.steppers.rosenbrock.errors_fade
                && !system.problem.case.fields.iter().any(Field::has_cross_terms)
                && self.options.duration * spectrum.grid_radius > CLEARLY_STIFF
            {
                first.method = Method::Rosenbrock;
            }
            first
        };
        let mut controller = self.controller.or(system.state.controller).unwrap_or_else(first);
        // A resumed run may no longer have the method that it had.
        let is_lost = controller.method == Method::Rosenbrock && system.plan.is_none();
        controller.method = self.options.method.unwrap_or(if is_lost { Method::Chebyshev } else { controller.method });
        controller
    }

    fn shortest_step(&self, time: f64) -> f64 {
        SHORTEST_STEP * time.abs().max(EARLIEST_TIME * self.options.duration)
    }

    /// Weighs the errors of the step that was reduced last.
    fn trial(&mut self, system: &mut System, attempt: &Attempt, has_outgrown: bool) -> Trial {
        self.weights.look_ahead(system, &self.options, attempt, self.target);
        let (options, dt, spectrum, state) =
            (&self.options, attempt.tuning.dt, system.operator.spectrum(), &system.state);
        let progress = RunProgress {
            method: attempt.method,
            dt,
            elapsed: state.time - system.problem.case.time.start,
            jumps: state.events.jumps,
            since_jump: state.events.last_jump.map_or(0.0, |jump| state.time - jump),
            // Series are recorded at every step, and a run that seeks a steady state may end at any.
            unseen: match system.problem.case.series.columns.is_empty() && !options.seeks_steady_state {
                true => (self.target - attempt.end).max(0.0),
                false => 0.0,
            },
        };
        let has_embedded_error = system.steppers.get(attempt.method).embedded_error(&system.registers).is_some();
        let fields = system.reducer.candidate.fields().iter().enumerate().map(|(field, bounds)| FieldNorms {
            embedded: has_embedded_error.then(|| bounds.norm(Norm::EmbeddedError)),
            unsolved: unsolved_error(bounds, attempt.method),
            series: self.has_series_errors.then(|| truncation_errors(system, field)),
            ..self.weights.norms(system, options, field, dt)
        });
        let fields = fields.zip(&mut self.scales).map(|(norms, scale)| {
            *scale = norms.scale;
            norms
        });
        let (mut estimate, mut is_sound) = (error_norm(options, &system.steppers, &spectrum, progress, fields), true);
        // What is far below the size that a field is about to reach must not alarm the monitors either.
        for (field, floor) in
            system.error_floors.iter_mut().enumerate().filter(|(field, _)| state.starts_at_zero[*field])
        {
            *floor = options.tolerance * self.scales[field];
        }
        if let Some(solves) = system.solves_of(attempt) {
            let errors = [solves.report().factoring_error, solves.report().remaining_error];
            // A capacity that is not positive looks like growth at any step. The monitors name it.
            let lacks_capacity = system.reducer.accepted.fields().iter().any(|field| field.capacity.low() <= 0.0);
            (estimate, is_sound) = (estimate.with_solves(options, dt, errors), solves.is_sound() || lacks_capacity);
        }
        let mut overruns = system.reducer.candidate.fields().iter().zip(&system.state.ranges);
        let has_overrun = overruns.any(|(field, [low, high])| {
            field.norm(Norm::Overrun) > OVERRUN * options.tolerance * (high - low) && high > low
        });
        let outcome = if has_outgrown
            || has_overrun
            || !is_sound
            || !system.reducer.candidate.is_finite()
            || !estimate.ratio.is_finite()
        {
            Outcome::Failed
        } else if estimate.ratio > options.rejection_ratio {
            Outcome::TooInaccurate
        } else if find_pole(system, attempt).is_some() {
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

    fn restart(&mut self, system: &mut System) {
        let first = ControllerState::first(&self.options, &system.operator.spectrum());
        if let Some(mut controller) = system.state.controller {
            let stable = self.options.quantise(system.stable_step(controller.method), f64::floor);
            controller.step = controller.step.min(first.step).min(stable);
            system.state.controller = Some(controller);
        }
    }

    /// The step is the controller's, cut so that it lands well on the next switch or the target, and hides no pulse.
    fn choose(&mut self, system: &mut System, target: f64) -> Result<Attempt> {
        let (mut controller, time) = (self.controller(system), system.state.time);
        let shortest = self.shortest_step(time);
        if controller.step < 2.0 * shortest && self.options.method.is_none() {
            // No shorter step can make up for a method that is unstable at this one.
            let mut methods = [controller.method].into_iter().chain(Method::VARIANTS.iter().copied());
            let stable = methods.find(|&method| system.stable_step(method) > 2.0 * shortest);
            controller.method = stable.unwrap_or(controller.method);
        }
        controller.step = controller.step.max(shortest);
        let stop = system.events.next_stop(time, time + 2.0 * controller.step, target);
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
        (self.controller, self.target) = (Some(controller), target);
        let (accuracy, state) = (&mut system.accuracy, &system.state);
        for (field, (error, [low, high])) in accuracy.absolute.iter_mut().zip(&state.ranges).enumerate() {
            *error = accuracy.relative * state.error_scales.get(field).unwrap_or(&(0.5 * (high - low)));
        }
        accuracy.leeway = system.plan.filter(|_| controller.expects_sweeps(dt)).map_or(1.0, |plan| plan.leeway);
        let rate = controller.diffusive_rate(&self.options, &system.operator.spectrum());
        let tuning = system.tuning(controller.method, dt, rate);
        Ok(Attempt { method: controller.method, end, span: system.events.span(end, stop), tuning })
    }

    /// It leaves du/dt at the end of the step in `stage[1]`, and a nonlinear implicit step's defect in `stage[0]`.
    fn measure(&mut self, system: &mut System, attempt: &Attempt) {
        let (Attempt { span: [_, end], tuning, .. }, stepper) = (*attempt, system.steppers.get(attempt.method));
        if let Some(error) = stepper.embedded_error(&system.registers) {
            system.reducer.measure(Norm::EmbeddedError, &[(1.0, error)]);
        }
        let Registers { u, u_new, stage: [spare, final_dudt], dudt, .. } = &mut system.registers;
        system.operator.stage(end, u_new, Update::DUDT, final_dudt);
        let weights = stepper.defect_weights(tuning.dt);
        let defect = [(weights[0], &*u_new), (weights[1], u), (weights[2], dudt), (weights[3], final_dudt)];
        if let Some(solves) = system.solves.as_mut().filter(|_| attempt.method == Method::Rosenbrock) {
            let has_cross_terms = system.problem.case.fields.iter().any(Field::has_cross_terms);
            if has_cross_terms || !system.steppers.rosenbrock.errors_fade {
                solves.damp(spare);
                system.reducer.measure(Norm::Defect, &[(1.0, spare)]);
            }
            // In a stiff mode, du/dt magnifies any error. Its mean over the step does not.
            system.reducer.measure(Norm::Dudt, &[(1.0 / tuning.dt, u_new), (-1.0 / tuning.dt, u)]);
            if has_cross_terms {
                system.reducer.measure(Norm::Trapezoid, &defect);
            }
            if !solves.is_linear() {
                system.operator.combine(&defect, spare);
            }
        } else {
            system.reducer.measure(Norm::Dudt, &[(1.0, final_dudt)]);
            system.reducer.measure(Norm::Defect, &defect);
        }
        self.has_series_errors = measure_truncation(system, &self.options, self.controller(system).series, attempt);
    }

    fn measure_fields(&mut self, system: &mut System, &Attempt { method, span, tuning, .. }: &Attempt) {
        system.skips_rates = method == Method::Rosenbrock && !self.controller(system).may_leave_implicit(&self.options);
        let Registers { u_new, stage: [defect, final_dudt], .. } = &mut system.registers;
        if let Some(solves) = system.solves.as_mut().filter(|_| method == Method::Rosenbrock)
            && !solves.is_linear()
        {
            solves.weigh_defect(&mut system.operator, [span[1], tuning.dt], [u_new, final_dudt], defect);
            system.reducer.measure(Norm::EmbeddedError, &[(1.0, defect)]);
        }
    }

    fn judge(&mut self, system: &mut System, attempt: &Attempt) -> Result<Verdict> {
        let has_outgrown = system.outgrew_bounds();
        if has_outgrown && self.raises < MAX_REPEATS {
            (self.raises, self.is_a_repeat) = (self.raises + 1, true);
            return Ok(Verdict::Retry);
        }
        let fastest = system.reducer.candidate.fields().iter().map(|field| field.norm(Norm::Dudt)).fold(0.0, f64::max);
        let mut trial = self.trial(system, attempt, has_outgrown);
        let shortest = self.shortest_step(system.state.time);
        if trial.outcome != Outcome::Accepted && trial.dt <= 2.0 * shortest {
            pass_or_fail(system, attempt, &trial, shortest)?;
            trial.outcome = Outcome::Accepted;
        }
        if trial.outcome == Outcome::Accepted {
            self.judged = Some((trial, fastest));
            return Ok(Verdict::Accept);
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
        note_births(&mut system.state, LEAST_SCALE);
        system.state.error_scales.clone_from(&self.scales);
        if self.options.crosses_jumps && trial.estimate.is_a_crossing {
            system.state.crossings += 1;
            warn_of_chatter(system);
        }
        system.state.controller = Some(self.propose(system, self.controller(system), &trial));
        (self.controller, self.raises, self.is_a_repeat) = (None, 0, false);
        Some(fastest)
    }
}

/// W has no mixed derivatives, so it is up to κ = 1/(1 − correlation) times too stiff along the weak direction of a
/// tensor. The solves hold back a mode there, and its embedded error as much. The defect of the trapezoid rule shows it
/// whole. Such an error also lasts κ times as long as one more solve would have it.
fn unsolved_error(bounds: &FieldBounds, method: Method) -> Unsolved {
    let correlation = bounds.correlation();
    let (weight, kappa) = (TRAPEZOID_WEIGHT * correlation.powi(2), 1.0 / (1.0 - correlation).max(f64::EPSILON));
    let ([trapezoid, embedded, damped], kappa) = match method {
        _ if correlation == 0.0 => return Unsolved::default(),
        Method::Rosenbrock => {
            ([Norm::Trapezoid, Norm::EmbeddedError, Norm::Defect].map(|norm| bounds.norm(norm)), kappa)
        }
        _ => ([bounds.norm(Norm::Defect); 3], kappa.min(MOST_FORESEEN)),
    };
    let in_all = WEAK_SHARE * weight * kappa * embedded.max(kappa * damped);
    Unsolved { in_the_step: weight * trapezoid.min(kappa * embedded), in_all }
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
