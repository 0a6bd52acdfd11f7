//! Launchers and batch systems.

use crate::harness::{BINARY, Finished, Job};

fn heat() -> Job {
    Job::on_circle(&[8], "initial = 'sin(x)'; diffusion = 1")
}

#[test]
fn the_launcher_of_another_mpi_is_refused() {
    let unset = "unset OMPI_COMM_WORLD_SIZE PMI_SIZE SLURM_TASK_PID";
    for (size, more) in [
        ("PMI_SIZE", "PMI_RANK=0 MPI_LOCALNRANKS=3 SLURM_STEP_NUM_TASKS=1"),
        ("MV2_COMM_WORLD_SIZE", ""),
        ("SLURM_STEP_NUM_TASKS", "SLURM_TASK_PID=$$"),
    ] {
        let job = heat().after_shell(&format!("{unset}; export {size}=3 {more}"));
        job.fails(2, &[&format!("{size} = 3"), "MPI sees 1 rank"]);
        job.command("check").fails(2, &[size]);
        assert!(!job.home().join("out").exists());
    }
    let other = heat().after_shell("export MV2_COMM_WORLD_SIZE=3 MV2_COMM_WORLD_RANK=2").attempt();
    assert_eq!((other.status, other.stderr.as_str()), (2, ""));
}

#[test]
fn variables_that_are_only_inherited_from_slurm_are_no_launcher() {
    heat().after_shell("export SLURM_NTASKS=4").run();
    heat().after_shell("export SLURM_STEP_NUM_TASKS=4 SLURM_TASK_PID=$PPID").run();
    assert_eq!(heat().ranks(2).after_shell("export SLURM_STEP_NUM_TASKS=3").run().figure("ranks"), 2.0);
}

/// Runs `scripts/slurm-job` where `squeue`, `scontrol` and the launcher are these lines of shell. Each logs its
/// arguments, and has the number of its call in `$call` and the script's process in `$JOB`.
/// `scripts/test-slurm` tries a real Slurm.
fn slurm_job(job: &Job, [squeue, scontrol, launcher]: [&str; 3]) -> Finished {
    for (name, lines) in [("squeue", squeue), ("scontrol", scontrol), ("launch", launcher)] {
        // Another process writes it, because a child of this one could inherit it while it is open for writing.
        job.write("script", format!("#!/bin/bash\necho \"$*\" >>{name}.log\ncall=$(wc -l <{name}.log)\n{lines}\n"));
        assert_eq!(job.execute(&["install", "script", name]).status, 0);
    }
    let path = format!("{}:{}", job.home().display(), std::env::var("PATH").unwrap());
    let settings =
        [("PATH", &*path), ("SLURM_JOB_ID", "7"), ("SLURM_TRIES", "2"), ("MPIRUN", "launch"), ("KERNMPI", BINARY)];
    let job = settings.into_iter().fold(job.clone(), |job, (name, value)| job.variable(name, value));
    let start = "JOB=$$ exec bash \"$0\" case.toml --set=time.end=1e9 --set=time.step=0.01";
    job.execute(&["bash", "-c", start, concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/slurm-job")])
}

fn calls(job: &Job, command: &str) -> String {
    std::fs::read_to_string(job.home().join(format!("{command}.log"))).unwrap_or_default()
}

const IN_AN_HOUR: &str = "echo $(($(date +%s) + 3600)) 1:00:00";

#[test]
fn a_slurm_job_passes_the_warning_signal_on_and_requeues_itself() {
    let warn =
        "(until [ -e out/case/snapshot_000000.h5 ]; do sleep 0.02; done; kill -USR1 $JOB) & ulimit -t 20; exec \"$@\"";
    let job = heat();
    let stopped = slurm_job(&job, [IN_AN_HOUR, "", warn]);
    assert_eq!((stopped.status, calls(&job, "scontrol").as_str()), (0, "requeue 7\n"), "{}", stopped.stderr);
    assert_eq!(stopped.summary()["status"], "stopped");

    // The warning comes while the launcher is starting, or while Slurm is being asked.
    let job = heat();
    slurm_job(&job, [IN_AN_HOUR, "", "sleep 0.2; kill -USR1 $JOB; exec sleep 20"]);
    assert_eq!(calls(&job, "scontrol"), "requeue 7\n");
    let job = heat();
    let early = slurm_job(&job, [&format!("kill -USR1 $JOB; {IN_AN_HOUR}"), "", "exec \"$@\""]);
    assert_eq!((early.figure("steps"), calls(&job, "scontrol").as_str()), (1.0, "requeue 7\n"));
}

#[test]
fn a_slurm_job_outlasts_a_controller_that_does_not_answer() {
    for silence in ["exit 1", "exit 0"] {
        let job = heat();
        let once = |then: &str| format!("((call > 1)) || {silence}; {then}");
        let run = slurm_job(&job, [&once(IN_AN_HOUR), "((call > 1))", "exit 5"]);
        assert_eq!((run.status, run.stderr.as_str(), calls(&job, "scontrol").lines().count()), (0, "", 2));
        assert!(calls(&job, "launch").contains("time.wall_limit=34"));
    }
    let job = heat();
    let run = slurm_job(&job, ["", "exit 1", "exit 5"]);
    assert!(run.status == 5 && run.warns("has no wall limit") && run.stderr.contains("did not requeue job 7"));

    let end = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() + 3600;
    let job = heat().variable("SLURM_JOB_END_TIME", &end.to_string());
    assert!(slurm_job(&job, ["exit 1", "", ""]).stderr.is_empty() && calls(&job, "launch").contains("wall_limit=34"));

    let job = heat();
    let unlimited = slurm_job(&job, ["echo NONE UNLIMITED", "", "exit 3"]);
    assert_eq!((unlimited.status, unlimited.stderr.as_str(), calls(&job, "scontrol").as_str()), (3, "", ""));
    assert!(!calls(&job, "launch").contains("wall_limit"));
}
