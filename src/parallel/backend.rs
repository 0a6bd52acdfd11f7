//! What carries the messages: MPI, or in unit tests the channels between threads.

use crate::simd::LANES;
use mpi::datatype::UserDatatype;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Equivalence};
use std::cell::Cell;

pub(super) enum Backend {
    Mpi(Mpi),
    /// Threads have reductions. The other collective operations need a single rank.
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

pub(crate) fn library_version() -> String {
    let version = mpi::environment::library_version().unwrap_or_default();
    let first_phrase = version.split([',', '\n', '\0']).next().unwrap_or_default();
    first_phrase.split_whitespace().collect::<Vec<_>>().join(" ")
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

#[cfg(test)]
impl Backend {
    pub fn reduce_among_threads(&self, values: &mut [f64], operation: fn(f64, f64) -> f64) {
        let Self::Threads(Channels { to, from, .. }) = self else { return };
        to.iter().for_each(|to| to.send(values.iter().copied().map(crate::simd::Lanes::splat).collect()).unwrap());
        for (rank, from) in from.iter().enumerate() {
            for (value, other) in values.iter_mut().zip(from.recv().unwrap()) {
                *value = if rank == 0 { other.0[0] } else { operation(*value, other.0[0]) };
            }
        }
    }
}
