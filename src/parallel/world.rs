//! The ranks of a run, and the few MPI calls that the solver needs. All are collective.

use crate::simd::{LANES, Lanes};
use mpi::collective::SystemOperation;
use mpi::datatype::UserDatatype;
use mpi::ffi;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{AsRaw, Communicator, CommunicatorCollectives, Equivalence, Root};
use std::cell::{Cell, RefCell};
use std::time::Instant;

/// What this rank has sent. A reduction counts as ⌈log₂ ranks⌉ messages.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    pub messages: f64,
    pub bytes: f64,
    pub seconds: f64,
}

impl Traffic {
    pub fn add_change(&mut self, before: Self, after: Self) {
        self.messages += after.messages - before.messages;
        self.bytes += after.bytes - before.bytes;
        self.seconds += after.seconds - before.seconds;
    }
}

pub(super) struct Mpi {
    pub data: SimpleCommunicator,
    /// Its own communicator, so that a rank that has failed is never taken for one that is reducing.
    pub agreement: SimpleCommunicator,
    /// Counting in these keeps messages of up to 128 GiB within MPI's 32-bit counts.
    lanes: UserDatatype,
}

pub(crate) struct World {
    pub(super) mpi: Option<Mpi>,
    pub rank: usize,
    pub size: usize,
    pub(super) is_unfit_to_finalise: Cell<bool>,
    traffic: Cell<Traffic>,
    scratch: RefCell<Vec<f64>>,
}

/// The part of a buffer that goes to each rank, or comes from it.
pub(super) struct Shares {
    counts: Vec<i32>,
    starts: Vec<i32>,
    pub total: usize,
}

impl Shares {
    pub fn new(sizes: impl Iterator<Item = usize>) -> Self {
        let mut shares = Self { counts: Vec::new(), starts: Vec::new(), total: 0 };
        for size in sizes {
            shares.starts.push(count(shares.total));
            shares.counts.push(count(size));
            shares.total += size;
        }
        shares
    }
}

impl World {
    /// One rank that makes no MPI call.
    #[cfg(test)]
    pub fn alone() -> Self {
        Self {
            mpi: None,
            rank: 0,
            size: 1,
            is_unfit_to_finalise: Cell::default(),
            traffic: Cell::default(),
            scratch: RefCell::default(),
        }
    }

    pub(super) fn everyone() -> Self {
        let world = SimpleCommunicator::world();
        let lanes = UserDatatype::contiguous(count(LANES), &f64::equivalent_datatype());
        Self {
            mpi: Some(Mpi { data: world.duplicate(), agreement: world.duplicate(), lanes }),
            rank: world.rank() as usize,
            size: world.size() as usize,
            is_unfit_to_finalise: Cell::default(),
            traffic: Cell::default(),
            scratch: RefCell::default(),
        }
    }

    pub fn is_first(&self) -> bool {
        self.rank == 0
    }

    pub fn traffic(&self) -> Traffic {
        self.traffic.get()
    }

    /// HDF5 closes its files when MPI ends, and crashes on one whose writing has failed.
    pub fn mark_unfit_to_finalise(&self) {
        self.is_unfit_to_finalise.set(true);
    }

    /// For parallel HDF5.
    pub fn communicator(&self) -> ffi::MPI_Comm {
        self.mpi.as_ref().expect("MPI is running").data.as_raw()
    }

