//! What errors are measured against: fields that start at zero, and `absolute_tolerance`.

use crate::figures::publish;
use crate::harness::{Finished, Job};

/// Each species decays into the next at the same `rate`, and all but the first start at zero.
fn chain(species: usize, first: &str, rate: f64) -> Job {
    let link =
        |k: usize| format!("u{k} = {{ initial = 0, diffusion = 0.01, source = '{rate}*(u{} - u{k})' }}\n", k - 1);
    let links: String = (2..=species).map(link).collect();
    Job::new(&format!("domain = {{ x = [0, 1], cells = 32 }}\ntime.end = 1\n[fields]\nu1 = {{ {first} }}\n{links}"))
}

/// Returns the greatest relative error in the means, which follow Poisson's law.
fn poisson_error(run: &Finished, species: usize, time: f64) -> f64 {
    let (mut exact, mut worst) = ((-time).exp(), 0.0f64);
    for k in 1..=species {
        let values = run.last(&format!("u{k}"));
        worst = worst.max((values.iter().sum::<f64>() / values.len() as f64 / exact - 1.0).abs());
        exact *= time / k as f64;
    }
    worst
}

#[test]
fn each_species_of_a_chain_is_right_to_its_own_size_in_few_steps() {
    for (species, most_steps) in [(10, 2000.0), (30, 6000.0)] {
        let run = chain(species, "initial = '1 + 0.5*sin(2*pi*x)', diffusion = 0.01, source = '-u1'", 1.0).run();
        let (error, steps) = (poisson_error(&run, species, 1.0), run.figure("steps") + run.figure("rejected_steps"));
        publish(
            format!("A chain of {species} species that decay into each other, all but one from zero"),
            format!("Each mean is right to {error:.1e} of its own size, in {steps} steps"),
        );
        assert!(error < 1e-3 && steps < most_steps);
    }
}

/// Its first steps leave the later species a little below zero, which is nothing to warn of.
#[test]
fn a_chain_may_start_with_implicit_steps() {
    let job = chain(10, "initial = '1 + 0.5*sin(2*pi*x)', diffusion = 0.01, source = '-u1'", 1.0);
    let run = job.set("time.method=rosenbrock").run();
    assert!(poisson_error(&run, 10, 1.0) < 1e-3 && run.warnings().is_empty(), "{}", run.stderr);
}

#[test]
fn a_chain_may_be_fed_late_and_be_over_soon() {
    let dosed = "initial = 0, source = '1e12*(t > 0.5)*(t < 0.5 + 1e-12) - 1e4*u1'";
    let run = chain(8, dosed, 1e4).set("time.end=0.5003").run();
    assert!(poisson_error(&run, 8, 3.0) < 1e-3, "{}", run.stdout);
}

/// The rise is over long before the run is, so a forecast from its first moments would be far too high.
#[test]
fn a_field_that_stops_rising_early_is_as_accurate_as_any() {
    for (source, dose) in [("exp(-s)", 1.0), ("s^3*exp(-s)", 6.0), ("2*exp(-(s - 6)^2)/sqrt(pi)", 2.0)] {
        let job = Job::on_circle(&[8], &format!("initial = 0; source = '1e7*{source}'; exact = {dose}"));
        let error = job.set("parameters.s=1e7*t").run().error() / dose;
        assert!(error < 1e-4, "{source}: {error:e}");
    }
}

#[test]
fn errors_below_the_absolute_tolerance_do_not_count() {
    let job = Job::on_circle(&[16], "initial = 1; source = '-u'; exact = 'exp(-t)'");
    let job = job.set("fields.v={ initial = 0, source = '1e-7*cos(100*t)', exact = '1e-9*sin(100*t)' }");
    let runs = ["0", "1e-11"].map(|floor| job.fresh().set(format!("fields.v.absolute_tolerance={floor}")).run());
    let [errors, steps] = ["fields.v.error_max", "steps"].map(|key| runs.each_ref().map(|run| run.figure(key)));
    assert!(errors[0] < 1e-13 && errors[1] < 1e-11 && steps[1] < 0.4 * steps[0], "{errors:?} in {steps:?} steps");
    assert!(runs[1].error() < 1e-4);
    job.set("fields.v.absolute_tolerance=-1").fails(2, &["absolute_tolerance", "must not be negative"]);
}

/// Each field grows logistically with the mean of all, so every one acts on every other.
#[test]
fn a_hundred_fields_may_share_one_source() {
    let sum = (0..100).map(|k| format!("u{k}")).collect::<Vec<_>>().join(" + ");
    let field = |k| format!("u{k} = {{ initial = 0.1, source = 'u{k}*(1 - m)', exact = '1/(1 + 9*exp(-t))' }}\n");
    let fields: String = (0..100).map(field).collect();
    let head = format!("domain = {{ x = [0, 1], cells = 8 }}\ntime.end = 1\nparameters.m = '({sum})/100'");
    assert!(Job::new(&format!("{head}\n[fields]\n{fields}")).run().figure("fields.u99.error_max") < 1e-5);
}
