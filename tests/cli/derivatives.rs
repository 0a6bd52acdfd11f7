//! Derivatives of the fields in formulas, and auxiliary fields.

use crate::harness::{Job, distance};
use crate::local::{assert_near, problem, quietly, with};
use std::f64::consts::PI;

#[test]
fn kpz_has_the_values_of_cole_and_hopf() {
    let job = Job::on_circle(&[64], "initial = 'cos(x)'; diffusion = 1; source = 'dx(u)^2'").set("time.end=0.5");
    let u = quietly(&job).last("u");
    assert_near(u[0], 0.68756956, 1e-4);
    assert_near(u[32], -0.48329894, 1e-4);
}

#[test]
fn derivatives_are_of_high_order_up_to_the_walls_of_any_grid() {
    let derivatives =
        [("a", "dx(u)", 3.6), ("b", "laplacian(u)", 2.6), ("c", "dx(dy(u))", 3.6), ("d", "dx((1 + x^2)*dx(u))", 2.6)];
    let grids = [
        ("stretch = { x = '(s + s^2)/2' }", "{ value = 'w' }", "exp(x)*sin(2*y + 1)"),
        ("geometry = 'cylindrical'", "['no-flux', { value = 'w' }]", "cos(2*x)*exp(y)"),
    ];
    for (grid, walls, known) in grids {
        let boundary = format!("x = {walls}; y = {{ value = 'w' }}");
        let job = problem(
            &format!("x = [0, 1]; y = [0, 1]; cells = 16; {grid}"),
            &boundary,
            "initial = 'w'; diffusion = 1",
            0.0,
        );
        let job = derivatives.iter().fold(with(&job, &format!("parameters.w = {known}")), |job, (name, formula, _)| {
            with(
                &job,
                &format!("fields.{name}.equals = {formula}; fields.{name}.exact = {}", formula.replace("(u)", "(w)")),
            )
        });
        let [coarse, fine] = [16, 32].map(|cells| job.fresh().set(format!("domain.cells={cells}")).run());
        for (name, formula, order) in derivatives {
            let [coarse, fine] = [&coarse, &fine].map(|run| run.figure(&format!("fields.{name}.error_max")));
            assert!((coarse / fine).log2() > order && fine < 2e-2, "{formula} with {grid}: {coarse:e}, {fine:e}");
        }
    }
}

#[test]
fn a_field_that_does_not_move_is_not_flattened_at_a_wall() {
    let job = problem("x = [0, 1]; cells = 32", "x = 'no-flux'", "initial = 'sin(2*x)'", 1.0);
    let run = with(&job, "fields.slope.equals = dx(u); fields.slope.exact = 2*cos(2*x)").run();
    assert!(run.figure("fields.slope.error_max") < 1e-5);
}

#[test]
fn diffusion_is_the_same_however_it_is_typed() {
    let walls = "x = [{ inflow = '1 - u' }, { value = 0 }]; y = 'no-flux'";
    let job = problem("x = [0, 1]; y = [0, 1]; cells = 16", walls, "initial = 'y^2*(1 - x)'", 2.0);
    let job = with(&job, "output.series.low = inflow(u, x_low); output.series.high = inflow(u, x_high)");
    // Explicit steps leave no error of a solve, so the operators must agree to rounding.
    let job = job.sets("time.method=ssp time.step=1e-4 time.end=0.02");
    let plain = with(&job, "fields.u.diffusion = 2*u + 1").run();
    for typed in [
        "fields.u.source = laplacian(u^2 + u)",
        "fields.u.source = dx((2*u + 1)*dx(u)) + dy((2*u + 1)*dy(u))",
        "fields.u.flux = ['-(2*u + 1)*dx(u)', '-(2*u + 1)*dy(u)']",
        "fields.p.equals = u^2 + u; fields.u.cross_diffusion.p = 1",
    ] {
        let run = with(&job.fresh(), typed).run();
        assert!(distance(&run.last("u"), &plain.last("u")) < 1e-9, "{typed}");
        assert_near(run.figure("series.high"), plain.figure("series.high"), 1e-8);
        assert_near(run.figure("evaluations"), plain.figure("evaluations"), 10.0);
    }
}

#[test]
fn a_stiff_source_that_is_no_divergence_is_implicit() {
    let field = "initial = 'w'; exact = 'w'; source = '(1 + x)*(laplacian(u) - laplacian(w)) - w'";
    let job =
        with(&problem("x = [0, 1]; cells = 256", "x = 'no-flux'", field, 1.0), "parameters.w = cos(pi*x)*exp(-t)");
    let run = quietly(&job);
    assert!(run.error() < 1e-4 && run.figure("evaluations") < 400.0, "{}", run.summary());
}

#[test]
fn a_derivative_in_a_source_feels_the_surface_of_a_shape() {
    let domain = "x = [-1.1, 1.1]; y = [-1.1, 1.1]; cells = 48; inside = 'x^2 + y^2 < 1'";
    let job =
        problem(domain, "surface = { value = 1 }", "initial = 0; source = '(1 + 0*x)*(dx(dx(u)) + dy(dy(u)))'", 0.1);
    assert_near(with(&job, "output.series.centre = at(u, 0, 0)").run().figure("series.centre"), 0.15164489, 1.5e-3);
}

