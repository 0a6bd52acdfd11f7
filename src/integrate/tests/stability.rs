//! Fixed steps on stiff equations.

use super::ode::Ode;
use super::run::{Run, greatest};
use crate::integrate::{Chebyshev, ExplicitMethod, Method, Spectrum, explicit_method};

/// Returns the run after some steps of length 1, from a past in which nothing moved.
fn after(steps: usize, method: (Method, usize), ode: Ode) -> Run {
    let start = ode.start.clone();
    let mut run = Run::of_order(ode, method, 1.0, |_| start.clone());
    (0..steps).for_each(|_| run.step(1.0));
    run
}

fn size(run: &Run) -> f64 {
    run.values().into_iter().fold(0.0, f64::hypot)
}

#[test]
fn ssp_is_stable_exactly_up_to_its_real_limit() {
    for order in 1..=3 {
        let limit = explicit_method(Method::Ssp, order).unwrap().real_stability_limit();
        let growth = |part: f64| size(&after(1, (Method::Ssp, order), Ode::decay(part * limit)));
        assert!((1..100).all(|n| growth(0.01 * f64::from(n)) < 1.0) && growth(0.999) < 1.0 && growth(1.001) > 1.0);
    }
}

#[test]
fn chebyshev_damps_every_rate_in_its_spectrum_at_the_cost_that_it_states() {
    for stiffness in [1.0, 30.0, 1e3, 3e5] {
        let cost = Chebyshev.cost(1.0, &Spectrum { stiffness, ..Spectrum::default() }, 0.0);
        assert!(cost <= 2.0 + 1.35 * stiffness.sqrt());
        for rate in (1..=40).map(|n| stiffness * f64::from(n) / 40.0) {
            let run = after(1, (Method::Chebyshev, 2), Ode::decay(rate).with_stiffness(stiffness));
            assert!(size(&run) < 1.0 && run.ode.evaluations as f64 == cost, "{rate} of {stiffness}");
        }
    }
}

#[test]
fn rosenbrock_and_backward_euler_damp_every_rate_and_wipe_out_the_fastest() {
    for method in [(Method::Rosenbrock, 3), (Method::Bdf, 1)] {
        let growths = Vec::from_iter((-2..=8).map(|power| size(&after(1, method, Ode::decay(10f64.powi(power))))));
        assert!(growths.iter().all(|&growth| growth < 1.0) && growths[10] < 1e-6, "{method:?}: {growths:?}");
    }
}

#[test]
fn every_order_of_bdf_damps_every_rate() {
    for (order, rate) in (1..=5).flat_map(|order| [0.3, 1.0, 3.0, 10.0, 1e3, 1e8].map(|rate| (order, rate))) {
        let left = size(&after(100, (Method::Bdf, order), Ode::decay(rate)));
        assert!(left < 1e-6, "order {order} leaves {left} at a rate of {rate}");
    }
}

#[test]
fn rosenbrock_and_bdf_up_to_second_order_amplify_no_wave() {
    for method in [(Method::Rosenbrock, 3), (Method::Bdf, 1), (Method::Bdf, 2)] {
        for frequency in [0.3, 1.0, 3.0, 100.0] {
            let wave = || Ode::new(&[1.0, 0.0], move |_, u| vec![frequency * u[1], -frequency * u[0]]);
            let [early, late] = [3, 100].map(|steps| size(&after(steps, method, wave())));
            assert!(late < early, "{method:?} at a frequency of {frequency}: {early} becomes {late}");
        }
    }
}

#[test]
fn implicit_steps_follow_a_slow_solution_however_stiff_the_equation() {
    let exact = |time: f64| vec![time.cos()];
    for method in (1..=5).map(|order| (Method::Bdf, order)).chain([(Method::Rosenbrock, 3)]) {
        let errors = [1e4, 1e6, 1e9].map(|rate| {
            let mut run = Run::of_order(Ode::drawn_to_a_cosine(rate), method, 0.1, exact);
            greatest((0..30).map(|_| {
                run.step(0.1);
                run.error(exact)
            }))
        });
        assert!(greatest(errors) < 1e-4, "{method:?}: {errors:?}");
    }
}
