//! Stopping, being killed, and resuming.

use crate::harness::{Finished, Job, distance, read};
use hdf5::types::VarLenUnicode;
use std::process::{Child, Command};
use std::time::Duration;

const FIELDS: [&str; 2] = ["p", "q"];

fn coupled() -> Job {
    Job::file("tests/cases/coupled_tensor").sets("scheme={} output.every=0.1")
}

/// About a second, with many snapshots.
fn long_job() -> Job {
    coupled().sets("time.step=0.002 time.end=1.6")
}

fn send(signal: &str, child: &Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap().success());
}

fn wait_for(path: &std::path::Path) {
    assert!(
        (0..60_000).any(|_| path.exists() || (std::thread::sleep(Duration::from_millis(1)), false).1),
        "no {path:?}"
    );
}

#[track_caller]
fn assert_same(resumed: &Finished, unbroken: &Finished, tolerance: f64) {
    assert_eq!((resumed.times(), resumed.history("time")), (unbroken.times(), unbroken.history("time")));
    for field in FIELDS {
        assert!(distance(&resumed.last(field), &unbroken.last(field)) <= tolerance);
    }
}

#[test]
fn a_stopped_and_resumed_run_equals_an_unbroken_one_bit_for_bit() {
    for (ranks, stepping) in
        [(2, "time.step=0.03"), (1, "time.tolerance=1e-2"), (1, "time.tolerance=1e-2 time.method=chebyshev")]
    {
        let job = coupled().ranks(ranks).sets(stepping).set("time.end=0.3");
        let (unbroken, broken) = (job.run(), job.fresh().with("--resume"));
        // Each of these runs takes one step and stops.
        for step in 1..=9 {
            let stopped = broken.set("time.wall_limit=1e-9").attempt();
            assert_eq!(
                (stopped.status, stopped.figure("steps"), &stopped.summary()["status"]),
                (5, f64::from(step), &"stopped".into())
            );
        }
        assert_same(&broken.run(), &unbroken, 0.0);
        let series = |job: &Job| std::fs::read_to_string(job.out("solution.xdmf")).unwrap();
        assert_eq!(series(&broken), series(&job));
    }
}

#[test]
fn a_later_end_extends_a_run_on_any_number_of_ranks() {
    let (unbroken, job) = (coupled().run(), coupled().with("--resume"));
    job.ranks(3).set("time.end=0.2").run();
    job.ranks(7).sets("time.end=0.4 parallel.exchange=transpose output.compression=1").run();
    assert_same(&job.run(), &unbroken, 1e-11);
    assert_same(&job.run(), &unbroken, 1e-11);
}

#[test]
fn signals_stop_a_run_so_that_it_can_be_resumed() {
    let unbroken = long_job().run();
    for (signal, ranks) in [("USR1", 2), ("TERM", 1), ("INT", 1)] {
        let job = long_job().ranks(ranks).with("--resume");
        let child = job.set("time.end=1000").spawn();
        wait_for(&job.out("snapshot_000000.h5"));
        send(signal, &child);
        let stopped = job.wait(child);
        assert_eq!((stopped.status, stopped.times().last()), (5, Some(&stopped.figure("time"))), "{}", stopped.stderr);
        if stopped.figure("time") <= 1.6 {
            assert_same(&job.run(), &unbroken, 1e-11);
        }
    }
}

