//! Seeded random data under random coefficients, at any step.

use crate::harness::{Finished, Job, spread};

fn stays_bounded(run: &Finished) -> bool {
    run.history("u_max").iter().all(|&max| max < 1.5) && run.history("u_min").iter().all(|&min| min > -0.5)
}

#[test]
fn random_data_stay_bounded_at_any_cfl() {
    let fields: [(&[usize], &str); 4] = [
        (&[97], "diffusion = '0.01 + random(SEED + 1)'; velocity = [0.7]"),
        (&[29, 24], "diffusion = '0.001 + 0.01*random(SEED + 1)'; velocity = [1, -2]"),
        (
            &[29, 24],
            "diffusion = [['1 + random(SEED + 1)', '1.9*random(SEED + 2) - 0.95'], ['1.9*random(SEED + 2) - 0.95', '1 + u^2']]; velocity = [3, 0]",
        ),
        (&[29, 24], "diffusion = [[0.1, '3*sin(x + y)'], ['-3*sin(x + y)', 0.1]]"),
    ];
    let mut seed = 0;
    // Noise that never decayed would keep a spread of a half or more. The last field is mostly stirred.
    for ((cells, field), bound) in fields.into_iter().zip([0.4, 0.4, 0.4, 1.0]) {
        for order in 1..=3 {
            for cfl in [0.1, 1.0, 30.0, 1000.0] {
                seed += 10;
                let job = Job::on_circle(
                    cells,
                    &format!("initial = 'random(SEED)'; {field}").replace("SEED", &seed.to_string()),
                );
                let run =
                    job.sets(format!("scheme.order={order} time.cfl={cfl} time.end={}", 200.0 * cfl * 0.22)).run();
                assert!(stays_bounded(&run) && spread(&run.last("u")) < bound, "{field}, order {order}, CFL {cfl}");
            }
        }
    }
}

#[test]
fn the_chebyshev_method_is_stable_with_a_velocity() {
    for order in 1..=3 {
        for field in [
            "velocity = [1, -2]",
            "velocity = [1, 1]; diffusion = 1e-3",
            "velocity = [0, 5]; diffusion = '0.1 + random(2)'",
        ] {
            let job = Job::on_circle(&[29, 24], &format!("initial = 'random(1)'; {field}"));
            let run = job.sets(format!("scheme.order={order} time.method=chebyshev time.step=0.5 time.end=150")).run();
            assert!(stays_bounded(&run) && spread(&run.last("u")) < 0.5, "{field}, order {order}");
        }
    }
}

#[test]
fn diffusion_conserves_the_integral_to_rounding() {
    let field = "initial = 'random(1)'; diffusion = [['1 + u^2', 'sin(y)/2'], ['0.3*u', '1 + random(2)']]";
    for settings in
        ["time.cfl=0.1 time.end=4", "time.cfl=1000 time.end=4e4", "time.method=chebyshev time.tolerance=1e-3"]
    {
        let integrals = Job::on_circle(&[31, 26], field).sets(settings).run().history("u_integral");
        println!("{settings}: drift {:.1e}", spread(&integrals) / integrals[0]);
        assert!(integrals.len() > 20 && spread(&integrals) < 1e-13 * integrals[0], "{settings}");
    }
}

#[test]
fn a_stiff_source_gets_its_share_of_the_budget() {
    let job = Job::on_circle(&[32, 32], "initial = 'random(1)'; diffusion = 1; source = '-100*u'");
    let run = job.sets("time.step=0.024 time.end=24").run();
    assert!(run.last("u").iter().all(|value| value.abs() < 1e-6) && run.warns("close to too long"));
}

#[test]
fn an_unsafe_beta_is_used_as_given_with_a_warning() {
    let job = Job::file("cases/box");
    let safe = job.set("scheme.beta_diffusion=1.8").run();
    assert!(!safe.warns("unstable") && safe.figure("fields.u.max") < 1.0, "{}", safe.stderr);
    let run = job.set("scheme.beta_diffusion=2.2").run();
    assert!(run.warns("scheme.beta_diffusion = 2.2 (safe: 1.8) may be unstable") && run.figure("fields.u.max") > 10.0);
}

#[test]
fn a_converging_flow_that_the_grid_cannot_resolve_is_pointed_out() {
    let job = Job::on_circle(&[64], "initial = 'cos(x + 1)'; velocity = ['sin(x)']").set("time.end=6");
    for stepping in ["time.cfl=1", "time.tolerance=1e-4"] {
        assert!(job.set("fields.u.diffusion=1e-5").set(stepping).run().warns("does not resolve u along x"));
        assert!(job.set("fields.u.diffusion=0.2").set(stepping).run().warnings().is_empty());
    }
}
