//! File systems that fail or stall. `tests/faults/inject.c` is preloaded into each rank to make them do so.

use crate::harness::{Finished, Job, distance};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Instant;

/// The two MPI-IO libraries of Open MPI. Other MPIs ignore the choice.
const LIBRARIES: [&str; 2] = ["ompio", "^ompio"];

static INJECTOR: LazyLock<String> = LazyLock::new(|| {
    let library = format!("{}/inject.so", env!("CARGO_TARGET_TMPDIR"));
    let (source, own) = (concat!(env!("CARGO_MANIFEST_DIR"), "/tests/faults/inject.c"), std::process::id());
    let built = format!("{library}.{own}");
    let options = ["-O1", "-Wall", "-shared", "-fPIC", "-o", &built, source, "-ldl"];
    assert!(std::process::Command::new("cc").args(options).status().unwrap().success());
    std::fs::rename(built, &library).unwrap();
    library
});

/// `settings` are the injector's, without their prefix: "KIND=write RANK=1".
fn with_fault(job: &Job, settings: &str) -> Job {
    let settings: String = settings.split_whitespace().map(|setting| format!(" FAULT_{setting}")).collect();
    let preload = format!("LD_PRELOAD=\"$LD_PRELOAD {}\"", *INJECTOR);
    job.after_shell(&format!("export {preload} FAULT_PATH=/out/case FAULT_LOG=calls.log{settings}"))
}

/// The calls that the injector has seen, as its lines split into words. The log starts anew.
fn take_calls(job: &Job) -> Vec<Vec<String>> {
    let log = job.home().join("calls.log");
    let text = std::fs::read_to_string(&log).unwrap();
    std::fs::remove_file(log).unwrap();
    text.lines().map(|line| line.split(' ').map(String::from).collect()).collect()
}

fn hits(job: &Job) -> usize {
    take_calls(job).iter().filter(|call| call.last().unwrap() == "!").count()
}

fn files(job: &Job) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths =
        std::fs::read_dir(job.out("")).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    paths.map(|path| (path.file_name().unwrap().into(), std::fs::read(path).unwrap())).collect()
}

/// It writes a restart point after each odd step, and a snapshot after each even one.
fn small() -> Job {
    Job::on_circle(&[12, 18], "initial = 'sin(x)*cos(y)'; diffusion = 1")
        .sets("time.step=0.01 output.every=0.02 output.restart_every=1e-9 time.end=0.04")
}

/// Leaves two snapshots, from which the job that is returned resumes.
fn half_done(job: &Job) -> Job {
    let job = job.fresh();
    job.ranks(1).set("time.end=0.02").run();
    job.with("--resume")
}

#[test]
fn a_quota_that_ends_inside_a_snapshot_ends_the_job_with_its_reason() {
    for (library, ranks) in LIBRARIES.into_iter().zip([2, 3]) {
        let job = half_done(&small().sets("domain.cells=[64,90] output.restart_every=1h"));
        let (job, before) = (job.variable("OMPI_MCA_io", library).ranks(ranks), files(&job));
        let offset = 3 * before[&PathBuf::from("snapshot_000001.h5")].len() / 4;
        let failed = with_fault(&job, &format!("KIND=write OFFSET={offset} ERRNO={}", libc::EDQUOT))
            .fails(4, &["cannot write out/case/snapshot_000002.h5", "quota"]);
        assert!(failed.summary()["status"] == "failed" && files(&job).keys().eq(before.keys()));
    }
}

/// This is the failure that deadlocks HDF5 from within, if it learns of it.
#[test]
fn a_failure_to_write_the_metadata_ends_the_job() {
    for library in LIBRARIES {
        let job = small().ranks(3).variable("OMPI_MCA_io", library).set("time.end=0");
        let job = with_fault(&job, "KIND=write PATH=/out/case/.snapshot BELOW=48");
        job.fails(4, &["cannot write out/case/snapshot_000000.h5: Input/output error"]);
        assert!(job.snapshots().is_empty());
    }
}

/// By default, Open MPI would have one rank gather the others' rows in rounds, and hide its failure.
#[test]
fn a_failure_in_a_transfer_of_many_rounds_ends_the_job() {
    let job = small().ranks(3).sets("domain.cells=256 time.end=0").variable("OMPI_MCA_io_ompio_bytes_per_agg", "65536");
    let failed = with_fault(&job, "KIND=write OFFSET=20000").fails(4, &["snapshot_000000.h5: Input/output error"]);
    assert_eq!(failed.summary()["status"], "failed");
}

