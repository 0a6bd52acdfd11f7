//! The ranks of a run, and the collective MPI calls that the solver needs.

use super::backend::{Backend, Mpi, count};
use crate::simd::Lanes;
use mpi::collective::SystemOperation;
use mpi::ffi;
use mpi::traits::{AsRaw, Communicator as _, CommunicatorCollectives, Destination, Root, Source};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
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

/// A handle on all the ranks. Its clones share their counts of traffic.
#[derive(Clone)]
pub(crate) struct Communicator {
    pub rank: usize,
    pub size: usize,
    shared: Rc<Shared>,
}

struct Shared {
    backend: Backend,
    traffic: Cell<Traffic>,
    scratch: RefCell<Vec<f64>>,
}

/// The part of a buffer that goes to each rank, or comes from it.
pub(super) struct CountsAndDisplacements {
    counts: Vec<i32>,
    starts: Vec<i32>,
    pub total: usize,
}

impl CountsAndDisplacements {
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

impl Communicator {
    pub(super) fn new(backend: Backend) -> Self {
        let (rank, size) = match &backend {
            Backend::Mpi(mpi) => (mpi.data.rank() as usize, mpi.data.size() as usize),
            #[cfg(test)]
            Backend::Threads(channels) => (channels.rank, channels.to.len().max(1)),
        };
        Self { rank, size, shared: Rc::new(Shared { backend, traffic: Cell::default(), scratch: RefCell::default() }) }
    }

    /// Returns a single rank that makes no MPI call.
    #[cfg(test)]
    pub fn alone() -> Self {
        Self::new(Backend::Threads(Default::default()))
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    pub fn traffic(&self) -> Traffic {
        self.shared.traffic.get()
    }

    /// HDF5 closes its files when MPI ends, and crashes on one whose writing has failed.
    pub fn mark_unfit_to_finalise(&self) {
        self.mpi().inspect(|mpi| mpi.is_unfit_to_finalise.set(true));
    }

    /// Returns the raw communicator, for parallel HDF5.
    pub fn as_raw(&self) -> ffi::MPI_Comm {
        self.mpi().expect("MPI is running").data.as_raw()
    }

    /// Replaces each value, none of which may be NaN, by its maximum over the ranks.
    pub fn all_reduce_max(&self, values: &mut [f64]) {
        #[cfg(test)]
        self.backend().reduce_among_threads(values, f64::max);
        self.reduce(values, SystemOperation::max());
    }

    /// Replaces each value by its sum over the ranks.
    pub fn all_reduce_sum(&self, values: &mut [f64]) {
        #[cfg(test)]
        self.backend().reduce_among_threads(values, |a, b| a + b);
        self.reduce(values, SystemOperation::sum());
    }

    /// Returns the sum of `value` over the ranks that share this rank's memory.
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
            // The address of an empty vector of bytes is 1, which Open MPI takes for MPI_IN_PLACE.
            if length > 0 {
                root.broadcast_into(&mut bytes[..]);
            }
        }
        bytes
    }

    /// Gives the root the values of all the ranks, in order.
    pub fn gather(&self, mut values: Vec<f64>) -> Option<Vec<f64>> {
        /// A message holds at most this many values, far within MPI's 32-bit counts.
        const PART: usize = 1 << 24;
        /// The messages of lines have the tags below this.
        const TAG: i32 = 4;
        let Some(mpi) = self.others() else { return Some(values) };
        if !self.is_root() {
            // An empty part marks the end.
            values.chunks(PART).chain([&[][..]]).for_each(|part| mpi.data.process_at_rank(0).send_with_tag(part, TAG));
            return None;
        }
        for rank in (1..self.size).map(|rank| mpi.data.process_at_rank(count(rank))) {
            let parts = std::iter::repeat_with(|| rank.receive_vec_with_tag::<f64>(TAG).0);
            values.extend(parts.take_while(|part| !part.is_empty()).flatten());
        }
        Some(values)
    }

    pub(super) fn all_to_all(
        &self,
        (outgoing, to): (&[Lanes], &CountsAndDisplacements),
        (incoming, from): (&mut [Lanes], &CountsAndDisplacements),
    ) {
        assert!(to.total <= outgoing.len() && from.total <= incoming.len());
        assert!(to.counts.len() == self.size && from.counts.len() == self.size);
        #[cfg(test)]
        if let Backend::Threads(channels) = self.backend()
            && self.size > 1
        {
            let part = |shares: &CountsAndDisplacements, rank: usize| {
                shares.starts[rank] as usize..(shares.starts[rank] + shares.counts[rank]) as usize
            };
            (0..self.size).for_each(|rank| channels.to[rank].send(outgoing[part(to, rank)].to_vec()).unwrap());
            let receive = |rank| incoming[part(from, rank)].copy_from_slice(&channels.from[rank].recv().unwrap());
            return (0..self.size).for_each(receive);
        }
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

    pub(super) fn backend(&self) -> &Backend {
        &self.shared.backend
    }

    pub(super) fn mpi(&self) -> Option<&Mpi> {
        match self.backend() {
            Backend::Mpi(mpi) => Some(mpi),
            #[cfg(test)]
            Backend::Threads(_) => None,
        }
    }

    /// Returns MPI if there are other ranks to talk to.
    pub(super) fn others(&self) -> Option<&Mpi> {
        self.mpi().filter(|_| self.size > 1)
    }

    fn reduce(&self, values: &mut [f64], operation: SystemOperation) {
        let Some(mpi) = self.others() else { return };
        let (clock, mut own) = (Instant::now(), self.shared.scratch.borrow_mut());
        own.clear();
        own.extend_from_slice(values);
        mpi.data.all_reduce_into(&own[..], values, operation);
        let rounds = self.size.next_power_of_two().ilog2() as usize;
        self.record(rounds, rounds * size_of_val(values), clock);
    }

    pub(super) fn record(&self, messages: usize, bytes: usize, clock: Instant) {
        let before = self.shared.traffic.get();
        self.shared.traffic.set(Traffic {
            messages: before.messages + messages as f64,
            bytes: before.bytes + bytes as f64,
            seconds: before.seconds + clock.elapsed().as_secs_f64(),
        });
    }
}
