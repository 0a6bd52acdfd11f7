//! Ends every rank when one of them cannot go on.

use crate::error::Failure;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use std::io::Write;
use std::time::Duration;

/// From here on, a panic on any rank ends them all. Unwinding would finalise MPI on that rank, and hang the others.
pub(crate) fn abort_on_panic() {
    std::panic::set_hook(Box::new(|panic| {
        let message =
            format!("error: kernmpi {panic}\nhelp: this is a fault in kernmpi; please report it with the case file");
        abort(&message, Failure::Internal as u8)
    }));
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

pub(super) fn exit_at_once(status: u8) -> ! {
    // SAFETY: ends the process. It skips the exit handlers, which would close HDF5 files half written.
    unsafe { libc::_exit(status.into()) }
}
