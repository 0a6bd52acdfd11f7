//! Messages between the ranks of a line, which can be started and later finished.

use super::backend::{Backend, count};
use super::communicator::Communicator;
use super::tasks::until;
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

/// The ranks to which the two outgoing buffers go, and from which the two incoming ones come.
#[derive(Clone, Copy)]
pub(super) struct Route {
    pub targets: [Option<usize>; 2],
    pub sources: [Option<usize>; 2],
    /// Messages on different channels may overtake each other.
    pub channel: usize,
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
    /// A missing partner sends or receives nothing.
    pub(super) fn start(
        world: &Communicator,
        Route { targets, sources, channel }: Route,
        mut buffers: Buffers,
    ) -> Self {
        let (clock, tag) = (Instant::now(), |way: usize| count(2 * channel + way));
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
                        ffi::MPI_Irecv(start, length, kind, from, tag(way), ranks, &mut requests[way]);
                    }
                    for (way, buffer) in buffers.outgoing.iter().enumerate() {
                        let (start, length, to) = (buffer.as_ptr().cast(), count(buffer.len()), peer(targets[way]));
                        ffi::MPI_Isend(start, length, kind, to, tag(way), ranks, &mut requests[2 + way]);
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
        let sent = buffers.outgoing.iter().zip(targets).filter(|(_, target)| target.is_some());
        world.record(sent.clone().count(), sent.map(|(buffer, _)| size_of_val(&buffer[..])).sum(), clock);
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

    /// Lets other tasks run until the messages have arrived, and gives the buffers back.
    pub(super) async fn arrival(mut self) -> Buffers {
        until(|| self.has_arrived()).await;
        self.finish()
    }

    fn has_arrived(&mut self) -> bool {
        if let Some(requests) = &mut self.requests {
            let (clock, mut are_done) = (Instant::now(), 0);
            // SAFETY: the four requests are live. MPI frees them only if all are done, and they are then forgotten.
            unsafe { ffi::MPI_Testall(4, requests.as_mut_ptr(), &mut are_done, ffi::RSMPI_STATUSES_IGNORE) };
            self.requests.take_if(|_| are_done != 0);
            self.world.record(0, 0, clock);
        }
        self.requests.is_none()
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
