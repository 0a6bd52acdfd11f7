//! Snapshots that the releases wrote open and resume. `restarts.rs` has one more.

use super::{Record, Release, V0_1_0, V0_1_1};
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
    fn job(&self, release: Release) -> Job {
        let job = self.unbroken.job(release).with("--resume");
        std::fs::create_dir_all(job.out("")).unwrap();
        for file in ["snapshot_000000.h5", &self.newest, "history.csv"] {
            std::fs::write(job.out(file), self.bytes(release, file)).unwrap();
        }
        job
    }

    fn bytes(&self, release: Release, file: &str) -> Vec<u8> {
        std::fs::read(release.fixture("snapshots").join(&self.name).join(file)).unwrap()
    }
}

fn interrupted(release: Release, name: &str) -> Job {
    release.recorded::<Interrupted>("snapshots").iter().find(|run| run.name == name).unwrap().job(release)
}

fn assert_all_resume(release: Release, count: usize, ranks: usize) {
    let all: Vec<Interrupted> = release.recorded("snapshots");
    assert_eq!(all.len(), count);
    for earlier in all {
        let Interrupted { name, newest, time, step, warnings, unbroken } = &earlier;
        let job = earlier.job(release);
        let run = job.ranks(ranks).run();
        assert!(run.stdout.contains(&format!("resuming from {newest}")), "{name}: {}", run.stdout);
        assert_eq!(unbroken.departure(&run), None, "{name}");
        // The stored warnings come again, and none says that a file is damaged or that the case has changed.
        assert_eq!(run.summary()["warnings"], serde_json::json!(warnings), "{name}");
        // The history goes on from the stored step, with a row for each step. Under a tolerance, an output time may
        // lie within a step, and then has a row of its own. Beyond a thousand steps, the rows thin out.
        let (times, rows) = (run.history("time"), run.figure("steps") as usize + 1);
        let is_fixed = unbroken.figures.contains_key("steps");
        let within = if is_fixed { 0 } else { run.times().iter().filter(|&later| later > time).count() };
        assert!(times[*step] == *time && (rows.min(1000)..=rows + within).contains(&times.len()), "{name}: {times:?}");
        assert!(times.is_sorted_by(|a, b| a < b), "{name}");
        assert!(
            std::fs::read(job.out("snapshot_000000.h5")).unwrap() == earlier.bytes(release, "snapshot_000000.h5"),
            "{name}"
        );
        // Only a snapshot at an output time stays in the series.
        let stays = unbroken.sets.contains("output.times");
        assert_eq!(run.times()[1..], [*time, run.figure("time")][usize::from(!stays)..], "{name}");
        let series = std::fs::read_to_string(job.out("solution.xdmf")).unwrap();
        assert_eq!(series.matches("<Time ").count(), run.times().len(), "{name}");
    }
}

#[test]
fn those_of_0_1_0_resume_alone_and_on_three_ranks() {
    [1, 3].into_iter().for_each(|ranks| assert_all_resume(V0_1_0, 8, ranks));
}

#[test]
fn those_of_0_1_1_resume_alone_and_on_three_ranks() {
    [1, 3].into_iter().for_each(|ranks| assert_all_resume(V0_1_1, 10, ranks));
}

#[test]
fn their_record_of_the_case_and_its_data_is_still_read() {
    let job = interrupted(V0_1_0, "walls-and-data");
    job.write("rock.csv", format!("{}\n", "1 ".repeat(17)).repeat(13));
    assert!(job.set("parameters.κ=0.4").run().warns("in parameters.κ, data.rock;"));
    let job = interrupted(V0_1_1, "records");
    job.write("rain.csv", "1,1,1,1\n".repeat(3));
    assert!(job.run().warns("in data.rain, data.soil;"));
}

#[test]
fn they_can_be_drawn_and_read_as_data() {
    let job = interrupted(V0_1_0, "compressed");
    let plot = job.execute(&[BINARY, "plot", "out/case"]);
    assert!(plot.status == 0 && plot.warnings().is_empty(), "{}", plot.stderr);
    assert!(["z.png", "time.png", "mean.png", "integral.png"].iter().all(|name| job.out(name).exists()));

    let reader = Job::on_circle(&[8, 6], "initial = 'old'").sets("data.old={file='old.h5',dataset='z'} time.end=0");
    std::fs::copy(job.out("snapshot_000001.h5"), reader.home().join("old.h5")).unwrap();
    assert_eq!(reader.run().first("u"), read(&job.out("snapshot_000001.h5"), "z"));
}
