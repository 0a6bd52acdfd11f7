//! Stiff problems: the implicit methods, and the choice among the integrators.

use crate::harness::{BINARY, Finished, Job, distance};

const ROSENBROCK: &str = "time.method=rosenbrock";
pub const IMPLICIT: [&str; 2] = ["time.method=bdf", ROSENBROCK];
pub const TOLERANCE: f64 = 1e-4;
pub const DISC: &str = "if((x - 0.5)^2 + (y - 0.5)^2 < 0.06, 1e6, 1)";
pub const CHEQUERBOARD: &str = "if(sin(4*pi*x + 0.1)*sin(4*pi*y + 0.1) > 0, 1000, 1)";
pub const LOGNORMAL: &str = "exp(2*sin(17*x + 3*y) + 2*sin(5*x - 23*y + 1) + 1.5*cos(21*x + 19*y) + 1.5*sin(9*y))";

fn benchmark(name: &str) -> Job {
    Job::file(&format!("scripts/peer_runs/stiff/{name}"))
}

/// Heat flows in from one wall of a square.
pub fn composite(diffusion: &str) -> Job {
    benchmark("inclusion").sets("domain.cells=20 time.end=0.01").set(format!("fields.u.diffusion={diffusion}"))
}

/// A binds fast to B, and both diffuse unevenly, in a closed square.
fn binding(boundary: &str) -> Job {
    Job::new(&format!(
        "domain = {{ x = [0, 1], y = [0, 1], cells = [21, 18] }}\n\
         boundary = {{ x = '{boundary}', y = '{boundary}' }}\n\
         time = {{ end = 0.002, method = 'bdf' }}\n\
         parameters = {{ binding = '1e6*(a^2 - b)', k = '{DISC}' }}\n\
         fields.a = {{ initial = '2 + cos(2*pi*x)*cos(2*pi*y)', diffusion = 'k', source = '-binding' }}\n\
         fields.b = {{ initial = 'a^2', diffusion = '0.1*sqrt(k)', source = 'binding' }}"
    ))
}

pub fn has_hypre() -> bool {
    !Job::new("").execute(&[BINARY, "--version"]).stdout.contains("without hypre")
}

#[track_caller]
fn assert_cheap(finished: &Finished, most: f64) {
    assert!(finished.figure("evaluations") < most, "{}", finished.summary());
    assert_eq!((&finished.summary()["method"], finished.warnings()), (&"bdf".into(), vec![]));
}

#[test]
fn layers_and_a_hot_edge_reach_their_steady_states_cheaply() {
    let layers = benchmark("two_layers").set("fields.u.exact=if(x < 0.5, 1 - x/500.5, (1 - x)*1000/500.5)").run();
    let edge = benchmark("hot_edge").sets("domain.cells=64 fields.u.exact=sin(pi*x)*sinh(pi*y)/sinh(pi)").run();
    for finished in [layers, edge] {
        assert_cheap(&finished, 1500.0);
        assert!(finished.error() < TOLERANCE, "{}", finished.summary());
    }
}

/// Rayleigh's formula for a square array of discs gives the flow.
#[test]
fn a_conducting_disc_and_an_insulated_wall_are_cheap_at_full_size() {
    let disc = benchmark("inclusion").run();
    assert_cheap(&disc, if has_hypre() { 1000.0 } else { 3000.0 });
    let flows: Vec<f64> = disc.last("u").chunks(129).map(|row| 128.0 * (row[0] - row[1])).collect();
    assert!(((flows.iter().sum::<f64>() - flows[0]) / 128.0 / 1.46363 - 1.0).abs() < 0.005);
    let wall = Job::new(
        "domain = { x = [0, 0.1], cells = 200 }\nboundary.x = [{ inflow = '25*(800 - T)' }, 'no-flux']\ntime.end = 3600\n\
         [fields.T]\ninitial = 20\ncapacity = 'if(x < 0.003, 7850*460, if(x < 0.053, 100*840, 2e6))'\n\
         diffusion = 'if(x < 0.003, 45, if(x < 0.053, 0.04, 1))'",
    )
    .run();
    assert_cheap(&wall, 1000.0);
    assert!(distance(&[0, 56, 200].map(|point| wall.last("T")[point]), &[775.12, 403.26, 29.61]) < 0.1);
}

#[test]
fn traps_empty_as_cvode_finds() {
    let finished = benchmark("traps").run();
    assert_cheap(&finished, 4000.0);
    assert!((finished.last("trapped")[50] / 6.3e25 - 0.04758).abs() < 5e-5);
}

