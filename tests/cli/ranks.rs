//! The answer does not depend on the number of ranks or on the exchange.

use crate::harness::{Finished, Job, distance};

/// It tries the scan on the default grid of ranks, and transposes on slabs.
#[track_caller]
pub fn assert_same_on(job: &Job, fields: &[&str], rank_counts: &[usize]) {
    let alone = job.fresh().run();
    for (&ranks, exchange) in rank_counts.iter().flat_map(|ranks| [(ranks, "scan"), (ranks, "transpose")]) {
        let run = job.fresh().ranks(ranks).set(format!("parallel.exchange={exchange}")).run();
        assert_eq!(run.figure("ranks"), ranks as f64);
        assert_agree(&run, &alone, fields);
    }
}

/// Each arrangement is a grid of ranks, which may be followed by an exchange other than the scan.
#[track_caller]
pub fn assert_same_in(job: &Job, fields: &[&str], arrangements: &[&str]) {
    let alone = job.fresh().run();
    for (grid, exchange) in arrangements.iter().map(|words| words.split_once(' ').unwrap_or((words, "scan"))) {
        let ranks = serde_json::from_str::<Vec<usize>>(grid).unwrap().into_iter().product();
        let run = job.fresh().ranks(ranks).sets(format!("parallel.grid={grid} parallel.exchange={exchange}")).run();
        assert_eq!(arrangement(&run), format!("{grid} {exchange}"));
        assert_agree(&run, &alone, fields);
    }
}

#[track_caller]
fn assert_agree(run: &Finished, alone: &Finished, fields: &[&str]) {
    assert_eq!(run.figure("steps"), alone.figure("steps"));
    for field in fields {
        let (difference, integral) =
            (distance(&run.last(field), &alone.last(field)), format!("fields.{field}.integral"));
        assert!(difference < 1e-11, "{field} on {}: {difference:e}", arrangement(run));
        assert!((run.figure(&integral) - alone.figure(&integral)).abs() < 1e-11);
    }
}

fn arrangement(run: &Finished) -> String {
    format!("{} {}", run.summary()["process_grid"], run.summary()["exchange"].as_str().unwrap())
}

fn coupled() -> Job {
    Job::file("tests/cases/coupled_tensor")
}

#[test]
fn every_term_agrees_on_a_few_ranks() {
    assert_same_on(&coupled(), &["p", "q"], &[1, 2, 3, 7]);
}

#[test]
fn sixty_four_ranks_agree_on_more_rows_and_on_fewer() {
    for (rows, arrangements) in [(150, ["[1,64]", "[8,8]"]), (38, ["[1,64]", "[1,64] transpose"])] {
        assert_same_in(&coupled().sets(format!("domain.cells=[53,{rows}] time.end=0.09")), &["p", "q"], &arrangements);
    }
}

#[test]
fn ten_rows_agree_on_eight_and_sixteen_ranks() {
    let arrangements = ["[1,8]", "[1,16]", "[1,16] transpose", "[16,1]"];
    assert_same_in(&coupled().sets("domain.cells=[12,10] time.end=0.09"), &["p", "q"], &arrangements);
}

#[test]
fn carries_that_fade_within_a_few_slabs_agree() {
    let job = Job::on_circle(&[12, 240], "initial = 'random(3)'; diffusion = '1 + u^2'").set("time.end=2e-3");
    for step in ["1e-3", "1e-4"] {
        assert_same_on(&job.set(format!("time.step={step}")), &["u"], &[11]);
    }
}

#[test]
fn a_line_agrees_on_several_ranks() {
    assert_same_on(&Job::file("cases/nonlinear_1d").set("domain.cells=37"), &["u"], &[2, 5]);
    assert_same_on(&Job::file("cases/heat").set("domain.cells=3"), &["u"], &[4]);
}

#[test]
fn the_other_operators_agree() {
    for operator in ["one-sided", "averaged"] {
        let job = coupled().sets(format!("scheme={{operator='{operator}'}} time.end=0.09"));
        assert_same_on(&job, &["p", "q"], &[5]);
    }
    assert_same_on(
        &Job::on_circle(&[20, 17], "initial = 'random(1)'; diffusion = 1")
            .sets("time.step=0.2 scheme.operator=laplacian"),
        &["u"],
        &[3],
    );
}

#[test]
fn a_bump_crosses_the_periodic_corner() {
    let bump = "'exp(4*(cos(x - t - 5.5) + cos(y - t - 5.5) - 2))'";
    let job = Job::on_circle(&[48, 42], &format!("initial = {bump}; exact = {bump}; velocity = [1, 1]"))
        .sets("time.end=1.6 time.step=0.02");
    assert!(job.run().error() < 5e-3);
    assert_same_on(&job, &["u"], &[2, 3, 4, 6]);
}

