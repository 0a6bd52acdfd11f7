//! Joins the pieces of lines: fills their ghosts, and finds the carries that enter each piece.
//!
//! Let S_w be the carry from the w pieces before this one. With T the fading over those pieces,
//! S_2w = S_w + T·(S_w of the member w places back): a prefix scan in O(log P) rounds. One lap of
//! the ring then gives all laps. Both directions and all tracks travel together.

mod walls;

pub(crate) use walls::Mirror;

use super::Ring;
use super::ring::Mailbox;
use crate::kernel::{Carries, Decay, Fit, Lines, outgoing, reach};
use crate::simd::{Isa, Lanes};
use std::ops::Range;
use walls::Walls;

/// One set of recursions over one of the arrays.
#[derive(Clone, Copy)]
struct Track {
    array: usize,
    decay: Decay,
}

/// Carries for each direction, by track, then batch, then depth.
type CarrySet = [Vec<Lanes>; 2];

pub(crate) struct Join<'w> {
    isa: Isa,
    ring: Ring<'w>,
    depth: usize,
    tracks: Vec<Track>,
    batches: Range<usize>,
    /// What leaves this piece if nothing enters it.
    own: CarrySet,
    /// S_1
    nearest: CarrySet,
    entering: CarrySet,
    mail: Mailbox,
    /// For each array, if the lines end at walls.
    walls: Vec<Walls>,
    fits: Vec<Option<Fit>>,
    /// For the high wall, then the low one: by array, then batch, then power.
    fitted: [Vec<Lanes>; 2],
}

impl<'w> Join<'w> {
    /// Has room for `capacity` = batches × the larger of the numbers of tracks and of arrays.
    pub fn new(isa: Isa, ring: Ring<'w>, depth: usize, capacity: usize) -> Self {
        let set = || [Vec::with_capacity(capacity * depth.max(3)), Vec::with_capacity(capacity * depth.max(3))];
        let mail = Mailbox::with_capacity(capacity * reach(depth).max(3));
        Self {
            isa,
            ring,
            depth,
            tracks: Vec::new(),
            batches: 0..0,
            own: set(),
            nearest: set(),
            entering: set(),
            mail,
            walls: Vec::new(),
            fits: Vec::new(),
            fitted: set(),
        }
    }

    /// Returns the number of the new track.
    pub fn add_track(&mut self, array: usize) -> usize {
        self.tracks.push(Track { array, decay: Decay::new(1.0) });
        self.tracks.len() - 1
    }

    pub fn set_decay(&mut self, track: usize, decay: Decay) {
        self.tracks[track].decay = decay;
    }

