//! Controlled BDF steps with a singular mass matrix, and with scalars.

use super::ode::{Ode, bell};
use super::run::{Run, greatest, options};
use crate::integrate::Method::Bdf;

/// The usual reference values of Robertson's reactions, at t = 40.
const ROBERTSON_AT_40: [f64; 3] = [0.7158270687, 9.185534765e-6, 0.2841637457];

/// The last species follows its own rate, or from the sum of all three.
fn robertson(is_constrained: bool) -> Ode {
    let mut ode = Ode::new(&[1.0, 0.0, 0.0], move |_, y| {
        let (first, second) = (0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] * y[1]);
        vec![-first, first - second, if is_constrained { 1.0 - y[0] - y[1] - y[2] } else { second }]
    });
    (ode.scales[1], ode.stiffness) = (3.6e-5, 3e3);
    if is_constrained { ode.with_constraint_on(2) } else { ode }
}

#[test]
fn robertsons_reactions_are_solved_with_or_without_their_constraint() {
    let mut found = Vec::new();
    for (is_constrained, fields) in [(false, 3), (false, 2), (true, 3), (true, 2)] {
        for tolerance in [1e-4, 1e-7] {
            let (mut run, mut losses) = (Run::new(robertson(is_constrained).with_fields(fields), Bdf), Vec::new());
            let observe = |run: &mut Run, _| losses.push(1.0 - run.values().iter().sum::<f64>());
            run.control(&options(Some(Bdf), tolerance, 40.0), observe);
            let error = greatest((0..3).map(|it| (run.values()[it] - ROBERTSON_AT_40[it]) / run.ode.scales[it]));
            found.push((
                (is_constrained, fields, tolerance),
                error / tolerance,
                greatest(losses) / tolerance,
                run.steps,
            ));
        }
    }
    assert!(found.iter().all(|&(_, error, loss, steps)| error < 5.0 && loss < 1.0 && steps < 500), "{found:?}");
}

#[test]
fn a_constraint_is_met_whatever_its_units() {
    let mut found = Vec::new();
    for (fields, unit) in [2, 1].into_iter().flat_map(|fields| [1e-4, 1.0, 1e4].map(|unit| (fields, unit))) {
        let f = move |time: f64, u: &[f64]| vec![-2.0 * time * u[1], unit * (u[0] * u[0] - u[1])];
        let mut run = Run::new(Ode::new(&[1.0, 1.0], f).with_fields(fields).with_constraint_on(1), Bdf);
        let error = run.greatest_error(&options(Some(Bdf), 1e-6, 2.0), |time| vec![bell(time), bell(time).powi(2)]);
        found.push(((fields, unit), error, run.steps));
    }
    assert!(found.iter().all(|&(_, error, steps)| error < 5e-6 && steps < 200), "{found:?}");
}

#[test]
fn a_stiff_scalar_takes_long_steps_though_no_preconditioner_knows_it() {
    let f = |time: f64, u: &[f64]| vec![u[1], -1e6 * (u[1] - time.cos()) - time.sin()];
    let mut run = Run::new(Ode::new(&[0.0, 1.0], f).with_fields(1).with_stiffness(1e6), Bdf);
    let error = run.greatest_error(&options(Some(Bdf), 1e-6, 2.0), |time| vec![time.sin(), time.cos()]);
    assert!(error < 5e-6 && run.steps < 200, "{error} after {} steps", run.steps);
}
