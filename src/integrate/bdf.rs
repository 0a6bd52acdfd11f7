//! The numerical differentiation formulas of orders 1 to 5, in backward differences: Shampine and Reichelt, SIAM J. Sci.
//! Comput. 18 (1997) 1.
//!
//! With p = Σ ∇ʲu the value that the last k + 1 states predict, the new state p + d solves
//! M·(ψ + d) = (Δt/α)·f(t + Δt, p + d), where ψ = Σ γ_j ∇ʲu/α, γ_j = 1 + ½ + … + 1/j and α = (1 − κ) γ_k.

use super::integrator::{History, Integrator, LocalError, Measure, Norm, Step, StepFailure, StepNorms};
use super::options::{AIM, ControllerOptions, IMPLICIT_GROWTH, IMPLICIT_SHARE, REJECTION, is_on_the_rung};
use super::semidiscretisation::{AtTime, Prescribed, Semidiscretisation, Update};
use crate::grid::{State, Weighted, accumulate_states, combine_states};
use crate::simd::Isa;
use crate::solve::{LinearSolver, Newton};

const HIGHEST: usize = 5;
/// κ by order. The first order is the backward Euler method, which needs no past and keeps bounds.
const KAPPA: [f64; HIGHEST + 2] = [0.0, 0.0, -1.0 / 9.0, -0.0823, -0.0415, 0.0, 0.0];
/// After so many rejections of one step, the method falls back to the first order. CVODE does the same.
const MOST_TRIES: usize = 3;

pub(crate) struct Bdf {
    isa: Isa,
    solver: Box<dyn LinearSolver>,
    newton: Newton,
    /// The latest state, and its backward differences up to the order. The next after those is the last step's d.
    differences: [State; HIGHEST + 1],
    /// The differences are for steps of this length. There are none before the first try.
    spacing: Option<f64>,
    /// The order of the last try, and that of the next.
    order: usize,
    next_order: usize,
    /// The steps that have been accepted since the order or the planned step last changed.
    steady_steps: usize,
    /// The tries since a step was last accepted.
    tries: usize,
    /// Once the error has been measured, the state at the end of the try is here in place of ψ.
    psi: State,
    d: State,
}

impl Bdf {
    pub const STATES: usize = HIGHEST + 3 + Newton::STATES;

    pub fn new(isa: Isa, solver: Box<dyn LinearSolver>, new_state: impl Fn() -> State) -> Self {
        Self {
            isa,
            solver,
            newton: Newton::new(isa, &new_state),
            differences: std::array::from_fn(|_| new_state()),
            spacing: None,
            order: 1,
            next_order: 1,
            steady_steps: 0,
            tries: 0,
            psi: new_state(),
            d: new_state(),
        }
    }

    /// Returns the longest step that would meet the aim at any order, if each derivative beyond the third grows as that did.
    pub(super) fn forecast(norms: &StepNorms, dt: f64, options: &ControllerOptions) -> f64 {
        let growth = (norms.third_derivative / norms.change).sqrt().min(1.0);
        let at_order = |order: usize| {
            let error = error_constant(order) * norms.third_derivative * growth.powi(order as i32 - 2);
            dt * (AIM * IMPLICIT_SHARE * options.tolerance / error).powf(1.0 / (order + 1) as f64)
        };
        at_order(2).max(at_order(HIGHEST))
    }

    /// A fixed step may be far longer than the fastest modes, whose f would make a wild prediction.
    fn start(&mut self, f: &mut dyn Semidiscretisation, step: Step, u: &mut State) {
        let (first, update) = (&mut self.differences[1], Update { rhs_weight: step.dt, ..Update::DUDT });
        match step.accuracy.is_controlled {
            true => f.evaluate(step.time, u, update, first),
            false => combine_states(self.isa, &[], first),
        }
        f.prescribe(Prescribed::Zero, first);
        f.mass().constrained.iter().for_each(|&unknown| first[unknown].assign(self.isa, 0.0, &u[unknown]));
        combine_states(self.isa, &[], &mut self.differences[2]);
        (self.order, self.next_order, self.steady_steps) = (1, 1, 0);
    }

