//! How fast the errors of fixed steps fall, and how well they are estimated.

use super::ode::{Ode, bell};
use super::run::{Run, distance, greatest, options};
use crate::integrate::Method::{self, Bdf, Chebyshev, Rosenbrock, Ssp};
use crate::integrate::{StepNorms, explicit_method};

const ONE_STEP_METHODS: [(Method, usize); 5] = [(Ssp, 1), (Ssp, 2), (Ssp, 3), (Chebyshev, 2), (Rosenbrock, 3)];

fn bdf_orders() -> impl Iterator<Item = (Method, usize)> {
    (1..=5).map(|order| (Bdf, order))
}

/// Checks the order of the greatest `error` after a step, up to t = 2. The steps are these `parts` of a mean one, by turns.
fn assert_orders(
    methods: impl Iterator<Item = (Method, usize)>,
    (ode, exact): (impl Fn() -> Ode, impl Fn(f64) -> Vec<f64>),
    parts: &[f64],
    error: impl Fn(&mut Run, f64) -> f64,
) {
    let order_of = |method| {
        let [coarse, fine] = [96, 192].map(|steps| {
            let mean = 2.0 / steps as f64;
            let mut run = Run::of_order(ode(), method, mean, &exact);
            greatest(parts.iter().cycle().take(steps).map(|part| {
                run.step(part * mean);
                error(&mut run, part * mean)
            }))
        });
        (coarse / fine).log2()
    };
    let found = Vec::from_iter(methods.map(|method| (method, order_of(method))));
    assert!(found.iter().all(|&((_, order), found)| (found - order as f64).abs() < 0.15), "{found:?}");
}

fn riccati_solution(time: f64) -> Vec<f64> {
    vec![bell(time)]
}

#[test]
fn each_method_has_its_order() {
    let (methods, problem) = (ONE_STEP_METHODS.into_iter().chain(bdf_orders()), (Ode::riccati, riccati_solution));
    assert_orders(methods, problem, &[1.0], |run, _| run.error(riccati_solution));
}

#[test]
fn chebyshev_keeps_its_order_with_many_stages() {
    let problem = (|| Ode::riccati().with_stiffness(1e5), riccati_solution);
    assert_orders([(Chebyshev, 2)].into_iter(), problem, &[1.0], |run, _| run.error(riccati_solution));
}

#[test]
fn bdf_keeps_its_order_when_the_step_changes() {
    let parts = [[0.8; 6], [1.2; 6]].concat();
    assert_orders(bdf_orders(), (Ode::riccati, riccati_solution), &parts, |run, _| run.error(riccati_solution));
}

#[test]
fn the_interpolant_of_bdf_has_the_order_of_its_steps() {
    assert_orders(bdf_orders(), (Ode::riccati, riccati_solution), &[1.0], |run, dt| {
        assert_eq!(run.interpolate(0.0), run.values());
        distance(&run.interpolate(0.4 * dt), &riccati_solution(run.time - 0.4 * dt))
    });
}

#[test]
fn each_method_has_its_order_in_a_field_and_a_scalar_that_drive_each_other() {
    let oscillator = || Ode::new(&[1.0, 0.0], |_, u| vec![3.0 * u[1], -3.0 * u[0]]).with_fields(1);
    let exact = |time: f64| vec![(3.0 * time).cos(), -(3.0 * time).sin()];
    let methods = ONE_STEP_METHODS.into_iter().chain(bdf_orders());
    assert_orders(methods, (oscillator, exact), &[1.0], |run, _| run.error(exact));
}

#[test]
fn bdf_has_its_order_under_a_constraint() {
    let exact = |time: f64| vec![bell(time), bell(time).powi(2)];
    for fields in [2, 1] {
        let f = |time: f64, u: &[f64]| vec![-2.0 * time * u[1], u[0] * u[0] - u[1]];
        let ode = || Ode::new(&[1.0, 1.0], f).with_fields(fields).with_constraint_on(1);
        assert_orders(bdf_orders(), (ode, exact), &[1.0], |run, _| run.error(exact));
    }
}

#[test]
fn each_explicit_method_estimates_its_true_error_in_an_exponential() {
    let (dt, exact) = (0.02, |time: f64| vec![(-time).exp()]);
    for (method, order) in ONE_STEP_METHODS.into_iter().filter(|(method, _)| !method.is_implicit()) {
        let mut run = Run::of_order(Ode::decay(1.0).with_stiffness(1e4), (method, order), dt, exact);
        run.accuracy.is_controlled = true;
        let error = run.try_step(dt).unwrap()[0].errors[1];
        run.accept(dt);
        let mut norms = StepNorms { error, change: dt, local_tolerance: run.error(exact), ..StepNorms::default() };
        norms.third_derivative = run.integrator().third_derivative(&norms);
        let ratio = run.integrator().local_error(&norms, &options(None, 1.0, 1.0)).ratio;
        assert!((0.8..1.25).contains(&ratio), "{method:?} of order {order}: {ratio}");
        assert_eq!(explicit_method(method, order).unwrap().region(0.0).order, order);
    }
}
