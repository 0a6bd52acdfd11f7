//! What is in the output directory, and what happens to an earlier run's files.

use crate::harness::{Job, distance, read};

#[test]
fn every_stored_entry_is_right() {
    let case = "domain = { x = [0, 37], y = [0, 23], cells = [37, 23] }\ntime.end = 0\nfields.u.initial = 'x + 1000*y'";
    let expected: Vec<f64> = (0..23 * 37).map(|n| f64::from(n % 37 + 1000 * (n / 37))).collect();
    for (ranks, compression) in [(5, "0"), (5, "true"), (30, "9")] {
        let run = Job::new(case).ranks(ranks).set(format!("output.compression={compression}")).run();
        assert_eq!((run.times(), run.first("u")), (vec![0.0], expected.clone()));
    }
}

#[test]
fn a_slab_larger_than_one_transfer_is_written_whole_and_compresses() {
    let job = Job::new(
        "domain = { x = [0, 1500], y = [0, 1501], cells = [1500, 1501] }\ntime.end = 0\nfields.u.initial = 'x + 1500*y'",
    );
    let sizes = ["0", "1"].map(|level| {
        let job = job.fresh().ranks(2).set(format!("output.compression={level}"));
        assert!(job.run().first("u").iter().enumerate().all(|(index, &value)| value == index as f64));
        job.snapshots()[0].metadata().unwrap().len()
    });
    assert!(sizes[1] < sizes[0] / 10, "{sizes:?}");
}

#[test]
fn bdf_interpolates_to_output_times_at_no_cost() {
    let job = Job::file("cases/heat")
        .sets("time.tolerance=1e-4 time.method=bdf output.series.error=maximum(abs(u-exp(-t)*sin(x)))");
    let (plain, dense) = (job.fresh().run(), job.set("output.every=0.015625").run());
    assert_eq!(dense.times(), Vec::from_iter((0..=64).map(|index| f64::from(index) / 64.0)));
    assert_eq!((dense.figure("steps"), dense.last("u")), (plain.figure("steps"), plain.last("u")));
    assert!(dense.history("time").len() > 64 && dense.history("error").iter().all(|&error| error < 1e-4));
}

#[test]
fn steps_land_on_output_times() {
    for stepping in ["time.step=0.07", "time.tolerance=1e-4 time.method=chebyshev"] {
        let run = Job::file("cases/heat")
            .sets("time.start=-0.5 fields.u.initial=exp(-t)*sin(x) output.times=[0.3,0,0.3001]")
            .sets(stepping)
            .run();
        assert_eq!(run.times(), [-0.5, 0.0, 0.3, 0.3001, 1.0]);
        let (times, sizes) = (run.history("time"), run.history("step_size"));
        assert_eq!(times.len() as f64, run.figure("steps") + 1.0);
        assert!(times.windows(2).zip(&sizes[1..]).all(|(pair, size)| (pair[1] - pair[0] - size).abs() < 1e-14));
        assert!(run.error() < 2e-4 && run.history("u_max").last() == Some(&run.figure("fields.u.max")));
    }
}

#[test]
fn the_summary_has_its_figures() {
    let run = Job::on_circle(&[32, 16], "initial = '2 + sin(x)'; diffusion = 1e-30; exact = 2")
        .sets("time.step=0.5 parallel.exchange=scan")
        .ranks(2)
        .run();
    let (summary, area) = (run.summary(), std::f64::consts::TAU.powi(2));
    assert_eq!((&summary["status"], &summary["exchange"]), (&"done".into(), &"scan".into()));
    let figures = [
        "time",
        "steps",
        "ranks",
        "fields.u.min",
        "fields.u.max",
        "fields.u.integral",
        "fields.u.error_max",
        "fields.u.error_l2",
    ];
    assert!(
        distance(
            &figures.map(|name| run.figure(name)),
            &[1.0, 2.0, 2.0, 1.0, 3.0, 2.0 * area, 1.0, (area / 2.0).sqrt()]
        ) < 1e-12
    );
    for name in [
        "evaluations",
        "seconds.solve",
        "seconds.x_lines",
        "seconds.y_lines",
        "seconds.output",
        "messages_per_step",
        "bytes_per_step",
    ] {
        assert!(run.figure(name) > 0.0, "{name}");
    }
    assert_eq!(run.stdout.matches("done at t = 1").count(), 1);
}

#[test]
fn an_earlier_run_is_set_aside_unless_overwritten() {
    let job = Job::file("cases/heat").with("--quiet");
    assert_eq!(job.set("output.every=0.25").run().stdout, "");
    std::fs::write(job.out("notes.txt"), "mine").unwrap();
    ["u.png", "mine.png"].into_iter().for_each(|name| std::fs::write(job.out(name), "").unwrap());
    job.set("fields.u.diffusion=-1").with("--overwrite").fails(2, &[]);
    job.run();
    assert!(job.out("previous-1/snapshot_000004.h5").exists() && job.out("previous-1/summary.json").exists());
    assert!(job.out("previous-1/u.png").exists() && job.out("mine.png").exists());
    job.set("output.every=0.1").run();
    job.with("--overwrite").run();
    assert!(job.out("previous-2").exists() && !job.out("previous-3").exists() && job.out("notes.txt").exists());
    assert_eq!(job.snapshots().len(), 2);
}

#[test]
fn any_directory_name_will_do() {
    let name = format!("ufs:a <b> & \"ü\" %d/{}/{}", "long".repeat(50), "er".repeat(50));
    let job = Job::file("cases/heat").ranks(2).with("--output").with(&name);
    job.run();
    job.with("--resume").set("time.end=2").run();
    let copy = job.home().join("copy.h5");
    std::fs::copy(job.home().join(name).join("snapshot_000002.h5"), &copy).unwrap();
    assert!((read(&copy, "u")[40] - (-2f64).exp()).abs() < 1e-5);
}

#[test]
fn a_tilde_is_the_home_directory() {
    let job = Job::file("cases/heat").set("output.directory=~/run");
    job.variable("HOME", job.home().join("home").to_str().unwrap()).run();
    assert!(job.home().join("home/run/summary.json").exists());
}

#[test]
fn a_viewer_may_hold_a_snapshot_open() {
    let job = Job::file("cases/heat");
    job.run();
    let viewer = hdf5::File::open(job.out("snapshot_000001.h5")).unwrap();
    job.with("--resume").set("time.end=2").run();
    job.with("--overwrite").ranks(2).run();
    assert_eq!(viewer.dataset("u").unwrap().size(), 160);
}

#[test]
fn check_prints_the_case_and_runs_nothing() {
    let job = Job::file("cases/nonlinear_2d").command("check");
    let stdout = job.run().stdout;
    for part in ["u_t + [u, u]·∇u = ∇·((u) ∇u) + (forcing - u^2)", "beta_diffusion = 0.", "MiB a rank"] {
        assert!(stdout.contains(part), "{stdout}");
    }
    assert!(!job.home().join("out").exists());
}

#[test]
fn runs_side_by_side_do_not_disturb_each_other() {
    let job = Job::file("cases/box");
    let children = ["0.5", "0.1", "0.03", "0.01"]
        .map(|every| job.set(format!("output.every={every}")).with(&format!("--output={every}")).spawn());
    for run in children.map(|child| job.wait(child)) {
        assert_eq!((run.status, run.stderr.as_str()), (0, ""));
    }
}
