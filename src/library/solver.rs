//! Owns MPI, and runs whole jobs.

use super::job::Job;
use crate::error::{Error, Failure};
use crate::output::Summary;
use crate::parallel::{Session, abort_on_panic};
use crate::report::Log;
use crate::run::{CaughtSignals, run};

/// Runs jobs on all the ranks of the program. MPI ends when this and every [`Simulation`](crate::Simulation) made from
/// it have been dropped, and cannot start again.
pub struct Solver(pub(super) Session);

// A panic ends the process, so no caller can see a solver in a broken state.
impl std::panic::UnwindSafe for Solver {}

impl Solver {
    /// Starts MPI, or joins it if the program has started it. Call it before starting any thread.
    /// From here on, a panic on any rank ends them all. It fails if the launcher of another MPI has started the program.
    pub fn start() -> Result<Self, Error> {
        if Session::has_ended() {
            return Err(Error::new(
                Failure::Internal,
                "MPI has ended, and cannot start again\nhelp: keep one Solver for every job",
            ));
        }
        let session = Session::start();
        session.foreign_launcher().map_or(Ok(()), |launcher| launcher.refuse())?;
        abort_on_panic();
        Ok(Self(session))
    }

    /// Returns this process's rank, from 0.
    pub fn rank(&self) -> usize {
        self.0.world.rank
    }

    /// Every rank must call it with the same job, and all get the same outcome. SIGINT, SIGTERM and
    /// SIGUSR1 stop the job early; that is no error, and its summary says so. The program's own handlers
    /// are back in place when it returns.
    pub fn run(&self, job: &Job) -> Result<Summary, Error> {
        let world = &self.0.world;
        let (case, _signals) = (job.case(world)?, CaughtSignals::install());
        let directory = job.output.as_ref().unwrap_or(&case.output.directory);
        run(world, &case, directory, job.existing, &mut Log::new(world, job.quiet))
    }
}
