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
        "schnakenberg_walls" => ("domain.cells=48 time.end=1 time.tolerance=1e-2", "fields.activator.max", [2.4, 3.0]),
        "fisher_kpp" | "allen_cahn" => ("", "fields.u.error_max", [0.0, 5e-4]),
        "barenblatt" => ("", "fields.u.error_l2", [0.0, 2e-3]),
        "buckley_leverett" => ("domain.cells=200", "fields.u.integral", [0.365, 0.37]),
        "rotated_gaussian" => ("domain.cells=64", "fields.u.error_max", [0.0, 5e-4]),
        "sundials_heat" => ("domain.cells=32", "fields.u.error_max", [0.0, 8.3e-4]),
        "pfhub7" => ("", "fields.eta.error_l2", [0.0, 1e-3]),
        "gray_scott" => ("domain.cells=192 time.end=200", "fields.v.max", [0.25, 0.5]),
        "keller_segel" => ("domain.cells=64", "fields.u.max", [0.6, 1.0]),
        "starter" => ("domain.cells=96 time.end=2", "fields.dye.integral", [19.73, 19.75]),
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

#[test]
fn the_sundials_problem_beats_its_stored_run() {
    let run = Job::file("cases/sundials_heat").run();
    println!("error {:.1e} in {} evaluations", run.error(), run.figure("evaluations"));
    assert!(run.error() < 8.3e-4 && run.figure("evaluations") < 15_660.0);
}
