//! The steppers and the controller, on a scalar equation.

use super::stepper::DefectNorms;
use super::*;
use crate::grid::{BatchedArray, Shape, State, Weighted, combine_states};
use crate::simd::{Isa, Lanes};
use strum::VariantArray;

struct Scalar<F> {
    f: F,
    /// An implicit step takes minus this for W.
    stiffness: f64,
    dt: f64,
    evaluations: usize,
}

impl<F: Fn(f64, f64) -> f64> Rhs for Scalar<F> {
    fn stage(&mut self, time: f64, u: &mut State, update: Update, out: &mut State) {
        self.evaluations += 1;
        let dudt = state((self.f)(time, value(u)));
        self.combine(&[&[(update.rhs_weight, &dudt), (update.input_weight, &*u)], update.others].concat(), out);
    }

    fn combine(&self, terms: &[Weighted], out: &mut State) {
        combine_states(Isa::Scalar, terms, out);
    }

    fn solve(&mut self, state: &mut State, _is_last_stage: bool) {
        *state = self::state(value(state) / (1.0 + Rosenbrock::THETA * self.dt * self.stiffness));
    }

    fn spectrum(&self) -> Spectrum {
        Spectrum { stiffness: self.stiffness, diffusive_share: 1.0, ..Spectrum::default() }
    }
}

fn state(value: f64) -> State {
    let mut array = BatchedArray::zeros(Shape { lines: 1, points: 1, ghosts: 0 });
    array.batch_mut(0)[0] = Lanes::splat(value);
    vec![array]
}

fn value(state: &State) -> f64 {
    state[0].get(0, 0, 0)
}

/// Returns the new value, and the evaluations that it took.
fn step(stepper: &dyn Stepper, f: impl Fn(f64, f64) -> f64, stiffness: f64, [time, dt, u]: [f64; 3]) -> (f64, usize) {
    let (u, evaluations, _) = step_with_error(stepper, f, stiffness, [time, dt, u]);
    (u, evaluations)
}

/// Also returns the size of any embedded error.
fn step_with_error(
    stepper: &dyn Stepper,
    f: impl Fn(f64, f64) -> f64,
    stiffness: f64,
    [time, dt, u]: [f64; 3],
) -> (f64, usize, Option<f64>) {
    let (mut rhs, mut registers) = (
        Scalar { f, stiffness, dt, evaluations: 0 },
        Registers::new(state(u), stepper.registers(), || state(f64::NAN)),
    );
    registers.increments = [f64::NAN; 3].map(state);
    if !registers.dudt.is_empty() {
        rhs.stage(time, &mut registers.u, Update::DUDT, &mut registers.dudt);
    }
    stepper.step(&mut rhs, time, dt, &mut registers);
    assert_eq!(value(&registers.u), u);
    (value(&registers.u_new), rhs.evaluations, stepper.embedded_error(&registers).map(|error| value(error).abs()))
}

/// The equation u′ = −2tu² has the solution 1/(1 + t²).
fn riccati(time: f64, u: f64) -> f64 {
    -2.0 * time * u * u
}

#[test]
fn each_stepper_has_its_order() {
    for (order, method, stiffness) in [
        (1, Method::Ssp, 0.0),
        (2, Method::Ssp, 0.0),
        (3, Method::Ssp, 0.0),
        (2, Method::Chebyshev, 1e5),
        (3, Method::Rosenbrock, 0.0),
        (3, Method::Rosenbrock, 0.5),
    ] {
        let steppers = Steppers::new(order);
        let error = |steps: u32| {
            let dt = 2.0 / f64::from(steps);
            let advance = |u, n| step(steppers.get(method), riccati, stiffness, [f64::from(n) * dt, dt, u]).0;
            ((0..steps).fold(1.0, advance) - 0.2f64).abs()
        };
        assert!(((error(100) / error(200)).log2() - order as f64).abs() < 0.1, "{method:?} of order {order}");
        assert_eq!(steppers.get(method).region(0.0).order, order);
    }
}

#[test]
fn ssp_is_stable_exactly_up_to_its_real_limit() {
    for steppers in [1, 2, 3].map(Steppers::new) {
        let ssp = steppers.get(Method::Ssp);
        let growth = |part: f64| step(ssp, |_, u| -u, 1.0, [0.0, part * ssp.real_stability_limit(), 1.0]).0.abs();
        assert!((1..100).all(|n| growth(0.01 * f64::from(n)) < 1.0) && growth(0.999) < 1.0 && growth(1.001) > 1.0);
    }
}

