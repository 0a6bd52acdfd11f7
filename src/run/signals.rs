//! Catches the signals that ask a run to stop.

use crate::parallel::Communicator;
use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};

const STOP_SIGNALS: [c_int; 3] = [libc::SIGUSR1, libc::SIGTERM, libc::SIGINT];
static SIGNALLED: AtomicBool = AtomicBool::new(false);
/// The process is kernmpi's own, and not that of a library's caller.
static OWNS_THE_PROCESS: AtomicBool = AtomicBool::new(false);
/// The process is kernmpi's own, and it has computed nothing and changed no file, so it may end at any moment.
static MAY_END: AtomicBool = AtomicBool::new(false);

pub(super) fn is_signalled() -> bool {
    SIGNALLED.load(Ordering::Relaxed)
}

/// Until `end_set_up`, SIGTERM and SIGINT end the program at once. A library's caller is never ended.
pub(super) fn begin_set_up() {
    MAY_END.store(OWNS_THE_PROCESS.load(Ordering::SeqCst), Ordering::SeqCst);
}

/// Every rank must call this before any changes a file, since the launcher kills them all if one ends.
pub(super) fn end_set_up(world: &Communicator) {
    MAY_END.store(false, Ordering::SeqCst);
    world.all_reduce_max(&mut [0.0]);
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

    /// Does the same for the `kernmpi` program, which a signal may also end during a set-up.
    pub fn install_for_the_program() -> Self {
        OWNS_THE_PROCESS.store(true, Ordering::SeqCst);
        begin_set_up();
        Self::install()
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
        [&OWNS_THE_PROCESS, &MAY_END].iter().for_each(|flag| flag.store(false, Ordering::SeqCst));
    }
}

/// A batch system's warning may come while MPI is still starting. The next run then stops after one step.
pub(crate) fn catch_early_warning() {
    replace(libc::SIGUSR1, &action(note_signal as extern "C" fn(c_int) as libc::sighandler_t));
}

extern "C" fn note_signal(signal: c_int) {
    if signal != libc::SIGUSR1 && MAY_END.load(Ordering::SeqCst) {
        // A shell gives this status to a process that the signal has ended. The signal itself would not end the first
        // process of a container.
        // SAFETY: a handler may make this call.
        unsafe { libc::_exit(128 + signal) };
    }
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
    // SAFETY: each handler is the system's, one that was installed before, or `note_signal`, which only uses atomics
    // and makes calls that a handler may, such as this one.
    unsafe { libc::sigaction(signal, new, &raw mut former) };
    former
}
