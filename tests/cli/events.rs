//! Switches and pulses in time. Each problem has an exact dose, which a lost pulse would change.

use crate::figures::publish;
use crate::harness::{Job, distance};

const METHODS: [&str; 5] = [
    "",
    "scheme.operator=centred time.method=ssp",
    "time.method=chebyshev",
    "time.method=rosenbrock",
    "time.method=bdf",
];

/// A field that starts at zero and gathers its source.
fn gathering(source: &str, end: &str) -> Job {
    let job = Job::on_circle(&[16], &format!("initial = 0; diffusion = 1e-3; source = '{source}'"));
    job.set(format!("time.end={end}"))
}

/// The field must be `dose` everywhere, to this relative `error`. Returns the steps that were tried.
#[track_caller]
fn assert_gathers(job: &Job, dose: f64, error: f64) -> f64 {
    let run = job.run();
    let found = distance(&run.last("u"), &[dose; 16]) / dose;
    assert!(found < error && run.warnings().is_empty(), "an error of {found:e}\n{}{}", run.stdout, run.stderr);
    run.figure("steps") + run.figure("rejected_steps")
}

#[test]
fn a_dose_of_one_minute_each_morning_is_given_every_day() {
    let job = gathering("(mod(t - 28800, 86400) < 60)/60", "30*86400");
    for settings in METHODS.into_iter().chain(["time.step=3600", "time.step=7000", "output.every=28800"]) {
        assert!(assert_gathers(&job.fresh().sets(settings), 30.0, 1e-9) < 1000.0, "{settings}");
    }
}

#[test]
fn hundreds_of_pulses_with_a_duty_cycle_of_1e_5_all_count_however_they_are_written() {
    let trains = [
        "1e5*(mod(t - 0.3, 1) < 1e-5)",
        "if(t - floor(t) >= 1 - 1e-5, 1e5, 0)",
        "1e5*(floor(t + 0.5) - floor(t + 0.5 - 1e-5))",
        "1e5*(sin(2*pi*t) > cos(pi*1e-5))",
        "5e4*(1 + sign(5e-6 - abs(mod(t, 1) - 0.37)))",
        "2e5*max(0, 1 - abs(t - round(t - 0.5) - 0.5)/5e-6)",
        "exp(-((mod(t, 1) - 0.41)/1e-5)^2)/(1e-5*sqrt(pi))",
    ];
    let [square, .., gaussian] = trains.map(|train| {
        assert_gathers(&gathering(train, "10").set("time.method=rosenbrock"), 10.0, 2e-4);
        assert_gathers(&gathering(train, "200"), 200.0, 1e-4)
    });
    publish(
        "200 pulses with a duty cycle of 1e-5",
        format!("The dose is within 1e-4, in {square} steps if they are square and {gaussian} if Gaussian"),
    );
}

#[test]
fn a_smooth_pulse_of_a_millionth_of_the_run_is_found() {
    let shapes = [
        ("exp(-s^2)", std::f64::consts::PI.sqrt()),
        ("sech(s)^2", 2.0),
        ("1/(1 + s^2)^2", std::f64::consts::FRAC_PI_2),
        ("tanh(s + 2) - tanh(s - 2)", 8.0),
        ("1/(1 + exp(s - 3)) - 1/(1 + exp(s + 3))", 6.0),
    ];
    let mut most = 0.0f64;
    for (shape, dose) in shapes {
        for centre in ["0.5", "0.731", "3e-4"] {
            let job = gathering(&format!("1e6*({shape})"), "1").set(format!("parameters.s=(t - {centre})/1e-6"));
            most = most.max(assert_gathers(&job, dose, 2e-4));
        }
    }
    publish(
        "One smooth pulse of a millionth of the run, in five shapes",
        format!("The dose is within 2e-4, in at most {most} steps"),
    );
}

/// Its height is far below what the background changes in a step, but the field sees it alone.
#[test]
fn a_pulse_on_a_steep_background_is_found() {
    for pulse in ["exp(-s^2)/sqrt(pi)", "0.25*tanh(s + 1) - 0.25*tanh(s - 1)"] {
        let job = gathering(&format!("1e4*(1e4*t + {pulse} - 1e4*t)"), "1").set("parameters.s=(t - 0.731)/1e-4");
        assert_gathers(&job, 1.0, 2e-4);
    }
}

#[test]
fn a_late_jump_on_a_faint_background_is_no_blow_up() {
    for method in METHODS {
        let source = gathering("t > 5", "10").set("fields.u.initial=1e-3").sets(method);
        assert!(assert_gathers(&source, 5.001, 1e-12) < 100.0);
    }
}

