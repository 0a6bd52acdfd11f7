//! Drives the integrators as a simulation does.

use super::ode::{Ode, values};
use crate::grid::{State, Weighted};
use crate::integrate::*;
use crate::simd::Isa;
use crate::solve::{Accuracy, LinearSolver};
use strum::EnumCount;

/// No controlled run here needs nearly so many tries.
const MOST_TRIES: usize = 10_000;

pub struct Run {
    pub ode: Ode,
    pub method: Method,
    pub time: f64,
    pub accuracy: Accuracy,
    pub steps: usize,
    u: State,
    u_new: State,
    explicit: RungeKutta,
    implicit: Box<dyn Integrator>,
}

impl Run {
    pub fn new(ode: Ode, method: Method) -> Self {
        let solver = Box::new(ode.solver());
        Self::with_solver(ode, method, solver)
    }

    /// The solves are asked for so much that the errors of fixed steps are those of the method.
    pub fn with_solver(ode: Ode, method: Method, solver: Box<dyn LinearSolver>) -> Self {
        let new_state = || ode.state(&vec![0.0; ode.start.len()]);
        let scaled = |part: f64| ode.scales.iter().map(|scale| part * scale).collect();
        Self {
            method,
            time: 0.0,
            accuracy: Accuracy {
                allowed: scaled(1e-13),
                relative: 1e-6,
                nudges: scaled(1.5e-8),
                ..Accuracy::default()
            },
            steps: 0,
            u: ode.state(&ode.start),
            u_new: new_state(),
            explicit: RungeKutta::new(Isa::Scalar, 3),
            implicit: match method {
                Method::Rosenbrock => Box::new(Rosenbrock::new(Isa::Scalar, solver, true, new_state)),
                _ => Box::new(Bdf::new(Isa::Scalar, solver, new_state)),
            },
            ode,
        }
    }

    /// Returns a run at time 0 whose fixed steps have an `order`. A multistep method has a past of steps of `dt`.
    pub fn of_order(ode: Ode, (method, order): (Method, usize), dt: f64, past: impl Fn(f64) -> Vec<f64>) -> Self {
        let mut run = Self::new(ode, method);
        if method == Method::Ssp {
            run.explicit = RungeKutta::new(Isa::Scalar, order);
        }
        if method == Method::Bdf {
            let favouring_a_rise = StepNorms { lower_order: 1e3, error: 1.0, ..StepNorms::default() };
            for _ in (1..order).flat_map(|lower| 0..=lower) {
                run.try_step(dt).unwrap();
                run.implicit.plan_fixed_step(&favouring_a_rise);
                run.accept(dt);
            }
            run.step(dt);
            run.implicit.history().unwrap().rewrite(&mut |states| {
                for (back, state) in states.iter_mut().enumerate() {
                    *state = run.ode.state(&past(-dt * back as f64));
                }
            });
            (run.time, run.u) = (0.0, run.ode.state(&past(0.0)));
        }
        run
    }

    pub fn values(&self) -> Vec<f64> {
        values(&self.u)
    }

    pub fn error(&self, exact: impl Fn(f64) -> Vec<f64>) -> f64 {
        distance(&self.values(), &exact(self.time))
    }

    pub fn integrator(&mut self) -> &mut dyn Integrator {
        if self.method.is_implicit() { &mut *self.implicit } else { &mut self.explicit }
    }

    pub fn interpolate(&mut self, before: f64) -> Vec<f64> {
        self.implicit.history().unwrap().interpolate(before, &mut self.u_new);
        values(&self.u_new)
    }

    pub fn step(&mut self, dt: f64) {
        self.try_step(dt).unwrap();
        self.accept(dt);
    }