    /// Re-expresses the polynomial in steps that are `factor` times as long. With q_j(s) = s(s + 1)…(s + j − 1)/j!, it is
    /// Σ q_j(s)·∇ʲu at s steps from the end, and its new i-th difference follows from its values at s = 0, −factor, ….
    fn rescale(&mut self, factor: f64) {
        for i in 1..=self.order {
            let weight = |j: usize| {
                (0..=i).map(|m| newton_basis(m, -(i as f64)) * newton_basis(j, -(m as f64) * factor)).sum::<f64>()
            };
            let (own, higher) = self.differences[i..=self.order].split_first_mut().expect("a difference");
            let terms = Vec::from_iter(higher.iter().enumerate().map(|(above, state)| (weight(i + 1 + above), state)));
            accumulate_states(self.isa, factor.powi(i as i32), &terms, own);
        }
        if let Some(last_d) = self.differences.get_mut(self.order + 1) {
            accumulate_states(self.isa, factor.powi(self.order as i32 + 1), &[], last_d);
        }
    }

    /// Returns the terms of a difference at the end of the last try.
    fn new_difference(&self, level: usize) -> Vec<Weighted<'_>> {
        let older = match level.cmp(&(self.order + 1)) {
            std::cmp::Ordering::Greater => vec![(-1.0, &self.differences[self.order + 1])],
            _ => self.differences[level..=self.order].iter().map(|state| (1.0, state)).collect(),
        };
        [(1.0, &self.d)].into_iter().chain(older).collect()
    }

    /// Returns the local errors at the next lower order, at this one, and at the next higher, as far as they are known.
    fn errors_by_order(&self, norms: &StepNorms) -> [f64; 3] {
        let (order, unknown) = (self.order, f64::INFINITY);
        [
            if order > 1 { error_constant(order - 1) * norms.lower_order } else { unknown },
            error_constant(order) * norms.error,
            if order < HIGHEST && self.may_change() { error_constant(order + 1) * norms.higher_order } else { unknown },
        ]
    }

    /// An estimate for another order needs k + 1 steps at this one.
    fn may_change(&self) -> bool {
        self.steady_steps >= self.order
    }
}

impl Integrator for Bdf {
    fn try_step(
        &mut self,
        f: &mut dyn Semidiscretisation,
        step: Step,
        [u, u_new]: [&mut State; 2],
    ) -> Result<(), StepFailure> {
        // After repeated rejections the past is of no use, as beyond a kink.
        self.order = if self.tries >= MOST_TRIES { 1 } else { self.next_order };
        self.next_order = self.order;
        match self.spacing.replace(step.dt) {
            None => self.start(f, step, u),
            Some(spacing) if spacing != step.dt => self.rescale(step.dt / spacing),
            Some(_) => {}
        }
        self.tries += 1;
        // What upset the last try may have changed the Jacobian too.
        if self.tries > 1 {
            self.solver.mark_stale();
        }
        let (end, alpha) = (step.time + step.dt, (1.0 - KAPPA[self.order]) * harmonic(self.order));
        let past = self.differences[1..=self.order].iter().zip(1..);
        combine_states(self.isa, &Vec::from_iter(past.map(|(state, j)| (harmonic(j) / alpha, state))), &mut self.psi);
        let predictor =
            Vec::from_iter(self.differences[1..=self.order].iter().rev().map(|state| (1.0, state)).chain([(1.0, &*u)]));
        loop {
            combine_states(self.isa, &predictor, u_new);
            f.prescribe(Prescribed::Values(end), u_new);
            let (f, known) = (&mut AtTime(f, end), (step.dt / alpha, &self.psi));
            match self.newton.solve(f, &mut *self.solver, known, step.accuracy, [u_new, &mut self.d]) {
                _ if !step.accuracy.is_controlled && self.solver.hides_growth() => return Err(StepFailure::Growth),
                Ok(()) => break,
                Err(_) if self.solver.mark_stale() => {}
                Err(failure) => {
                    self.steady_steps = 0;
                    return Err(failure.into());
                }
            }
        }
        Ok(())
    }

    fn measure(
        &mut self,
        _f: &mut dyn Semidiscretisation,
        step: Step,
        [_, u_new]: [&mut State; 2],
        measure: Measure,
    ) -> Result<(), StepFailure> {
        combine_states(self.isa, &[(1.0, u_new)], &mut self.psi);
        measure(Norm::Error, &[(1.0, &self.d)]);
        measure(Norm::Dudt, &Vec::from_iter(self.new_difference(1).into_iter().map(|(w, state)| (w / step.dt, state))));
        measure(Norm::ThirdDifference, &self.new_difference(3));
        if self.order > 1 {
            measure(Norm::LowerOrder, &self.new_difference(self.order));
        }
        if self.order < HIGHEST && self.may_change() {
            measure(Norm::HigherOrder, &self.new_difference(self.order + 2));
        }
        Ok(())
    }