/// The set-up lasts for as long as its data file, which is a pipe, stays open and empty.
#[test]
fn a_signal_ends_a_set_up_at_once_and_leaves_the_earlier_run_as_it_was() {
    let job = Job::on_circle(&[16], "initial = 'sin(x)'; diffusion = 1");
    job.run();
    let files = || {
        let paths = std::fs::read_dir(job.out("")).unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| (std::fs::read(&path).unwrap(), path)).collect::<std::collections::BTreeSet<_>>()
    };
    let before = files();
    assert_eq!(job.execute(&["mkfifo", "pipe"]).status, 0);
    for (signal, status, ranks, flag) in
        [("TERM", 143, 1, "--overwrite"), ("INT", 130, 1, "--resume"), ("TERM", 143, 2, "--quiet")]
    {
        let job = job.sets("data.q.file=pipe fields.u.source=q").with(flag).ranks(ranks);
        let mut child = job.after_shell("echo $$ > rank").spawn();
        let pipe = std::fs::File::options().write(true).open(job.home().join("pipe")).unwrap();
        let has_ended = |child: &mut Child, patience: usize| {
            (0..patience).any(|_| (std::thread::sleep(Duration::from_millis(1)), child.try_wait().unwrap()).1.is_some())
        };
        let tell = |signal| job.ranks(1).execute(&["sh", "-c", &format!("kill -{signal} $(cat rank)")]);
        // A batch system's warning only asks for a stop after the first step.
        tell("USR1");
        assert!(!has_ended(&mut child, 100));
        tell(signal);
        let has_ended = has_ended(&mut child, 20_000);
        drop(pipe);
        let ended = job.wait(child);
        // Launchers differ in how they report the status of a rank.
        assert!(has_ended && (ended.status == status || (ranks > 1 && ended.status != 0)), "{}", ended.stderr);
        assert!(files() == before, "{signal} {flag}");
    }
}

/// KERNMPI_TEST_KILLS sets how many. Most of this job's time goes on writing.
#[test]
fn a_run_killed_at_any_moment_resumes_to_the_right_answer() {
    kill_and_resume("time.step=0.004", 1e-11);
}

#[test]
fn a_run_killed_under_implicit_steps_resumes_to_the_right_answer() {
    // The solves of a fixed step may err by 1e-4 of its change.
    kill_and_resume("time.step=0.004 time.method=rosenbrock scheme.operator=local", 1e-5);
}

fn kill_and_resume(settings: &str, allowed: f64) {
    let kills = std::env::var("KERNMPI_TEST_KILLS").map_or(4, |text| text.parse().unwrap());
    let job = coupled().sets(settings).sets("output.every=0.02 output.restart_every=1ms time.end=0.4").with("--resume");
    let (unbroken, mut state, mut during_writes) = (job.run(), 2001u64, 0);
    for kill in 0..kills {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        // Under mpirun, one rank is killed and the launcher ends the other.
        let job = job.fresh().ranks(1 + kill % 2);
        let child = job.after_shell("echo $$ >> ranks").spawn();
        wait_for(&job.out(&format!("snapshot_{:06}.h5", (state >> 60) as usize)));
        std::thread::sleep(Duration::from_micros((state >> 20) % 40_000));
        let victim = std::fs::read_to_string(job.home().join("ranks")).unwrap().lines().next().unwrap().to_string();
        Command::new("sh").args(["-c", &format!("kill -KILL {victim}")]).status().unwrap();
        job.wait(child);
        let is_partial = |entry: std::io::Result<std::fs::DirEntry>| {
            entry.unwrap().file_name().to_string_lossy().contains(".h5.partial")
        };
        during_writes += usize::from(std::fs::read_dir(job.out("")).unwrap().any(is_partial));
        assert_same(&job.set("output.restart_every=1h").run(), &unbroken, allowed);
        assert!(!std::fs::read_dir(job.out("")).unwrap().any(is_partial));
    }
    println!("{during_writes} of {kills} kills fell during a write");
}

#[test]
fn restart_points_are_few_and_resume_between_snapshots() {
    let job = coupled().sets("output.times=[] output.restart_every=1e-9 time.step=0.05");
    let unbroken = job.fresh().run();
    job.set("fields.q.source=p - p*q + if(t > 0.31, 0/0, 0)").fails(3, &[]);
    assert!(!job.out("restart_000000004.h5").exists() && job.out("restart_000000005.h5").exists());
    std::fs::remove_file(job.out("snapshot_000001.h5")).unwrap();
    let resumed = job.with("--resume").run();
    assert!(resumed.stdout.contains("resuming from restart_000000006.h5"));
    assert_same(&resumed, &unbroken, 1e-13);
}