#[test]
fn the_grim_reaper_moves_by_its_curvature() {
    for term in ["source = 'dx(atan(dx(u)))'", "source = 'laplacian(u)/(1 + dx(u)^2)'"] {
        let field = format!("initial = 'w'; exact = 'w'; {term}");
        let job = problem("x = [-1, 1]; cells = 64", "x = { value = 'w' }", &field, 1.0);
        let run = quietly(&with(&job, "parameters.w = t - log(cos(x))"));
        assert!(run.error() < 1e-5, "{term}: {}", run.error());
    }
}

#[test]
fn auxiliary_fields_are_written_in_any_order_and_resume() {
    let job = Job::on_circle(&[24, 16], "initial = 'sin(x)*cos(y)'; diffusion = 0.5; source = '0.1*(b - dx(u)^2)'");
    let job = with(&job, "fields.b.equals = a^2; fields.a.equals = dx(u); output.series.e = integral(b + dy(u)^2)");
    let job = job.sets("output.every=0.5 time.method=ssp");
    let whole = job.fresh().run();
    assert_near(whole.figure("series.e"), 2.0 * PI * PI * (-2f64).exp(), 1e-3);
    assert_near(whole.first("a")[0], 1.0, 1e-7);
    assert_near(*whole.history("b_max").last().unwrap(), (-2f64).exp(), 1e-4);
    job.run();
    std::fs::remove_file(job.snapshots().pop().unwrap()).unwrap();
    let resumed = job.with("--resume").run();
    assert_eq!((resumed.last("b"), resumed.history("e")), (whole.last("b"), whole.history("e")));
}

#[test]
fn what_cannot_be_solved_is_refused_by_name() {
    let job = Job::on_circle(&[16], "initial = 'cos(x)'");
    let refusals: [(&str, &[&str]); 10] = [
        ("fields.a.equals = b + u; fields.b.equals = dx(a)", &["cycle", "fields.a.equals → fields.b.equals"]),
        ("fields.u.initial = dx(u)", &["cycle", "dx(u)"]),
        ("fields.a.equals = u; fields.a.source = 1", &["fields.a.source", "has no such key"]),
        ("fields.a.equals = u; fields.a.boundary.x = no-flux", &["fields.a", "are periodic"]),
        ("fields.u.source = -laplacian(u)", &["fields.u.source", "runs backwards"]),
        ("fields.u.source = cos(x)*laplacian(u)", &["ill-posed", "order 2"]),
        ("fields.u.source = laplacian(u + laplacian(u))", &["ill-posed", "order 4"]),
        ("fields.u.source = dy(u)", &["no y axis"]),
        ("fields.u.source = dx(u)^2; scheme.operator = centred", &["paper's operator", "fields.u.source"]),
        ("fields.u.source = dx(dx(dx(u))); boundary.x = no-flux", &["odd order 3"]),
    ];
    refusals.into_iter().for_each(|(lines, parts)| _ = with(&job, lines).fails(2, parts));
}

#[test]
fn derivatives_of_formulas_and_of_fields_nest_to_order_8_and_no_further() {
    let job = Job::on_circle(&[16], "initial = 0; source = 'laplacian(dx(dx(fourth)))'; exact = 't*sin(x)'");
    let job = job.sets("parameters.second=laplacian(sin(x)) parameters.fourth=dx(dx(second))");
    // The graph holds one cos(x), whether it is typed or is a high derivative.
    assert!(job.set("fields.u.initial=dx(cos(x)) + sin(x)").run().error() < 1e-12);
    // An integral is one number, so the count begins again outside it.
    job.set("fields.u.initial=dx(x*mean(laplacian(laplacian(fourth))))").command("check").run();
    let nested = |count: usize, of: &str| format!("{}{of}{}", "dx(".repeat(count), ")".repeat(count));
    let refused = [
        ("fields.u.source", nested(30, "exp(x)")),
        ("fields.u.source", nested(9, "u")),
        ("fields.u.initial", nested(5, "1 + fourth")),
        ("fields.u.source", nested(3, "mu")),
        ("parameters.fourth", nested(7, "second")),
    ];
    for (key, formula) in refused {
        let job = job.set("fields.mu.equals=laplacian(fourth)").set(format!("{key}={formula}"));
        job.fails(2, &[key, "dx(dx(", "up to order 8, and this is of order 9"]);
    }
}

#[test]
fn a_flux_that_falls_as_the_slope_steepens_gets_a_warning() {
    let job = Job::on_circle(&[32], "initial = '3*cos(x)'; diffusion = '1/(1 + dx(u)^2)'").set("time.end=0.1");
    assert!(job.run().warns("ill-posed"));
}

/// The slope of hypot is 0/0 where both of its arguments vanish.
#[test]
fn a_formula_without_a_slope_where_the_field_is_flat_still_has_implicit_steps() {
    let job = Job::on_circle(&[16, 16], "initial = 0; diffusion = 1; source = '1 + hypot(dx(u), dy(u))'; exact = 't'");
    assert!(quietly(&job.set("time.method=rosenbrock")).error() < 1e-9);
}
