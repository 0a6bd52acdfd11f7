//! The fields, their spatial operator and their bounds: what every kind of step works on.

use super::events::Events;
use super::memory::registers_needed;
use super::solve_plan::{SolvePlan, accuracy};
use super::solves::{Linearised, Solves};
use super::state::IntegratorState;
use super::trace::NonFiniteTrace;
use super::within::Within;
use crate::case::{Quadrature, Stepping};
use crate::equations::{Problem, explain_non_finite, find_non_finite, flat_axes};
use crate::error::Error;
use crate::grid::State;
use crate::implicit::Accuracy;
use crate::space::{Limiter, SpatialOperator};
use crate::stability::{BoundsReducer, Norm, TruncationEstimate, Tuning};
use crate::time::{Method, RealExtent, Registers, Rhs, Spectrum, Stepper, Steppers, Update};
use crate::warnings::Warnings;

/// A fixed step lets the walls have this much of the stable region, and scales their inflow to fit.
pub(super) const WALL_SHARE: f64 = 0.4;
/// The spatial terms keep this part of the region, however much the sources take.
const LEAST_FREE_PART: f64 = 0.02;

/// One try at a step.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub method: Method,
    pub end: f64,
    /// The formulas are evaluated between these times, which are the step's ends unless a formula switches there.
    pub span: [f64; 2],
    pub tuning: Tuning,
}

/// The register whose bounds are wanted.
#[derive(Clone, Copy)]
pub(super) enum Register {
    U,
    UNew,
    Stage,
}

impl Register {
    fn of(self, registers: &mut Registers) -> &mut State {
        match self {
            Self::U => &mut registers.u,
            Self::UNew => &mut registers.u_new,
            Self::Stage => &mut registers.stage[0],
        }
    }
}

pub(super) struct System {
    pub problem: Problem,
    pub operator: SpatialOperator,
    pub reducer: BoundsReducer,
    /// Only WENO has one.
    pub limiter: Option<Limiter>,
    pub events: Events,
    pub steppers: Steppers,
    pub plan: Option<SolvePlan>,
    /// They are set up for the first implicit step.
    pub solves: Option<Solves>,
    pub accuracy: Accuracy,
    pub registers: Registers,
    /// A register has the algebraic fields only from its reduction until it is next written. Their arrays wait here.
    spare_arrays: Vec<State>,
    /// The register `dudt` holds for `u` and the operator as it is tuned.
    pub dudt_is_known: bool,
    /// Nothing will read the bounds on the spectrum of the transport in the next reduction, so it leaves them at 0.
    pub skips_rates: bool,
    pub state: IntegratorState,
    /// Errors below these do not count in the step that is under way, by field.
    pub error_floors: Vec<f64>,
    pub warnings: Warnings,
    /// This rank's flag goes out with each reduction, which gives the greatest.
    pub flag: Box<dyn Fn() -> f64>,
}

impl System {
    pub fn new(problem: Problem, u: State, mut state: IntegratorState, warnings: Warnings) -> Self {
        // A resumed run knows how its fields began. Their planes may since have come to differ within the tolerance.
        let is_flat = state.keep_flat(flat_axes(&problem, if state.steps == 0 { &u } else { &[] }));
        let (case, mut operator) = (&problem.case, SpatialOperator::new(&problem, is_flat));
        operator.evaluations = state.evaluations;
        let (plan, mut steppers) = (SolvePlan::new(&problem), Steppers::new(case.scheme.order));
        steppers.rosenbrock = plan.map_or(steppers.rosenbrock, |plan| plan.stepper);
        Self {
            reducer: BoundsReducer::new(&problem),
            limiter: (case.scheme.quadrature == Quadrature::Weno).then(|| Limiter::new(&problem)),
            events: Events::new(&problem),
            steppers,
            plan,
            solves: None,
            accuracy: accuracy(case),
            registers: Registers::new(u, registers_needed(case), || problem.new_state()),
            spare_arrays: Vec::new(),
            dudt_is_known: false,
            skips_rates: false,
            error_floors: case.evolving().iter().map(|field| field.absolute_tolerance).collect(),
            flag: Box::new(|| 0.0),
            operator,
            state,
            warnings,
            problem,
        }
    }

    /// Brings back the terms along any axis along which a replaced field varies.
    pub fn review_flat_axes(&mut self) {
        let was_flat = self.operator.frozen_bounds.is_flat;
        if !was_flat.contains(&true) {
            return;
        }
        let is_flat = self.state.keep_flat(flat_axes(&self.problem, &self.registers.u));
        if is_flat != was_flat {
            self.operator.set_flat_axes(is_flat);
            self.solves = None;
            self.reduce(self.state.time, Register::U);
            self.accept_bounds();
        }
    }

