//! The answer does not depend on the number of ranks or on the exchange.

use crate::harness::{Job, distance};

#[track_caller]
pub fn assert_same_on(job: &Job, fields: &[&str], rank_counts: &[usize]) {
    let (alone, mut worst) = (job.fresh().run(), 0.0f64);
    for &ranks in rank_counts {
        for exchange in ["scan", "transpose"] {
            let run = job.fresh().ranks(ranks).set(format!("parallel.exchange={exchange}")).run();
            assert_eq!((run.figure("ranks"), run.figure("steps")), (ranks as f64, alone.figure("steps")));
            for field in fields {
                let difference = distance(&run.last(field), &alone.last(field));
                assert!(difference < 1e-11, "{field} on {ranks} ranks by {exchange}: {difference:e}");
                let integral = format!("fields.{field}.integral");
                assert!((run.figure(&integral) - alone.figure(&integral)).abs() < 1e-11);
                worst = worst.max(difference);
            }
        }
    }
    println!("largest difference on {rank_counts:?} ranks: {worst:.1e}");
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
    for rows in [150, 38] {
        assert_same_on(&coupled().sets(format!("domain.cells=[53,{rows}] time.end=0.09")), &["p", "q"], &[64]);
    }
}

#[test]
fn ten_rows_agree_on_eight_and_sixteen_ranks() {
    assert_same_on(&coupled().sets("domain.cells=[20,10] time.end=0.09"), &["p", "q"], &[8, 16]);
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
    let counts = [4, 8, 16, 32].map(|ranks| job.fresh().ranks(ranks).run().figure("messages_per_step"));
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
fn the_automatic_exchange_is_the_one_that_sends_less() {
    for cells in [[64, 600], [1024, 16]] {
        let job = Job::on_circle(&cells, "initial = 'sin(y)'; diffusion = 1").set("time.step=0.5").ranks(4);
        let [auto, scan, transpose] = ["auto", "scan", "transpose"]
            .map(|exchange| job.set(format!("parallel.exchange={exchange}")).run().figure("bytes_per_step"));
        assert!(auto == scan.min(transpose) && scan != transpose, "{cells:?}");
    }
}
