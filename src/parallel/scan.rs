//! The prefix scan that finds the carries which enter each piece of a line.
//!
//! Let S_w be what leaves a piece from the w pieces that end with it. With T the fading over those pieces,
//! S_2w = S_w + T·(S_w of the member w places back), so the scan takes O(log P) rounds. One lap of
//! a ring then gives all laps. Both directions and all recurrences travel together.

use super::carries::{CarrySet, Fading, Recurrence, clear};
use super::line_comm::LineComm;
use super::message::Buffers;
use super::scan_plan::{ScanPlan, Way};
use super::sharing::SharedScan;
use crate::simd::{Isa, combine};

pub(crate) struct PrefixScan {
    pub comm: LineComm,
    pub depth: usize,
    pub recurrences: Vec<Recurrence>,
    /// The input is what leaves this piece if nothing enters it.
    pub own: CarrySet,
    /// The result is what enters this piece.
    pub entering: CarrySet,
    isa: Isa,
    buffers: Buffers,
    shared: SharedScan,
}

impl PrefixScan {
    /// Each direction has room for `capacity` carries.
    pub fn new(isa: Isa, comm: &LineComm, depth: usize, capacity: usize) -> Self {
        let [own, entering] = [(); 2].map(|()| [(); 2].map(|()| Vec::with_capacity(capacity)));
        let (buffers, shared) = (Buffers::with_capacity(capacity), SharedScan::new(comm));
        Self { comm: comm.clone(), depth, recurrences: Vec::new(), own, entering, isa, buffers, shared }
    }

    /// Returns the number of points over which the slowest carry fades below rounding.
    pub fn fading_length(&self) -> usize {
        self.recurrences.iter().map(|recurrence| recurrence.decay.fading_length(self.depth)).max().unwrap_or(0)
    }

    /// Sets `entering`. On a chain, nothing comes from beyond the ends.
    pub async fn run(&mut self) {
        self.run_within(self.comm.window(self.fading_length())).await;
    }

    /// Adds to `own[0]` those of the members below, and to `own[1]` those above, until at least so many `points` have
    /// been counted. It is for a chain without recurrences.
    pub async fn accumulate(&mut self, points: usize) {
        let reach = self.comm.window(points) - 1;
        if reach > 0 {
            self.run_within(reach).await;
            for (own, entering) in self.own.iter_mut().zip(&self.entering) {
                combine(self.isa, 1.0, own, [(1.0, &entering[..])]);
            }
        }
    }

    /// Adds `own` to `entering`, faded over a number of points for each direction.
    pub fn add_own_faded(&mut self, points: [usize; 2]) {
        let fading =
            Fading { isa: self.isa, depth: self.depth, recurrences: &self.recurrences, length: self.own[0].len() };
        (0..2).for_each(|way| fading.add_across(points[way], 0, &self.own[way], &mut self.entering[way]));
    }

    /// Takes in at least the pieces within `reach`.
    async fn run_within(&mut self, reach: usize) {
        let Self { comm, own, entering, buffers, shared, .. } = self;
        let fading = Fading { isa: self.isa, depth: self.depth, recurrences: &self.recurrences, length: own[0].len() };
        let plan = ScanPlan::new(comm.members(), comm.is_periodic, reach, comm.typical_lines * fading.depth);
        let Way::Doubling { window } = plan.way else {
            entering.iter_mut().zip(&*own).for_each(|(entering, own)| entering.clone_from(own));
            return shared.run(comm, fading, entering, buffers).await;
        };
        clear(entering, fading.length);
        // The window is doubled, and then widened by one, as its bits say.
        for bit in (0..window.ilog2()).rev() {
            let covered = window >> (bit + 1);
            pass_on(comm, covered, fading, [own, entering], buffers).await;
            let firsts = [comm.member + comm.members() + 1 - covered, comm.member + 1];
            for (way, between) in
                firsts.map(|first| comm.pieces.items_round(first, covered - 1)).into_iter().enumerate()
            {
                fading.add_across(between, 0, &buffers.incoming[way], &mut entering[way]);
            }
            if window >> bit & 1 == 1 {
                pass_on(comm, 1, fading, [own, entering], buffers).await;
                std::mem::swap(entering, &mut buffers.incoming);
            }
        }
        if comm.is_periodic && window == comm.members() {
            // The last piece of a lap is this one.
            let laps = &mut buffers.incoming;
            std::mem::swap(entering, laps);
            clear(entering, fading.length);
            for way in 0..2 {
                fading.add_across(comm.points() - comm.piece().len(), 0, &own[way], &mut laps[way]);
                fading.add_all_laps(comm.points(), 0, &laps[way], &mut entering[way]);
            }
        }
    }
}

/// Sends what leaves this piece by `distance` members.
async fn pass_on(
    comm: &LineComm,
    distance: usize,
    fading: Fading<'_>,
    [own, entering]: [&CarrySet; 2],
    buffers: &mut Buffers,
) {
    for (way, leaving) in buffers.outgoing.iter_mut().enumerate() {
        leaving.clone_from(&own[way]);
        fading.add_across(comm.piece().len(), 0, &entering[way], leaving);
    }
    comm.shift(distance, buffers).await;
}
