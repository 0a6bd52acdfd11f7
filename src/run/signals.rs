//! Catches the signals that ask a run to stop.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};

const STOP_SIGNALS: [c_int; 3] = [libc::SIGUSR1, libc::SIGTERM, libc::SIGINT];
static SIGNALLED: AtomicBool = AtomicBool::new(false);

pub(super) fn is_signalled() -> bool {
    SIGNALLED.load(Ordering::Relaxed)
}

/// Signals are caught while this lives. Afterwards each has the handler, the flags and the mask that it had before.
#[must_use]
pub(crate) struct CaughtSignals {
    former: Vec<(c_int, libc::sigaction)>,
}

impl CaughtSignals {
    pub fn install() -> Self {
        let stops = STOP_SIGNALS.map(|signal| (signal, note_signal as extern "C" fn(c_int) as libc::sighandler_t));
        // A file past the size limit should be an error that we can report.
        let handlers = stops.into_iter().chain([(libc::SIGXFSZ, libc::SIG_IGN)]);
        Self { former: handlers.map(|(signal, handler)| (signal, replace(signal, &action(handler)))).collect() }
    }

    /// A program that is about to exit keeps the handlers after a stop, so that a repeated signal cannot cut its
    /// shutdown short.
    pub fn keep_if_signalled(self) {
        if is_signalled() {
            std::mem::forget(self);
        }
    }
}

impl Drop for CaughtSignals {
    fn drop(&mut self) {
        self.former.iter().for_each(|(signal, former)| _ = replace(*signal, former));
        // A signal that has stopped one run is spent.
        SIGNALLED.store(false, Ordering::Relaxed);
    }
}

/// A batch system's warning may come while MPI is still starting. The next run then stops after one step.
pub(crate) fn catch_early_warning() {
    replace(libc::SIGUSR1, &action(note_signal as extern "C" fn(c_int) as libc::sighandler_t));
}

extern "C" fn note_signal(signal: c_int) {
    SIGNALLED.store(true, Ordering::Relaxed);
    if signal == libc::SIGINT {
        // A second Ctrl-C ends the process at once.
        replace(signal, &action(libc::SIG_DFL));
    }
}

fn action(handler: libc::sighandler_t) -> libc::sigaction {
    // SAFETY: all zeros is a valid `sigaction`, with an empty mask.
    let mut action: libc::sigaction = unsafe { std::mem::zeroed() };
    (action.sa_sigaction, action.sa_flags) = (handler, libc::SA_RESTART);
    action
}

/// Returns the action that the signal had.
fn replace(signal: c_int, new: &libc::sigaction) -> libc::sigaction {
    let mut former = action(libc::SIG_DFL);
    // SAFETY: each handler is the system's, one that was installed before, or `note_signal`, which only sets an atomic
    // and makes this call, as a handler may.
    unsafe { libc::sigaction(signal, new, &raw mut former) };
    former
}
