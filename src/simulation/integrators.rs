//! The integrators of a run. This is the one place that turns a method's name into an integrator.

use super::solve_plan::SolvePlan;
use crate::equations::{Problem, drifts_in_time};
use crate::integrate::{Bdf, Integrator, Method, Rosenbrock, RungeKutta};
use crate::solve::JacobianFree;
use crate::space::Semidiscrete;

pub(super) struct Integrators {
    pub explicit: RungeKutta,
    /// There is none if the run cannot take implicit steps.
    pub plan: Option<SolvePlan>,
    /// A run has only one implicit method. It is set up for its first step.
    implicit: Option<Box<dyn Integrator>>,
    is_implicit: bool,
}

impl Integrators {
    pub fn new(problem: &Problem) -> Self {
        let explicit = RungeKutta::new(problem.isa, problem.case.scheme.order);
        Self { explicit, plan: SolvePlan::new(problem), implicit: None, is_implicit: false }
    }

    /// Makes the integrator of a method the present one. Every rank must call this.
    pub fn select(&mut self, method: Method, problem: &Problem, equations: &mut Semidiscrete) {
        if method.is_implicit() && self.implicit.is_none() {
            let planned = self.plan.zip(equations.operator.new_linearisation());
            let (plan, linearisation) = planned.expect("only a case with a plan takes implicit steps");
            let (case, isa, new_state) = (&problem.case, problem.isa, || problem.new_state());
            let solver = Box::new(JacobianFree::new(isa, &problem.ranks, linearisation, plan.resources));
            self.implicit = Some(match method {
                Method::Bdf => Box::new(Bdf::new(isa, solver, new_state)),
                _ => Box::new(Rosenbrock::new(isa, solver, drifts_in_time(case), new_state)),
            });
        }
        if std::mem::replace(&mut self.is_implicit, method.is_implicit()) != method.is_implicit() {
            self.present().restart();
        }
    }

    pub fn present(&mut self) -> &mut dyn Integrator {
        match &mut self.implicit {
            Some(implicit) if self.is_implicit => &mut **implicit,
            _ => &mut self.explicit,
        }
    }

    /// Notes that f has changed slightly or has a kink. A multistep method goes on, and its control of the error copes.
    pub fn forget_dudt(&mut self) {
        if self.present().history().is_none() {
            self.present().restart();
        }
    }
}