#[test]
fn chosen_steps_agree() {
    for method in ["ssp", "chebyshev"] {
        assert_same_on(
            &Job::file("cases/nonlinear_2d")
                .sets(format!("domain.cells=[24,20] time.tolerance=1e-3 time.method={method} scheme.operator=centred")),
            &["u"],
            &[3],
        );
    }
}

/// A long step, so that every carry goes all the way round.
#[test]
fn messages_of_the_scan_grow_as_the_logarithm_of_the_ranks() {
    let job = Job::on_circle(&[8, 512], "initial = 'sin(y)'; diffusion = '1 + u^2'")
        .sets("time.step=0.5 parallel.exchange=scan");
    let slabs = |ranks: usize| job.fresh().ranks(ranks).set(format!("parallel.grid=[1,{ranks}]"));
    let counts = [4, 8, 16, 32].map(|ranks| slabs(ranks).run().figure("messages_per_step"));
    assert!(
        counts[0] > 0.0 && counts.windows(3).all(|three| three[2] - three[1] <= three[1] - three[0] + 1e-9),
        "{counts:?}"
    );
}

#[test]
fn a_large_slab_taken_in_groups_agrees() {
    let job = Job::on_circle(&[1100, 1001], "initial = 'random(1)'; diffusion = '1 + u^2'");
    assert_same_on(&job.sets("boundary.y={value=1} time.step=1e-3 time.end=1e-3"), &["u"], &[2]);
}

#[test]
fn many_lines_share_out_their_carries_and_agree() {
    let job = Job::on_circle(&[700, 90], "initial = 'random(1)'; diffusion = '1 + u^2'").sets("time.step=0.5");
    assert_same_in(&job, &["u"], &["[1,6]"]);
    assert_same_in(&job.set("boundary.y=[{value=1},{inflow=1}]"), &["u"], &["[1,6]"]);
}

#[test]
fn the_volume_of_a_scan_of_many_lines_does_not_grow_with_the_ranks() {
    let job =
        Job::on_circle(&[1024, 128], "initial = 'sin(y)'; diffusion = 1").sets("time.step=1 parallel.exchange=scan");
    let slabs = |ranks: usize| job.fresh().ranks(ranks).set(format!("parallel.grid=[1,{ranks}]"));
    let [few, many] = [4, 16].map(|ranks| slabs(ranks).run().figure("bytes_per_step"));
    // A doubling scan would send 1.4 times as much.
    assert!(many < 1.12 * few, "{few}, {many}");
}

#[test]
fn the_default_arrangement_follows_the_grid_and_the_step() {
    let chosen = |cells: &[usize], settings: &str| {
        let job = Job::on_circle(cells, "initial = 'sin(y)'; diffusion = 1").sets(settings);
        arrangement(&job.ranks(4).run())
    };
    assert_eq!(chosen(&[64, 600], "time.step=1"), "[1,4] scan");
    assert_eq!(chosen(&[1024, 16], "time.step=1"), "[4,1] scan");
    assert_eq!(chosen(&[1024, 16], "time.step=1 parallel.grid=[1,4]"), "[1,4] transpose");
    assert_eq!(chosen(&[512, 112], "time.step=1 parallel.grid=[1,4]"), "[1,4] transpose");
    assert_eq!(chosen(&[512, 112], "time.step=1e-5 time.end=1e-5 parallel.grid=[1,4]"), "[1,4] scan");
    assert_eq!(chosen(&[600, 24], "scheme.operator=local time.end=1e-4"), "[4,1] scan");
    let job = Job::on_circle(&[16, 16], "initial = 1").sets("parallel.grid=[2,1] parallel.exchange=transpose");
    job.ranks(2).fails(2, &["parallel.grid = [2, 1]", "needs slabs", "[1, 2]"]);
}

#[test]
fn sixty_four_ranks_send_little() {
    let job = Job::on_circle(&[2048, 2048], "initial = 'sin(x)*cos(y)'; diffusion = '1 + u^2'");
    let run = job.sets("time.step=0.003 time.end=0.006").ranks(64).run();
    let [messages, bytes] = ["messages_per_step", "bytes_per_step"].map(|name| run.figure(name));
    assert!(messages <= 150.0 && bytes <= 1.5e6, "{messages} messages and {bytes} bytes on {}", arrangement(&run));
}
