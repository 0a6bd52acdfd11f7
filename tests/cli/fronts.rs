//! Sharp fronts, fluxes and cross-diffusion.

use crate::figures::{listed, publish};
use crate::harness::{Finished, Job, distance, spread};

fn mean_difference(a: &[f64], b: impl Iterator<Item = f64>) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>() / a.len() as f64
}

#[track_caller]
fn assert_within_0_and_1(run: &Finished) {
    assert!(
        run.history("u_min").iter().all(|&min| min >= -1e-12)
            && run.history("u_max").iter().all(|&max| max < 1.0 + 1e-4)
    );
}

#[test]
fn barenblatt_converges_within_its_bounds() {
    for (m, bound) in [(2.0f64, 1e-3), (3.0, 1e-2), (5.0, 4e-2)] {
        let p = 1.0 / (m + 1.0);
        let exact = |x: f64| {
            (1.0 - p * (m - 1.0) * x * x / (2.0 * m * 4f64.powf(p))).max(0.0).powf(1.0 / (m - 1.0)) / 2f64.powf(p)
        };
        let errors = [200, 400, 800].map(|cells| {
            let run = Job::file("cases/barenblatt").sets(format!("parameters.m={m} domain.cells={cells}")).run();
            assert_within_0_and_1(&run);
            assert!(spread(&run.history("u_integral")) < 1e-12);
            14.0 * mean_difference(&run.last("u"), run.last("x").into_iter().map(exact))
        });
        publish(
            format!("Barenblatt's solution for m = {m} with WENO, on 200, 400 and 800 cells"),
            format!("L1 errors of {}", listed(&errors)),
        );
        assert!(errors[1] < 0.85 * errors[0] && errors[2] < 0.85 * errors[1] && errors[2] < bound);
    }
}

#[test]
fn an_undershoot_is_not_taken_for_negative_diffusion() {
    for m in [1.5, 2.0, 4.0] {
        let run = Job::file("cases/barenblatt").sets(format!("parameters.m={m} scheme.quadrature=linear")).run();
        assert!(run.figure("fields.u.error_l2") < 0.05 && run.figure("fields.u.min") < 0.0);
    }
}

/// A first-order monotone scheme: upwind, since the flux rises with u.
fn buckley_leverett(cells: usize) -> Vec<f64> {
    let h = 1.0 / cells as f64;
    let steps = (0.2 * (2.0 / h + 0.02 / (h * h))).ceil();
    let mut u: Vec<f64> = (0..=cells).map(|i| (1.0 - 3.0 * i as f64 * h).max(0.0)).collect();
    let potential = |u: f64| 0.04 * u * u * (0.5 - u / 3.0);
    for _ in 0..steps as usize {
        let flux =
            |w: &[f64]| w[0] * w[0] / (w[0] * w[0] + (1.0 - w[0]).powi(2)) - (potential(w[1]) - potential(w[0])) / h;
        let fluxes: Vec<f64> = u.windows(2).map(flux).collect();
        u[1..].iter_mut().zip(fluxes.windows(2)).for_each(|(u, f)| *u -= 0.2 / steps / h * (f[1] - f[0]));
    }
    u
}

#[test]
fn buckley_leverett_converges_to_a_monotone_scheme() {
    let fine = buckley_leverett(3200);
    let errors = [100, 200, 400].map(|cells| {
        let run = Job::file("cases/buckley_leverett").set(format!("domain.cells={cells}")).run();
        assert_within_0_and_1(&run);
        assert!(run.last("u").windows(2).all(|pair| pair[1] < pair[0] + 1e-4));
        mean_difference(&run.last("u"), fine.iter().copied().step_by(3200 / cells))
    });
    publish(
        "Buckley–Leverett with WENO on 100, 200 and 400 cells, against a fine monotone scheme",
        format!("L1 differences of {}", listed(&errors)),
    );
    assert!(errors[1] < 0.7 * errors[0] && errors[2] < 0.7 * errors[1] && errors[2] < 1e-3);
    let ring = Job::file("cases/buckley_leverett").sets("boundary.x=periodic domain.cells=200");
    for stepping in ["time.cfl=0.3", "time.tolerance=1e-3", "time.tolerance=1e-3 time.method=chebyshev"] {
        let run = ring.sets(stepping).run();
        assert_within_0_and_1(&run);
        assert!(spread(&run.history("u_integral")) < 1e-13);
    }
}