/// A wall that switches late must give what the same wall gives from the start.
#[test]
fn a_wall_may_switch_late() {
    for (kind, method) in ["value", "inflow"].into_iter().flat_map(|kind| METHODS.map(|method| (kind, method))) {
        let rod = Job::on_circle(&[32], "initial = 1e-9; diffusion = 1").sets(method);
        let wall = |formula: &str| rod.fresh().set(format!("boundary.x=[{{ {kind} = '{formula}' }}, 'no-flux']"));
        let early = wall("t > -1").set("time.tolerance=1e-6").run().last("u");
        let late = wall(if kind == "value" { "if(t > 5, 1, 1e-9)" } else { "t > 5" }).set("time.end=6").run();
        let error = distance(&late.last("u"), &early);
        assert!(error < 3e-4 && late.figure("steps") < 3000.0, "{kind} {method}: {error:e}\n{}", late.stdout);
    }
}

/// For long, its value is nothing but the rounding of 1 + tanh.
#[test]
fn a_wall_may_rise_smoothly_from_zero() {
    let rod = Job::on_circle(&[16], "initial = 0; diffusion = 1").set("time.end=6");
    let wall = |value: &str| rod.fresh().set(format!("boundary.x={{ value = '{value}' }}")).run();
    let (smooth, sharp) = (wall("0.5 + 0.5*tanh((t - 5)/1e-3)"), wall("t > 5"));
    assert!(
        distance(&smooth.last("u"), &sharp.last("u")) < 2e-4 && smooth.figure("steps") < 3000.0,
        "{}",
        smooth.stdout
    );
}

#[test]
fn a_jump_whose_transient_is_lost_in_the_rounding_of_time_is_passed_and_named() {
    let rod = Job::on_circle(&[16], "initial = 0; diffusion = 1e9").set("boundary.x={ value = 't > 1000' }");
    let run = rod.sets("time.start=1000-1e-6 time.end=1000+1e-6").run();
    assert!(distance(&run.last("u"), &[1.0; 17]) < 1e-3 && run.warns("after the jump at t = 1000"), "{}", run.stderr);
}

#[test]
fn a_record_is_followed_from_knot_to_knot() {
    let job = gathering("q", "1000").set("data.q.file=q.csv");
    job.write("q.csv", "t,q\n0,0\n300,0\n300.001,1000\n300.002,0\n700,0\n700,500\n700.004,500\n700.004,0\n1000,0\n");
    assert!(assert_gathers(&job, 3.0, 1e-6) < 200.0);
}

#[test]
fn a_coefficient_may_act_for_an_instant() {
    let field = "initial = 'sin(x)'; diffusion = '1e6*(t > 0.4)*(t < 0.400001)'; exact = 'exp(-1)*sin(x)'";
    assert!(Job::on_circle(&[48], field).run().error() < 2e-4);
}

#[test]
fn a_brief_pulse_that_travels_reaches_every_point() {
    let pulses = ["5e5*(abs(s) < 1e-6)", "exp(-(s/1e-6)^2)/(1e-6*sqrt(pi))", "1e6*max(0, 1 - abs(s)/1e-6)"];
    for pulse in pulses {
        let job = gathering(pulse, "1").set("fields.u.diffusion=0");
        assert_gathers(&job.set("parameters.s=t - 0.1 - x/9"), 1.0, 3e-4);
        // The times may come from data, too.
        job.write(
            "arrival.csv",
            (0..16).map(|point| format!("{}\n", 0.6 + 3e-6 * f64::from(point))).collect::<String>(),
        );
        let from_data = job.sets("parameters.s=t-arrival data.arrival.file=arrival.csv").with("--overwrite");
        assert_gathers(&from_data, 1.0, 1e-3);
    }
}

/// Each point is under the beam for the same time. The hump has no jump at its edge.
#[test]
fn a_beam_that_moves_gives_each_point_its_dose() {
    for (beam, dose, most_steps) in [("abs(s) < 0.5", 0.1, 300.0), ("if(s^2 < 1, 1 - s^2, 0)", 0.4 / 3.0, 3000.0)] {
        let job = gathering(beam, "1").sets("fields.u.diffusion=0 parameters.s=x+2-10*t");
        assert!(assert_gathers(&job, dose, 1e-4) < most_steps, "{beam}");
    }
}

