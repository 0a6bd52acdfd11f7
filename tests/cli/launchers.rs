//! Launchers and batch systems.

use crate::harness::Job;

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
