//! The carries that join the pieces of a folded line.
//!
//! Each piece is first swept from a carry of zero. What enters a piece is then what left the one before it, plus what
//! entered that one, faded over its length. The ranks' pieces of a line are joined in the same way.

use super::extent::{MAX_DEPTH, stencil_radius};
use super::sweep::{Carries, outgoing_before};
use super::{Decay, Transition};
use crate::simd::{BLOCK, Fold, Isa, LANES, Lanes, Packing};

/// The state of the recursions on one piece.
type Single = [f64; MAX_DEPTH];

pub(crate) struct PieceCarries {
    points: usize,
    depth: usize,
    /// These enter the pieces of each fold in turn, forwards and backwards.
    entering: [Vec<Lanes>; 2],
    room: Vec<Lanes>,
    /// With the last decay, a carry fades by these over a piece of each length that the line has.
    fadings: (Option<Decay>, [(usize, Transition); 3]),
}

impl PieceCarries {
    pub fn new(points: usize, depth: usize) -> Self {
        let entering = [(); 2].map(|()| vec![Lanes::ZERO; Fold::count(points) * depth]);
        let fadings = (None, [BLOCK, points / LANES % BLOCK, 1].map(|length| (length, Decay::new(1.0).across(length))));
        Self { points, depth, entering, fadings, room: vec![Lanes::ZERO; Fold::ROOM] }
    }

    pub fn carries(&self) -> Carries<'_> {
        [&self.entering[0], &self.entering[1]]
    }

    /// Joins the pieces as if nothing entered the `line`, and finds the carries that then leave it, in every lane.
    pub fn join(&mut self, isa: Isa, decay: Decay, line: &[Lanes], leaving: [&mut [Lanes]; 2]) {
        let (depth, ghosts) = (self.depth, stencil_radius(self.depth));
        for (number, fold) in Fold::all(self.points) {
            let (pieces, later) =
                (fold.with_ghosts(isa, line, ghosts, &mut self.room), &line[2 * ghosts + fold.vectors().end..]);
            outgoing_before(
                isa,
                decay,
                pieces,
                later,
                self.entering.each_mut().map(|all| &mut all[number * depth..][..depth]),
            );
        }
        for (way, leaving) in leaving.into_iter().enumerate() {
            let last = self.pass_on::<true>(decay, way, Single::default());
            leaving.iter_mut().zip(last).for_each(|(leaving, value)| *leaving = Lanes::splat(value));
        }
    }

    /// Adds what is left at each piece of the carries that enter the whole line.
    pub fn admit(&mut self, decay: Decay, entering: Carries) {
        for (way, entering) in entering.into_iter().enumerate() {
            self.pass_on::<false>(decay, way, std::array::from_fn(|j| entering.get(j).map_or(0.0, |s| s.0[0])));
        }
    }

    /// Between [`Self::join`] and [`Self::admit`], finds the carry one point before it leaves the `line` in one way.
    pub fn before_the_last_point(&self, decay: Decay, line: &[Lanes], way: usize, carry: &mut [Lanes]) {
        let (number, ghosts) = ([Fold::count(self.points) - 1, 0][way], stencil_radius(self.depth));
        let (fold, lane) = (Fold::nth(self.points, number), [LANES - 1, 0][way]);
        let (entering, mut state) = (&self.entering[way][number * self.depth..][..self.depth], Single::default());
        state.iter_mut().zip(entering).for_each(|(s, entering)| *s = entering.0[lane]);
        for step in 0..fold.length - 1 {
            let place = fold.first_point(lane) + [step, 2 * ghosts + fold.length - 1 - step][way];
            let mut input = Packing::Folded { points: self.points }.value(line, ghosts, place);
            state[..self.depth].iter_mut().for_each(|s| (*s, input) = (decay.d * *s + input, *s));
        }
        carry.iter_mut().zip(state).for_each(|(carry, value)| *carry = Lanes::splat(value));
    }

    /// Takes a carry from piece to piece in one way, and returns it. If it `JOINS`, it takes the place of what each
    /// piece holds, and picks that up. Otherwise it is added to that, until it has faded.
    fn pass_on<const JOINS: bool>(&mut self, decay: Decay, way: usize, carry: Single) -> Single {
        if self.fadings.0 != Some(decay) {
            self.fadings = (Some(decay), self.fadings.1.map(|(length, _)| (length, decay.across(length))));
        }
        match self.depth {
            1 => self.pass_on_at_depth::<JOINS, 1>(decay, way, carry),
            2 => self.pass_on_at_depth::<JOINS, 2>(decay, way, carry),
            3 => self.pass_on_at_depth::<JOINS, 3>(decay, way, carry),
            4 => self.pass_on_at_depth::<JOINS, 4>(decay, way, carry),
            _ => self.pass_on_at_depth::<JOINS, MAX_DEPTH>(decay, way, carry),
        }
    }

    fn pass_on_at_depth<const JOINS: bool, const K: usize>(
        &mut self,
        decay: Decay,
        way: usize,
        mut carry: Single,
    ) -> Single {
        let (folds, mut state) = (self.entering[way].as_chunks_mut::<K>().0, *carry.first_chunk().expect("K carries"));
        let (count, reach) = (folds.len(), if JOINS { usize::MAX } else { decay.fading_length(K) });
        let mut passed = 0;
        for number in (0..count).map(|step| if way == 0 { step } else { count - 1 - step }) {
            let (fold, held) = (Fold::nth(self.points, number), &mut folds[number]);
            let (_, fading) =
                *self.fadings.1.iter().find(|(length, _)| *length == fold.length).expect("a known length");
            for step in 0..fold.pieces {
                let (lane, mut picked_up) = (if way == 0 { step } else { fold.pieces - 1 - step } % LANES, [0.0; K]);
                for j in 0..K {
                    match JOINS {
                        true => picked_up[j] = std::mem::replace(&mut held[j].0[lane], state[j]),
                        false => held[j].0[lane] += state[j],
                    }
                }
                state = fading.add_one(state, picked_up);
            }
            if fold.pieces < LANES {
                held.iter_mut().for_each(|held| *held = held.only(0..fold.pieces));
            }
            passed += fold.pieces * fold.length;
            if passed > reach {
                break;
            }
        }
        carry[..K].copy_from_slice(&state);
        carry
    }
}
