//! Quantities over time, and derivatives of known formulas.

use crate::harness::{BINARY, Finished, Job};
use crate::local::{assert_near, problem};
use std::f64::consts::PI;

fn with_series(job: &Job, series: &[(&str, &str)]) -> Job {
    series.iter().fold(job.clone(), |job, (name, formula)| job.set(format!("output.series.{name}='{formula}'")))
}

fn last(run: &Finished, name: &str) -> f64 {
    run.figure(&format!("series.{name}"))
}

#[test]
fn each_quantity_has_its_exact_value_on_any_ranks() {
    let job = Job::on_circle(&[32, 24], "initial = '2 + sin(x)*cos(y)'; diffusion = 0.5");
    let series = [
        ("energy", "integral(u^2)"),
        ("variance", "mean((u - mean(u))^2)"),
        ("spread", "maximum(u) - minimum(u) + t"),
        ("probe", "at(u*x, 1, 6.2)"),
    ];
    let decay = (-1f64).exp();
    for ranks in [1, 5] {
        let run = with_series(&job, &series).ranks(ranks).run();
        assert_near(last(&run, "energy"), 4.0 * PI * PI * (4.0 + decay * decay / 4.0), 1e-3);
        assert_near(last(&run, "variance"), decay * decay / 4.0, 3e-5);
        assert_near(last(&run, "spread"), 2.0 * decay + 1.0, 3e-4);
        assert_near(last(&run, "probe"), 2.0 + decay * 1f64.sin() * 6.2f64.cos(), 2e-4);
        assert_near(run.history("variance")[0], 0.25, 1e-14);
    }
}

#[test]
fn the_flow_through_each_kind_of_wall_is_its_own() {
    let walls = "x = [{ value = 'w' }, { gradient = 'dx(w)' }]; y = [{ value = 'w' }, { inflow = '2*dy(w)' }]";
    let field =
        "initial = 'w'; capacity = 3; diffusion = 2; velocity = [1, 0]; source = '3*(dx(w) - w) - 2*laplacian(w)'";
    let job = problem("x = [0, 1]; y = [0, 1]; cells = 32", walls, field, 0.1).set("parameters.w=exp(x-2*y-t)");
    let names = ["x_low", "x_high", "y_low", "y_high"];
    let run =
        names.iter().fold(job, |job, name| job.set(format!("output.series.{name}=inflow(u,{name})"))).ranks(2).run();
    let (along_y, along_x) = (-(-2f64).exp_m1() / 2.0, 1f64.exp_m1());
    let exact = [-2.0 * along_y, 2.0 * 1f64.exp() * along_y, 4.0 * along_x, -4.0 * (-2f64).exp() * along_x];
    names
        .into_iter()
        .zip(exact)
        .for_each(|(name, exact)| assert_near(last(&run, name) / (exact * (-0.1f64).exp()), 1.0, 1e-3));
}

#[test]
fn the_flows_add_up_to_what_is_stored() {
    let domain =
        "x = [0, 1]; y = [0, 1]; cells = 20; geometry = 'cylindrical'; inside = 'hypot(x - 0.5, y - 0.5) > 0.2'";
    let walls = "x = ['no-flux', { value = 't' }]; y = [{ value = 't*x' }, 'outflow']; surface = { inflow = '1 - u' }";
    let job = problem(domain, walls, "initial = 0; capacity = 2; diffusion = '1 + u'; flux = [0, 'u']", 0.2);
    let flows = "inflow(u, x_low) + inflow(u, x_high) + inflow(u, y_low) + inflow(u, y_high) + inflow(u, surface)";
    let run = with_series(
        &job.sets("time.tolerance=1e-6 output.every=0.002"),
        &[("flow", flows), ("stored", "integral(2*u)")],
    )
    .run();
    let (times, flow) = (run.history("time"), run.history("flow"));
    let entered: f64 = times.windows(2).zip(flow.windows(2)).map(|(t, q)| 0.5 * (t[1] - t[0]) * (q[0] + q[1])).sum();
    assert_near(entered / last(&run, "stored"), 1.0, 1e-4);
}

#[test]
fn a_laplacian_knows_the_geometry() {
    let field = "initial = 'w'; exact = 'w'; diffusion = 1; source = '-w - laplacian(w)'";
    let job = problem("x = [0, 1]; cells = 32; geometry = 'spherical'", "x = ['no-flux', { value = 'w' }]", field, 0.1);
    assert!(job.set("parameters.w=exp(-t)*cos(2*r)").run().error() < 1e-4);
}

#[test]
fn series_go_on_across_a_resume_and_are_drawn() {
    let job = with_series(&Job::on_circle(&[16], "initial = 'sin(x)'; diffusion = 1"), &[("probe", "at(u, 1)")]);
    let first = job.run().history("probe");
    let later = with_series(&job, &[("ratio", "1/(t < 1.5)")]).set("time.end=2").with("--resume").run();
    assert!(later.history("probe").starts_with(&first) && later.history("probe").len() > first.len());
    assert!(later.warns("left blank") && later.summary()["series"]["ratio"].is_null());
    assert!(!std::fs::read_to_string(job.out("history.csv")).unwrap().to_lowercase().contains("inf"));
    assert_eq!(job.execute(&[BINARY, "plot", "out/case"]).status, 0);
    assert!(job.out("probe.png").exists());
    job.with("--overwrite").run();
    assert!(!job.out("probe.png").exists());
}

