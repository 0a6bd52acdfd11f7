//! Starts and ends MPI.

use super::abort::exit_at_once;
use super::backend::{Backend, Mpi};
use super::communicator::Communicator;

/// MPI runs while this lives, or any clone of its communicator.
pub(crate) struct Session {
    pub world: Communicator,
}

impl Session {
    /// Joins MPI if the program has started it already.
    pub fn start() -> Self {
        if !["PMIX_RANK", "PMI_RANK", "OMPI_COMM_WORLD_RANK"].iter().any(|name| std::env::var_os(name).is_some()) {
            prepare_to_run_alone();
        }
        Self { world: Communicator::new(Backend::Mpi(Mpi::start())) }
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
    for (name, value) in
        [("OMPI_MCA_ess_singleton_isolated", "1".as_ref()), ("OMPI_MCA_orte_top_session_dir", directory.as_os_str())]
    {
        if std::env::var_os(name).is_none() {
            // SAFETY: this runs before MPI starts its threads, and kernmpi starts none.
            unsafe { std::env::set_var(name, value) };
        }
    }
}

pub(crate) fn library_version() -> String {
    let version = mpi::environment::library_version().unwrap_or_default();
    let first_phrase = version.split([',', '\n', '\0']).next().unwrap_or_default();
    first_phrase.split_whitespace().collect::<Vec<_>>().join(" ")
}
