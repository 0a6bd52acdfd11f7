//! A step whose equations were not solved is never accepted, and leaves no trace.

use super::ode::{Ode, bell};
use super::run::{Run, options};
use crate::grid::{State, combine_states};
use crate::integrate::{Method, StepFailure};
use crate::simd::Isa;
use crate::solve::{Accuracy, Function, JacobianFree, LinearSolver, Repeat, SolveCounts, Unconverged};

const IMPLICIT_METHODS: [Method; 2] = [Method::Bdf, Method::Rosenbrock];

/// It spoils the solution and reports a failure if `fails(solves so far, γ)`.
struct Unreliable<F> {
    solver: JacobianFree,
    fails: F,
    solves: usize,
    gamma: f64,
}

fn unreliable_run(method: Method, fails: impl Fn(usize, f64) -> bool + 'static) -> Run {
    let solver = Unreliable { solver: Ode::riccati().solver(), fails, solves: 0, gamma: 0.0 };
    Run::with_solver(Ode::riccati(), method, Box::new(solver))
}

impl<F: Fn(usize, f64) -> bool> LinearSolver for Unreliable<F> {
    fn prepare(&mut self, f: &mut dyn Function, u: &State, gamma: f64, accuracy: &Accuracy) -> bool {
        self.gamma = gamma;
        self.solver.prepare(f, u, gamma, accuracy)
    }

    fn mark_stale(&mut self) -> bool {
        self.solver.mark_stale()
    }

    fn was_too_stiff(&mut self, f: &mut dyn Function, u: &State, accuracy: &Accuracy) -> bool {
        self.solver.was_too_stiff(f, u, accuracy)
    }

    fn solve(
        &mut self,
        f: &mut dyn Function,
        about: [&State; 2],
        goal: (&Accuracy, f64),
        repeat: Repeat,
        (b, x): (&State, &mut State),
    ) -> Result<f64, Unconverged> {
        self.solves += 1;
        if (self.fails)(self.solves - 1, self.gamma) {
            combine_states(Isa::Scalar, &[(f64::NAN, b)], x);
            return Err(Unconverged);
        }
        self.solver.solve(f, about, goal, repeat, (b, x))
    }

    fn hides_growth(&self) -> bool {
        self.solver.hides_growth()
    }

    fn take_counts(&mut self) -> SolveCounts {
        self.solver.take_counts()
    }
}

#[test]
fn any_failed_solve_fails_its_step_and_the_next_try_is_sound() {
    for (method, solves) in [(Method::Bdf, 2), (Method::Rosenbrock, 5)] {
        for failing in 0..solves {
            let [mut run, mut sound] =
                [unreliable_run(method, move |solve, _| solve == failing), Run::new(Ode::riccati(), method)];
            [&mut run, &mut sound].into_iter().for_each(|run| run.ask_for(1e-7));
            assert_eq!(run.try_step(0.05).err(), Some(StepFailure::Unconverged), "solve {failing} of {method:?}");
            [&mut run, &mut sound].into_iter().for_each(|run| run.step(0.01));
            assert!(run.error(|_| sound.values()) < 1e-8, "solve {failing} of {method:?}");
        }
    }
}

#[test]
fn a_run_keeps_to_the_steps_that_can_be_solved() {
    for method in IMPLICIT_METHODS {
        let mut run = unreliable_run(method, |_, gamma| gamma > 0.01);
        run.control(&options(Some(method), 1e-4, 2.0), |run, dt| {
            // γ is over 0.4 of the step in either method.
            assert!(dt < 0.025 && run.error(|time| vec![bell(time)]) < 1e-3, "{method:?} at t = {}", run.time);
        });
    }
}

#[test]
fn bdf_refuses_a_step_whose_equation_has_no_root() {
    for is_controlled in [false, true] {
        // The right-hand side jumps over the root, so the iteration goes to and fro.
        let mut run = Run::new(Ode::new(&[0.25], |_, u| vec![-u[0].signum()]), Method::Bdf);
        run.accuracy.is_controlled = is_controlled;
        assert_eq!(run.try_step(1.0).err(), Some(StepFailure::Unconverged));
    }
}

#[test]
fn a_step_on_which_f_is_not_finite_is_refused() {
    for (method, is_controlled) in IMPLICIT_METHODS.into_iter().flat_map(|method| [(method, false), (method, true)]) {
        let mut run = Run::new(Ode::new(&[1.0], |time, _| vec![(0.5 - time).sqrt()]), method);
        run.ask_for(1e-4);
        run.accuracy.is_controlled = is_controlled;
        assert!(run.try_step(1.0).is_err(), "{method:?}");
        run.step(0.01);
        assert!(run.error(|time| vec![1.0 + time * 0.5f64.sqrt()]) < 1e-3, "{method:?}");
    }
}

#[test]
fn a_fixed_step_that_would_turn_growth_into_decay_is_refused() {
    for method in IMPLICIT_METHODS {
        let failure = |rate: f64| Run::new(Ode::decay(-rate), method).try_step(1.0).err();
        assert_eq!([0.5, 4.0].map(failure), [None, Some(StepFailure::Growth)], "{method:?}");
    }
}
