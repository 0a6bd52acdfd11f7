//! Whole runs under the controller.

use super::ode::{Ode, bell};
use super::run::{Run, distance, greatest, options};
use crate::integrate::*;
use strum::VariantArray;

#[test]
fn the_controller_meets_the_tolerance_without_waste() {
    let ratios = Vec::from_iter(Method::VARIANTS.iter().map(|&method| {
        let ratios = [1e-3, 1e-5, 1e-7].map(|tolerance| {
            let mut run = Run::new(Ode::riccati(), method);
            let on_the_way = run.greatest_error(&options(Some(method), tolerance, 2.0), |time| vec![bell(time)]);
            assert_eq!(run.method, method);
            // Explicit steps count on their errors to decay before the end.
            let error = if method.is_implicit() { on_the_way } else { run.error(|time| vec![bell(time)]) };
            error / tolerance
        });
        (method, ratios)
    }));
    assert!(ratios.iter().flat_map(|it| it.1).all(|ratio| (1e-3..3.0).contains(&ratio)), "{ratios:?}");
}

#[test]
fn the_error_of_bdf_follows_the_tolerance_at_the_cost_of_a_fifth_order_method() {
    let found = [1e-4, 1e-6, 1e-8, 1e-10].map(|tolerance| {
        let mut run = Run::new(Ode::riccati(), Method::Bdf);
        let error = run.greatest_error(&options(Some(Method::Bdf), tolerance, 10.0), |time| vec![bell(time)]);
        (error / tolerance, run.steps)
    });
    assert!(found.iter().all(|(ratio, _)| (0.03..10.0).contains(ratio)), "{found:?}");
    // A ten-thousandth of the error in each step takes 4.6 times the steps at fifth order, and 6.3 times at fourth.
    assert!(found[3].1 < 5 * found[1].1 && found[3].1 < 600, "{found:?}");
}

#[test]
fn bdf_is_as_accurate_between_its_steps_as_at_them() {
    for tolerance in [1e-4, 1e-8] {
        let (mut at_steps, mut between) = (Vec::new(), Vec::new());
        Run::new(Ode::riccati(), Method::Bdf).control(&options(Some(Method::Bdf), tolerance, 10.0), |run, dt| {
            at_steps.push(run.error(|time| vec![bell(time)]));
            let error = |part: f64| distance(&run.interpolate(part * dt), &[bell(run.time - part * dt)]);
            between.extend([0.25, 0.5, 0.75, 1.0].map(error));
        });
        let [at_steps, between] = [at_steps, between].map(greatest);
        assert!(between < at_steps + IMPLICIT_SHARE * tolerance, "{between} against {at_steps} at {tolerance}");
    }
}

#[test]
fn the_controller_picks_the_cheaper_method() {
    let cases = [
        (1e5, 1e-4, false, Method::Chebyshev),
        (1.0, 1e-8, false, Method::Ssp),
        (1.0, 1e-8, true, Method::Ssp),
        (1e7, 1e-4, true, Method::Bdf),
    ];
    for (stiffness, tolerance, has_bdf, cheaper) in cases {
        let [chosen, best] = [None, Some(cheaper)].map(|method| {
            let mut run = Run::new(Ode::drawn_to_a_cosine(stiffness), Method::Ssp);
            run.control(&ControllerOptions { has_bdf, ..options(method, tolerance, 2.0) }, |_, _| {});
            run
        });
        let (error, costs) = (chosen.error(|time| vec![time.cos()]), [&chosen, &best].map(|run| run.ode.evaluations));
        // The first few steps are explicit.
        let is_cheap = (costs[0] as f64) < 1.3 * costs[1] as f64 + 200.0;
        assert!(
            chosen.method == cheaper && error < 3.0 * tolerance && is_cheap,
            "{:?} for {cheaper:?}: {error}, {costs:?}",
            chosen.method
        );
    }
}

#[test]
fn a_failed_step_is_cut_whatever_its_estimate_says() {
    let (options, spectrum) =
        (options(None, 1e-4, 1.0), Spectrum { has_step_dependent_series: true, ..Spectrum::default() });
    let (state, estimate) = (ControllerState::first(&options, &spectrum), ErrorEstimate::UNKNOWN);
    let trial = Trial { dt: state.step, outcome: Outcome::Failed, estimate, is_a_repeat: false, work: 1.0 };
    let next = propose(&options, &spectrum, state, &trial);
    assert!((0.22..0.26).contains(&(next.step / state.step)) && next.series.wants_estimate(&spectrum, 0.0, 1.0));
}
