//! Signals and the wall clock: what this rank would like the run to do after the present step.

use crate::case::Case;
use std::cell::Cell;
use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

const STOP_SIGNALS: [c_int; 3] = [libc::SIGUSR1, libc::SIGTERM, libc::SIGINT];
static SIGNALLED: AtomicBool = AtomicBool::new(false);
static HAS_WATCHED: AtomicBool = AtomicBool::new(false);

/// The ranks act on the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::FromRepr)]
#[repr(u8)]
pub(super) enum Request {
    GoOn,
    RestartPoint,
    Stop,
}

/// Signals are caught while this lives.
pub(super) struct Watch {
    clock: Instant,
    wall_limit: f64,
    restart_every: f64,
    last_write: Cell<Instant>,
    /// The seconds that the last step and the slowest write took.
    costs: Cell<[f64; 2]>,
    former_handlers: [libc::sighandler_t; 3],
}

impl Watch {
    pub fn start(case: &Case) -> Self {
        // A signal that stopped an earlier run is spent.
        if HAS_WATCHED.swap(true, Ordering::Relaxed) {
            SIGNALLED.store(false, Ordering::Relaxed);
        }
        // A file past the size limit should be an error that we can report.
        handle(libc::SIGXFSZ, libc::SIG_IGN);
        Self {
            clock: Instant::now(),
            wall_limit: case.time.wall_limit.unwrap_or(f64::INFINITY),
            restart_every: case.output.restart_every,
            last_write: Cell::new(Instant::now()),
            costs: Cell::default(),
            former_handlers: STOP_SIGNALS
                .map(|signal| handle(signal, note_signal as extern "C" fn(c_int) as libc::sighandler_t)),
        }
    }

    /// It asks to stop while there is still time for one more step and a snapshot.
    pub fn request(&self) -> Request {
        let ([step, write], now) = (self.costs.get(), Instant::now());
        if SIGNALLED.load(Ordering::Relaxed) || (now - self.clock).as_secs_f64() + step + 2.0 * write >= self.wall_limit
        {
            Request::Stop
        } else if (now - self.last_write.get()).as_secs_f64() >= self.restart_every {
            Request::RestartPoint
        } else {
            Request::GoOn
        }
    }

    pub fn note_step(&self, seconds: f64) {
        self.costs.set([seconds, self.costs.get()[1]]);
    }

    pub fn note_write(&self, seconds: f64) {
        let [step, write] = self.costs.get();
        self.costs.set([step, write.max(seconds)]);
        self.last_write.set(Instant::now());
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        // After a stop, a repeated signal must not cut the shutdown short.
        if !SIGNALLED.load(Ordering::Relaxed) {
            STOP_SIGNALS.into_iter().zip(self.former_handlers).for_each(|(signal, former)| _ = handle(signal, former));
        }
    }
}

/// A batch system's warning may come while MPI is still starting. The next run then stops after one step.
pub(crate) fn catch_early_warning() {
    handle(libc::SIGUSR1, note_signal as extern "C" fn(c_int) as libc::sighandler_t);
}

extern "C" fn note_signal(signal: c_int) {
    SIGNALLED.store(true, Ordering::Relaxed);
    if signal == libc::SIGINT {
        // A second Ctrl-C ends the process at once.
        handle(signal, libc::SIG_DFL);
    }
}

fn handle(signal: c_int, handler: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: each handler is the system's, one that was installed before, or `note_signal`, which
    // only sets an atomic and makes this call, as a handler may.
    unsafe { libc::signal(signal, handler) }
}
