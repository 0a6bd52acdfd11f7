//! The local operator: materials, fronts, capacities, round and stretched grids, and shapes.

mod choice;
mod fronts;
mod materials;
mod order;
mod properties;
mod shapes;
mod storage;

use crate::harness::{Finished, Job};

/// One field u. Each part holds the lines of its table, separated by "; ".
pub fn problem(domain: &str, boundary: &str, field: &str, end: f64) -> Job {
    let text = format!("[domain]\n{domain}\n[boundary]\n{boundary}\n[time]\nend = {end:e}\n[fields.u]\n{field}\n");
    Job::new(&text.replace("; ", "\n"))
}

/// Adds lines to a case, each as `key = formula`, separated by "; ". A formula in braces or brackets is TOML.
pub fn with(job: &Job, lines: &str) -> Job {
    lines.split("; ").fold(job.clone(), |job, line| match line.split_once(" = ").unwrap() {
        (key, value) if value.starts_with(['{', '[']) => job.set(format!("{key}={value}")),
        (key, value) => job.set(format!("{key}='{value}'")),
    })
}

/// The run must succeed with no warning.
#[track_caller]
pub fn quietly(job: &Job) -> Finished {
    let run = job.run();
    assert!(run.warnings().is_empty(), "{}", run.stderr);
    run
}

fn trapezoid(points: &[f64], values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    points.windows(2).zip(values.windows(2)).map(|(x, u)| 0.5 * (x[1] - x[0]) * (u[0] + u[1])).sum()
}

/// The field must stay within 0.1% of a range all through the run.
#[track_caller]
fn assert_within(run: &Finished, field: &str, [low, high]: [f64; 2]) {
    let least = run.history(&format!("{field}_min")).into_iter().fold(f64::INFINITY, f64::min);
    let most = run.history(&format!("{field}_max")).into_iter().fold(f64::NEG_INFINITY, f64::max);
    assert!(least >= low - 1e-3 * (high - low) && most <= high + 1e-3 * (high - low), "{least} to {most}");
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, allowed: f64) {
    assert!((found - expected).abs() <= allowed, "{found} is not within {allowed:e} of {expected}");
}