#[test]
fn moving_walls_cost_the_same_on_any_grid() {
    // This source makes the wave exact.
    let exact = "sin(x + 2*y + 3*t)";
    let job = benchmark("moving_walls").set(format!("fields.u.exact={exact}"));
    let job = job.set("fields.u.source=3*cos(x + 2*y + 3*t) - 5*wave*(1 - 3*wave^2)");
    for finished in [32, 128].map(|cells| job.set(format!("domain.cells={cells}")).run()) {
        assert_cheap(&finished, if has_hypre() { 600.0 } else { 2000.0 });
        assert!(finished.error() < 3.0 * TOLERANCE);
    }
}

#[test]
fn a_wall_with_fast_kinetics_follows_the_sweep_of_its_potential() {
    // Butler–Volmer kinetics this fast hold the surface at Nernst's value.
    let electrode = |wall: &str| {
        let job = Job::new(&format!(
            "domain = {{ x = [0, 1e-3], cells = 200 }}\nboundary.x = [{wall}, {{ value = 1 }}]\ntime.end = 5\n\
             parameters.eta = '38.9*(0.3 - 0.1*t)'\nfields.c = {{ initial = 1, diffusion = 1e-9 }}"
        ));
        job.run()
    };
    let kinetic = electrode("{ inflow = '1*((1 - c)*exp(0.5*eta) - c*exp(-0.5*eta))' }");
    assert_cheap(&kinetic, 4000.0);
    assert!(distance(&kinetic.last("c"), &electrode("{ value = '1/(1 + exp(-eta))' }").last("c")) < 3.0 * TOLERANCE);
}

#[test]
fn a_full_tensor_is_as_accurate_and_as_bounded_as_under_explicit_steps() {
    let stripe = "initial = 'sin(y - 2*x) > 0.3'; diffusion = [[0.2008, 0.3996], [0.3996, 0.8002]]";
    let stripe = Job::on_circle(&[24, 24], stripe).sets("scheme.operator=local time.end=3");
    for job in [stripe, composite("[[1, 0.9], [0.9, 1]]").set("time.end=0.3")] {
        let explicit = job.fresh().sets("time.method=chebyshev time.tolerance=1e-5").run();
        // The embedded error of Rosenbrock's method misses a part of what the kinks of the limiters add.
        for (method, tolerances) in IMPLICIT.into_iter().zip([3.0, 10.0]) {
            let allowed = tolerances * 0.5 * TOLERANCE;
            let implicit = job.set(method).run();
            let error = distance(&implicit.last("u"), &explicit.last("u"));
            assert!(error < allowed, "{method}: {error:e}");
            assert!(implicit.history("u_min").iter().all(|&least| least > -allowed));
            assert!(implicit.history("u_max").iter().all(|&most| most < 1.0 + allowed));
        }
    }
}

#[test]
fn a_full_tensor_reaches_its_steady_state_cheaply() {
    for tensor in ["[[1, 0.9], [0.9, 1]]", "[['exp(5*x)', '0.3*exp(5*x)'], ['0.3*exp(5*x)', 'exp(5*x)']]"] {
        let finished = composite(tensor).set("time.end=100").run();
        assert!(finished.figure("evaluations") < 6000.0, "{}", finished.summary());
    }
}

/// Each jump of the wall adds Fourier's series for a rod whose far end is closed.
#[test]
fn a_train_of_pulses_at_a_wall_is_cheap_and_a_series_sees_every_step_accurately() {
    let after_a_jump = |x: f64, age: f64| {
        let mode = |k: f64| 2.0 / k * (k * x).sin() * (-k * k * age).exp();
        1.0 - (0..400).map(|n| mode((f64::from(n) + 0.5) * std::f64::consts::PI)).sum::<f64>()
    };
    let exact = |x: f64, t: f64| -> f64 {
        let jumps = (0..10).flat_map(|n| [(0.2 * f64::from(n), 1.0), (0.2 * f64::from(n) + 0.05, -1.0)]);
        jumps.filter(|jump| t - jump.0 > 1e-4).map(|(time, sign)| sign * after_a_jump(x, t - time)).sum()
    };
    let job = benchmark("two_layers").sets("fields.u.diffusion=1 time.end=1.87");
    let job = job.set("boundary.x=[{ value = 'mod(t, 0.2) < 0.05' }, 'no-flux']");
    let finished = job.run();
    let known: Vec<f64> = finished.last("x").iter().map(|&x| exact(x, 1.87)).collect();
    assert!(distance(&finished.last("u"), &known) < 0.5 * TOLERANCE);
    assert_cheap(&finished, 20.0 * 600.0);
    let watched = job.fresh().sets("time.end=0.6 output.series.probe=at(u,0.2)").run();
    let known: Vec<f64> = watched.history("time").iter().map(|&t| exact(0.2, t)).collect();
    assert!(distance(&watched.history("probe"), &known) < 0.5 * TOLERANCE);
}

