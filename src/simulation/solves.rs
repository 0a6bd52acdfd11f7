//! The linearisation of the equations, and the solves with it that implicit steps need.

use super::solve_plan::SolvePlan;
use crate::case::Exchange;
use crate::equations::{Problem, SourceSlopes};
use crate::grid::{State, Weighted};
use crate::implicit::{Accuracy, LinearSolver, Linearisation, MatrixFree, Means, SolveReport, weigh_defect};
use crate::space::{LocalOperator, SpatialOperator};
use crate::time::{Registers, Rhs, Rosenbrock, Spectrum, Update};
use std::time::Instant;

pub(super) struct Solves {
    pub seconds: f64,
    /// Nothing grows too fast for the step that was prepared last.
    is_sound: bool,
    problem: Problem,
    linearisation: Linearisation,
    slopes: SourceSlopes,
    solver: LinearSolver,
    matrix_free: Option<MatrixFree>,
    /// The step that was prepared last solves with I − γW for this γ.
    gamma: f64,
    hidden_power: f64,
    /// The linearisation is that of the state at this time.
    time: Option<f64>,
    is_filled: bool,
    /// If the equations are nonlinear, this is the rate at which each value relaxed when the step began and ended.
    stiffness: [State; 2],
}

impl Solves {
    /// Every rank must call this.
    pub fn new(problem: &Problem, operator: &mut SpatialOperator, plan: &SolvePlan) -> Self {
        let mut linearisation = local(operator).new_linearisation(problem.lines.shape(0));
        linearisation.is_constant = plan.is_constant;
        let slopes = SourceSlopes::new(problem, &mut linearisation.point_couplings);
        let means =
            Means { has_multigrid: plan.has_multigrid, uses_transposes: problem.exchange == Exchange::Transpose };
        Self {
            seconds: 0.0,
            is_sound: true,
            problem: problem.clone(),
            solver: LinearSolver::new(problem.isa, &problem.ranks, &linearisation, means),
            matrix_free: plan
                .is_matrix_free
                .then(|| MatrixFree::new(problem.isa, &problem.ranks, || problem.new_state())),
            gamma: 0.0,
            hidden_power: plan.hidden_power,
            time: None,
            is_filled: false,
            stiffness: [(); 2].map(|()| if plan.is_linear { Vec::new() } else { problem.new_state() }),
            linearisation,
            slopes,
        }
    }

    /// Says whether nothing grew too fast for the last step.
    pub fn is_sound(&self) -> bool {
        self.is_sound && !self.solver.report.has_hidden_growth
    }

    pub fn report(&self) -> SolveReport {
        self.solver.report
    }

    /// Notes that the fields have changed, other than by an implicit step.
    pub fn forget(&mut self) {
        self.time = self.time.filter(|_| self.linearisation.is_constant);
    }

    /// Begins a step from `u`, which may be `as_left` by the last step. Every rank must call this.
    pub fn prepare(&mut self, operator: &mut SpatialOperator, time: f64, gamma: f64, u: &State, as_left: bool) {
        let clock = Instant::now();
        if self.time.is_none_or(|known| !self.linearisation.is_constant && (known != time || !as_left)) {
            self.linearise(operator, time, u);
        }
        self.linearisation.find_stiffness(self.problem.isa, &mut self.stiffness[0]);
        (self.is_sound, self.gamma) = (self.solver.prepare(&self.linearisation, gamma), gamma);
        self.seconds += clock.elapsed().as_secs_f64();
    }

    /// Damps the stiff modes of the step's `errors`. Every rank must call this.
    pub fn damp(&mut self, errors: &mut State) {
        let clock = Instant::now();
        self.solver.damp(&self.linearisation, errors);
        self.seconds += clock.elapsed().as_secs_f64();
    }

    pub fn is_linear(&self) -> bool {
        self.stiffness[0].is_empty()
    }

    /// Turns the `defect` of a nonlinear step into a second estimate of its error. Every rank must call this.
    pub fn weigh_defect(
        &mut self,
        operator: &mut SpatialOperator,
        [end, dt]: [f64; 2],
        [u_new, dudt]: [&State; 2],
        defect: &mut State,
    ) {
        let (clock, isa) = (Instant::now(), self.problem.isa);
        self.linearise(operator, end, u_new);
        self.linearisation.find_stiffness(isa, &mut self.stiffness[1]);
        weigh_defect(isa, [Rosenbrock::THETA * dt, dt], [&self.stiffness[0], &self.stiffness[1], dudt], defect);
        self.seconds += clock.elapsed().as_secs_f64();
    }

    fn linearise(&mut self, operator: &mut SpatialOperator, time: f64, u: &State) {
        let was_filled = std::mem::replace(&mut self.is_filled, true);
        if local(operator).linearise(time, u, &mut self.linearisation, was_filled) {
            self.solver.link_seams(&mut self.linearisation);
        }
        self.slopes.fill(&self.problem, time, u, &mut self.linearisation.point_couplings);
        self.solver.forget();
        self.time = Some(time);
    }
}

fn local(operator: &mut SpatialOperator) -> &mut LocalOperator {
    operator.local().expect("implicit steps are planned only for the local operator")
}

/// A right-hand side with the solves of the step that is under way.
pub(super) struct Linearised<'a> {
    rhs: &'a mut dyn Rhs,
    solves: &'a mut Solves,
    accuracy: &'a Accuracy,
    time: f64,
}

impl<'a> Linearised<'a> {
    /// The step starts at `time` from the fields and the du/dt in the `registers`.
    pub fn new(
        rhs: &'a mut dyn Rhs,
        (solves, accuracy): (&'a mut Solves, &'a Accuracy),
        time: f64,
        registers: &Registers,
    ) -> Self {
        if let Some(matrix_free) = &mut solves.matrix_free {
            let hidden = (1.0 + solves.gamma * rhs.spectrum().grid_radius).powf(solves.hidden_power);
            matrix_free.prepare([solves.gamma, hidden], [&registers.u, &registers.dudt]);
        }
        Self { rhs, solves, accuracy, time }
    }
}

impl Rhs for Linearised<'_> {
    fn stage(&mut self, time: f64, u: &mut State, update: Update, out: &mut State) {
        self.rhs.stage(time, u, update, out);
    }

    fn combine(&self, terms: &[Weighted], out: &mut State) {
        self.rhs.combine(terms, out);
    }

    fn spectrum(&self) -> Spectrum {
        self.rhs.spectrum()
    }

    fn solve(&mut self, state: &mut State, is_last: bool) {
        let (clock, Solves { solver, matrix_free, linearisation, seconds, .. }) = (Instant::now(), &mut *self.solves);
        let mut evaluate = |u: &mut State, dudt: &mut State| {
            let clock = Instant::now();
            self.rhs.stage(self.time, u, Update::DUDT, dudt);
            *seconds -= clock.elapsed().as_secs_f64();
        };
        match matrix_free {
            Some(matrix_free) => matrix_free.solve((solver, linearisation), self.accuracy, &mut evaluate, state),
            None => solver.solve(linearisation, self.accuracy, state, is_last),
        }
        *seconds += clock.elapsed().as_secs_f64();
    }
}
