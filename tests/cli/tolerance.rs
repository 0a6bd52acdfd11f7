//! Steps chosen to meet `time.tolerance`.

use crate::figures::publish;
use crate::harness::{Job, distance, spectral_heat};

#[test]
fn the_error_follows_the_tolerance() {
    let problems = [
        Job::file("cases/heat"),
        Job::file("cases/nonlinear_1d"),
        Job::file("cases/nonlinear_2d").set("domain.cells=80"),
        Job::file("cases/cross_derivative").set("domain.cells=56"),
        Job::on_circle(&[128], "initial = 'sin(x)'; velocity = [1]; exact = 'sin(x - t)'").set("time.end=20"),
    ];
    let mut worst = 0.0f64;
    // Under the local operator, stability can keep explicit steps far more accurate than was asked.
    for (index, job) in problems.iter().map(|job| job.set("scheme.operator=centred")).enumerate() {
        for method in ["ssp", "chebyshev"] {
            let ratios = [1e-3, 1e-4, 1e-5, 1e-6].map(|tolerance| {
                job.fresh().sets(format!("time.tolerance={tolerance} time.method={method}")).run().error() / tolerance
            });
            println!("problem {index}, {method}: error/tolerance {ratios:.2?}");
            let (least, most) =
                (ratios.into_iter().fold(f64::INFINITY, f64::min), ratios.into_iter().fold(0.0, f64::max));
            assert!(most <= 10.0 && most < 6.0 * least, "problem {index}, {method}: {ratios:?}");
            worst = worst.max(most);
        }
    }
    publish(
        "Five smooth problems at tolerances from 1e-3 to 1e-6, by both explicit integrators",
        format!("The final error is at most {worst:.1} times the tolerance"),
    );
}

#[test]
fn lower_orders_meet_the_tolerance() {
    for settings in [
        "scheme.order=1 time.method=ssp",
        "scheme.order=2 time.method=ssp",
        "scheme.order=2",
        "scheme.beta_diffusion=1",
    ] {
        assert!(
            Job::file("cases/nonlinear_1d").set("time.tolerance=1e-3").sets(settings).run().error() < 1e-2,
            "{settings}"
        );
    }
}

#[test]
fn rough_data_meet_the_tolerance() {
    for method in ["ssp", "chebyshev"] {
        for initial in ["abs(x - pi) < 1", "random(1)"] {
            let run = Job::file("cases/box")
                .sets(format!("time.tolerance=1e-4 time.method={method}"))
                .set(format!("fields.u.initial={initial}"))
                .run();
            let error = distance(&run.last("u"), &spectral_heat(&run.first("u"), 0.5));
            assert!(
                error < 1e-4 && run.figure("evaluations") < 20_000.0 && run.warnings().is_empty(),
                "{method}, {initial}: {error:e}"
            );
        }
    }
}

#[test]
fn sources_that_switch_on_or_pulse_are_caught() {
    let since = |time: &str| format!("(1 - exp(-max(t - {time}, 0)))");
    let problems = [
        ("t > 0.6".to_string(), since("0.6")),
        ("1000*(t > 0.6)*(t < 0.601)".into(), format!("1000*({} - {})", since("0.6"), since("0.601"))),
        ("exp(-t - ((t - 0.7)/1e-3)^2)*1e3".into(), "exp(-t)*sqrt(pi)*(t > 0.7)".into()),
    ];
    for (signal, amplitude) in problems {
        for method in ["ssp", "chebyshev"] {
            let field =
                format!("initial = 0; diffusion = 1; source = '({signal})*sin(x)'; exact = '{amplitude}*sin(x)'");
            let error = Job::on_circle(&[64], &field).set(format!("time.method={method}")).run().error();
            assert!(error < 3e-4, "{signal}, {method}: {error:e}");
        }
    }
}

#[test]
fn a_pulse_written_in_space_and_time_together_is_caught() {
    let field = "initial = 0; source = '1e3*exp(-((t - 0.7 - 0.003*sin(x))/1e-3)^2)'; exact = 'sqrt(pi)'";
    for ranks in [1, 3] {
        let error = Job::on_circle(&[24], field).ranks(ranks).run().error();
        assert!(error < 1e-3, "{error:e}");
    }
}

