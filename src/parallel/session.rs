//! Starts and ends MPI.

use super::abort::exit_at_once;
use super::backend::{Backend, Mpi};
use super::communicator::Communicator;
use super::launcher::{ForeignLauncher, may_suit_open_mpi};

/// MPI runs while this lives, or any clone of its communicator.
pub(crate) struct Session {
    pub world: Communicator,
}

impl Session {
    /// Joins MPI if the program has started it already.
    pub fn start() -> Self {
        if !may_suit_open_mpi() {
            prepare_to_run_alone();
        }
        if !mpi::environment::is_initialized() {
            // Open MPI 4.1 reads the hint `collective_buffering` of `IoHints` the wrong way round.
            set_default("OMPI_MCA_fcoll", "individual".as_ref());
        }
        Self { world: Communicator::new(Backend::Mpi(Mpi::start())) }
    }

    /// Returns the launcher if it belongs to another MPI.
    pub fn foreign_launcher(&self) -> Option<ForeignLauncher> {
        ForeignLauncher::find(self.world.size)
    }

    pub fn has_ended() -> bool {
        mpi::environment::is_finalized()
    }

    /// Every rank must call this.
    pub fn end(self, status: u8) -> std::process::ExitCode {
        if self.world.mpi().is_some_and(|mpi| mpi.is_unfit_to_finalise.get()) {
            // The others wait until the root has told the user why.
            self.world.all_reduce_max(&mut [0.0]);
            exit_at_once(status);
        }
        status.into()
    }
}

/// Without mpirun, Open MPI would look for `ssh` to start a helper that is not needed. Without that
/// helper, all runs would share one session directory, which the first to end would delete.
fn prepare_to_run_alone() {
    let directory = std::env::temp_dir().join(format!("ompi.kernmpi.{}", std::process::id()));
    set_default("OMPI_MCA_ess_singleton_isolated", "1".as_ref());
    set_default("OMPI_MCA_orte_top_session_dir", directory.as_os_str());
}

fn set_default(variable: &str, value: &std::ffi::OsStr) {
    if std::env::var_os(variable).is_none() {
        // SAFETY: this runs before MPI starts its threads, and kernmpi has started none.
        unsafe { std::env::set_var(variable, value) };
    }
}
