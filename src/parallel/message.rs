//! Messages between the ranks of a line, which can be started and later finished.

use super::backend::{Backend, count};
use super::communicator::Communicator;
use crate::simd::Lanes;
use mpi::ffi;
use mpi::traits::AsRaw;
use std::time::Instant;

/// Room for one message up the line and one down it, and for those that arrive the same ways.
#[derive(Default)]
pub(crate) struct Buffers {
    pub outgoing: [Vec<Lanes>; 2],
    pub incoming: [Vec<Lanes>; 2],
}

impl Buffers {
    pub fn with_capacity(capacity: usize) -> Self {
        let pair = || [Vec::with_capacity(capacity), Vec::with_capacity(capacity)];
        Self { outgoing: pair(), incoming: pair() }
    }
}

/// Messages in flight. It owns their buffers, so that nothing can touch those until they have arrived.
#[must_use]
pub(crate) struct Pending {
    world: Communicator,
    buffers: Buffers,
    requests: Option<[ffi::MPI_Request; 4]>,
    /// The incoming messages come from these ranks.
    #[cfg(test)]
    sources: [Option<usize>; 2],
}

impl Pending {
    /// Sends `outgoing[0]` to the rank above and `outgoing[1]` to the one below. A missing partner sends and receives
    /// nothing.
    pub(super) fn start(world: &Communicator, [above, below]: [Option<usize>; 2], mut buffers: Buffers) -> Self {
        let (clock, sources, targets) = (Instant::now(), [below, above], [above, below]);
        let requests = match world.backend() {
            Backend::Mpi(mpi) => {
                let (kind, ranks) = (mpi.lanes.as_raw(), mpi.data.as_raw());
                // SAFETY: each buffer holds the count that is passed with it. Its memory is on the heap, and the
                // result owns it until every request has been waited for. The statics are constants of MPI.
                unsafe {
                    let mut requests = [ffi::RSMPI_REQUEST_NULL; 4];
                    let peer = |rank: Option<usize>| rank.map_or(ffi::RSMPI_PROC_NULL, count);
                    for (way, buffer) in buffers.incoming.iter_mut().enumerate() {
                        let (start, length, from) =
                            (buffer.as_mut_ptr().cast(), count(buffer.len()), peer(sources[way]));
                        ffi::MPI_Irecv(start, length, kind, from, count(way), ranks, &mut requests[way]);
                    }
                    for (way, buffer) in buffers.outgoing.iter().enumerate() {
                        let (start, length, to) = (buffer.as_ptr().cast(), count(buffer.len()), peer(targets[way]));
                        ffi::MPI_Isend(start, length, kind, to, count(way), ranks, &mut requests[2 + way]);
                    }
                    Some(requests)
                }
            }
            #[cfg(test)]
            Backend::Threads(channels) => {
                for (buffer, target) in buffers.outgoing.iter().zip(targets) {
                    target.inspect(|&target| channels.to[target].send(buffer.clone()).unwrap());
                }
                None
            }
        };
        let messages = targets.iter().flatten().count();
        world.record(messages, messages * size_of_val(&buffers.outgoing[0][..]), clock);
        Self {
            world: world.clone(),
            buffers,
            requests,
            #[cfg(test)]
            sources,
        }
    }

    /// Waits for the messages, and gives the buffers back.
    pub fn finish(mut self) -> Buffers {
        self.wait();
        std::mem::take(&mut self.buffers)
    }

    fn wait(&mut self) {
        if let Some(mut requests) = self.requests.take() {
            let clock = Instant::now();
            // SAFETY: the four requests are live, and are waited for only once.
            unsafe { ffi::MPI_Waitall(4, requests.as_mut_ptr(), ffi::RSMPI_STATUSES_IGNORE) };
            self.world.record(0, 0, clock);
        }
        #[cfg(test)]
        if let Backend::Threads(channels) = self.world.backend() {
            for (buffer, source) in self.buffers.incoming.iter_mut().zip(std::mem::take(&mut self.sources)) {
                source.inspect(|&source| buffer.copy_from_slice(&channels.from[source].recv().unwrap()));
            }
        }
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.wait();
    }
}