#[test]
fn a_source_that_chatters_holds_its_level_and_is_pointed_out() {
    let job = Job::on_circle(&[16], "initial = '0.5 + 0.2*sin(x)'; diffusion = 0.1; source = '2*(u < 1) - u'");
    let run = job.set("time.end=3").run();
    assert!(run.figure("steps") < 3e5);
    assert!(distance(&run.last("u"), &[1.0; 16]) < 1e-3 && run.warns("jumps as the fields change"), "{}", run.stdout);
}

#[test]
fn a_start_so_late_that_steps_are_lost_in_rounding_is_named() {
    Job::file("cases/box")
        .sets("time.start=1e12 time.end=1e12+1 time.tolerance=1e-6")
        .fails(3, &["count the time from 0"]);
}

#[test]
fn each_field_is_held_to_its_own_scale() {
    let job = Job::on_circle(&[96], "initial = '1e6 + 1e6*sin(x)'; diffusion = 1e-3");
    let run = job.set("fields.v={ initial = '1e-9*sin(2*x)', diffusion = 1, exact = '1e-9*exp(-4*t)*sin(2*x)' }").run();
    assert!(run.figure("fields.v.error_max") < 1e-9 * 1e-4);
}

#[test]
fn a_stiff_source_beside_slow_dynamics_is_cheap() {
    let job = Job::on_circle(&[64], "initial = 'sin(x)'; diffusion = 1; source = 'v - u'; exact = 'exp(-t)*sin(x)'");
    let job = job.set("fields.v={ initial = 'sin(x)', source = '-1e5*(v - exp(-t)*sin(x)) - exp(-t)*sin(x)', exact = 'exp(-t)*sin(x)' }");
    for tolerance in [1e-4, 1e-6] {
        let run = job.fresh().set(format!("time.tolerance={tolerance}")).run();
        let (error, evaluations) = (run.error().max(run.figure("fields.v.error_max")), run.figure("evaluations"));
        publish(
            format!("A source with a rate of 1e5 beside slow diffusion, at a tolerance of {tolerance:e}"),
            format!("An error of {error:.1e} in {evaluations} evaluations"),
        );
        assert!(error < tolerance && evaluations < 1000.0 && run.summary()["method"] == "bdf");
    }
}

#[test]
fn the_method_that_is_chosen_is_about_the_cheaper() {
    let jobs = [
        Job::file("cases/box"),
        Job::file("cases/nonlinear_1d"),
        Job::file("cases/heat"),
        Job::file("cases/schnakenberg").sets("domain.cells=64 time.end=0.6"),
    ];
    for (index, job) in jobs.iter().enumerate() {
        for tolerance in [1e-3, 1e-5] {
            let cost = |method: &str| {
                job.fresh().sets(format!("time.tolerance={tolerance} {method}")).run().figure("evaluations")
            };
            let [chosen, ssp, chebyshev] = ["", "time.method=ssp", "time.method=chebyshev"].map(cost);
            assert!(
                chosen < 1.3 * ssp.min(chebyshev),
                "problem {index} at {tolerance}: {chosen}, against {ssp} and {chebyshev}"
            );
        }
    }
}

#[test]
fn schnakenberg_is_converged_within_4000_evaluations() {
    let job = Job::file("cases/schnakenberg").set("time.end=1");
    let converged = job.fresh().set("time.tolerance=1e-5").run().last("activator");
    let run = job.set("time.tolerance=1e-2").run();
    let (error, evaluations) = (distance(&run.last("activator"), &converged), run.figure("evaluations"));
    publish(
        "Schnakenberg on 100² to T = 1 at a tolerance of 1e-2, against a run at 1e-5",
        format!("An error of {error:.1e} in {evaluations} evaluations"),
    );
    assert!(error < 5e-3 && evaluations <= 4000.0);
}

#[test]
fn a_fixed_step_that_is_too_long_is_pointed_out_once() {
    let run = Job::file("cases/schnakenberg").sets("domain.cells=300 time.cfl=1 time.end=1").run();
    assert!(run.warns("too long to be accurate"), "{}", run.stderr);
    assert!(
        Job::file("cases/heat").sets("time.step=1 fields.u.initial=sin(3*x)").run().warns("too long to be accurate")
    );
}