/// Across nodes, Open MPI keeps a file pointer in a file of its own. If it cannot write that, no rank's open returns.
#[test]
fn ranks_that_are_stuck_in_mpi_io_are_ended_by_the_one_that_failed() {
    let job = small().ranks(3).set("time.end=0").variable("OMPI_MCA_sharedfp", "lockedfile");
    with_fault(&job, "KIND=write PATH=/out/case/.snapshot").fails(4, &["snapshot_000000.h5: Input/output error"]);
    assert!(job.snapshots().is_empty());
}

#[test]
fn a_file_system_without_locks_runs_resumes_and_serves_data() {
    /// The kernel's own ENOTSUPP, which Cray's DVS lets out.
    const NOT_SUPPORTED: i32 = 524;
    let unbroken = small().run().last("u");
    for (error, ranks) in [(libc::ENOLCK, 1), (libc::EOPNOTSUPP, 2), (NOT_SUPPORTED, 1)] {
        let job = with_fault(&small().ranks(ranks).with("--resume"), &format!("KIND=flock ERRNO={error}"));
        job.set("time.end=0.02").run();
        let resumed = job.run();
        assert!(resumed.stdout.contains("resuming from snapshot_000001.h5") && resumed.warns("cannot lock"));
        assert!(resumed.warnings().len() == 1 && distance(&resumed.last("u"), &unbroken) < 1e-13);
        job.sets("data.old.file='out/case/snapshot_000001.h5' fields.u.initial=old").with("--output=other").run();
    }
}

#[test]
fn a_snapshot_that_the_system_cannot_read_is_not_taken_for_damaged() {
    let job = half_done(&small());
    let before = files(&job);
    for fault in ["KIND=read", "KIND=read RANK=1", "KIND=open RANK=1"] {
        with_fault(&job.ranks(2), &format!("{fault} PATH=snapshot_000001.h5 ERRNO={}", libc::ESTALE))
            .fails(4, &["cannot read out/case/snapshot_000001.h5", "(os error 116)"]);
        assert!(files(&job) == before);
    }
}

/// The wait is longer than that of a rank that has failed to write.
#[test]
fn a_slow_rank_is_waited_for_when_another_finds_damage() {
    let job = half_done(&small().set("output.compression=1").set("domain.cells=[1024,256]")).ranks(2);
    let damaged = job.out("snapshot_000001.h5");
    let file = hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).open(&damaged).unwrap();
    let first_chunk = file.dataset("u").unwrap().chunk_info(0).unwrap().addr as usize;
    drop(file);
    // Only rank 0 reads this chunk.
    let mut bytes = std::fs::read(&damaged).unwrap();
    bytes[first_chunk..first_chunk + 100].fill(7);
    std::fs::write(damaged, bytes).unwrap();
    let fault = format!("KIND=read RANK=1 PATH=snapshot_000001.h5 OFFSET={} NUMBER=1 DELAY=12", first_chunk + 20_000);
    let resumed = with_fault(&job.set("time.end=0.02"), &fault).run();
    assert!(resumed.warns("snapshot_000001.h5, which is damaged") && hits(&job) == 1);
}

#[test]
fn a_slow_writer_is_waited_for() {
    let job = with_fault(&small().ranks(2).set("time.end=0"), "KIND=write RANK=1 NUMBER=1 DELAY=12");
    assert!(job.run().times() == [0.0] && hits(&job) == 1);
}

/// A run on three ranks in the directory of an earlier one, and what must hold whichever of its calls fails.
struct Trial {
    job: Job,
    earlier: BTreeMap<PathBuf, Vec<u8>>,
    unbroken: Finished,
    resumes: bool,
}

impl Trial {
    fn new(job: &Job, resumes: bool) -> Self {
        let (earlier, job) = (files(&half_done(job)), job.ranks(3));
        Self { unbroken: job.fresh().run(), job: if resumes { job.with("--resume") } else { job }, earlier, resumes }
    }

    fn prepared(&self) -> Job {
        let job = self.job.fresh();
        std::fs::create_dir_all(job.out("")).unwrap();
        self.earlier.iter().for_each(|(name, bytes)| std::fs::write(job.out("").join(name), bytes).unwrap());
        job
    }