#[test]
fn chebyshev_damps_every_rate_in_its_spectrum_at_the_cost_that_it_states() {
    for stiffness in [1.0, 30.0, 1e3, 3e5] {
        let cost = Chebyshev.cost(1.0, &Spectrum { stiffness, ..Spectrum::default() }, 0.0);
        assert!(cost <= 2.0 + 1.35 * stiffness.sqrt());
        for rate in (1..=40).map(|n| stiffness * f64::from(n) / 40.0) {
            let (growth, evaluations) = step(&Chebyshev, |_, u| -rate * u, stiffness, [0.0, 1.0, 1.0]);
            assert!(growth.abs() < 1.0 && evaluations as f64 == cost, "{rate} of {stiffness}");
        }
    }
}

#[test]
fn rosenbrock_is_stable_at_any_step_while_f_is_at_most_1_6_times_as_stiff_as_w() {
    let growth = |ratio: f64, dt: f64| step(&Rosenbrock::UNAVAILABLE, |_, u| -ratio * u, 1.0, [0.0, dt, 1.0]).0.abs();
    assert!((1..=16).all(|n| (-2..9).all(|power| growth(0.1 * f64::from(n), 10f64.powi(power)) < 1.0)));
    assert!(growth(1.0, 1e8) < 1e-6 && growth(1.65, 1e8) > 1.0);
}

#[test]
fn rosenbrock_estimates_its_true_error_in_an_exponential() {
    let (dt, stepper) = (0.02, Rosenbrock::UNAVAILABLE);
    let (u, _, embedded) = step_with_error(&stepper, |_, u| -u, 1.0, [0.0, dt, 1.0]);
    let (third_derivative, local_tolerance) = (stepper.third_derivative(0.0, embedded), (u - (-dt).exp()).abs());
    let norms = DefectNorms {
        exposure: f64::INFINITY,
        unsolved: Unsolved::default(),
        defect: embedded.unwrap(),
        third_derivative,
        change: dt,
        log_growth: 0.0,
        stiffness: 0.0,
        local_tolerance,
        embedded,
    };
    assert!((0.8..1.25).contains(&stepper.local_error(&norms, &ControllerOptions::new(1.0, 1.0)).ratio));
}

#[test]
fn each_stepper_estimates_its_true_error_in_an_exponential() {
    let (dt, options) = (0.02, ControllerOptions::new(1.0, 1.0));
    for (order, method) in [(1, Method::Ssp), (2, Method::Ssp), (3, Method::Ssp), (3, Method::Chebyshev)] {
        let steppers = Steppers::new(order);
        let stepper = steppers.get(method);
        let u = step(stepper, |_, u| -u, 1e4, [0.0, dt, 1.0]).0;
        let defect = stepper.defect_weights(dt).iter().zip([u, 1.0, -1.0, -u]).map(|(a, b)| a * b).sum::<f64>().abs();
        let third_derivative = stepper.third_derivative(defect, None);
        let local_tolerance = (u - (-dt).exp()).abs();
        let norms = DefectNorms {
            exposure: f64::INFINITY,
            unsolved: Unsolved::default(),
            defect,
            embedded: None,
            third_derivative,
            change: dt,
            log_growth: 0.0,
            stiffness: 0.0,
            local_tolerance,
        };
        let ratio = stepper.local_error(&norms, &options).ratio;
        assert!((0.8..1.25).contains(&ratio), "{method:?} of order {order}: {ratio}");
    }
}

