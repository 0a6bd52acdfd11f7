//! Equations of fourth and higher order.

use crate::harness::{Job, distance, spread};
use crate::local::{assert_near, problem, quietly, with};
use crate::ranks::assert_same_in;

#[test]
fn each_spelling_and_each_method_is_stable_and_right() {
    let spellings = [
        ("fields.u.source = -laplacian(laplacian(u))", 16),
        ("fields.u.source = -dx(dx(dx(dx(u))))", 16),
        ("fields.u.flux = ['dx(laplacian(u))']", 16),
        ("fields.w.equals = -laplacian(u); fields.u.cross_diffusion.w = 1", 16),
        ("fields.u.diffusion = -1; fields.u.source = -laplacian(laplacian(u))", 12),
        ("fields.u.source = laplacian(laplacian(laplacian(u)))/4", 16),
    ];
    for (lines, rate) in spellings {
        let job = Job::on_circle(&[48], &format!("initial = 'cos(2*x)'; exact = 'cos(2*x)*exp(-{rate}*t)'"));
        let job = with(&job, lines).set("time.end=0.1");
        let run = quietly(&job);
        assert!(run.error() < 1e-4 && run.figure("evaluations") < 600.0, "{lines}: {}", run.summary());
        assert!(quietly(&job.fresh().set("time.step=0.002")).error() < 1e-4, "{lines}");
    }
    let job =
        Job::on_circle(&[24], "initial = 'cos(x)'; exact = 'cos(x - t)*exp(-t)'; source = 'dx(dx(dx(u - dx(u))))'");
    for method in ["ssp", "chebyshev", "rosenbrock"] {
        assert!(quietly(&job.fresh().set(format!("time.method={method}"))).error() < 2e-4, "{method}");
    }
    job.sets("time.method=ssp time.step=0.05").fails(3, &["too long for the method ssp"]);
}

#[test]
fn every_pair_of_conditions_on_a_wall_is_met() {
    let (value, gradient) = (
        |of| format!("{{ value = '{of}' }}"),
        |of| format!("[{{ gradient = '-dx({of})' }}, {{ gradient = 'dx({of})' }}]"),
    );
    let inflow = "[{ inflow = '-dx(m)' }, { inflow = 'dx(m)' }]".to_string();
    let field = "initial = 'w'; exact = 'w'; cross_diffusion = { mu = 1 }; source = '-w - laplacian(m)'";
    let known = "parameters.w = exp(-t)*sin(2*x + 0.5); parameters.m = -laplacian(w)";
    let mut jobs = Vec::new();
    for (own, second) in [
        (value("w"), value("m")),
        (value("w"), gradient("m")),
        (gradient("w"), value("m")),
        (gradient("w"), gradient("m")),
        (inflow, value("m")),
    ] {
        let job = problem("x = [0, 1]; cells = 48", &format!("x = {own}"), field, 1.0);
        jobs.push(with(&job, &format!("{known}; fields.mu.equals = -laplacian(u); fields.mu.boundary.x = {second}")));
    }
    // A value and a slope clamp the field.
    let job = with(&problem("x = [0, 1]; cells = 48", "x = { value = 'w' }", field, 1.0), known);
    jobs.push(with(
        &job,
        &format!("fields.mu.equals = -laplacian(v); fields.v.equals = u; fields.v.boundary.x = {}", gradient("w")),
    ));
    jobs.push(with(
        &job.fresh(),
        "fields.mu.equals = -dx(s); fields.s.equals = dx(u); fields.s.boundary.x = { value = 'dx(w)' }",
    ));
    for (number, job) in jobs.iter().enumerate() {
        let run = quietly(&job.set("time.tolerance=1e-5"));
        assert!(run.error() < 1e-5 && run.figure("steps") < 200.0, "{number}: {}", run.summary());
    }
    with(&job.fresh(), "fields.mu.equals = -laplacian(u)").fails(2, &["needs 2 conditions on x_low"]);
}