#[test]
fn a_damaged_snapshot_is_skipped_with_a_warning() {
    let unbroken = coupled().run();
    let damages: [fn(&mut Vec<u8>); 4] = [
        |bytes| bytes.truncate(bytes.len() / 2),
        Vec::clear,
        |bytes| bytes[30_000] ^= 1,
        |bytes| bytes[60..3000].fill(7),
    ];
    for damage in damages {
        let job = coupled();
        job.ranks(2).set("time.end=0.3").run();
        let mut bytes = std::fs::read(job.out("snapshot_000003.h5")).unwrap();
        damage(&mut bytes);
        std::fs::write(job.out("snapshot_000003.h5"), bytes).unwrap();
        let resumed = job.ranks(3).with("--resume").run();
        assert!(
            resumed.warns("snapshot_000003.h5, which is damaged") && resumed.stdout.contains("from snapshot_000002.h5")
        );
        assert_same(&resumed, &unbroken, 1e-11);
    }
}

#[test]
fn a_snapshot_that_another_program_is_writing_is_not_taken_for_damaged() {
    let job = coupled().set("time.end=0.1").with("--resume");
    job.run();
    let editor = std::fs::File::open(job.out("snapshot_000001.h5")).unwrap();
    editor.lock().unwrap();
    job.ranks(2).fails(4, &["snapshot_000001.h5 open for writing"]);
    assert_eq!(job.snapshots().len(), 2);
}

/// The case file is a pipe, which holds the program in its set-up until the signal has come.
#[test]
fn a_warning_signal_during_set_up_stops_the_run_cleanly() {
    let job = Job::new("");
    assert_eq!(job.execute(&["sh", "-c", "rm case.toml && mkfifo case.toml"]).status, 0);
    let child = job.spawn();
    let mut pipe = std::fs::File::options().write(true).open(job.home().join("case.toml")).unwrap();
    send("USR1", &child);
    std::io::Write::write_all(&mut pipe, include_bytes!("../../cases/heat.toml")).unwrap();
    drop(pipe);
    let stopped = job.wait(child);
    assert_eq!((stopped.status, stopped.figure("steps")), (5, 1.0));
}

#[test]
fn a_changed_grid_or_set_of_fields_is_refused() {
    let job = coupled().with("--resume");
    job.run();
    job.set("domain.cells=[53,40]").ranks(2).fails(2, &["38 cells", "40 cells"]);
    job.set("domain.x=[-1,4]").fails(2, &["[-1, 4]"]);
    job.set("fields.r.initial=0").fails(2, &["its fields are p, q"]);
    job.set("time.end=0.2").fails(2, &["time.end = 0.2"]);
    assert_eq!(job.snapshots().len(), 6);
}

#[test]
fn a_changed_problem_is_pointed_out() {
    let job = Job::on_circle(&[3], "initial = 1; diffusion = 'k'; source = 'a'")
        .sets("parameters.a=2*b parameters.b=1 boundary.x=no-flux data.k.file=a.csv")
        .with("--resume");
    ["a.csv", "b.csv"].into_iter().for_each(|name| job.write(name, "1 1 1 1"));
    job.run();
    let respelt = job.sets("time.end=2 parameters.b='1.0' data.k.file=b.csv boundary.x=['No-Flux','no-flux']");
    let respelt = respelt.sets("parameters.T=2 time.end=T fields.u.velocity=[0]");
    assert!(respelt.ranks(3).run().warnings().is_empty());
    job.write("a.csv", "1 1 9 1");
    assert!(job.sets("time.end=3 parameters.b=2").ranks(2).run().warns("in parameters.b, data.k;"));
}