    pub fn carries(&self, track: usize, batch: usize) -> Carries<'_> {
        let start = (track * self.batches.len() + batch - self.batches.start) * self.depth;
        self.entering.each_ref().map(|carries| &carries[start..start + self.depth])
    }

    /// Fills the ghosts alone.
    pub fn pass_ghosts(&mut self, arrays: &mut [Lines], batches: Range<usize>) {
        self.fit_walls(arrays, batches.clone());
        self.fill_ghosts(arrays, batches);
    }

    fn fill_ghosts(&mut self, arrays: &mut [Lines], batches: Range<usize>) {
        if self.ring.has_walls {
            return self.fill_ghosts_between_walls(arrays, batches);
        }
        for _ in 0..reach(self.depth).div_ceil(self.ring.thinnest()) {
            self.ring.pass_halos(arrays, batches.clone(), &mut self.mail);
        }
    }

    /// Fills the ghosts, and finds the carries of every track.
    pub fn run(&mut self, arrays: &mut [Lines], batches: Range<usize>) {
        self.run_with(arrays, batches, |_, _| {});
    }

    /// `adjust` may set the nodes on the walls, once the fits there are known.
    pub fn run_with(&mut self, arrays: &mut [Lines], batches: Range<usize>, adjust: impl FnOnce(&Self, &mut [Lines])) {
        if self.tracks.is_empty() {
            return;
        }
        self.fit_walls(arrays, batches.clone());
        adjust(self, arrays);
        self.scan(arrays, batches);
    }

    fn scan(&mut self, arrays: &mut [Lines], batches: Range<usize>) {
        self.fill_ghosts(arrays, batches.clone());
        let length = self.tracks.len() * batches.len() * self.depth;
        self.own.iter_mut().for_each(|carries| carries.resize(length, Lanes::ZERO));
        if self.tracks.iter().all(|track| track.decay.is_local(self.depth)) {
            // The sweeps will not look at them.
            return self.entering.iter_mut().for_each(|carries| carries.resize(length, Lanes::ZERO));
        }
        let [forward, backward] = self.own.each_mut().map(|carries| carries.chunks_exact_mut(self.depth));
        let lines = self.tracks.iter().flat_map(|track| batches.clone().map(move |batch| (track, batch)));
        for ((track, batch), (forward, backward)) in lines.zip(forward.zip(backward)) {
            outgoing(self.isa, track.decay, arrays[track.array].with_ghosts(batch), [forward, backward]);
        }
        let felt = self.tracks.iter().map(|track| track.decay.fading_length(self.depth)).max().unwrap_or(0);
        if self.ring.has_walls { self.scan_between_walls(arrays, felt) } else { self.scan_round_the_ring(felt) }
    }

    /// Carries are `felt` for this many points.
    fn scan_round_the_ring(&mut self, felt: usize) {
        let (members, points) = (self.ring.members(), self.ring.pieces.items);
        let near = self.ring.window(felt).next_power_of_two();
        if near < members {
            return self.gather_window(near);
        }
        // The last piece of a lap is this one, which needs no message.
        let rounds = |window: usize| window.checked_ilog2().unwrap_or(0) + window.count_ones();
        let window = if rounds(members - 1) < rounds(members) { members - 1 } else { members };
        self.gather_window(window);
        if window < members {
            let others = points - self.ring.piece().len();
            add_faded(self.isa, self.depth, &self.tracks, [others; 2], &self.own, &mut self.entering);
        }
        std::mem::swap(&mut self.own, &mut self.entering);
        self.clear_entering();
        let run = self.batches.len() * self.depth;
        for (index, track) in self.tracks.iter().enumerate() {
            let closure = track.decay.closure(points, 1.0);
            for (lap, all_laps) in self.own.iter().zip(&mut self.entering) {
                closure.add_to(self.isa, self.depth, &lap[index * run..][..run], &mut all_laps[index * run..][..run]);
            }
        }
    }

    /// Sets `entering` to S_window, by doubling and adding one as the bits of `window` say.
    fn gather_window(&mut self, window: usize) {
        let Some(top_bit) = window.checked_ilog2() else { return self.clear_entering() };
        self.ring.shift(1, &self.own, &mut self.nearest);
        self.restart_from_nearest();
        for bit in (0..top_bit).rev() {
            let covered = window >> (bit + 1);
            self.ring.shift(covered, &self.entering, &mut self.mail.incoming);
            self.add_received(covered);
            if window >> bit & 1 == 1 {
                self.ring.shift(1, &self.entering, &mut self.mail.incoming);
                self.restart_from_nearest();
                self.add_received(1);
            }
        }
    }

    /// Adds what has come from `distance` members away, faded over the pieces in between.
    fn add_received(&mut self, distance: usize) {
        let Ring { pieces, member, .. } = self.ring;
        let firsts = [member + self.ring.members() - distance, member + 1];
        let points = firsts.map(|first| pieces.items_round(first, distance));
        add_faded(self.isa, self.depth, &self.tracks, points, &self.mail.incoming, &mut self.entering);
    }

    fn restart_from_nearest(&mut self) {
        self.entering.iter_mut().zip(&self.nearest).for_each(|(entering, nearest)| entering.clone_from(nearest));
    }

    fn clear_entering(&mut self) {
        clear(&mut self.entering, self.own[0].len());
    }
}

fn clear(set: &mut CarrySet, length: usize) {
    for carries in set {
        carries.clear();
        carries.resize(length, Lanes::ZERO);
    }
}

/// `to += T^points · from`, with a number of points for each direction.
fn add_faded(isa: Isa, depth: usize, tracks: &[Track], points: [usize; 2], from: &CarrySet, to: &mut CarrySet) {
    let run = to[0].len() / tracks.len();
    for ((from, to), points) in from.iter().zip(to).zip(points) {
        for ((from, to), track) in from.chunks_exact(run).zip(to.chunks_exact_mut(run)).zip(tracks) {
            track.decay.across(points).add_to(isa, depth, from, to);
        }
    }
}
