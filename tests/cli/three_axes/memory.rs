//! The memory that `check` predicts, beside what a run takes.

use crate::harness::Job;
use crate::local::problem;

const MIB: f64 = (1 << 20) as f64;

fn solid(cells: usize) -> Job {
    let domain = format!("x = [0, 1]; y = [0, 1]; z = [0, 1]; cells = {cells}");
    problem(&domain, "", "initial = 'sin(2*pi*x)*sin(2*pi*y)*sin(2*pi*z)'; diffusion = '1 + u^2'", 1e-6)
        .set("time.step=1e-6")
}

/// Returns each amount that `check` names, and the peak of the run, in MiB.
fn predicted_and_found(job: &Job) -> (Vec<f64>, f64) {
    let log = job.command("check").run().stdout;
    let words: Vec<&str> = log.split_whitespace().collect();
    let amounts = words.windows(2).filter(|pair| pair[1] == "MiB").map(|pair| pair[0].parse().unwrap());
    (amounts.collect(), job.run().figure("peak_memory_bytes") / MIB)
}

/// What the libraries take differs between machines, so that of a tiny run is taken off both figures.
#[test]
fn check_predicts_the_memory_of_every_method_within_a_fifth() {
    let (tiny, at_rest) = predicted_and_found(&solid(4));
    let (local, long) = ("scheme.operator=local", "time.step=0.02 time.end=0.02 fields.u.diffusion=1");
    let uneven = "fields.u.diffusion=exp(6*sin(2*pi*x)*sin(2*pi*y)*sin(2*pi*z))";
    // Each has the number of the amount that applies to it.
    let ways: [(String, usize); 8] = [
        ("time.method=ssp".into(), 0),
        ("time.method=chebyshev fields.u.diffusion=2+sin(2*pi*x)*cos(2*pi*(y+z))".into(), 0),
        (format!("{local} time.method=ssp fields.u.flux=['u^2',0,'u']"), 0),
        (format!("{local} time.method=chebyshev fields.u.diffusion=2+exp(x*y*z)"), 0),
        ("time.method=rosenbrock".into(), 0),
        (format!("time.method=bdf {long}"), 0),
        (format!("{local} {long}"), 1),
        (format!("{local} {long} {uneven}"), 2),
    ];
    for (settings, amount) in ways {
        let (predicted, found) = predicted_and_found(&solid(64).sets(&settings));
        let ratio = (predicted[amount] - tiny[0]) / (found - at_rest);
        assert!((0.8..1.25).contains(&ratio), "{settings}: {predicted:?} against {found}, {ratio}");
    }
}

#[test]
fn a_fixed_step_of_the_paper_takes_under_five_arrays() {
    let peaks = [4, 128].map(|cells| solid(cells).run().figure("peak_memory_bytes"));
    let arrays = (peaks[1] - peaks[0]) / (8.0 * 128f64.powi(3));
    assert!((3.0..5.0).contains(&arrays), "{arrays}");
}
