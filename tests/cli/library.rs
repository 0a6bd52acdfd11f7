//! The library, in a copy of this test program under `mpirun`.

use crate::harness::{Finished, Job};
use kernmpi::{Existing, Solver, Status};

const CHILD: &str = "KERNMPI_TEST_CHILD";

/// Starts `test` again on three ranks; in those copies, returns `None`.
fn in_children(test: &str) -> Option<Finished> {
    let program = std::env::current_exe().unwrap();
    let job = Job::file("cases/heat").ranks(3).variable(CHILD, "1");
    std::env::var_os(CHILD).is_none().then(|| job.execute(&[program.to_str().unwrap(), "--exact", test, "--nocapture"]))
}

#[test]
fn a_program_can_run_several_jobs() {
    if let Some(run) = in_children("library::a_program_can_run_several_jobs") {
        assert_eq!((run.status, run.figure("ranks"), run.times()), (0, 3.0, vec![0.0, 0.5, 1.0]), "{}", run.stderr);
        return;
    }
    let (solver, job) =
        (Solver::start().unwrap(), kernmpi::Job::from_file("case.toml").set("output.times=[]").quiet(true));
    assert_eq!(solver.run(&job.clone().set("time.end=0.5")).unwrap().time, 0.5);
    let summary = solver.run(&job.existing(Existing::Resume)).unwrap();
    assert!(summary.status == Status::Done && summary.fields["u"].error_max.unwrap() < 1e-5);
    assert_eq!(solver.run(&kernmpi::Job::from_toml("nonsense")).unwrap_err().exit_status(), 2);
    drop(solver);
    assert!(Solver::start().is_err());
}

#[test]
fn a_panic_on_one_rank_ends_them_all() {
    if let Some(run) = in_children("library::a_panic_on_one_rank_ends_them_all") {
        assert_eq!((run.status, run.stderr.matches("only rank 1").count()), (1, 1), "{}", run.stderr);
        return;
    }
    let solver = Solver::start().unwrap();
    assert!(solver.rank() != 1, "only rank 1");
    solver.run(&kernmpi::Job::from_file("case.toml")).unwrap();
}
