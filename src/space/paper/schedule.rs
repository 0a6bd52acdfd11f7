//! The order in which the streams of one evaluation work.
//!
//! One stream sweeps at a time, until it must wait for messages, and the others meanwhile only pass their carries on.
//! So they fall out of step, and each one's messages travel while another sweeps. The axes add to du/dt in their order,
//! so that the result does not depend on when the messages arrive.

use crate::grid::AXES;
use crate::parallel::{pause, until};
use std::cell::Cell;

/// After so many points of a batch, which take some microseconds, the other streams look for their messages.
const POINTS_BETWEEN_PAUSES: usize = 1 << 8;

#[derive(Default)]
pub(super) struct Schedule {
    /// So many turns have been asked for, and so many have ended.
    asked: Cell<usize>,
    ended: Cell<usize>,
    since_pause: Cell<usize>,
    /// No stream along these axes has had a turn yet.
    is_yet_to_begin: [Cell<bool>; AXES],
    /// Each axis has so many streams that are still running.
    running: [Cell<usize>; AXES],
}

/// The right to sweep.
pub(super) struct Turn<'a>(&'a Schedule);

impl Schedule {
    pub fn add_stream(&self, axis: usize) {
        self.running[axis].set(self.running[axis].get() + 1);
        self.is_yet_to_begin[axis].set(true);
    }

    pub fn end_stream(&self, axis: usize) {
        self.running[axis].set(self.running[axis].get() - 1);
        self.is_yet_to_begin[axis].set(false);
    }

    /// The earlier axes begin first, since they must also end first.
    pub async fn turn_for_fluxes(&self, axis: usize) -> Turn<'_> {
        until(|| !self.is_yet_to_begin[..axis].iter().any(Cell::get)).await;
        self.is_yet_to_begin[axis].set(false);
        self.next_turn().await
    }

    pub async fn turn_to_deliver(&self, axis: usize) -> Turn<'_> {
        until(|| self.running[..axis].iter().all(|streams| streams.get() == 0)).await;
        self.next_turn().await
    }

    async fn next_turn(&self) -> Turn<'_> {
        let number = self.asked.replace(self.asked.get() + 1);
        until(|| self.ended.get() == number).await;
        Turn(self)
    }
}

impl Turn<'_> {
    /// Counts so many points as swept, and now and then lets the other streams look for their messages.
    pub async fn after(&self, points: usize) {
        let since_pause = &self.0.since_pause;
        since_pause.set(since_pause.get() + points);
        if since_pause.get() >= POINTS_BETWEEN_PAUSES && self.0.running.iter().map(Cell::get).sum::<usize>() > 1 {
            since_pause.set(0);
            pause().await;
        }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.ended.set(self.0.ended.get() + 1);
    }
}