#[test]
fn a_capacity_and_the_surface_of_a_shape_may_switch() {
    let field = "initial = 0; capacity = 'if(mod(t, 0.25) < 1e-6, 4, 4e15)'; source = 4e6; exact = 4";
    assert!(Job::on_circle(&[8], field).run().error() < 1e-6);
    let disc = Job::on_circle(&[24, 24], "initial = 0; diffusion = 1").set("domain.inside=hypot(x - 3, y - 3) < 2");
    let heat = |inflow: &str| {
        disc.fresh().set(format!("boundary.surface={{ inflow = '{inflow}' }}")).run().figure("fields.u.integral")
    };
    assert!((heat("1e5*(t > 0.7)*(t < 0.70001)") / heat("1") - 1.0).abs() < 1e-9);
}

#[test]
fn a_pulse_at_one_point_and_one_instant_is_found() {
    let source = "initial = 0; source = '1e6*exp(-((x - pi)^2 + (y - pi/2)^2)/1e-4 - ((t - 0.731)/1e-6)^2)'";
    let job = Job::on_circle(&[32, 24], source);
    let [alone, shared] = [1, 3].map(|ranks| job.fresh().ranks(ranks).run());
    assert!((alone.figure("fields.u.max") / std::f64::consts::PI.sqrt() - 1.0).abs() < 2e-4);
    assert_eq!(alone.history("time"), shared.history("time"));
}

#[test]
fn a_fixed_step_keeps_its_order_across_a_switch_and_names_a_pulse_that_it_misses() {
    let field = "initial = 0; source = '(t >= 0.5) - u'; exact = 'max(0, 1 - exp(0.5 - t))'";
    let error = |step: f64| Job::on_circle(&[8], field).set(format!("time.step={step}")).run().error();
    assert!((7.0..9.0).contains(&(error(0.1) / error(0.05))) && error(0.07) < error(0.1));
    assert!(gathering("exp(-((t - 0.731)/1e-4)^2)", "1").set("time.step=0.01").run().warns("a pulse in the formulas"));
    let smooth = gathering("(t - 0.505)^2 + abs(x - t) + sin(9*t)^2", "1").set("time.step=0.01");
    assert!(smooth.run().warnings().is_empty());
}

#[test]
fn switches_that_have_no_effect_cost_no_steps() {
    let idle = [
        ("1 + (t < 0)*(mod(t, 1e-6) < 5e-7) + if(t < 9, 0, sin(1e9*t))", 1.0),
        ("1 + (max(t, 0.5) > t)", 1.5),
        ("1 + (t - mod(t, 0.25) > 0.5)", 1.25),
        ("1 + (t == 0.5) + (sin(t)^2 + cos(t)^2 - 1)*exp(t)", 1.0),
    ];
    for (source, dose) in idle {
        assert!(assert_gathers(&gathering(source, "1"), dose, 1e-5) < 300.0, "{source}");
    }
}

/// Without its mask, each wave would need millions of steps.
#[test]
fn a_wave_that_is_shut_off_where_it_is_fast_costs_no_steps() {
    for source in ["1 + (x < 3)*(0.5 + sin(fast))*sin(fast)", "1 + if(x < 3, (1 + sin(fast))/2 - 0.5, 0)"] {
        let job = gathering(source, "1").set("parameters.fast=1e7*t*max(0, x - 3)");
        assert!(assert_gathers(&job, 1.0, 1e-9) < 100.0, "{source}");
    }
}

#[test]
fn one_pulse_among_many_terms_is_found() {
    let waves = (1..=40).map(|k| format!("sin({k}*x + t) - cos({k}*x + t - pi/2)")).collect::<Vec<_>>().join(" + ");
    for pulse in ["exp(-(s/1e-6)^2)/(1e-6*sqrt(pi))", "5e5*(abs(s) < 1e-6)"] {
        let job = gathering(&format!("{waves} + {pulse}"), "1").sets("fields.u.diffusion=0 fields.u.initial=1");
        assert_gathers(&job.set("parameters.s=t - 0.1 - x/9"), 2.0, 3e-4);
    }
}

#[test]
fn a_run_that_stops_at_a_switch_or_in_a_pulse_goes_on_as_if_it_had_not() {
    let field = "initial = 0; diffusion = 1; source = '(mod(t, 0.3) < 0.01) + exp(-(x - 6*t)^2/0.1)'";
    let job = Job::on_circle(&[24], field).set("fields.v={ initial = 0, source = 'u - v' }");
    let job = job.set("boundary.x={ value = 't > 0.5' }").set("output.times=[0.305, 0.5, 0.6]");
    let whole = job.run();
    let (times, last) = (whole.history("time"), whole.last("v"));
    for kept in [4, 3, 2] {
        job.snapshots()[kept..].iter().for_each(|path| std::fs::remove_file(path).unwrap());
        let resumed = job.with("--resume").run();
        assert!(resumed.history("time") == times && resumed.last("v") == last, "{kept}");
    }
}
