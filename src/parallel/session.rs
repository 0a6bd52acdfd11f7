//! Starting MPI, and ending every rank when one of them cannot go on.

use super::World;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use std::io::Write;
use std::time::Duration;

/// MPI runs while this lives.
pub(crate) struct Session {
    // Dropped first: its communicators must be freed before MPI ends.
    pub world: World,
    universe: Option<mpi::environment::Universe>,
}

impl Session {
    /// Joins MPI if the program has started it already. From here on, a panic ends every rank.
    pub fn start() -> Self {
        if !["PMIX_RANK", "PMI_RANK", "OMPI_COMM_WORLD_RANK"].iter().any(|name| std::env::var_os(name).is_some()) {
            prepare_to_run_alone();
        }
        let universe = mpi::initialize();
        std::panic::set_hook(Box::new(|panic| {
            let message = format!(
                "error: kernmpi {panic}\nhelp: this is a fault in kernmpi; please report it with the case file"
            );
            abort(&message, crate::error::Failure::Internal as u8)
        }));
        Self { world: World::everyone(), universe }
    }

    pub fn has_ended() -> bool {
        mpi::environment::is_finalized()
    }

    /// Collective.
    pub fn end(self, status: u8) -> std::process::ExitCode {
        if self.world.is_unfit_to_finalise.get() {
            // Wait until the first rank has told the user why.
            self.world.maximise(&mut [0.0]);
            exit_at_once(status);
        }
        status.into()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.world.is_unfit_to_finalise.get() {
            std::mem::forget(self.universe.take());
        }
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

/// Ends the job from one rank, without the others' help.
pub(super) fn abort(message: &str, status: u8) -> ! {
    let running = !mpi::environment::is_finalized();
    let world = running.then(SimpleCommunicator::world).filter(|world| world.size() > 1);
    // Higher ranks wait, so that a fault on many ranks is told once, by the first.
    let rank = world.as_ref().map_or(0, |world| world.rank().unsigned_abs());
    if rank > 0 {
        std::thread::sleep(Duration::from_millis(2000 + 250 * u64::from(rank.min(20))));
    }
    let _ = writeln!(std::io::stderr(), "{message}");
    match world {
        Some(world) => world.abort(status.into()),
        None => exit_at_once(status),
    }
}

fn exit_at_once(status: u8) -> ! {
    // SAFETY: ends the process. It skips the exit handlers, which would close HDF5 files half written.
    unsafe { libc::_exit(status.into()) }
}
