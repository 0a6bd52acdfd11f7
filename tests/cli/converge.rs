//! `kernmpi converge`

use crate::harness::{Job, distance};

fn column(csv: &str, name: &str) -> Vec<f64> {
    let position = csv.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
    csv.lines().skip(1).filter_map(|row| row.split(',').nth(position).unwrap().trim().parse().ok()).collect()
}

#[test]
fn refining_both_shows_third_order_in_a_table_and_a_file() {
    let job = Job::file("cases/heat").command("converge");
    assert!(job.run().stdout.contains("1280"));
    let csv = std::fs::read_to_string(job.out("converge/convergence.csv")).unwrap();
    assert_eq!(column(&csv, "cells"), [160.0, 320.0, 640.0, 1280.0]);
    assert!(distance(&column(&csv, "order"), &[3.0; 3]) < 0.1 && column(&csv, "seconds").len() == 4);
}

#[test]
fn refining_the_grid_alone_shows_sixth_order() {
    let job = Job::file("cases/heat").command("converge").sets("domain.cells=8 time.step=1e-4 time.end=0.1");
    let csv = job.with("--refine=grid").with("--levels=3").with("--csv").run().stdout;
    assert_eq!(column(&csv, "step"), [1e-4; 3]);
    assert!((column(&csv, "order")[1] - 6.0).abs() < 0.2, "{csv}");
}

#[test]
fn without_an_exact_solution_the_finest_run_stands_in() {
    let field = "initial = 'sin(x + 2*y)'; diffusion = 0.2";
    let study = |field: &str, ranks: usize| {
        let job = Job::on_circle(&[24, 30], field).set("time.step=0.1").command("converge").with("--csv");
        column(&job.ranks(ranks).run().stdout, "error_max")
    };
    let (exact, against_finest) = (study(&format!("{field}; exact = 'exp(-t)*sin(x + 2*y)'"), 1), study(field, 3));
    assert!(
        against_finest.len() == 3 && (against_finest[0] / exact[0] - 1.0).abs() < 0.02,
        "{exact:?} {against_finest:?}"
    );
    Job::on_circle(&[8], "initial = 'random(1)'").command("converge").fails(2, &["--refine step"]);
}

#[test]
fn an_error_that_stops_falling_is_explained() {
    let job = Job::file("cases/heat").command("converge").set("time.step=0.05").with("--levels=2");
    assert!(job.with("--refine=grid").run().stdout.contains("what is left is the error in time"));
    assert!(!job.with("--refine=step").run().stdout.contains("stopped falling"));
}

#[test]
fn a_series_has_its_own_rows() {
    let job =
        Job::on_circle(&[16], "initial = 'sin(x)'; diffusion = 1").sets("time.step=0.1 output.series.p=at(u,pi/2)");
    let csv = job.command("converge").with("--csv").run().stdout;
    // The field errs most where the probe is.
    let errors = column(&csv, "error_max");
    assert!(csv.contains("\nseries.p,16,") && errors[0] > 0.0 && distance(&errors[..3], &errors[3..]) < 1e-12, "{csv}");
}
