//! Integrals, means, extremes and values at points in equations.

use crate::harness::{Job, spread};
use crate::local::{assert_near, problem, quietly, with};
use crate::ranks::assert_same_on;

/// Crank's sheet in a stirred solution of the same volume. The roots q solve tan q = −q.
#[test]
fn a_sheet_drains_a_well_stirred_bath() {
    let roots = [2.028757838110434, 4.913180439434884, 7.978665712413241f64];
    let uptake = 0.5 * (1.0 - roots.map(|q| 4.0 / (2.0 + q * q) * (-0.2 * q * q).exp()).iter().sum::<f64>());
    let job = problem(
        "x = [0, 1]; cells = 200",
        "x = ['no-flux', { value = '1 - integral(u)' }]",
        "initial = 0; diffusion = 1",
        0.2,
    );
    let run = quietly(&with(&job, "output.series.wall = at(u, 1) + integral(u)"));
    assert_near(run.figure("fields.u.integral"), uptake, 1e-4);
    assert_near(run.figure("series.wall"), 1.0, 1e-6);
}

#[test]
fn a_stiff_mean_is_implicit() {
    let job = Job::on_circle(
        &[32],
        "initial = 'cos(x)'; diffusion = 1; source = '1e6*(1 - mean(u))'; exact = '1 + cos(x)*exp(-t)'",
    );
    let run = quietly(&job);
    assert!(run.error() < 1e-4 && run.figure("evaluations") < 1000.0, "{}", run.summary());
    job.fresh().sets("time.method=ssp time.step=0.001").fails(3, &["too long"]);
}

#[test]
fn allen_cahn_less_its_mean_conserves_under_every_method() {
    let job = Job::on_circle(&[20, 12], "initial = '0.2 + cos(x)*sin(y)/2'; diffusion = 0.3; source = 'f - mean(f)'");
    let job = with(&job, "parameters.f = u - u^3").set("time.end=3");
    for method in ["ssp", "chebyshev", "rosenbrock"] {
        let run = job.fresh().set(format!("time.method={method}")).run();
        assert!(spread(&run.history("u_integral")) < 1e-12 && spread(&run.history("u_min")) > 0.3, "{method}");
    }
    assert_same_on(&job, &["u"], &[3]);
}

#[test]
fn extremes_and_probes_drive_other_fields() {
    let job = Job::on_circle(&[32], "initial = 'g/mean(g)'; diffusion = 1");
    let job = with(
        &job,
        "parameters.g = 4 + 2*sin(x); parameters.top = maximum(u); fields.v.initial = dx(u); \
         fields.v.source = top - minimum(u) + at(u, pi/6); output.series.top = top; \
         fields.v.exact = cos(x)/2 + t + 1.25*(1 - exp(-t))",
    );
    let run = quietly(&job);
    assert!(run.figure("fields.v.error_max") < 2e-4, "{}", run.summary());
    assert_near(run.figure("series.top"), 1.0 + 0.5 * (-1f64).exp(), 1e-4);
    with(&job, "fields.v.source = at(u, 7)").fails(2, &["fields.v.source", "outside the domain"]);
}
