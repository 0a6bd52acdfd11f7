//! The fields, their equations and their bounds: what every kind of step works on.

use super::events::Events;
use super::integrators::Integrators;
use super::solution::Solution;
use super::state::IntegratorState;
use crate::case::Stepping;
use crate::equations::{Problem, explain_non_finite, find_non_finite, flat_axes};
use crate::error::Error;
use crate::grid::{State, Weighted};
use crate::integrate::{
    Chebyshev, ExplicitMethod, Method, Norm, Prescribed, RealExtent, Semidiscretisation, Spectrum, Step, StepFailure,
    explicit_method,
};
use crate::solve::Accuracy;
use crate::space::Semidiscrete;
use crate::stability::{BoundsReducer, TruncationEstimate, Tuning};
use crate::warnings::Warnings;

/// A fixed step lets the walls have this much of the stable region, and scales their inflow to fit.
pub(super) const WALL_SHARE: f64 = 0.4;
/// The spatial terms keep this part of the region, however much the sources take.
const LEAST_FREE_PART: f64 = 0.02;

/// One try at a step.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub method: Method,
    pub dt: f64,
    pub end: f64,
    /// The formulas are evaluated between these times, which are the step's ends unless a formula switches there.
    pub span: [f64; 2],
    pub tuning: Tuning,
    /// The integrator is to measure its error.
    pub is_measured: bool,
    /// The bounds on the spectrum at its end will be read.
    pub needs_spectrum: bool,
}

/// One of a system's two solutions.
#[derive(Clone, Copy)]
pub(super) enum Which {
    Present,
    Candidate,
}

pub(super) struct System {
    pub problem: Problem,
    pub equations: Semidiscrete,
    pub integrators: Integrators,
    pub reducer: BoundsReducer,
    pub events: Events,
    /// The last good fields, and the result of the last try.
    pub present: Solution,
    pub candidate: Solution,
    pub state: IntegratorState,
    /// What the errors of the step that is under way are measured against.
    pub accuracy: Accuracy,
    /// Errors below these do not count in that step, by field.
    pub error_floors: Vec<f64>,
    pub solve_seconds: Option<f64>,
    pub warnings: Warnings,
    /// This rank's flag goes out with each reduction, which gives the greatest.
    pub flag: Box<dyn Fn() -> f64>,
}

impl System {
    pub fn new(problem: Problem, u: State, mut state: IntegratorState, warnings: Warnings) -> Self {
        // A resumed run knows how its fields began. Their planes may since have come to differ within the tolerance.
        let is_flat = state.keep_flat(flat_axes(&problem, if state.steps == 0 { &u } else { &[] }));
        let (case, mut equations, zeros) = (&problem.case, Semidiscrete::new(&problem, is_flat), vec![0.0; u.len()]);
        equations.evaluations = state.evaluations;
        Self {
            integrators: Integrators::new(&problem),
            reducer: BoundsReducer::new(&problem),
            events: Events::new(&problem),
            accuracy: Accuracy {
                magnifiers: u.iter().map(|_| None).collect(),
                allowed: zeros.clone(),
                nudges: zeros,
                is_controlled: matches!(case.time.stepping, Stepping::Tolerance(_)),
                ..Accuracy::default()
            },
            present: Solution::new(&problem, u),
            candidate: Solution::new(&problem, problem.new_state()),
            error_floors: case.evolving().iter().map(|field| field.absolute_tolerance).collect(),
            solve_seconds: None,
            flag: Box::new(|| 0.0),
            equations,
            state,
            warnings,
            problem,
        }
    }

    /// Brings back the terms along any axis along which a replaced field varies.
    pub fn review_flat_axes(&mut self) {
        let was_flat = self.equations.frozen_bounds.is_flat;
        if !was_flat.contains(&true) {
            return;
        }
        let is_flat = self.state.keep_flat(flat_axes(&self.problem, &self.present.fields));
        if is_flat != was_flat {
            (self.equations, self.integrators) =
                (Semidiscrete::new(&self.problem, is_flat), Integrators::new(&self.problem));
            self.equations.evaluations = self.state.evaluations;
            self.survey(self.state.time, Which::Present);
            self.accept_bounds();
        }
    }

