//! What carries the messages: MPI, or in unit tests the channels between threads.

use crate::simd::LANES;
use mpi::datatype::UserDatatype;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Equivalence};
use std::cell::Cell;

pub(super) enum Backend {
    Mpi(Mpi),
    /// Threads have no collective operations, so those need a single rank.
    #[cfg(test)]
    Threads(Channels),
}

pub(super) struct Mpi {
    pub data: SimpleCommunicator,
    /// Errors are agreed on apart, so that a rank that has failed is never taken for one that is reducing.
    pub agreement: SimpleCommunicator,
    /// Counting in these keeps messages of up to 128 GiB within MPI's 32-bit counts.
    pub lanes: UserDatatype,
    pub is_unfit_to_finalise: Cell<bool>,
    /// It is dropped last, because the communicators must be freed before MPI ends.
    universe: Option<Universe>,
}

impl Mpi {
    pub fn start() -> Self {
        let universe = mpi::initialize();
        let world = SimpleCommunicator::world();
        Self {
            data: world.duplicate(),
            agreement: world.duplicate(),
            lanes: UserDatatype::contiguous(count(LANES), &f64::equivalent_datatype()),
            is_unfit_to_finalise: Cell::default(),
            universe,
        }
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        if self.is_unfit_to_finalise.get() {
            std::mem::forget(self.universe.take());
        }
    }
}

pub(super) fn count(number: usize) -> i32 {
    number.try_into().expect("a count that MPI can hold")
}

/// One channel leads to each rank, and one from each.
#[cfg(test)]
#[derive(Default)]
pub(super) struct Channels {
    pub rank: usize,
    pub to: Vec<std::sync::mpsc::Sender<Vec<crate::simd::Lanes>>>,
    pub from: Vec<std::sync::mpsc::Receiver<Vec<crate::simd::Lanes>>>,
}