#[test]
fn a_resumed_run_says_when_its_earlier_part_was_less_accurate() {
    let heat = Job::on_circle(&[32], "initial = 'sin(x)'; diffusion = 1").with("--resume");
    for (before, after, named) in [
        ("", "time.tolerance=1e-8", Some("with time.tolerance = 1e-4,")),
        ("parameters.e=1e-3 time.tolerance=e", "parameters.e=1e-6 time.tolerance=e", Some("time.tolerance = 0.001,")),
        ("scheme.order=2", "", Some("with another scheme.order,")),
        ("time.step=0.01", "time.step=0.005", Some("time.step = 0.01,")),
        ("time.step=0.01", "", Some("time.step = 0.01,")),
        ("time.tolerance=1e-6", "time.tolerance=1e-3", None),
        ("", "time.tolerance=1e-4 time.method=ssp", None),
        ("scheme.operator=centred", "scheme.operator=centred scheme.quadrature=linear", None),
    ] {
        let job = heat.fresh();
        job.sets(before).set("time.end=0.1").run();
        // The warning lasts, as the error does.
        for end in ["time.end=0.2", "time.end=0.3"] {
            let run = job.sets(after).set(end).run();
            assert_eq!(run.warnings().len(), usize::from(named.is_some()), "{after}: {}", run.stderr);
            assert!(named.is_none_or(|named| run.warns(named) && run.warns("up to t = 0.1 ")), "{}", run.stderr);
        }
    }
}

#[test]
fn a_snapshot_that_the_case_reads_is_never_deleted() {
    let job = Job::on_circle(&[8], "initial = 'sin(x)'; diffusion = 1");
    job.run();
    let bytes = std::fs::read(job.out("snapshot_000001.h5")).unwrap();
    std::os::unix::fs::symlink(job.out("snapshot_000001.h5"), job.home().join("link.h5")).unwrap();
    let reading = |file: &str| job.sets(format!("data.old.file='{file}' data.old.dataset=u fields.u.initial=old"));
    for file in ["out/case/snapshot_000001.h5", "out/../out/case/snapshot_000001.h5", "link.h5"] {
        reading(file).with("--overwrite").ranks(2).fails(2, &["data.old reads", file, "would delete"]);
    }
    assert!(reading("link.h5").run().warns("data.old has moved to out/case/previous-1/snapshot_000001.h5"));
    reading("out/case/previous-1/snapshot_000001.h5").with("--overwrite").run();
    assert_eq!(std::fs::read(job.out("previous-1/snapshot_000001.h5")).unwrap(), bytes);

    let record = job.sets("data.peak.file='out/case/history.csv' data.peak.column=u_max fields.u.source=peak");
    for flag in ["--overwrite", "--resume"] {
        record.with(flag).fails(2, &["data.peak reads out/case/history.csv"]);
    }

    // A resumed run replaces the snapshot of a stop, and no other.
    assert_eq!(job.set("time.wall_limit=1e-9").attempt().status, 5);
    reading("link.h5").with("--resume").fails(2, &["would replace"]);
    reading("out/case/snapshot_000000.h5").with("--resume").run();
}

#[test]
fn a_long_list_of_output_times_is_stored_once() {
    let job = Job::on_circle(&[8], "initial = 'sin(x)'; diffusion = 1").sets("time.step=1 time.wall_limit=1e-9");
    let stored = |count: usize| {
        let times: Vec<f64> = (1..=count).map(|n| n as f64 / count as f64).collect();
        let job = job.fresh().set(format!("output.times={times:?}")).with("--resume");
        for _ in 0..2 {
            let run = job.attempt();
            assert!(run.status == 5 && !run.warns("changed"), "{}", run.stderr);
        }
        let case = |path| hdf5::File::open(path).unwrap().attr("case").unwrap().read_scalar::<VarLenUnicode>().unwrap();
        let count = |case: toml::Table| Some(case["output"].get("times")?.as_array()?.len());
        let counts: Vec<_> = job.snapshots().iter().map(|path| count(case(path.clone()).parse().unwrap())).collect();
        (counts, job.snapshots()[2].metadata().unwrap().len())
    };
    let ((short, small), (long, size)) = (stored(7), stored(3001));
    assert_eq!((short, long), (vec![Some(7); 3], vec![Some(3001), None, None]));
    assert!(size < small + 1000, "{size} against {small}");
}