    /// Returns what was measured of each unknown.
    pub fn try_step(&mut self, dt: f64) -> Result<Vec<FieldNorms>, StepFailure> {
        let (step, before) =
            (Step { method: self.method, time: self.time, dt, accuracy: &self.accuracy }, self.values());
        let integrator = if self.method.is_implicit() { &mut *self.implicit } else { &mut self.explicit };
        let outcome = integrator.try_step(&mut self.ode, step, [&mut self.u, &mut self.u_new]);
        assert_eq!(values(&self.u), before, "a try leaves the state at its start alone");
        outcome?;
        let mut sizes = vec![[0f64; Norm::COUNT]; before.len()];
        let mut measure = |norm: Norm, terms: &[Weighted]| {
            for (unknown, sizes) in sizes.iter_mut().enumerate() {
                let sum: f64 = terms.iter().map(|(weight, state)| weight * state[unknown].get(0, 0, 0)).sum();
                sizes[norm as usize] = sizes[norm as usize].max(sum.abs());
            }
        };
        if self.method.is_implicit() || self.accuracy.is_controlled {
            integrator.measure(&mut self.ode, step, [&mut self.u, &mut self.u_new], &mut measure)?;
        }
        let norms = sizes.iter().zip(&self.ode.scales).zip(before).map(|((sizes, &scale), value)| FieldNorms {
            scale,
            size: value.abs(),
            errors: [Norm::LowerOrder, Norm::Error, Norm::HigherOrder].map(|norm| sizes[norm as usize]),
            third_difference: sizes[Norm::ThirdDifference as usize],
            dudt: sizes[Norm::Dudt as usize],
            growth: 0.0,
            series: None,
        });
        Ok(norms.collect())
    }

    pub fn accept(&mut self, dt: f64) {
        self.integrator().accept();
        std::mem::swap(&mut self.u, &mut self.u_new);
        (self.time, self.steps) = (self.time + dt, self.steps + 1);
    }

    pub fn ask_for(&mut self, tolerance: f64) {
        let share = IMPLICIT_SHARE * tolerance;
        self.accuracy.allowed = self.ode.scales.iter().map(|scale| share * scale).collect();
        (self.accuracy.relative, self.accuracy.is_controlled) = (share, true);
    }

    /// Runs to the end under the controller, and calls `observe` after each accepted step with its length.
    pub fn control(&mut self, options: &ControllerOptions, mut observe: impl FnMut(&mut Self, f64)) {
        self.ask_for(options.tolerance);
        let spectrum = self.ode.spectrum();
        let (mut state, mut is_a_repeat) = (ControllerState::first(options, &spectrum), false);
        state.method = options.method.unwrap_or(state.method);
        for _ in 0..MOST_TRIES {
            if std::mem::replace(&mut self.method, state.method).is_implicit() != state.method.is_implicit() {
                self.integrator().restart();
            }
            let (dt, evaluations) = (state.step.min(options.duration - self.time), self.ode.evaluations);
            let (method, planned, elapsed) = (state.method, state.step, self.time);
            let progress = RunProgress { method, dt, planned, elapsed, jumps: 0, since_jump: 0.0 };
            let (outcome, estimate) = match self.try_step(dt) {
                Ok(norms) => {
                    let estimate = error_norm(options, self.integrator(), &spectrum, progress, norms.into_iter());
                    (if estimate.is_accurate() { Outcome::Accepted } else { Outcome::TooInaccurate }, estimate)
                }
                Err(_) => (Outcome::Failed, ErrorEstimate::UNKNOWN),
            };
            let work = (self.ode.evaluations - evaluations) as f64;
            state = propose(options, &spectrum, state, &Trial { dt, outcome, estimate, is_a_repeat, work });
            assert_eq!(state.step, options.step_below(state.step), "steps stay on the ladder");
            is_a_repeat = outcome != Outcome::Accepted;
            if is_a_repeat {
                assert!(state.step < dt, "a rejected step is cut");
                continue;
            }
            self.accept(dt);
            observe(self, dt);
            if self.time >= options.duration {
                return;
            }
        }
        let Ode { fields, mass, .. } = &self.ode;
        panic!("{:?} has stalled at t = {}, with {fields} fields and {mass:?}", self.method, self.time);
    }

    /// Runs to the end under the controller, and returns the greatest error on the way.
    pub fn greatest_error(&mut self, options: &ControllerOptions, exact: impl Fn(f64) -> Vec<f64>) -> f64 {
        let mut errors = Vec::new();
        self.control(options, |run, _| errors.push(run.error(&exact)));
        greatest(errors)
    }
}

pub fn options(method: Option<Method>, tolerance: f64, duration: f64) -> ControllerOptions {
    let (seeks_steady_state, crosses_jumps) = (false, false);
    ControllerOptions { tolerance, duration, method, has_bdf: true, order: 3, seeks_steady_state, crosses_jumps }
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    greatest(a.iter().zip(b).map(|(a, b)| a - b))
}

/// Returns the greatest magnitude, or NaN if there is one.
pub fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}