    /// The injector's settings for each call of a run without faults.
    fn faults(&self) -> Vec<String> {
        let (job, mut counts) = (self.prepared(), BTreeMap::new());
        with_fault(&job, "").run();
        for call in take_calls(&job) {
            *counts.entry(format!("KIND={} RANK={}", call[1], call[0])).or_insert(0) += 1;
        }
        let failing = counts.iter().flat_map(|(call, &count)| (1..=count).map(move |n| format!("{call} NUMBER={n}")));
        let lost = |fault: &String| (fault.contains("=write")).then(|| format!("{fault} ERRNO=0"));
        failing.flat_map(|fault| lost(&fault).into_iter().chain([fault])).collect()
    }

    /// Returns the exit status under the fault, and the seconds that the job took.
    fn suffer(&self, fault: &str) -> (i32, f64) {
        let (job, clock) = (self.prepared(), Instant::now());
        let hit = with_fault(&job, fault).attempt();
        let (seconds, told) = (clock.elapsed().as_secs_f64(), format!("{fault}\n{}", hit.stderr));
        let errors = hit.stderr.lines().filter(|line| line.starts_with("error:")).count();
        assert!([(0, 0), (4, 1)].contains(&(hit.status, errors)), "status {} under {told}", hit.status);
        let call = take_calls(&job).into_iter().find(|call| call.last().unwrap() == "!").expect(&told);
        assert!(!hit.warns("damaged"), "{told}");
        for (name, bytes) in self.earlier.iter().filter(|(name, _)| name.extension().is_some_and(|end| end == "h5")) {
            let is_in = |place| std::fs::read(job.out(place).join(name)).is_ok_and(|found| found == *bytes);
            assert!(is_in("") || is_in("previous-1"), "{name:?} is lost under {told}");
        }
        let resumed = if self.resumes { job.ranks(1) } else { job.ranks(1).with("--resume") }.run();
        assert!(resumed.warnings().is_empty() && resumed.times() == self.unbroken.times(), "{told}{}", resumed.stderr);
        for dataset in ["u", "x", "y"] {
            assert!(distance(&resumed.last(dataset), &self.unbroken.last(dataset)) < 1e-13, "{told}");
        }
        // A write that the system drops without an error is found only in a snapshot, which is read back.
        if !fault.contains("ERRNO=0") || call[2].contains(".h5") {
            assert_eq!(resumed.history("time"), self.unbroken.history("time"), "{told}");
        }
        (hit.status, seconds)
    }
}

/// Takes a sample of the calls. `scripts/test-faults` sets KERNMPI_TEST_FAULTS to a list of kinds of call, and
/// takes all of those.
#[test]
fn no_single_failure_hangs_a_run_loses_a_snapshot_or_prevents_resuming() {
    let wanted = std::env::var("KERNMPI_TEST_FAULTS").ok();
    let mut settings = vec![(LIBRARIES[0], 0, true), (LIBRARIES[1], 1, true)];
    if wanted.is_some() {
        settings.extend([(LIBRARIES[0], 1, true), (LIBRARIES[1], 0, true), (LIBRARIES[0], 0, false)]);
    }
    for (library, compression, resumes) in settings {
        let job = small().variable("OMPI_MCA_io", library).set(format!("output.compression={compression}"));
        // The run that starts afresh also keeps its file pointer as Open MPI does across nodes.
        let job = if resumes { job } else { job.variable("OMPI_MCA_sharedfp", "lockedfile") };
        let trial = Trial::new(&job, resumes);
        let mut faults = trial.faults();
        if let Some(wanted) = &wanted {
            faults.retain(|fault| wanted.split(',').any(|kind| fault.contains(kind)));
        } else {
            faults = ["write RANK=0", "write RANK=2", "sync", "rename", "read RANK=0", "read RANK=1"]
                .map(|kind| faults.iter().filter(|fault| fault.contains(kind)).collect::<Vec<_>>())
                .map(|faults| faults[faults.len() * (1 + compression) / 3].clone())
                .into();
        }
        let outcomes: Vec<(i32, f64)> = faults.iter().map(|fault| trial.suffer(fault)).collect();
        let failed = outcomes.iter().filter(|outcome| outcome.0 != 0).count();
        let longest = outcomes.iter().map(|outcome| outcome.1).fold(0.0, f64::max);
        println!(
            "io {library}, compression {compression}, resuming {resumes}: {} faults, {failed} ended with status 4, \
             the longest job took {longest:.1} s",
            faults.len()
        );
    }
}
