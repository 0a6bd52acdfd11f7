//! Which operator runs, and the guard on the bounds.

use super::{assert_near, problem};
use crate::harness::Job;

fn smooth() -> Job {
    Job::on_circle(&[32], "initial = 'sin(x)'; diffusion = '1 + u^2'")
}

#[test]
fn the_default_follows_one_rule_and_says_why() {
    let choices = [
        ("", "local", "tolerance"),
        ("boundary.x=no-flux", "local", "tolerance"),
        ("time.step=0.1", "centred", "fixed"),
        ("boundary.x={value=0} fields.u.initial=x>1 time.step=0.1", "centred", "fixed"),
        ("boundary.x={value=0} scheme.operator=centred", "centred", "scheme.operator"),
        ("fields.u.diffusion=u^2 scheme.quadrature=weno", "centred", "scheme.quadrature"),
        ("time.step=0.1 time.method=bdf", "local", "implicit"),
        ("fields.u.capacity=2 time.step=1e-3", "local", "fields.u.capacity"),
    ];
    for (keys, operator, reason) in choices {
        let text = smooth().sets(keys).command("check").run().stdout;
        assert!(text.contains(&format!("operator {operator}")) && text.contains(reason), "{keys}:\n{text}");
    }
}

#[test]
fn what_an_operator_cannot_serve_is_refused_by_name() {
    for feature in [
        "fields.u.capacity=2",
        "domain.stretch.x=s",
        "domain.inside=x<3",
        "domain.geometry=spherical",
        "boundary.x=outflow",
        "time.method=bdf",
        "time.method=rosenbrock",
    ] {
        let key = feature.split('=').next().unwrap().replace("stretch.x", "stretch");
        smooth().set(feature).set("scheme.operator=centred").fails(2, &["scheme.operator", &key]);
    }
    smooth().sets("fields.u.capacity=2 scheme.damping=1").fails(2, &["scheme.damping", "fields.u.capacity"]);
    smooth().sets("scheme.operator=local scheme.quadrature=weno").fails(2, &["scheme.quadrature"]);
}

#[test]
fn a_fixed_step_is_stable_or_refused() {
    let job = Job::on_circle(&[64], "initial = 'sin(x)'; diffusion = 2; capacity = 2; exact = 'sin(x)*exp(-t)'");
    assert!(job.set("time.step=0.001").run().error() < 1e-8 && job.set("time.step=0.05").run().error() < 2e-4);
    job.sets("time.step=0.05 time.method=ssp").fails(3, &["too long", "time.step = "]);
}

#[test]
fn the_guard_says_where_a_field_has_left_its_bounds() {
    let column = problem("x = [0, 1]; cells = 100", "x = 'no-flux'", "initial = 0.15; flux = ['-u*(1 - u/0.7)']", 2.0);
    let run = column.set("time.cfl=0.3").run();
    assert!(
        run.warns("although its equation keeps it") && run.warns(" at x = ") && run.warns("\"local\""),
        "{}",
        run.stderr
    );
    let pulse = Job::on_circle(&[64], "initial = 'abs(x - 3) < 1'; velocity = [1]; source = 'u*(1 - u)'");
    assert!(pulse.set("time.step=0.01").run().warns("although its equation keeps it"));
}

#[test]
fn the_guard_is_silent_where_the_equation_itself_pushes() {
    let fields = [
        "initial = '0.1 + 0.05*sin(x)'; source = 'u*(2 - u)'",
        "initial = 'sin(x)'; source = '30*(abs(t - 0.5) < 0.01)'",
        "initial = 1; flux = ['sin(x)*u']",
        "initial = 1; source = '5*v'; [fields.v]; initial = '1 + sin(x)/9'; source = '-5*u'",
        "initial = 0; boundary.x = [{ value = 'sin(9*t)^3' }, { inflow = '-t^2/9' }]",
    ];
    for field in fields {
        let run = Job::on_circle(&[128], &format!("diffusion = 0.5; {field}")).run();
        assert!(!run.warns("although its equation"), "{field}\n{}", run.stderr);
    }
}

#[test]
fn a_costly_coefficient_of_position_gives_what_its_plain_form_gives() {
    let job =
        Job::on_circle(&[70, 9], "initial = 'sin(x + y)'; diffusion = '2 + k'; source = 'k*u'").set("time.step=0.05");
    for part in ["tanh(cos(x))", "tanh(cos(y))", "tanh(cos(x - y))"] {
        let [stored, fresh] = [part.into(), part.replace("cos(", "cos(0*t + ")]
            .map(|k: String| job.set(format!("parameters.k={k}")).ranks(2).run().last("u"));
        assert_near(crate::harness::distance(&stored, &fresh), 0.0, 1e-12);
    }
}