/// The deflections at the centre are those of Timoshenko and Woinowsky-Krieger, to more digits.
#[test]
fn a_loaded_plate_sags_as_its_edges_allow() {
    let job = problem("x = [0, 1]; y = [0, 1]; cells = 20", "x = { value = 0 }; y = { value = 0 }", "initial = 0", 1.0);
    let job = with(&job, "fields.u.source = 1 - laplacian(w); output.series.centre = at(u, 0.5, 0.5)");
    let clamped =
        "fields.w.equals = laplacian(v); fields.v.equals = u; fields.v.boundary = { x = 'no-flux', y = 'no-flux' }";
    for (edges, deflection) in [("fields.w.equals = laplacian(u)", 4.06235e-3), (clamped, 1.26532e-3)] {
        assert_near(quietly(&with(&job.fresh(), edges)).figure("series.centre") / deflection, 1.0, 3e-4);
    }
}

#[test]
fn kuramoto_sivashinsky_finds_its_equilibria() {
    for (cells, energy) in [(2, 0.438157), (3, 1.587597)] {
        let field = format!("initial = 'sin({cells}*2*pi*x/22)'; source = '-u*dx(u) - dx(dx(u)) - dx(dx(dx(dx(u))))'");
        let job = with(&problem("x = [0, 22]; cells = 64", "", &field, 60.0), "output.series.energy = mean(u^2/2)");
        assert_near(quietly(&job).figure("series.energy"), energy, 5e-5);
    }
}

#[test]
fn cahn_hilliard_has_the_free_energy_of_the_benchmark() {
    let run = quietly(&Job::file("cases/cahn_hilliard").sets("time.tolerance=1e-2 time.end=20 output.every=5"));
    let (times, energies) = (run.history("time"), run.history("free_energy"));
    for (time, known) in [(0.0, 319.04), (5.0, 317.02), (10.0, 304.12), (20.0, 209.43)] {
        assert_near(energies[times.iter().position(|&other| other == time).unwrap()] / known, 1.0, 2e-3);
    }
    assert!(energies.is_sorted_by(|before, after| before >= after));
    assert!(spread(&run.history("c_integral")) < 1e-14 * run.figure("fields.c.integral"));
}

#[test]
fn implicit_steps_of_fourth_order_agree_on_any_ranks_and_resume() {
    let job = Job::file("cases/cahn_hilliard").sets("domain.x=[0,26] domain.y=[0,19] domain.cells=[26,19] time.end=4");
    let job = job
        .sets("time.method=rosenbrock time.tolerance=1e-3 output.every=2 fields.c.initial=0.5+0.1*cos(x/3)*cos(y/4)");
    assert_same_in(&job, &["c", "mu"], &["[1,3]", "[2,2]"]);
    let whole = job.run().last("c");
    std::fs::remove_file(job.snapshots().pop().unwrap()).unwrap();
    // The pattern is 0.1 high, and an implicit run resumes to the tolerance.
    assert!(distance(&job.with("--resume").run().last("c"), &whole) < 0.1 * 1e-3);
}

#[test]
fn a_wave_decays_in_three_dimensions() {
    let domain = "x = [0, '2*pi']; y = [0, '2*pi']; z = [0, 'pi']; cells = 12";
    let job = problem(domain, "z = 'no-flux'", "initial = 'w'; exact = 'w'; source = '-laplacian(laplacian(u))'", 0.2);
    let job =
        with(&job, "parameters.w = cos(x)*cos(y)*cos(z)*exp(-9*t); fields.g.equals = dz(u); fields.g.exact = dz(w)");
    let run = quietly(&job.set("time.method=rosenbrock"));
    assert!(run.error() < 1e-4 && run.figure("fields.g.error_max") < 1e-4);
}

/// A circular arc has the same curvature everywhere, so surface diffusion leaves it as it is.
#[test]
fn a_contact_angle_is_no_mirror() {
    let field = "initial = 'arc'; exact = 'arc'; cross_diffusion = { k = 1 }";
    let job = problem("x = [0, 1]; cells = 50", "x = [{ gradient = -1 }, 'no-flux']", field, 1.0);
    let job = with(&job, "parameters.arc = sqrt(2 - (x - 1)^2); fields.k.equals = -dx(dx(u)/sqrt(1 + dx(u)^2))");
    let run = quietly(&job.sets("output.series.slope=at(dx(u),0) output.series.curvature=mean(k)"));
    assert_near(run.figure("series.slope"), 1.0, 1e-4);
    assert_near(run.figure("series.curvature"), 0.5f64.sqrt(), 1e-4);
    assert!(run.error() < 1e-4 && run.figure("steps") < 200.0, "{}", run.summary());
}
