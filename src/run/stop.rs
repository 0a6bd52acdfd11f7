//! Signals and the wall clock: what this rank would like the run to do after the present step.

use super::signals::is_signalled;
use crate::case::Case;
use std::cell::Cell;
use std::time::Instant;

/// The ranks act on the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::FromRepr)]
#[repr(u8)]
pub(super) enum Request {
    GoOn,
    RestartPoint,
    Stop,
}

pub(super) struct StopConditions {
    clock: Instant,
    wall_limit: f64,
    restart_every: f64,
    last_write: Cell<Instant>,
    /// The last step and the slowest write took so many seconds.
    costs: Cell<[f64; 2]>,
}

impl StopConditions {
    pub fn start(case: &Case) -> Self {
        Self {
            clock: Instant::now(),
            wall_limit: case.time.wall_limit.unwrap_or(f64::INFINITY),
            restart_every: case.output.restart_every,
            last_write: Cell::new(Instant::now()),
            costs: Cell::default(),
        }
    }

    /// It asks to stop while there is still time for one more step and a snapshot.
    pub fn request(&self) -> Request {
        let ([step, write], now) = (self.costs.get(), Instant::now());
        if is_signalled() || (now - self.clock).as_secs_f64() + step + 2.0 * write >= self.wall_limit {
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
