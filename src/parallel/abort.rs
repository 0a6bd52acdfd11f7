//! Ends every rank when one of them cannot go on.

use crate::error::{Error, Failure};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle, sleep};
use std::time::{Duration, Instant};

/// A rank whose write has failed waits so long for the others to join it.
const PATIENCE: Duration = Duration::from_secs(8);
/// After one rank has aborted, Open MPI's launcher takes up to two seconds to end the others.
const TIME_TO_END: Duration = Duration::from_secs(3);

/// From here on, a panic on any rank ends them all. Unwinding would finalise MPI on that rank, and hang the others.
pub(crate) fn abort_on_panic() {
    std::panic::set_hook(Box::new(|panic| {
        let message =
            format!("error: kernmpi {panic}\nhelp: this is a fault in kernmpi; please report it with the case file");
        let running = !mpi::environment::is_finalized();
        let world = running.then(SimpleCommunicator::world).filter(|world| world.size() > 1);
        if let Some(rank @ 1..) = world.as_ref().map(|world| world.rank() as usize) {
            wait_for_turn(rank);
        }
        let _ = writeln!(std::io::stderr(), "{message}");
        match world {
            Some(world) => world.abort(Failure::Internal as i32),
            None => exit_at_once(Failure::Internal as u8),
        }
    }));
}

/// A thread that ends the job once this rank has shown an error for too long. A rank that is merely slow shows none.
pub(super) struct Watchdog {
    stop: mpsc::Sender<()>,
    /// Where no thread can be started, the write goes on unwatched.
    thread: Option<JoinHandle<()>>,
}

impl Watchdog {
    pub fn start(rank: usize, unfinished: PathBuf, shown: impl Fn() -> Option<Error> + Send + 'static) -> Self {
        let (stop, stopped) = mpsc::channel();
        let watch = move || {
            let mut last_well = Instant::now();
            while stopped.recv_timeout(PATIENCE / 32) == Err(RecvTimeoutError::Timeout) {
                match shown() {
                    None => last_well = Instant::now(),
                    Some(error) if last_well.elapsed() > PATIENCE => end_job(rank, unfinished, &error),
                    Some(_) => {}
                }
            }
        };
        Self { stop, thread: thread::Builder::new().spawn(watch).ok() }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        self.thread.take().map(JoinHandle::join);
    }
}

/// Of the ranks that fail, the one that deletes the unfinished file tells the user.
fn end_job(rank: usize, unfinished: PathBuf, error: &Error) -> ! {
    // A file system that has failed may never answer.
    let (answer, deleted) = mpsc::channel();
    thread::spawn(move || answer.send(std::fs::remove_file(unfinished).map_err(|cause| cause.kind())));
    match deleted.recv_timeout(Duration::from_secs(1)) {
        Ok(Ok(())) => {}
        Ok(Err(ErrorKind::NotFound)) => wait_for_turn(rank),
        _ if rank > 0 => wait_for_turn(rank),
        _ => {}
    }
    let _ = writeln!(std::io::stderr(), "{}", crate::text::printable(&error.to_string()));
    // The main thread may be stuck inside MPI, which then need not serve this one.
    let status = error.exit_status();
    thread::spawn(move || {
        sleep(TIME_TO_END);
        exit_at_once(status)
    });
    SimpleCommunicator::world().abort(status.into())
}

/// Gives another rank the time to end the job first, so that a fault on many ranks is told once.
fn wait_for_turn(rank: usize) {
    sleep(TIME_TO_END + Duration::from_millis(200) * rank.min(20) as u32);
}

pub(super) fn exit_at_once(status: u8) -> ! {
    // SAFETY: ends the process. It skips the exit handlers, which would close HDF5 files half written.
    unsafe { libc::_exit(status.into()) }
}