#[test]
fn a_resumed_run_repeats_the_warnings_about_its_solution() {
    let job = Job::file("cases/heat").sets("time.step=1 fields.u.initial=sin(3*x)").with("--resume");
    let first = job.run().summary()["warnings"].clone();
    let resumed = job.sets("time.step=0.01 time.end=2").ranks(2).run();
    assert!(resumed.warns("the step 1 is too long to be accurate") && resumed.summary()["warnings"] == first);
    let shock = Job::on_circle(&[64], "initial = 'sin(x)'; flux = 'u^2/2'; diffusion = 1e-3").with("--resume");
    assert!(
        shock.set("time.end=0.85").run().warnings().is_empty()
            && shock.set("time.end=2.5").run().warns("does not resolve")
    );
    let waiting = Job::on_circle(&[8], "initial = 1; source = '(t > 50) - u'").set("time.steady=1e-4").with("--resume");
    assert!(
        waiting.set("time.end=40").run().warnings().is_empty()
            && waiting.set("time.end=100").run().warns("go on changing")
    );
}

#[test]
fn a_steady_run_stays_ended_until_its_case_changes() {
    let job = Job::on_circle(&[8], "initial = 0; diffusion = 1; source = 'min(t, 1) - u'").with("--resume");
    job.set("time.end=12").run();
    let job = job.sets("time.end=1000 time.steady=1e-3");
    let (ended, again) = (job.run().times(), job.run());
    assert!(
        ended[2] < 100.0 && again.times() == ended && again.summary()["steady"] == true && again.warnings().is_empty()
    );
    assert!(job.set("fields.u.source=2-u").run().figure("fields.u.min") > 1.99);
    assert!(job.sets("fields.u.source=2-u time.step=0.01").run().times().len() > ended.len() + 1);
}

#[test]
fn two_runs_cannot_share_a_directory() {
    let job = long_job();
    let child = job.sets("time.end=1e4 output.every=1e3").spawn();
    wait_for(&job.out("snapshot_000000.h5"));
    let second = job.with("--overwrite").attempt();
    send("KILL", &child);
    job.wait(child);
    assert!(second.status == 4 && second.stderr.contains("another run is writing"), "{}", second.stderr);
    job.set("time.end=0.01").run();
}

/// A limit on file size stands in for a full disk, which only root could make.
#[test]
fn a_write_that_fails_leaves_the_earlier_snapshots_whole() {
    let job = coupled().sets("domain.cells=1500 time.step=0.001").with("--resume");
    let before = job.set("time.end=0.001").run().last("p");
    for ranks in [1, 2] {
        job.set("time.end=0.002").ranks(ranks).after_shell("ulimit -f 40000").fails(4, &["snapshot_000002.h5"]);
        assert_eq!((job.snapshots().len(), &read(&job.out("snapshot_000001.h5"), "p")), (2, &before));
    }
}

/// The snapshot was written by the first release, and must never be written again.
#[test]
fn a_snapshot_of_format_version_1_resumes() {
    let job = Job::new(include_str!("../data/format-1/case.toml")).with("--resume");
    std::fs::create_dir_all(job.out("")).unwrap();
    std::fs::write(job.out("snapshot_000001.h5"), include_bytes!("../data/format-1/snapshot_000001.h5")).unwrap();
    let run = job.ranks(2).set("time.end=1").run();
    assert!(run.stdout.contains("resuming from snapshot_000001.h5 at t = 0.5") && run.figure("time") == 1.0);
    assert!(run.error() < 1e-3 && run.figure("fields.v.error_max") < 1e-3);
}