#[test]
fn weno_keeps_the_order_on_smooth_problems() {
    let advection = Job::on_circle(&[1], "initial = 'sin(x + 0.3)'; velocity = [1]; exact = 'sin(x + 0.3 - t)'");
    let forced = "initial = 'sin(x)'; flux = 'u^2/2'; diffusion = 0.1; exact = 'sin(x - t)'; \
                  source = '0.1*sin(x - t) + (sin(x - t) - 1)*cos(x - t)'";
    for job in [Job::file("cases/nonlinear_1d"), advection, Job::on_circle(&[1], forced)] {
        let error =
            |cells: usize| job.sets(format!("scheme.quadrature=weno time.cfl=0.5 domain.cells={cells}")).run().error();
        let order = (error(160) / error(320)).log2();
        println!("order {order:.2}");
        assert!(order > 2.7);
    }
}

#[test]
fn a_box_and_a_shock_travel_without_leaving_their_bounds() {
    let square = "initial = '(abs(x - 2) < 1)*(abs(y - 2) < 1)'";
    for terms in ["velocity = [1, -0.5]", "flux = ['u^2/2', 'u^2/2']"] {
        for settings in
            ["time.cfl=0.3", "time.cfl=3 scheme.order=2", "time.cfl=0.3 scheme.order=1", "time.tolerance=1e-2"]
        {
            let run = Job::on_circle(&[48, 40], &format!("{square}; {terms}"))
                .set("scheme.quadrature=weno")
                .sets(settings)
                .run();
            assert_within_0_and_1(&run);
            assert!(spread(&run.history("u_integral")) < 1e-12, "{terms}, {settings}");
        }
    }
    let errors = [200, 400].map(|cells| {
        let run = Job::on_circle(&[cells], "initial = 'abs(x - 2) < 1'; flux = 'u^2/2'")
            .sets("scheme.quadrature=weno time.cfl=0.2")
            .run();
        mean_difference(
            &run.last("u"),
            run.last("x").into_iter().map(|x| if x < 3.5 { (x - 1.0).clamp(0.0, 1.0) } else { 0.0 }),
        )
    });
    assert!(errors[1] < 0.6 * errors[0] && errors[1] < 1e-2, "a fan and a shock: {errors:?}");
}

#[test]
fn the_limiter_leaves_alone_what_the_equation_itself_takes_out_of_range() {
    let fields = [
        "initial = 'sin(x)^2'; diffusion = 0.1; source = '-sin(x)'",
        "initial = 1; diffusion = 0.1; flux = 'u*sin(x)'",
        "initial = 1; diffusion = 1; boundary.x = [{ inflow = -1 }, { value = '1 + t' }]",
    ];
    for field in fields {
        let job = Job::on_circle(&[200], field).set("time.step=0.005");
        assert!(distance(&job.run().last("u"), &job.set("scheme.quadrature=weno").run().last("u")) < 1e-4, "{field}");
    }
}

/// With u = v = sin x at first, u + v and u − v each decay on their own.
#[test]
fn cross_diffusion_couples_two_fields() {
    let u =
        "initial = 'sin(x + y)'; diffusion = 1; cross_diffusion.v = 0.9; exact = 'exp(-2*t)*cosh(1.8*t)*sin(x + y)'";
    let job = Job::on_circle(&[32, 32], u).set("fields.v={ initial = 0, diffusion = 1, cross_diffusion.u = 0.9 }");
    assert!(job.set("time.step=0.005").run().error() < 3e-6 && job.run().error() < 3e-4);
    for coupling in ["0.9", "-20"] {
        let rough = job
            .sets(format!(
                "fields.u.initial=random(1) fields.u.cross_diffusion.v={coupling} time.cfl=1000 time.end=6e4"
            ))
            .run();
        assert!(spread(&rough.last("u")) < 1.0 && spread(&rough.history("u_integral")) < 1e-11);
    }
    job.set("fields.u.cross_diffusion.v=2").fails(2, &["outweigh"]);
    job.set("fields.u.cross_diffusion.w=1").fails(2, &["`w` is not a field"]);
}

#[test]
fn waves_of_a_system_of_fluxes_travel_both_ways() {
    let job = Job::on_circle(&[128], "initial = 'sin(x)'; flux = '4*v'; exact = 'sin(x)*cos(2*t)'")
        .set("fields.v={ initial = 0, flux = 'u' }");
    assert!(job.set("time.cfl=0.5").run().error() < 1e-4 && job.run().error() < 1e-3);
    assert!(job.sets("fields.u.initial=random(1) time.cfl=100 time.end=2000").run().figure("fields.u.max") < 1.0);
}
