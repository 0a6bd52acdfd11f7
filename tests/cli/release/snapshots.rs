//! Snapshots that the release wrote open and resume. `restarts.rs` has one more.

use super::{Record, fixture, recorded};
use crate::harness::{BINARY, Job, read};
use serde::Deserialize;

/// What an interrupted run left, and what the release gives when it is not interrupted.
#[derive(Deserialize)]
struct Interrupted {
    name: String,
    newest: String,
    time: f64,
    step: usize,
    warnings: Vec<String>,
    #[serde(flatten)]
    unbroken: Record,
}

impl Interrupted {
    fn named(name: &str) -> Self {
        recorded::<Self>("snapshots").into_iter().find(|interrupted| interrupted.name == name).unwrap()
    }

    fn job(&self) -> Job {
        let job = self.unbroken.job().with("--resume");
        std::fs::create_dir_all(job.out("")).unwrap();
        for file in ["snapshot_000000.h5", &self.newest, "history.csv"] {
            std::fs::write(job.out(file), self.bytes(file)).unwrap();
        }
        job
    }

    fn bytes(&self, file: &str) -> Vec<u8> {
        std::fs::read(fixture("snapshots").join(&self.name).join(file)).unwrap()
    }
}

fn assert_all_resume(ranks: usize) {
    let all: Vec<Interrupted> = recorded("snapshots");
    assert_eq!(all.len(), 8);
    for earlier in all {
        let Interrupted { name, newest, time, step, warnings, unbroken } = &earlier;
        let job = earlier.job();
        let run = job.ranks(ranks).run();
        assert!(run.stdout.contains(&format!("resuming from {newest}")), "{name}: {}", run.stdout);
        assert_eq!(unbroken.departure(&run), None, "{name}");
        // The stored warnings come again, and none says that a file is damaged or that the case has changed.
        assert_eq!(run.summary()["warnings"], serde_json::json!(warnings), "{name}");
        // The history goes on from the stored step, with a row for each step.
        let times = run.history("time");
        assert_eq!((times[*step], times.len() as f64), (*time, run.figure("steps") + 1.0), "{name}");
        assert!(times.is_sorted_by(|a, b| a < b), "{name}");
        assert!(std::fs::read(job.out("snapshot_000000.h5")).unwrap() == earlier.bytes("snapshot_000000.h5"), "{name}");
        // Only a snapshot at an output time stays in the series.
        let stays = unbroken.sets.contains("output.times");
        assert_eq!(run.times()[1..], [*time, run.figure("time")][usize::from(!stays)..], "{name}");
        let series = std::fs::read_to_string(job.out("solution.xdmf")).unwrap();
        assert_eq!(series.matches("<Time ").count(), run.times().len(), "{name}");
    }
}

#[test]
fn they_resume_alone() {
    assert_all_resume(1);
}

#[test]
fn they_resume_on_three_ranks() {
    assert_all_resume(3);
}

#[test]
fn their_record_of_the_case_and_its_data_is_still_read() {
    let job = Interrupted::named("walls-and-data").job();
    job.write("rock.csv", format!("{}\n", "1 ".repeat(17)).repeat(13));
    assert!(job.set("parameters.κ=0.4").run().warns("in parameters.κ, data.rock;"));
}

#[test]
fn they_can_be_drawn_and_read_as_data() {
    let job = Interrupted::named("compressed").job();
    let plot = job.execute(&[BINARY, "plot", "out/case"]);
    assert!(plot.status == 0 && plot.warnings().is_empty(), "{}", plot.stderr);
    assert!(["z.png", "time.png", "mean.png", "integral.png"].iter().all(|name| job.out(name).exists()));

    let reader = Job::on_circle(&[8, 6], "initial = 'old'").sets("data.old={file='old.h5',dataset='z'} time.end=0");
    std::fs::copy(job.out("snapshot_000001.h5"), reader.home().join("old.h5")).unwrap();
    assert_eq!(reader.run().first("u"), read(&job.out("snapshot_000001.h5"), "z"));
}