    /// Returns the tuning for a step. A method with an extensible region gives diffusion the `diffusive_rate`.
    pub fn tuning(&self, method: Method, dt: f64, diffusive_rate: f64) -> Tuning {
        let (region, Spectrum { stiffness, wall_rate, .. }) =
            (self.steppers.get(method).region(diffusive_rate), self.operator.spectrum());
        let is_adaptive = matches!(self.problem.case.time.stepping, Stepping::Tolerance(_));
        let (mut inflow_weight, mut free_part) = (1.0, 1.0);
        if let RealExtent::Fixed { limit } = region.real {
            inflow_weight = if is_adaptive { 1.0 } else { (WALL_SHARE * limit / (dt * wall_rate)).min(1.0) };
            free_part = (1.0 - dt * (stiffness - (1.0 - inflow_weight) * wall_rate) / limit).max(LEAST_FREE_PART);
        }
        Tuning { dt, region, free_part, estimate: TruncationEstimate::None, is_adaptive, inflow_weight }
    }

    /// Returns the longest step at which a method is stable, if the series give way to it.
    pub fn stable_step(&self, method: Method) -> f64 {
        let spectrum = self.operator.spectrum();
        self.steppers.get(method).longest_stable_step(&spectrum, spectrum.grid_radius)
    }

    /// Returns whether the operator has changed.
    pub fn tune(&mut self, tuning: Tuning) -> bool {
        let tuned = self.operator.tune(tuning);
        if let Some(overload) = tuned.overload {
            self.warnings.once("beta", || overload.describe(&self.problem.case));
        }
        tuned.has_changed
    }

    /// Fills `u_new`, the state at the end of the step.
    pub fn attempt(&mut self, attempt: &Attempt) {
        let needs_dudt = self.prepare(attempt);
        let stepper = self.steppers.get(attempt.method);
        let is_implicit = attempt.method == Method::Rosenbrock;
        let solves = self.solves.as_mut().filter(|_| is_implicit).map(|solves| (solves, &self.accuracy));
        take_stages(stepper, (&mut self.operator, solves), self.state.time, attempt, needs_dudt, &mut self.registers);
        if let Some(report) = self.solves_of(attempt).map(Solves::report) {
            self.state.implicit.sweeps += report.sweeps;
            self.state.implicit.multigrid_cycles += report.multigrid_cycles;
        }
        self.operator.dirichlet.impose(attempt.span[1], &mut self.registers.u_new);
    }

    /// Returns the solves, if the attempt is implicit.
    pub fn solves_of(&self, attempt: &Attempt) -> Option<&Solves> {
        self.solves.as_ref().filter(|_| attempt.method == Method::Rosenbrock)
    }

    /// Takes a failed step again, to see what first went wrong in it.
    pub fn explain_non_finite(&mut self, attempt: &Attempt) -> Error {
        self.dudt_is_known = false;
        let (needs_dudt, time) = (self.prepare(attempt), self.state.time);
        let mut trace = NonFiniteTrace { problem: &self.problem, operator: &mut self.operator, finding: None };
        let is_implicit = attempt.method == Method::Rosenbrock;
        let solves = self.solves.as_mut().filter(|_| is_implicit).map(|solves| (solves, &self.accuracy));
        take_stages(
            self.steppers.get(attempt.method),
            (&mut trace, solves),
            time,
            attempt,
            needs_dudt,
            &mut self.registers,
        );
        let finding = trace.finding;
        self.operator.dirichlet.impose(attempt.span[1], &mut self.registers.u_new);
        self.limit(attempt.span);
        let finding = finding.or_else(|| find_non_finite(&self.problem, attempt.span[1], &self.registers.u_new, false));
        Error::numerical(explain_non_finite(finding, time))
    }

    /// Turns stored amounts in `u_new` into fields. Keeps it within its bounds under WENO, and returns whether it had
    /// left them.
    pub fn limit(&mut self, span: [f64; 2]) -> bool {
        if let Some(local) = self.operator.local() {
            local.finish_step(&mut self.registers.u_new);
            local.overruns().for_each(|(field, size)| self.reducer.note(Norm::Overrun, field, size));
        }
        self.complete(span[1], Register::UNew);
        let (Registers { u, u_new, .. }, IntegratorState { ranges, .. }) = (&mut self.registers, &self.state);
        self.limiter.as_mut().is_some_and(|limiter| limiter.limit(&mut self.operator.dirichlet, span, ranges, u, u_new))
    }

    /// Finds the candidate bounds, with the norms that have been measured since the last reduction.
    pub fn reduce(&mut self, time: f64, register: Register) {
        if !matches!(register, Register::UNew) {
            self.complete(time, register);
        }
        let (state, skips_rates) = (register.of(&mut self.registers), std::mem::take(&mut self.skips_rates));
        if let Some(local) = self.operator.local().filter(|_| !skips_rates) {
            self.reducer.note_grid_rates(&local.rates(time, state));
            self.reducer.note_stiffness(local.feedback_rate());
        }
        self.reducer.reduce(time, state, &mut self.operator.stage_maxima, (self.flag)());
    }