/// A year of days, in a soil that is much deeper than they reach.
#[test]
fn the_errors_of_a_wall_that_swings_do_not_add_up() {
    let job = Job::new(
        "domain = { x = [0, 3], cells = 150 }\nboundary.x = [{ value = 'wave' }, 'no-flux']\ntime.end = '365*86400'\n\
         parameters = { k = 'sqrt(pi/86400/5e-7)', wave = '283 + 10*exp(-k*x)*sin(2*pi*t/86400 - k*x)' }\n\
         fields.T = { initial = 'wave', exact = 'wave', diffusion = 5e-7 }",
    );
    for method in IMPLICIT {
        let error = job.set(method).run().figure("fields.T.error_max");
        assert!(error < 2.0 * 10.0 * TOLERANCE, "{method}: {error:e}");
    }
}

/// The column of Celia, Bouloutas and Zarba, Water Resour. Res. 26 (1990) 1483.
#[test]
fn a_wetting_front_does_not_catch_on_the_cells_that_it_crosses() {
    let job = Job::new(
        "domain = { x = [0, 30], cells = 30 }\nboundary.x = [{ value = -1000 }, { value = -75 }]\ntime.end = 1e4\n\
         parameters = { S = '(1 + (0.0335*h)^2)^(-0.5)', K = '0.00922*sqrt(S)*(1 - sqrt(1 - S^2))^2' }\n\
         fields.h = { initial = -1000, capacity = '0.266*0.0335^2*abs(h)*S^3', diffusion = 'K', flux = ['-K'] }",
    );
    let finished = job.run();
    assert!(finished.figure("steps") < 1200.0, "{}", finished.summary());
}

#[test]
fn an_invading_front_ends_within_three_tolerances() {
    for case in ["cases/fisher_kpp", "cases/allen_cahn"] {
        assert!(Job::file(case).run().error() < 3.0 * 0.5 * TOLERANCE, "{case}");
    }
}

#[test]
fn a_fixed_step_has_third_order() {
    let job =
        Job::on_circle(&[40, 40], "initial = 'sin(x)*cos(y)'; diffusion = '1 + u^2'; source = 'cos(t + x) - u^3'");
    let [coarse, middle, fine] = [20, 40, 80]
        .map(|steps| job.sets(format!("{ROSENBROCK} time.step={}", 1.0 / f64::from(steps))).run().last("u"));
    let order = (distance(&coarse, &middle) / distance(&middle, &fine)).log2();
    assert!((2.6..3.3).contains(&order), "{order}");
}

#[test]
fn closed_systems_conserve_to_rounding() {
    for (boundary, method) in [("no-flux", 0), ("periodic", 0), ("no-flux", 1)] {
        let finished = binding(boundary).set(IMPLICIT[method]).run();
        let [a, b] = ["a", "b"].map(|field| finished.history(&format!("{field}_integral")));
        let totals: Vec<f64> = a.iter().zip(b).map(|(a, b)| a + b).collect();
        assert!(crate::harness::spread(&totals) < 1e-13 * totals[0], "{totals:?}");
        assert!(method == 1 || finished.figure("evaluations") < 2000.0, "{}", finished.summary());
    }
}

#[test]
fn ranks_agree_to_the_tolerance() {
    // Twelve ranks are more than the hot edge has rows.
    for (job, field, scale, ranks) in [
        (benchmark("traps").set(ROSENBROCK), "trapped", 3e25, 3),
        (benchmark("hot_edge").set("domain.cells=[24,10]"), "u", 0.5, 12),
        (composite(LOGNORMAL), "u", 0.5, 3),
        (binding("periodic"), "a", 1.0, 2),
    ] {
        let difference = distance(&job.run().last(field), &job.fresh().ranks(ranks).run().last(field));
        assert!(difference < TOLERANCE * scale, "{field}: {difference:e}");
    }
}

#[test]
fn transposes_join_the_sweeps_as_the_scan_does() {
    let rings = binding("periodic").sets("parameters.k=1+100*sin(pi*x)^2 time.end=1e-4");
    for (job, field, ranks) in [(composite(DISC).set("time.end=1e-5"), "u", 3), (rings, "a", 2)] {
        let job = job.ranks(ranks).variable("KERNMPI_HYPRE", "none");
        let [scan, transpose] =
            ["scan", "transpose"].map(|name| job.fresh().set(format!("parallel.exchange={name}")).run());
        let size = scan.figure(&format!("fields.{field}.max"));
        assert!(distance(&scan.last(field), &transpose.last(field)) < 0.5 * TOLERANCE * size, "{field}");
        assert!(scan.figure("sweeps") > 0.0, "{}", scan.summary());
        assert_ne!(scan.figure("bytes_per_step"), transpose.figure("bytes_per_step"));
    }
}