/// Solves to t = 2 under the controller, and returns the value, the evaluations and the last method.
fn control(
    options: ControllerOptions,
    f: impl Fn(f64, f64) -> f64,
    stiffness: f64,
    implicit_cost: f64,
) -> (f64, usize, Method) {
    let (mut steppers, spectrum) =
        (Steppers::new(3), Spectrum { stiffness, diffusive_share: 1.0, ..Spectrum::default() });
    steppers.rosenbrock.costs.by_sweeps = implicit_cost;
    let (mut state, mut time, mut u, mut evaluations) = (ControllerState::first(&options, &spectrum), 0.0, 1.0, 0);
    state.method = options.method.unwrap_or(state.method);
    while time < 2.0 {
        let (method, dt) = (state.method, state.step.min(2.0 - time));
        let (u_new, cost, embedded) = step_with_error(steppers.get(method), &f, stiffness, [time, dt, u]);
        let terms =
            steppers.get(method).defect_weights(dt).into_iter().zip([u_new, u, f(time, u), f(time + dt, u_new)]);
        let defect = terms.map(|(weight, term)| weight * term).sum::<f64>().abs();
        let defect = embedded.map_or(defect, |error| error / (1.0 + Rosenbrock::THETA * dt * stiffness));
        let norms =
            FieldNorms { scale: 1.0, defect, embedded, dudt: f(time + dt, u_new).abs(), ..FieldNorms::default() };
        let progress = RunProgress { method, dt, elapsed: time, jumps: 0, since_jump: 0.0, unseen: 0.0 };
        let estimate = error_norm(&options, &steppers, &spectrum, progress, [norms].into_iter());
        let outcome =
            if estimate.ratio <= options.rejection_ratio { Outcome::Accepted } else { Outcome::TooInaccurate };
        let trial = Trial { dt, outcome, estimate, is_a_repeat: false };
        let next = propose(&options, &steppers, &spectrum, state, &trial);
        assert!(next.step <= options.max_growth * state.step && next.step == options.quantise(next.step, f64::ceil));
        if outcome == Outcome::Accepted {
            (time, u) = (time + dt, u_new);
        } else {
            assert!(next.step < dt);
        }
        (state, evaluations) = (next, evaluations + cost);
    }
    (u, evaluations, state.method)
}

#[test]
fn the_controller_meets_the_tolerance_without_waste() {
    for (&method, tolerance) in Method::VARIANTS.iter().flat_map(|method| [1e-3, 1e-5, 1e-7].map(|t| (method, t))) {
        let options = ControllerOptions { method: Some(method), ..ControllerOptions::new(tolerance, 2.0) };
        let (u, _, last) = control(options, riccati, 1.0, 20.0);
        assert!((1e-3..3.0).contains(&((u - 0.2).abs() / tolerance)) && last == method, "{method:?} at {tolerance}");
    }
}

#[test]
fn the_controller_picks_the_cheaper_method() {
    for (stiffness, tolerance, cheaper) in [(1e5, 1e-4, Method::Chebyshev), (1.0, 1e-8, Method::Ssp)] {
        let f = |time: f64, u: f64| -stiffness * (u - time.cos()) - time.sin();
        let options = |method| ControllerOptions { method, ..ControllerOptions::new(tolerance, 2.0) };
        let run = |method| control(options(method), f, stiffness, f64::INFINITY);
        let ((u, cost, last), best) = (run(None), run(Some(cheaper)).1);
        assert!(last == cheaper && (u - 2f64.cos()).abs() < 3.0 * tolerance && (cost as f64) < 1.3 * best as f64);
    }
}

#[test]
fn the_controller_turns_to_implicit_steps_where_they_are_cheap() {
    let f = |time: f64, u: f64| -1e7 * (u - time.cos()) - time.sin();
    let (u, cost, last) = control(ControllerOptions::new(1e-4, 2.0), f, 1e7, 20.0);
    assert!(last == Method::Rosenbrock && (u - 2f64.cos()).abs() < 3e-4 && cost < 2000, "{last:?} {u} {cost}");
}

#[test]
fn a_failed_step_is_cut_whatever_its_estimate_says() {
    let (options, steppers, spectrum) = (
        ControllerOptions::new(1e-4, 1.0),
        Steppers::new(3),
        Spectrum { has_step_dependent_series: true, ..Spectrum::default() },
    );
    let state = ControllerState::first(&options, &spectrum);
    let progress =
        RunProgress { method: state.method, dt: state.step, elapsed: 0.0, jumps: 0, since_jump: 0.0, unseen: 0.0 };
    let estimate = error_norm(&options, &steppers, &spectrum, progress, std::iter::empty());
    let trial = Trial { dt: state.step, outcome: Outcome::Failed, estimate, is_a_repeat: false };
    let next = propose(&options, &steppers, &spectrum, state, &trial);
    assert!(
        (0.18..=0.2).contains(&(next.step / state.step)) && next.series.wants_estimate(&options, &spectrum, 0.0, 1.0)
    );
}