    /// Works out the algebraic fields of a register.
    pub fn complete(&mut self, time: f64, register: Register) {
        let Self { problem, operator, registers, spare_arrays, .. } = self;
        let Some(local) = operator.local().filter(|_| !problem.case.sequence.algebraic.is_empty()) else { return };
        let (evolving, state) = (problem.case.evolving().len(), register.of(registers));
        if state.len() == evolving {
            state.extend(spare_arrays.pop().unwrap_or_else(|| problem.new_algebraic_arrays()));
        }
        local.complete(time, state);
        state[evolving..].iter_mut().for_each(|values| problem.lines.fill_outside(values, 0.0));
    }

    /// Takes the algebraic fields from the registers that a step writes.
    fn release_algebraic_arrays(&mut self) {
        let evolving = self.problem.case.evolving().len();
        for register in [Register::UNew, Register::Stage] {
            let state = register.of(&mut self.registers);
            self.spare_arrays.extend((state.len() > evolving).then(|| state.split_off(evolving)));
        }
    }

    /// Returns whether a coefficient outgrew its bound in the step, which must then be taken again.
    pub fn outgrew_bounds(&mut self) -> bool {
        self.operator.frozen_bounds.raise_to_stage_maxima(&self.problem.case, &self.reducer.candidate)
    }

    pub fn freeze_bounds(&mut self) {
        self.operator.frozen_bounds.freeze(&self.problem.case, &self.reducer.accepted);
    }

    /// Makes the candidate bounds those that steps start from.
    pub fn accept_bounds(&mut self) {
        self.reducer.accept();
        self.freeze_bounds();
        self.dudt_is_known = false;
        for (range, field) in self.state.ranges.iter_mut().zip(self.reducer.accepted.fields()) {
            *range = [range[0].min(field.value.low()), range[1].max(field.value.high())];
        }
    }

    /// Makes `u_new`, which was reduced last, the present state.
    pub fn accept(&mut self, attempt: &Attempt) {
        std::mem::swap(&mut self.registers.u, &mut self.registers.u_new);
        self.release_algebraic_arrays();
        self.accept_bounds();
        (self.state.time, self.state.last_step) = (attempt.end, attempt.tuning.dt);
        self.state.steps += 1;
        self.state.chebyshev_steps += u64::from(attempt.method == Method::Chebyshev);
        self.state.implicit.steps += u64::from(attempt.method == Method::Rosenbrock);
    }

    /// Tunes the operator, and returns whether du/dt must be evaluated before the stages.
    fn prepare(&mut self, attempt: &Attempt) -> bool {
        self.release_algebraic_arrays();
        let (time, u, ranges) = (attempt.span[0], &self.registers.u, &self.state.ranges);
        if self.operator.local().is_some_and(|local| local.calibrate(time, u, ranges)) {
            self.reduce(time, Register::U);
            self.accept_bounds();
        }
        let has_new_units = self.operator.local().is_some_and(|local| local.begin_step(time, &self.registers.u));
        let (has_changed, keeps_dudt) = (self.tune(attempt.tuning) | has_new_units, !self.registers.dudt.is_empty());
        self.operator.dirichlet.begin_step(attempt.span, &self.registers.u, &mut self.registers.dudt);
        let was_known = std::mem::replace(&mut self.dudt_is_known, keeps_dudt);
        if attempt.method == Method::Rosenbrock {
            let Self { problem, operator, registers, plan, .. } = self;
            let solves = self.solves.get_or_insert_with(|| {
                registers.increments = std::array::from_fn(|_| problem.new_state());
                Solves::new(problem, operator, &plan.expect("only a case with a plan takes implicit steps"))
            });
            let correlation =
                self.reducer.accepted.fields().iter().map(|field| field.correlation()).fold(0.0, f64::max);
            let gamma = self.steppers.rosenbrock.fit(correlation) * attempt.tuning.dt;
            solves.prepare(operator, attempt.span[0], gamma, &registers.u, was_known);
        } else if let Some(solves) = &mut self.solves {
            solves.forget();
        }
        keeps_dudt && (has_changed || !was_known)
    }
}

fn take_stages(
    stepper: &dyn Stepper,
    (rhs, solves): (&mut dyn Rhs, Option<(&mut Solves, &Accuracy)>),
    time: f64,
    attempt: &Attempt,
    needs_dudt: bool,
    registers: &mut Registers,
) {
    let rhs = &mut Within { rhs, span: attempt.span };
    if needs_dudt {
        rhs.stage(time, &mut registers.u, Update::DUDT, &mut registers.dudt);
    }
    match solves {
        Some(solves) => {
            stepper.step(&mut Linearised::new(rhs, solves, time, registers), time, attempt.tuning.dt, registers)
        }
        None => stepper.step(rhs, time, attempt.tuning.dt, registers),
    }
}