    /// Returns a method unless it is implicit.
    pub fn explicit(&self, method: Method) -> Option<&'static dyn ExplicitMethod> {
        explicit_method(method, self.problem.case.scheme.order)
    }

    /// Returns the tuning for a step. A method with an extensible region gives diffusion the `diffusive_rate`. Implicit
    /// steps are taken under an operator that has nothing to tune.
    pub fn tuning(&self, method: Method, dt: f64, diffusive_rate: f64) -> Tuning {
        let region = self.explicit(method).unwrap_or(&Chebyshev).region(diffusive_rate);
        let (Spectrum { stiffness, wall_rate, .. }, is_adaptive) =
            (self.equations.spectrum(), self.accuracy.is_controlled);
        let (mut inflow_weight, mut free_part) = (1.0, 1.0);
        if let RealExtent::Fixed { limit } = region.real {
            inflow_weight = if is_adaptive { 1.0 } else { (WALL_SHARE * limit / (dt * wall_rate)).min(1.0) };
            free_part = (1.0 - dt * (stiffness - (1.0 - inflow_weight) * wall_rate) / limit).max(LEAST_FREE_PART);
        }
        Tuning { dt, region, free_part, estimate: TruncationEstimate::None, is_adaptive, inflow_weight }
    }

    /// Returns the longest step at which a method is stable, if the series give way to it.
    pub fn stable_step(&self, method: Method) -> f64 {
        let spectrum = self.equations.spectrum();
        self.explicit(method)
            .map_or(f64::INFINITY, |method| method.longest_stable_step(&spectrum, spectrum.grid_radius))
    }

    /// Returns whether the operator has changed.
    pub fn tune(&mut self, tuning: Tuning) -> bool {
        let tuned = self.equations.tune(tuning);
        if let Some(overload) = tuned.overload {
            self.warnings.once("beta", || overload.describe(&self.problem.case));
        }
        tuned.has_changed
    }

    /// Counts any stored amounts from the present fields. If that changes what they mean, the past is rewritten to match.
    pub fn begin_step(&mut self) {
        let Some(amounts) = self.equations.operator.stored_amounts() else { return };
        let (time, u, ranges) = (self.events.first(), &self.present.fields, &self.state.ranges);
        let has_new_units = amounts.need_new_units(ranges);
        let has_new_meaning = has_new_units || amounts.are_coupled();
        match self.integrators.present().history().filter(|_| has_new_meaning) {
            Some(history) => history.rewrite(&mut |states| {
                states.iter_mut().for_each(|state| amounts.turn_into_fields(state));
                amounts.begin_step(time, u, ranges);
                states.iter_mut().for_each(|state| amounts.turn_into_amounts(state));
            }),
            None => amounts.begin_step(time, u, ranges),
        }
        if has_new_meaning {
            self.integrators.forget_dudt();
        }
        if has_new_units {
            self.integrators.present().solver().map(|solver| solver.mark_stale());
            self.survey(time, Which::Present);
            self.accept_bounds();
        }
    }

    /// Sets the unknowns of the candidate to those at the end of a step, and has the next reduction report its errors.
    pub fn attempt(&mut self, attempt: &Attempt) -> Result<(), StepFailure> {
        self.integrators.select(attempt.method, &self.problem, &mut self.equations);
        if self.tune(attempt.tuning) {
            self.integrators.forget_dudt();
        }
        let Self { equations, integrators, reducer, present, candidate, state, accuracy, .. } = self;
        let (mut u, mut u_new, integrator) = (present.unknowns(), candidate.unknowns(), integrators.present());
        let step = Step { method: attempt.method, time: state.time, dt: attempt.dt, accuracy };
        equations.set_span(attempt.span);
        integrator.try_step(equations, step, [&mut u, &mut u_new])?;
        equations.prescribe(Prescribed::Values(attempt.end), &mut u_new);
        let mut measure = |norm: Norm, terms: &[Weighted]| {
            reducer.measure(norm, terms, if norm == Norm::Dudt { &[] } else { &accuracy.magnifiers });
        };
        if attempt.is_measured {
            integrator.measure(equations, step, [&mut u, &mut u_new], &mut measure)
        } else {
            Ok(())
        }
    }

    /// Turns the unknowns of the candidate into fields, and finds their bounds. Returns whether a limiter has acted.
    pub fn finish_attempt(&mut self, attempt: &Attempt) -> bool {
        self.equations.finish(attempt.span[1], &mut self.candidate.fields);
        let was_limited = self.equations.limit(&self.state.ranges, &self.present.fields, &mut self.candidate.fields);
        self.equations.operator.complete(attempt.span[1], &mut self.candidate.fields);
        self.reduce(attempt.span[1], Which::Candidate, attempt.needs_spectrum);
        was_limited
    }

    /// Adds the work of the solves since the last call to the counts, and returns it in evaluations.
    pub fn count_solves(&mut self) -> f64 {
        let Some(counts) = self.integrators.present().solver().map(|solver| solver.take_counts()) else { return 0.0 };
        self.state.implicit.applications.iter_mut().zip(counts.applications).for_each(|(total, more)| *total += more);
        *self.solve_seconds.get_or_insert(0.0) += counts.seconds;
        counts.work
    }

    /// Takes a failed step again, to see what first went wrong in it. Returns nothing if all was finite.
    pub fn trace_non_finite(&mut self, attempt: &Attempt) -> Option<String> {
        self.integrators.forget_dudt();
        self.equations.trace = Some(None);
        let outcome = self.attempt(attempt);
        self.equations.trace.take().flatten().or_else(|| {
            outcome.ok()?;
            self.finish_attempt(attempt);
            find_non_finite(&self.problem, attempt.span[1], &self.candidate.fields, false)
        })
    }

    pub fn explain_non_finite(&mut self, attempt: &Attempt) -> Error {
        Error::numerical(explain_non_finite(self.trace_non_finite(attempt), self.state.time))
    }

    /// Works out the algebraic fields of a solution, and finds its bounds.
    pub fn survey(&mut self, time: f64, which: Which) {
        let solution = [&mut self.present, &mut self.candidate].into_iter().nth(which as usize).expect("one of two");
        self.equations.operator.complete(time, &mut solution.fields);
        self.reduce(time, which, true);
    }

    /// Finds the candidate bounds from a completed solution, with the norms that have been measured since the last
    /// reduction.
    pub fn reduce(&mut self, time: f64, which: Which, needs_spectrum: bool) {
        let fields = &[&self.present, &self.candidate][which as usize].fields;
        self.equations.operator.bound_spectrum(time, fields, needs_spectrum, &mut self.reducer);
        self.reducer.reduce(time, fields, &mut self.equations.stage_maxima, (self.flag)());
    }

    /// Returns whether a coefficient outgrew its bound in the step, which must then be taken again.
    pub fn outgrew_bounds(&mut self) -> bool {
        self.equations.frozen_bounds.raise_to_stage_maxima(&self.problem.case, &self.reducer.candidate)
    }

    pub fn freeze_bounds(&mut self) {
        self.equations.frozen_bounds.freeze(&self.problem.case, &self.reducer.accepted);
    }

    /// Makes the candidate bounds those that steps start from.
    pub fn accept_bounds(&mut self) {
        self.reducer.accept();
        self.freeze_bounds();
        for (range, field) in self.state.ranges.iter_mut().zip(self.reducer.accepted.fields()) {
            *range = [range[0].min(field.value.low()), range[1].max(field.value.high())];
        }
    }

    /// Makes the fields at a `time` within the last step the present ones. Its integrator must have a history.
    pub fn interpolate(&mut self, attempt: &Attempt, time: f64) {
        let history = self.integrators.present().history().expect("no other step passes an output time");
        history.interpolate(attempt.end - time, &mut self.present.unknowns());
        self.equations.finish(time, &mut self.present.fields);
        self.equations.operator.complete(time, &mut self.present.fields);
        self.reduce(time, Which::Present, false);
        self.accept_bounds();
        (self.state.time, self.state.last_step) = (time, attempt.dt);
    }

    /// Makes the candidate, which was reduced last, the present solution.
    pub fn accept(&mut self, attempt: &Attempt) {
        std::mem::swap(&mut self.present, &mut self.candidate);
        self.accept_bounds();
        (self.state.time, self.state.last_step) = (attempt.end, attempt.dt);
        self.state.count_step(attempt.method);
    }
}