#[test]
fn a_steady_state_that_a_fixed_step_gets_wrong_is_pointed_out() {
    let forced = Job::on_circle(&[128], "initial = 0; diffusion = 1; source = 'sin(10*x)'");
    assert!(forced.sets("time.step=1 time.end=100").run().warns("too long to be accurate"));
    let uneven = Job::on_circle(&[256], "initial = 'cos(3*x)'; diffusion = '1 - 0.999*exp(-((x - 0.5)/0.1)^4)'");
    let uneven = uneven.sets("domain.x=[0,1] boundary.x=[{value=1},{value=0}] time.end=20 time.step=0.002");
    assert!(uneven.run().warns("too long to be accurate"));
    let layers = uneven
        .set("fields.u={ initial = 0, diffusion = 'if(x < 0.5, 1, 0.1)' }")
        .sets("domain.cells=200 time.step=5e-4 time.end=3");
    assert!(layers.run().warnings().is_empty());
    // Step 4096 lies evenly about a turning point.
    let swaying =
        Job::on_circle(&[16], "initial = 0; diffusion = 1e-3; source = '(sin(s) + cos(2*s) - cos(s))*sin(x)'");
    assert!(swaying.sets("parameters.s=t-409.55 time.step=0.1 time.end=410").run().warnings().is_empty());
}

#[test]
fn the_far_tail_of_a_pulse_is_not_followed() {
    let run = Job::on_circle(&[8], "initial = 0; source = 'exp(-((t - 0.5)/0.01)^2)'; exact = '0.01*sqrt(pi)'").run();
    assert!(run.error() < 1e-6 && run.figure("steps") < 6000.0, "{}", run.stdout);
}

#[test]
fn a_run_ends_when_it_is_steady() {
    let job = Job::on_circle(&[64], "initial = 0; diffusion = '1 + u^2'; source = '1 + sin(x) - u'")
        .sets("time.end=1e4 time.steady=1e-8");
    let fine = job.fresh().set("time.step=0.01").run();
    // The long steps of BDF do not follow the last of the decay, which is far below the tolerance.
    for (settings, latest) in [("", 600.0), ("time.method=ssp", 60.0), ("time.method=chebyshev", 60.0)] {
        let run = job.fresh().sets(settings).run();
        assert!(
            run.summary()["steady"] == true && run.figure("time") < latest && run.times()[1] == run.figure("time"),
            "{settings}"
        );
        assert!(distance(&run.last("u"), &fine.last("u")) < 1e-3);
    }
    assert!((15.0..25.0).contains(&fine.figure("time")));
}

#[test]
fn a_run_is_not_steady_before_its_forcing_begins() {
    let forced = |source: &str| {
        Job::on_circle(&[16], &format!("initial = 0; diffusion = 1; source = '{source}'"))
            .sets("time.end=100 time.steady=1e-6")
    };
    for stepping in ["time.tolerance=1e-4", "time.step=0.05"] {
        let run = forced("(t > 5) - u").set(stepping).run();
        assert!(
            (run.figure("fields.u.max") - 1.0).abs() < 1e-4 && run.figure("time") < 40.0 && run.warnings().is_empty()
        );
        assert!(forced("1 + (t > 80)*(t < 80.01) - u").set(stepping).run().warns("go on changing with t"));
        assert!(forced("1e-8*(1 - u)").set(stepping).run().warns("from the start"));
    }
}

/// The grid's greatest rate is then one of those that the controller can choose.
#[test]
fn a_grid_of_a_power_of_two_rejects_few_steps() {
    let run = Job::file("cases/schnakenberg").sets("domain.cells=64 time.end=1").run();
    assert!(run.figure("rejected_steps") < 0.05 * run.figure("steps"), "{}", run.stdout);
}

/// The pattern is so faint that a step's share of the tolerance is below the rounding of the field.
#[test]
fn a_tolerance_near_rounding_does_not_stall_the_steps() {
    let job = Job::file("cases/schnakenberg").sets("domain.cells=32 time.end=0.001 time.tolerance=1e-11");
    for method in ["ssp", "chebyshev", "rosenbrock"] {
        assert!(job.fresh().set(format!("time.method={method}")).run().figure("steps") < 2e4, "{method}");
    }
}
