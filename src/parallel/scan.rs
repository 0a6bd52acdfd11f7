//! The prefix scan that finds the carries which enter each piece of a line.
//!
//! Let S_w be the carry from the w pieces before this one. With T the fading over those pieces,
//! S_2w = S_w + T·(S_w of the member w places back), so the scan takes O(log P) rounds. One lap of
//! a ring then gives all laps. Both directions and all recurrences travel together.

use super::line_comm::LineComm;
use crate::kernel::Decay;
use crate::simd::{Isa, Lanes};

/// One set of recursions over one of the arrays.
#[derive(Clone, Copy)]
pub(crate) struct Recurrence {
    pub array: usize,
    pub decay: Decay,
}

/// The carries for each direction are ordered by recurrence, then batch, then depth.
pub(crate) type CarrySet = [Vec<Lanes>; 2];

pub(crate) struct PrefixScan {
    pub comm: LineComm,
    pub depth: usize,
    pub recurrences: Vec<Recurrence>,
    /// The input is what leaves this piece if nothing enters it.
    pub own: CarrySet,
    /// The result is what enters this piece.
    pub entering: CarrySet,
    isa: Isa,
    /// This is S_1.
    nearest: CarrySet,
    received: CarrySet,
}

impl PrefixScan {
    /// Each direction has room for `capacity` carries.
    pub fn new(isa: Isa, comm: &LineComm, depth: usize, capacity: usize) -> Self {
        let [own, entering, nearest, received] = [(); 4].map(|()| [(); 2].map(|()| Vec::with_capacity(capacity)));
        Self { comm: comm.clone(), depth, recurrences: Vec::new(), own, entering, isa, nearest, received }
    }

    /// Returns the number of points over which the slowest carry fades below rounding.
    pub fn fading_length(&self) -> usize {
        self.recurrences.iter().map(|recurrence| recurrence.decay.fading_length(self.depth)).max().unwrap_or(0)
    }

    /// Sets `entering`. On a chain, nothing comes from beyond the ends.
    pub fn run(&mut self) {
        let (members, window) = (self.comm.members(), self.comm.window(self.fading_length()));
        if !self.comm.is_periodic {
            self.gather_window(if members > 1 { window.min(members - 1).next_power_of_two() } else { 0 });
        } else if window.next_power_of_two() < members {
            self.gather_window(window.next_power_of_two());
        } else {
            self.gather_all_laps();
        }
    }

    /// Adds `own` to `entering`, faded over a number of points for each direction.
    pub fn add_own_faded(&mut self, points: [usize; 2]) {
        add_faded(self.isa, self.depth, &self.recurrences, points, &self.own, &mut self.entering);
    }

    fn gather_all_laps(&mut self) {
        let (members, points) = (self.comm.members(), self.comm.points());
        // The last piece of a lap is this one, which needs no message.
        let rounds = |window: usize| window.checked_ilog2().unwrap_or(0) + window.count_ones();
        let window = if rounds(members - 1) < rounds(members) { members - 1 } else { members };
        self.gather_window(window);
        if window < members {
            self.add_own_faded([points - self.comm.piece().len(); 2]);
        }
        std::mem::swap(&mut self.own, &mut self.entering);
        clear(&mut self.entering, self.own[0].len());
        let run = self.own[0].len() / self.recurrences.len();
        for (index, recurrence) in self.recurrences.iter().enumerate() {
            let closure = recurrence.decay.closure(points, 1.0);
            for (lap, all_laps) in self.own.iter().zip(&mut self.entering) {
                closure.add_to(self.isa, self.depth, &lap[index * run..][..run], &mut all_laps[index * run..][..run]);
            }
        }
    }

    /// Sets `entering` to S_window, by doubling and adding one as the bits of `window` say.
    fn gather_window(&mut self, window: usize) {
        let Some(top_bit) = window.checked_ilog2() else { return clear(&mut self.entering, self.own[0].len()) };
        self.comm.shift(1, &mut self.own, &mut self.nearest);
        self.restart_from_nearest();
        for bit in (0..top_bit).rev() {
            let covered = window >> (bit + 1);
            self.comm.shift(covered, &mut self.entering, &mut self.received);
            self.add_received(covered);
            if window >> bit & 1 == 1 {
                self.comm.shift(1, &mut self.entering, &mut self.received);
                self.restart_from_nearest();
                self.add_received(1);
            }
        }
    }

    /// Adds what has come from `distance` members away, faded over the pieces in between.
    fn add_received(&mut self, distance: usize) {
        let LineComm { pieces, member, .. } = self.comm;
        let firsts = [member + self.comm.members() - distance, member + 1];
        let points = firsts.map(|first| pieces.items_round(first, distance));
        add_faded(self.isa, self.depth, &self.recurrences, points, &self.received, &mut self.entering);
    }

    fn restart_from_nearest(&mut self) {
        self.entering.iter_mut().zip(&self.nearest).for_each(|(entering, nearest)| entering.clone_from(nearest));
    }
}

/// Makes each direction `length` zeros.
pub(crate) fn clear(set: &mut CarrySet, length: usize) {
    for carries in set {
        carries.clear();
        carries.resize(length, Lanes::ZERO);
    }
}

/// Adds T^points · `from` to `to`, with a number of points for each direction.
fn add_faded(
    isa: Isa,
    depth: usize,
    recurrences: &[Recurrence],
    points: [usize; 2],
    from: &CarrySet,
    to: &mut CarrySet,
) {
    let run = to[0].len() / recurrences.len();
    for ((from, to), points) in from.iter().zip(to).zip(points) {
        for ((from, to), recurrence) in from.chunks_exact(run).zip(to.chunks_exact_mut(run)).zip(recurrences) {
            recurrence.decay.across(points).add_to(isa, depth, from, to);
        }
    }
}
