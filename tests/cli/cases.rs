//! Every shipped case runs, at a reduced size, without a warning.

use crate::harness::Job;

/// The overrides that shrink a case, and a figure of its summary with the range that it must lie in.
fn expectation(name: &str) -> (&'static str, &'static str, [f64; 2]) {
    match name {
        "heat" => ("", "fields.u.error_max", [0.0, 5e-6]),
        "nonlinear_1d" => ("", "fields.u.error_max", [0.0, 1e-4]),
        "nonlinear_2d" => ("domain.cells=32 time.step=0.02", "fields.u.error_max", [0.0, 1e-3]),
        "cross_derivative" => ("domain.cells=32 time.step=0.02", "fields.u.error_max", [0.0, 5e-5]),
        "box" => ("", "fields.u.max", [0.68, 0.683]),
        "schnakenberg" => ("domain.cells=64 time.end=1", "fields.activator.max", [2.52, 2.56]),
        _ => panic!("cases/{name}.toml needs an expectation here"),
    }
}

#[test]
fn every_shipped_case_gives_its_known_figure() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/cases")).unwrap() {
        let name = entry.unwrap().path().file_stem().unwrap().to_str().unwrap().to_string();
        let (overrides, figure, [low, high]) = expectation(&name);
        let run = Job::file(&format!("cases/{name}")).sets(overrides).run();
        let value = run.figure(figure);
        assert!(
            (low..=high).contains(&value) && run.warnings().is_empty(),
            "{name}: {figure} = {value}\n{}",
            run.stderr
        );
    }
}