#[test]
fn a_resumed_run_agrees_with_an_unbroken_one_to_the_tolerance() {
    let walls = benchmark("moving_walls").sets("domain.cells=24 time.end=0.1 output.every=0.03");
    for (job, field) in [(walls, "u"), (binding("no-flux").set("time.end=1e-5"), "a"), (composite(LOGNORMAL), "u")] {
        let job = job.set(IMPLICIT[usize::from(field == "a")]);
        let (unbroken, broken) = (job.run(), job.fresh().with("--resume"));
        // Each of these runs takes one step and stops.
        (0..6).for_each(|_| assert_eq!(broken.set("time.wall_limit=1e-9").attempt().status, 5));
        assert!(distance(&broken.run().last(field), &unbroken.last(field)) < 0.5 * TOLERANCE, "{field}");
        // The last output time before the end lies within a step of BDF.
        std::fs::remove_file(broken.snapshots().pop().unwrap()).unwrap();
        let resumed = broken.run();
        assert!(distance(&resumed.last(field), &unbroken.last(field)) < 0.5 * TOLERANCE, "{field}");
        assert_eq!(resumed.times(), unbroken.times());
    }
}

#[test]
fn growth_is_never_damped_by_a_long_step() {
    let logistic = Job::on_circle(&[16], "initial = 1e-20; diffusion = 1; source = '50*u*(1 - u)'");
    for logistic in IMPLICIT.map(|method| logistic.set(method)) {
        assert!(logistic.set("fields.u.exact=1/(1 + 1e20*exp(-50*t))").run().error() < 30.0 * TOLERANCE);
        logistic.fresh().set("time.step=0.25").fails(3, &["would turn into decay"]);
    }
}

#[test]
fn a_value_is_not_held_back_by_a_stiffness_that_it_leaves() {
    // The uptake saturates at once, so u rises at 2 − 1.
    let job = Job::on_circle(&[16], "initial = 0; source = '2 - u/(1e-12 + u)'; exact = '1e-12 + t'");
    let job = job.set("fields.u.initial=x > 3").set("fields.u.exact=(x > 3) + t");
    assert!(IMPLICIT.iter().all(|method| job.set(method).run().error() < TOLERANCE));
}

#[test]
fn a_wild_step_over_a_switch_is_not_accepted_by_chance() {
    let job = Job::new(
        "domain = { x = [0, 1], cells = 100 }\nboundary.x = [{ value = 1.1 }, 'no-flux']\ntime.end = 0.1\n\
         fields.H = { initial = 0, diffusion = 'H > 1' }",
    );
    for (method, tolerance) in [(1, 1e-4), (1, 1e-5), (1, 1e-6), (0, 1e-4), (0, 1e-6)] {
        let finished = job.fresh().set(IMPLICIT[method]).set(format!("time.tolerance={tolerance}")).run();
        assert!(finished.history("H_min").iter().all(|&least| least > -1e-2));
    }
}

#[test]
fn a_field_may_be_periodic_beside_the_walls_of_another() {
    let job = Job::on_circle(&[64], "initial = 'sin(x + 1)'; diffusion = 1; exact = 'exp(-t)*sin(x + 1)'");
    let job = job.sets("fields.u.velocity=[1] fields.u.exact=exp(-t)*sin(x+1-t)");
    let job = job.set("fields.v={ initial = 0, diffusion = 1, source = 'u', boundary.x = { value = 0 } }");
    for ranks in [1, 3] {
        let finished = job.fresh().ranks(ranks).set(IMPLICIT[0]).run();
        assert!(finished.error() < 3.0 * TOLERANCE && finished.figure("evaluations") < 300.0);
    }
}

/// Robertson's kinetics, whose fast rates are 0 at the start. The value at t = 40 is the published one.
#[test]
fn stiff_kinetics_on_a_periodic_grid_are_implicit_by_default() {
    let job = Job::on_circle(&[16, 16], "initial = 1; diffusion = 1; source = '1e4*b*c - 0.04*u'").sets(
        "time.end=40 fields.b={initial=0,diffusion=1,source='0.04*u-1e4*b*c-3e7*b^2'} fields.c={initial=0,source='3e7*b^2'}",
    );
    let finished = job.run();
    assert!(finished.figure("evaluations") < 1000.0 && finished.figure("steps_by_method.bdf") > 0.0);
    assert!((finished.figure("fields.u.max") - 0.715827).abs() < 0.5 * TOLERANCE);
}

#[test]
fn the_default_leaves_mild_problems_to_explicit_methods() {
    let wave =
        Job::on_circle(&[64], "initial = 'sin(x)'; velocity = [1]; diffusion = 1e-3").set("scheme.operator=local");
    assert_eq!(wave.run().figure("steps_by_method.bdf"), 0.0);
}