#[test]
fn a_case_keeps_its_own_words() {
    let job = problem("x = [0, 2]; cells = 8", "x = { inflow = 'inflow' }", "initial = 'mean + dx + at + x_low'", 0.0);
    let job = job.sets("parameters.mean=1 parameters.dx=2 parameters.at=3 parameters.x_low=4 parameters.inflow=5");
    assert_near(last(&with_series(&job, &[("both", "mean(u)*mean + inflow(u, x_low)")]).run(), "both"), 15.0, 1e-13);
}

#[test]
fn a_bad_series_is_refused() {
    let job = problem("x = [0, 1]; y = [0, 1]; cells = 8", "x = 'no-flux'", "initial = 1", 0.1);
    let refusals = [
        ("a", "u", "one number"),
        ("a", "at(u, 2, 0)", "outside the domain"),
        ("a", "at(u, 0.5)", "at(formula, x, y)"),
        ("a", "at(u, t, 0)", "must be constant"),
        ("a", "inflow(u, y_low)", "periodic"),
        ("a", "inflow(u, left)", "x_low, x_high"),
        ("a", "inflow(2*u, x_low)", "name of a field"),
        ("a", "inflow(u, surface)", "no shape"),
        ("a", "integral(dx(u*mean(u)))", "under [parameters]"),
        ("u_max", "maximum(u)", "cannot be the name"),
    ];
    refusals
        .into_iter()
        .for_each(|(name, formula, cause)| _ = with_series(&job, &[(name, formula)]).fails(2, &[cause]));
    with_series(&job, &[("a", "at(u, 0.9, 0.5)")]).set("domain.inside=x<0.5").fails(2, &["outside domain.inside"]);
    job.set("fields.u.source=inflow(u,x_low)").fails(2, &["only under [output.series]"]);
}

/// The slab is so conductive that it follows its wall, and takes in its capacity times the wall's rate.
#[test]
fn the_flow_at_a_kink_in_a_wall_is_that_which_led_up_to_it() {
    for value in ["min(t, 1)", "logged"] {
        let walls = format!("x = [{{ value = '{value}' }}, 'no-flux']");
        let job = problem("x = [0, 1]; cells = 10", &walls, "initial = 0; diffusion = 1000", 1.0);
        job.write("log.csv", "t,logged\n0,0\n1,1\n");
        let run = job.sets("data.logged.file=log.csv output.series.flow=inflow(u,x_low)").run();
        assert_near(last(&run, "flow"), 1.0, 1e-3);
    }
}

#[test]
fn a_series_has_a_row_for_every_step() {
    let job = Job::on_circle(&[8], "initial = 1").sets("time.step=1/1500 output.series.m=mean(u)");
    assert_eq!(job.run().history("m").len(), 1501);
}

/// On these grids, some points lie very near the outline.
#[test]
fn a_steady_disc_takes_in_what_its_sink_removes_and_is_probed_up_to_its_edge() {
    for (cells, ranks) in [(20, 1), (24, 4), (25, 1), (64, 1)] {
        let domain = format!("x = [-1.1, 1.1]; y = [-1.1, 1.1]; cells = {cells}; inside = 'hypot(x, y) < 1'");
        let job = problem(&domain, "surface = { value = 1 }", "initial = 1; diffusion = 1; source = -4", 5.0);
        let series =
            [("flow", "inflow(u, surface)/integral(4)"), ("edge", "at(u, 0.6, 0.8)"), ("near", "at(u, 0.95, 0)")];
        let (run, h) = (with_series(&job, &series).ranks(ranks).run(), 2.2 / f64::from(cells));
        assert_near(last(&run, "flow"), 1.0, 1e-4);
        assert_near(last(&run, "edge"), 1.0, 3.0 * h * h);
        assert_near(last(&run, "near"), 0.95 * 0.95, 3.0 * h * h);
    }
}

#[test]
fn an_integral_finds_a_jump_between_the_points() {
    let field = "initial = 0; capacity = 'C'; diffusion = 1; source = 'g/integral(g)'";
    for (domain, ranks, volume) in [
        ("x = [0, 1]; cells = 49", 1, 0.33),
        ("x = [0, 1]; y = [0, 1]; cells = [21, 9]; geometry = 'cylindrical'", 4, PI * 0.33 * 0.33),
        ("x = [0, 1]; y = [0, 1]; z = [0, 1]; cells = [11, 9, 8]; inside = 'y < 0.7'", 3, 0.33 * 0.7),
    ] {
        let job = problem(domain, "x = 'no-flux'", field, 0.1).sets("parameters.g=x<0.33 parameters.C=1+2*(x>0.61)");
        let run = with_series(&job, &[("volume", "integral(g)"), ("stored", "integral(C*u)")]).ranks(ranks).run();
        assert_near(last(&run, "volume"), volume, 1e-6);
        assert_near(last(&run, "stored"), 0.1, 1e-7);
    }
}
