//! The default scheme against exact solutions.

use crate::harness::{Job, distance, spectral_heat};

#[test]
fn the_box_is_accurate_in_32_steps() {
    let run = Job::file("cases/box").run();
    let error = distance(&run.last("u"), &spectral_heat(&run.first("u"), 0.5));
    println!("error {error:.2e}");
    assert!(run.figure("steps") == 32.0 && error < 2e-5 && run.warnings().is_empty(), "{error:e} {}", run.stderr);
}

#[test]
fn damping_removes_jumps_and_noise_at_every_order_and_step() {
    for (order, step, bound) in [(1, 0.5 / 32.0, 2e-2), (2, 0.5 / 32.0, 2e-3), (3, 0.5 / 32.0, 2e-5), (3, 2e-5, 1e-8)] {
        for initial in ["abs(x - pi) < 1", "random(5)"] {
            let job = Job::file("cases/box").sets(format!("scheme.order={order} time.step={step} domain.cells=200"));
            let run = job.set(format!("fields.u.initial={initial}")).run();
            let error = distance(&run.last("u"), &spectral_heat(&run.first("u"), 0.5));
            assert!(error < bound, "order {order}, step {step}, {initial}: {error:e}");
        }
    }
}

/// The error of each run, and log₂ of the ratio of the last two.
pub fn order_in_time(job: &Job, steps: [f64; 2]) -> ([f64; 2], f64) {
    let errors = steps.map(|step| job.fresh().set(format!("time.step={step}")).run().error());
    (errors, (errors[0] / errors[1]).log2())
}

#[test]
fn each_order_is_reached() {
    for (case, cells) in [("heat", 640), ("nonlinear_1d", 640), ("nonlinear_2d", 96), ("cross_derivative", 96)] {
        for order in 1..=3 {
            let job = Job::file(&format!("cases/{case}"))
                .sets(format!("domain.cells={cells} scheme.order={order} time.end=0.25"));
            let (errors, measured) = order_in_time(&job, [0.25 / 32.0, 0.25 / 64.0]);
            assert!((measured - f64::from(order)).abs() < 0.3, "{case}, order {order}: {errors:?}");
        }
    }
}

#[test]
fn the_chebyshev_method_is_second_order_with_a_fixed_step() {
    let (errors, order) = order_in_time(&Job::file("cases/heat").set("time.method=chebyshev"), [0.05, 0.025]);
    assert!(errors[1] < 5e-5 && (order - 2.0).abs() < 0.15, "{errors:?}");
}

#[test]
fn coefficients_that_start_at_zero_are_not_dropped() {
    let fields = [
        "initial = 'sin(x)'; velocity = ['sin(t)']; exact = 'sin(x - 1 + cos(t))'",
        "initial = 'sin(x)'; diffusion = 't'; exact = 'exp(-t^2/2)*sin(x)'",
        "initial = 'sin(x)'; diffusion = 't > 0.5'; exact = 'exp(-max(t - 0.5, 0))*sin(x)'",
    ];
    for (field, bound) in fields.into_iter().zip([2e-5, 1e-5, 5e-3]) {
        let job = Job::on_circle(&[2000], field);
        for settings in ["time.step=0.02", "time.step=0.02 scheme.beta_diffusion=1.5 scheme.beta_transport=1"] {
            let error = job.fresh().sets(settings).run().error();
            assert!(error < bound, "{field}, {settings}: {error:e}");
        }
        assert!(job.run().error() < 1e-3, "{field}");
    }
}

#[test]
fn fields_may_be_named_e() {
    let case = "domain = { x = [0, 1], cells = 4 }\ntime = { end = 2, step = 0.01 }\n\
                fields.E = { initial = 1, source = '-E/5' }\nfields.e = { initial = '2*E', source = '-e/5' }";
    let run = Job::new(case).run();
    assert!(distance(&[run.last("E")[0], run.last("e")[3]], &[(-0.4f64).exp(), 2.0 * (-0.4f64).exp()]) < 1e-9);
}

#[test]
fn schnakenberg_peaks_at_the_converged_height() {
    let run = Job::file("cases/schnakenberg").sets("domain.cells=64 time.end=1 time.step=1.3e-4").run();
    let peak = run.figure("fields.activator.max");
    assert!((peak - 2.54).abs() <= 0.02 && run.warnings().is_empty(), "{peak} {}", run.stderr);
}
