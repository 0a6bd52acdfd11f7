//! Capacities that depend on the field.

use super::{assert_near, assert_within, problem, quietly, trapezoid};

/// In Neumann's two-phase solution for water at 20 °C over ice at −10 °C, the front is at 0.0426 m after ten hours.
#[test]
fn ice_melts_at_its_speed_however_narrow_the_peak() {
    // The front is at 2λ√(κt), where κ is the diffusivity of water.
    const LAMBDA: f64 = 0.296876;
    for latent in ["(abs(u) < 0.005)/0.01", "exp(-(u/0.02)^2)/(0.02*sqrt(pi))"] {
        let field = format!(
            "initial = -10; capacity = 'if(u > 0, 4.2e6, 1.9e6) + 3.34e8*{latent}'; diffusion = 'if(u > 0, 0.6, 2.2)'"
        );
        let job = problem(
            "x = [0, 0.8]; cells = 100; stretch.x = 's*(1 + 9*s)/10'",
            "x = [{ value = 20 }, 'no-flux']",
            &field,
            36000.0,
        );
        let run = quietly(&job);
        let (x, u) = (run.last("x"), run.last("u"));
        let exact = |x: f64| 20.0 - 20.0 * libm::erf(x / (2.0 * (36000.0 * 0.6 / 4.2e6f64).sqrt())) / libm::erf(LAMBDA);
        (1..8).for_each(|point| assert_near(u[point], exact(x[point]), 0.1));
        assert_within(&run, "u", [-10.0, 20.0]);
    }
}

#[test]
fn stored_heat_balances_the_inflow_with_any_step() {
    let field = "initial = -1; capacity = '2 + 50*sech(u/1e-3)^2/2e-3'; diffusion = 5";
    let job = problem("x = [0, 1]; cells = 20", "x = [{ inflow = 40 }, 'no-flux']", field, 1.0);
    for job in [job.clone(), job.set("time.step=0.002"), job.ranks(3)] {
        let run = job.run();
        let stored = run.last("u").into_iter().map(|u| 2.0 * (u + 1.0) + 25.0 * ((u / 1e-3).tanh() + 1.0));
        assert_near(trapezoid(&run.last("x"), stored), 40.0, 4e-3);
    }
}

#[test]
fn a_source_takes_a_body_through_its_melting_point() {
    let field = "initial = 250; capacity = '2 + 1e4*(abs(u - 273) < 5e-3)'; source = 1";
    let job = problem("x = [0, 1]; cells = 4", "", field, 200.0);
    assert_near(quietly(&job).figure("fields.u.max"), 300.0, 1e-6);
}

/// With θ = 0.4·e^(αh) and K = e^(αh) below saturation, ponded water ends in a saturated column with a linear head.
#[test]
fn water_enters_a_dry_soil_from_a_pond() {
    let field = "initial = -3; capacity = 'if(u < 0, 0.8*exp(2*u), 0)'; diffusion = 'K'; flux = ['-K']";
    let job = problem("x = [0, 1]; cells = 40", "x = ['no-flux', { value = 0.1 }]", field, 1.0)
        .set("parameters.K=exp(2*min(u,0))");
    let run = quietly(&job.set("fields.u.exact=1.1-x"));
    assert!(run.error() < 1e-3, "{:e}", run.error());
    // Rain that does not pond is all stored.
    let rain = quietly(&job.set("boundary.x=['no-flux',{inflow=0.3}]").set("time.end=0.2"));
    let stored = rain.last("u").into_iter().map(|head| 0.4 * ((2.0 * head).exp() - (-6f64).exp()));
    assert_near(trapezoid(&rain.last("x"), stored), 0.06, 2e-5);
}

#[test]
fn a_moving_strand_carries_its_latent_heat() {
    // It loses 3 a unit of length, and stays at its melting point while the latent 1.5 leaves it.
    let field = "initial = 0.3; capacity = '1 + 1.5*(abs(u) < 1e-3)/2e-3'; velocity = [1]; source = -3";
    let run = quietly(&problem("x = [0, 1]; cells = 50", "x = [{ value = 0.3 }, 'outflow']", field, 2.0));
    assert_near(run.last("u")[50], -1.2, 0.01);
}

#[test]
fn a_capacity_that_is_not_positive_is_refused() {
    let job = problem("x = [0, 1]; cells = 8", "", "initial = 0; diffusion = 1; source = 1", 2.0);
    job.set("fields.u.capacity=0").fails(2, &["fields.u.capacity", "greater than 0"]);
    job.set("fields.u.capacity=x>0.5").fails(2, &["fields.u.capacity", "is 0 at x = 0"]);
    job.set("fields.u.capacity=if(t<1,1,-1)").fails(3, &["fields.u.capacity", "is -1"]);
}

/// The values are those of 600 finite volumes under SciPy's BDF.
#[test]
fn a_lagged_steam_pipe_loses_its_heat_in_few_steps() {
    let field = "initial = 293; capacity = 'if(r < 0.0563, 3.6e6, 1.1e5*(1 + (u - 293)/900))'; \
                 diffusion = 'if(r < 0.0563, 45, 0.035*(1 + (u - 293)/250))'";
    let walls = "x = [{ inflow = '800*(450 - u)' }, { inflow = '8*(293 - u) + 0.9*5.67e-8*(293^4 - u^4)' }]";
    let job = problem("x = [0.05, 0.11]; cells = 60; geometry = 'cylindrical'", walls, field, 1800.0);
    let run = quietly(&job.sets("output.series.loss=-inflow(u,x_high) output.series.middle=at(u,0.08)"));
    assert_near(run.figure("series.loss"), 45.979, 0.05);
    assert_near(run.figure("series.middle"), 367.869, 0.02);
    assert!(run.figure("steps") < 2000.0);
}
