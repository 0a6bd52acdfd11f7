//! An operator with the nodes that walls prescribe: the equations as the integrators see them.

use super::dirichlet::DirichletNodes;
use super::local::LocalOperator;
use super::operator::{Operator, Tuned};
use super::paper::PaperOperator;
use crate::equations::{Problem, find_non_finite, without_flat_terms};
use crate::grid::{AXES, State, combine_states};
use crate::integrate::{Prescribed, Semidiscretisation, Spectrum, Update};
use crate::solve::{Linearisation, Mass};
use crate::stability::{AxisMaxima, FrozenBounds, StageMaxima, Tuning};

pub(crate) struct Semidiscrete {
    pub operator: Box<dyn Operator>,
    pub evaluations: u64,
    pub frozen_bounds: FrozenBounds,
    /// The stages have met these coefficients since the last reduction.
    pub stage_maxima: Vec<StageMaxima>,
    /// While this is there, each evaluation is searched for the first thing that is not finite.
    pub trace: Option<Option<String>>,
    problem: Problem,
    dirichlet: DirichletNodes,
    mass: Mass,
    /// The formulas are evaluated between these times, which keeps a step on its own side of the switches at its ends.
    span: [f64; 2],
}

impl Semidiscrete {
    /// It leaves out the terms along each axis that `is_flat`. Every rank must call this, and the other methods.
    pub fn new(problem: &Problem, is_flat: [bool; AXES]) -> Self {
        let case = &problem.case;
        Self {
            operator: match case.scheme.is_local() {
                true => Box::new(LocalOperator::new(&without_flat_terms(problem, is_flat))),
                false => Box::new(PaperOperator::new(problem, is_flat)),
            },
            evaluations: 0,
            frozen_bounds: FrozenBounds::new(case, is_flat),
            stage_maxima: vec![[[AxisMaxima::EMPTY; AXES]; 2]; case.fields.len()],
            trace: None,
            problem: problem.clone(),
            dirichlet: DirichletNodes::new(problem),
            mass: Mass::default(),
            span: [case.time.start, case.time.end],
        }
    }

    /// Begins a try at a step over a `span`.
    pub fn set_span(&mut self, span: [f64; 2]) {
        self.span = span;
        self.dirichlet.begin_step(span);
    }

    pub fn tune(&mut self, tuning: Tuning) -> Tuned {
        self.operator.tune(&self.frozen_bounds, tuning)
    }

    /// Turns the unknowns at a `time` within the step into fields.
    pub fn finish(&mut self, time: f64, state: &mut State) {
        self.prescribe(Prescribed::Values(time), state);
        self.operator.stored_amounts().into_iter().for_each(|amounts| amounts.turn_into_fields(state));
    }

    /// Keeps `u_new` within its bounds, if the operator has a limiter. Returns whether it had left them.
    pub fn limit(&mut self, ranges: &[[f64; 2]], u: &State, u_new: &mut State) -> bool {
        self.operator.limit(&mut self.dirichlet, self.span, ranges, (u, u_new))
    }

    /// Gives the nodes on walls and seams their values, and returns whether there are any.
    pub fn meet_the_walls(&mut self, time: f64, u: &mut State) -> bool {
        let has_seams = self.operator.join_seams(u);
        self.dirichlet.impose(time, u);
        has_seams || !self.dirichlet.is_empty()
    }

    fn find_non_finite(&mut self, time: f64, u: &State) -> Option<String> {
        let mut fields = self.problem.new_state();
        combine_states(self.problem.isa, &[(1.0, u)], &mut fields);
        self.operator.stored_amounts().into_iter().for_each(|amounts| amounts.turn_into_fields(&mut fields));
        fields.extend(self.problem.new_algebraic_arrays());
        self.operator.complete(time, &mut fields);
        find_non_finite(&self.problem, time, &fields, false)
    }

    fn within_span(&self, time: f64) -> f64 {
        time.clamp(self.span[0], self.span[1])
    }
}

impl Semidiscretisation for Semidiscrete {
    fn evaluate(&mut self, time: f64, u: &mut State, update: Update, out: &mut State) {
        let time = self.within_span(time);
        if self.trace == Some(None) {
            self.trace = Some(self.find_non_finite(time, u));
        }
        self.evaluations += 1;
        self.operator.evaluate(time, u, update, out, &mut self.stage_maxima);
        self.dirichlet.advance(time, u, update, out);
    }

    fn mass(&self) -> &Mass {
        &self.mass
    }

    fn spectrum(&self) -> Spectrum {
        self.operator.spectrum(&self.frozen_bounds)
    }

    fn linearise(&mut self, time: f64, u: &State, to: &mut Linearisation) {
        self.operator.linearise(self.within_span(time), u, to);
    }

    fn set_limiters(&mut self, are_on: bool) {
        self.operator.set_limiters(are_on);
    }

    fn prescribe(&mut self, what: Prescribed, state: &mut State) {
        let nothing = Update { rhs_weight: 0.0, ..Update::DUDT };
        match what {
            Prescribed::Values(time) => self.dirichlet.impose(self.within_span(time), state),
            Prescribed::Rates(time) => self.dirichlet.advance(self.within_span(time), &Vec::new(), Update::DUDT, state),
            Prescribed::Zero => self.dirichlet.advance(self.span[0], &Vec::new(), nothing, state),
        }
    }
}