    fn local_error(&self, norms: &StepNorms, options: &ControllerOptions) -> LocalError {
        let by_order = self.errors_by_order(norms).map(|error| error / (IMPLICIT_SHARE * options.tolerance));
        LocalError { ratio: by_order[1], by_order, power: (self.order + 1) as f64 }
    }

    fn plan_fixed_step(&mut self, norms: &StepNorms) -> f64 {
        let errors = self.errors_by_order(norms);
        let best = [0, 2]
            .into_iter()
            .filter(|_| self.may_change())
            .fold(1, |best, other| if errors[other] < errors[best] { other } else { best });
        self.next_order = self.order + best - 1;
        self.steady_steps = if best == 1 { self.steady_steps + 1 } else { 0 };
        errors[1]
    }

    /// The step and the order are kept for k + 1 steps, which keeps the formulas stable, unless the error is too large.
    fn plan(&mut self, error: &LocalError, dt: f64, planned: f64) -> f64 {
        let [lower, same, higher] = [0, 1, 2].map(|index| {
            dt * (AIM / error.by_order[index]).powf(1.0 / (self.order + index) as f64).min(IMPLICIT_GROWTH)
        });
        let is_rejected = error.ratio > REJECTION;
        let may_change = self.may_change();
        self.steady_steps += 1;
        if !may_change && error.ratio <= 1.0 {
            return planned.min(same.max(dt));
        }
        let longest = lower.max(same).max(if is_rejected { 0.0 } else { higher });
        self.next_order = match longest {
            _ if longest == same => self.order,
            _ if longest == lower => self.order - 1,
            _ => self.order + 1,
        };
        if self.next_order != self.order || !is_on_the_rung(planned, longest) {
            self.steady_steps = 0;
        }
        longest
    }

    fn accept(&mut self) {
        let (order, isa) = (self.order, self.isa);
        std::mem::swap(&mut self.differences[0], &mut self.psi);
        accumulate_states(isa, 1.0, &[(1.0, &self.d)], &mut self.differences[order]);
        for level in (1..order).rev() {
            let [own, higher] = self.differences.get_disjoint_mut([level, level + 1]).expect("two differences");
            accumulate_states(isa, 1.0, &[(1.0, higher)], own);
        }
        if let Some(last_d) = self.differences.get_mut(order + 1) {
            std::mem::swap(last_d, &mut self.d);
        }
        self.tries = 0;
    }

    fn restart(&mut self) {
        (self.spacing, self.tries) = (None, 0);
        self.solver.mark_stale();
    }

    fn history(&mut self) -> Option<&mut dyn History> {
        if self.spacing.is_some() { Some(self) } else { None }
    }

    fn solver(&mut self) -> Option<&mut dyn LinearSolver> {
        Some(&mut *self.solver)
    }
}

impl History for Bdf {
    fn interpolate(&self, before: f64, out: &mut State) {
        let (steps, known) =
            (-before / self.spacing.expect("it has a history"), &self.differences[..=HIGHEST.min(self.order + 1)]);
        let terms = Vec::from_iter(known.iter().enumerate().rev().map(|(j, state)| (newton_basis(j, steps), state)));
        combine_states(self.isa, &terms, out);
    }

    fn rewrite(&mut self, change: &mut dyn FnMut(&mut [State])) {
        let (isa, known) = (self.isa, &mut self.differences[..=HIGHEST.min(self.order + 1)]);
        // Backward differences and values are turned into each other by the same sums.
        let exchange = |states: &mut [State]| {
            let count = states.len();
            for level in (1..count).flat_map(|first| (first..count).rev()) {
                let [lower, own] = states.get_disjoint_mut([level - 1, level]).expect("two states");
                accumulate_states(isa, -1.0, &[(1.0, lower)], own);
            }
        };
        exchange(known);
        change(known);
        exchange(known);
    }
}

/// Returns γ_k = 1 + ½ + … + 1/k.
fn harmonic(order: usize) -> f64 {
    (1..=order).map(|j| 1.0 / j as f64).sum()
}

/// The local error is this times the difference of the next order.
fn error_constant(order: usize) -> f64 {
    KAPPA[order] * harmonic(order) + 1.0 / (order + 1) as f64
}

/// Returns q_j(s) = s(s + 1)…(s + j − 1)/j!.
fn newton_basis(j: usize, s: f64) -> f64 {
    (0..j).map(|m| (s + m as f64) / (m + 1) as f64).product()
}
