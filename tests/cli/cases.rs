//! Every shipped case runs, at a reduced size, without a warning.

use crate::figures::publish;
use crate::harness::{Job, distance};

/// The overrides that shrink a case, and a figure of its summary with the range that it must lie in.
fn expectation(name: &str) -> (&'static str, &'static str, [f64; 2]) {
    match name {
        "heat" => ("", "fields.u.error_max", [0.0, 5e-6]),
        "nonlinear_1d" => ("", "fields.u.error_max", [0.0, 1e-4]),
        "nonlinear_2d" => ("domain.cells=32 time.step=0.02", "fields.u.error_max", [0.0, 1e-3]),
        "cross_derivative" => ("domain.cells=32 time.step=0.02", "fields.u.error_max", [0.0, 5e-5]),
        "box" => ("", "fields.u.max", [0.68, 0.683]),
        "schnakenberg" => ("domain.cells=64 time.end=1", "fields.activator.max", [2.52, 2.56]),
        "schnakenberg_walls" => {
            ("domain.cells=48 time.end=1 time.tolerance=1e-2", "fields.activator.max", [2.79, 2.85])
        }
        "fisher_kpp" | "allen_cahn" => ("", "fields.u.error_max", [0.0, 5e-4]),
        "barenblatt" => ("", "fields.u.error_l2", [0.0, 2e-3]),
        "buckley_leverett" => ("domain.cells=200", "fields.u.integral", [0.365, 0.37]),
        "rotated_gaussian" => ("domain.cells=64", "fields.u.error_max", [0.0, 5e-4]),
        "sundials_heat" => ("domain.cells=32 time.end=1.25", "fields.u.error_max", [0.0, 4e-4]),
        "pfhub7" => ("", "fields.eta.error_l2", [0.0, 1e-3]),
        "gray_scott" => ("domain.cells=192 time.end=200", "fields.v.max", [0.42, 0.44]),
        "gray_scott_3d" => ("domain.cells=48 time.end=100", "fields.v.max", [0.455, 0.475]),
        // Cell-centred volumes in SciPy, fitted to the body and refined, give a steady 79.01 °C.
        "heat_sink" => ("domain.cells=[20,20,12]", "series.chip_temperature", [78.5, 79.5]),
        "cahn_hilliard" => ("time.end=5 time.tolerance=1e-2", "series.free_energy", [316.9, 317.1]),
        "swift_hohenberg" => ("", "fields.u.max", [0.7463, 0.7483]),
        "kuramoto_sivashinsky" => ("time.end=30", "series.energy", [0.1239, 0.1243]),
        "thin_film" => ("", "fields.h.error_max", [0.0, 2e-6]),
        "dendrite" => {
            ("domain.x=[0,0.75] domain.y=[0,0.75] domain.cells=50 time.end=0.025", "series.solid_area", [0.469, 0.475])
        }
        "keller_segel" => ("domain.cells=64", "fields.u.max", [0.91, 0.95]),
        "starter" => ("domain.cells=96 time.end=2 parameters.kappa=0.002", "fields.dye.integral", [19.73, 19.75]),
        _ => panic!("cases/{name}.toml needs an expectation here"),
    }
}

/// A field, the index of a point along x and that of its row, the final value there, and how far from it a run may
/// end.
type Probe = (&'static str, [usize; 2], f64, f64);

/// These tell right dynamics from wrong ones where a case has no exact solution.
///
/// The values, and the maxima above of the same cases, come from NumPy. Buckley–Leverett used centred differences on
/// 1600 cells. The others used a Fourier method with an integrating factor and classical Runge–Kutta steps, on the even
/// extension where there are walls: 384² points and 400 steps for Gray–Scott, 192² and 200 for the starter, the run's
/// own points and 5000 for Schnakenberg, and the run's own noise and 1200 for Keller–Segel. Gray–Scott in 3D had 64³
/// points and 100 steps.
fn probes(name: &str) -> &'static [Probe] {
    match name {
        "gray_scott" => {
            &[("v", [92, 100], 0.0122, 0.005), ("v", [80, 100], 0.3331, 0.015), ("v", [122, 70], 0.3188, 0.015)]
        }
        "gray_scott_3d" => &[("v", [15, 24 + 48 * 18], 0.403, 0.015), ("v", [30, 18 + 48 * 33], 0.4521, 0.015)],
        "starter" => {
            &[("dye", [12, 12], 0.0066, 0.005), ("dye", [24, 12], 0.3354, 0.01), ("dye", [18, 30], 0.1233, 0.005)]
        }
        "swift_hohenberg" => {
            &[("u", [10, 20], 0.14397, 1e-3), ("u", [50, 7], -0.64648, 1e-3), ("u", [80, 66], 0.06473, 1e-3)]
        }
        "schnakenberg" => &[("activator", [21, 32], 1.817, 0.01)],
        "schnakenberg_walls" => &[("activator", [16, 24], 2.023, 0.05)],
        "buckley_leverett" => &[("u", [40, 0], 0.8004, 0.002), ("u", [80, 0], 0.6592, 0.003)],
        _ => &[],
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
        for &(field, [i, j], expected, bound) in probes(&name) {
            let [start, end] = [run.first(field), run.last(field)].map(|values| values[j * run.last("x").len() + i]);
            assert!((end - expected).abs() < bound, "{name}: {field} = {end} at {i}, {j}");
            assert!((start - expected).abs() > 5.0 * bound, "{name}: {field} hardly changes at {i}, {j}");
        }
    }
}

#[test]
fn the_sundials_problem_beats_its_stored_run() {
    let run = Job::file("cases/sundials_heat").run();
    publish(
        "SUNDIALS' 2D heat problem on 64², whose stored LSRKStep run errs by 8.3e-4 after 15,660 evaluations",
        format!("An error of {:.1e} in {} evaluations", run.error(), run.figure("evaluations")),
    );
    assert!(run.error() < 8.3e-4 && run.figure("evaluations") < 15_660.0);
    // The solution ends as it began, so only its history shows that it moved.
    let peaks: Vec<f64> = run.history("time").iter().map(|t| (std::f64::consts::PI * t).cos().powi(2)).collect();
    assert!(distance(&run.history("u_max"), &peaks) < 1e-2 && peaks.iter().any(|&peak| peak < 0.1));
}