    /// Replaces each value, none of which may be NaN, by its maximum over the ranks.
    pub fn maximise(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::max());
    }

    pub fn add_up(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum());
    }

    /// The sum of `value` over the ranks that share this rank's memory.
    pub fn node_total(&self, value: f64) -> f64 {
        let mut total = value;
        if let Some(mpi) = self.others() {
            mpi.data.split_shared(0).all_reduce_into(&value, &mut total, SystemOperation::sum());
        }
        total
    }

    /// Gives every rank the bytes of rank `root`.
    pub fn broadcast(&self, root: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        if let Some(mpi) = self.others() {
            let (root, mut length) = (mpi.data.process_at_rank(count(root)), bytes.len());
            root.broadcast_into(&mut length);
            bytes.resize(length, 0);
            root.broadcast_into(&mut bytes[..]);
        }
        bytes
    }

    /// Sends `outgoing[0]` up and `outgoing[1]` down, and receives what others send the same ways.
    /// A missing partner sends and receives nothing.
    pub(super) fn shift(
        &self,
        [above, below]: [Option<usize>; 2],
        outgoing: [&[Lanes]; 2],
        incoming: [&mut [Lanes]; 2],
    ) {
        let (mpi, clock) = (self.others().expect("several ranks"), Instant::now());
        let (kind, ranks) = (mpi.lanes.as_raw(), mpi.data.as_raw());
        // SAFETY: each buffer holds the count that is passed with it, and stays borrowed until every
        // request has been waited for. The statics are constants of the MPI library.
        unsafe {
            let mut requests = [ffi::RSMPI_REQUEST_NULL; 4];
            let peer = |rank: Option<usize>| rank.map_or(ffi::RSMPI_PROC_NULL, count);
            for (way, (buffer, from)) in incoming.into_iter().zip([below, above]).enumerate() {
                let length = count(buffer.len());
                ffi::MPI_Irecv(
                    buffer.as_mut_ptr().cast(),
                    length,
                    kind,
                    peer(from),
                    count(way),
                    ranks,
                    &mut requests[way],
                );
            }
            for (way, (buffer, to)) in outgoing.into_iter().zip([above, below]).enumerate() {
                let length = count(buffer.len());
                ffi::MPI_Isend(
                    buffer.as_ptr().cast(),
                    length,
                    kind,
                    peer(to),
                    count(way),
                    ranks,
                    &mut requests[2 + way],
                );
            }
            ffi::MPI_Waitall(4, requests.as_mut_ptr(), ffi::RSMPI_STATUSES_IGNORE);
        }
        let messages = usize::from(above.is_some()) + usize::from(below.is_some());
        self.record(messages, messages * size_of_val(outgoing[0]), clock);
    }

    pub(super) fn all_to_all(&self, (outgoing, to): (&[Lanes], &Shares), (incoming, from): (&mut [Lanes], &Shares)) {
        assert!(to.total <= outgoing.len() && from.total <= incoming.len());
        assert!(to.counts.len() == self.size && from.counts.len() == self.size);
        let Some(mpi) = self.others() else {
            return incoming[..from.total].copy_from_slice(&outgoing[..to.total]);
        };
        let (clock, kind) = (Instant::now(), mpi.lanes.as_raw());
        // SAFETY: the assertions keep every share inside its buffer, with one share for each rank.
        unsafe {
            let (outgoing, incoming) = (outgoing.as_ptr().cast(), incoming.as_mut_ptr().cast());
            let (sent, received) = (to.counts.as_ptr(), from.counts.as_ptr());
            ffi::MPI_Alltoallv(
                outgoing,
                sent,
                to.starts.as_ptr(),
                kind,
                incoming,
                received,
                from.starts.as_ptr(),
                kind,
                mpi.data.as_raw(),
            );
        }
        let own = to.counts[self.rank] as usize;
        let messages = to.counts.iter().filter(|&&count| count > 0).count() - usize::from(own > 0);
        self.record(messages, (to.total - own) * size_of::<Lanes>(), clock);
    }

    pub(super) fn others(&self) -> Option<&Mpi> {
        self.mpi.as_ref().filter(|_| self.size > 1)
    }

    fn reduce(&self, values: &mut [f64], operation: SystemOperation) {
        let Some(mpi) = self.others() else { return };
        let (clock, mut own) = (Instant::now(), self.scratch.borrow_mut());
        own.clear();
        own.extend_from_slice(values);
        mpi.data.all_reduce_into(&own[..], values, operation);
        let rounds = self.size.next_power_of_two().ilog2() as usize;
        self.record(rounds, rounds * size_of_val(values), clock);
    }

    fn record(&self, messages: usize, bytes: usize, clock: Instant) {
        let before = self.traffic.get();
        self.traffic.set(Traffic {
            messages: before.messages + messages as f64,
            bytes: before.bytes + bytes as f64,
            seconds: before.seconds + clock.elapsed().as_secs_f64(),
        });
    }
}

fn count(number: usize) -> i32 {
    number.try_into().expect("a count that MPI can hold")
}
