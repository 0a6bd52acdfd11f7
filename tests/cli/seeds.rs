//! Values far below the tolerance that a source later makes large.

use crate::harness::{Job, spread};

const METHODS: [&str; 4] = ["", "time.method=ssp", "time.method=chebyshev", "time.method=rosenbrock"];

/// Logistic growth at `rate`, whose integral over time is `folds`.
fn logistic(start: f64, rate: &str, folds: &str) -> Job {
    let exact = format!("1/(1 + (1/{start:e} - 1)*exp(-({folds})))");
    Job::on_circle(
        &[16],
        &format!("initial = {start:e}; diffusion = 1; source = '{rate}*u*(1 - u)'; exact = '{exact}'"),
    )
}

#[test]
fn a_tiny_seed_takes_over_on_time() {
    for method in METHODS {
        let error = logistic(1e-10, "1", "t").sets(format!("time.end=23 {method}")).run().error();
        assert!(error < 2e-3, "{method}: {error:e}");
    }
}

#[test]
fn a_population_that_nearly_dies_out_returns_on_time() {
    for method in METHODS {
        let error = logistic(0.5, "(t - 10)", "t^2/2 - 10*t").sets(format!("time.end=20 {method}")).run().error();
        assert!(error < 2e-3, "{method}: {error:e}");
    }
}

#[test]
fn a_tiny_feed_or_a_seed_beside_another_level_changes_nothing() {
    let fed =
        logistic(0.5, "(t - 6)", "t^2/2 - 6*t").set("fields.u.source=(t - 6)*u*(1 - u) + 1e-14").set("time.end=12");
    for job in [fed, logistic(1.0 - 1e-9, "-1", "-t").set("time.end=21")] {
        let error = job.run().error();
        assert!(error < 5e-3, "{error:e}");
    }
}

/// u − ln u + v − ln v is constant, while each falls below 1e-5.
#[test]
fn predators_and_prey_keep_their_orbit() {
    let job = Job::on_circle(&[8], "initial = 16; diffusion = 1; source = 'u*(1 - v)'")
        .set("fields.v={ initial = 1, diffusion = 1, source = 'v*(u - 1)' }");
    let run = job.set("time.end=60").run();
    let (prey, predators) = (run.history("u_max"), run.history("v_max"));
    let invariant: Vec<f64> = prey.iter().zip(&predators).map(|(u, v)| u - u.ln() + v - v.ln()).collect();
    assert!(prey.iter().any(|&u| u < 1e-5) && spread(&invariant) < 0.02, "{}", spread(&invariant));
}

#[test]
fn a_faint_pattern_grows_at_its_rate() {
    let field = "initial = '1 + 1e-7*sin(x)'; diffusion = 1; source = '2*(u - 1)'; exact = '1 + 1e-7*exp(t)*sin(x)'";
    let error = Job::on_circle(&[32], field).set("time.end=12").run().error() / (1e-7 * 12f64.exp());
    assert!(error < 5e-3, "{error:e}");
}
