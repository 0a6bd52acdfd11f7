//! The sweeps, over eight lines at once.
//!
//! A line of n points comes with M = 2K ghost points at each end. At point i the forward recursions
//! have taken in the points before i − M and the backward ones those after i + M; the stencil
//! covers the rest. So a piece of a line feeds the forward recursions with its points −M…n − M − 1,
//! and the backward ones with n + M − 1…M.

use super::extent::{LIMIT_DEPTH, LIMIT_RADIUS, MAX_DEPTH, stencil_radius};
use super::{Decay, Pair};
use crate::simd::{Arithmetic, Isa, Lanes, dispatch};
use pulp::Simd;

/// The state in which the forward and the backward recursions enter a piece of a line.
pub(crate) type Carries<'a> = [&'a [Lanes]; 2];

/// The state of the recursions from one side.
pub(crate) type Carry = [Lanes; MAX_DEPTH];

/// Runs the copy of `$kernel` for an instruction set and a depth.
macro_rules! specialised {
    ($isa:expr, $depth:expr, $kernel:ident $arguments:tt) => {
        specialised!(@depths [1 2 3 4 6] $isa, $depth, $kernel $arguments)
    };
    (@depths [$($k:literal)+] $isa:expr, $depth:expr, $kernel:ident $arguments:tt) => {
        match $depth {
            $($k => dispatch!($isa, ops => Sweeps::<_, $k>(ops).$kernel $arguments),)+
            other => unreachable!("no sweep of depth {other}"),
        }
    };
}

/// Finds the carries that leave `line` if none enter it. The depth is the length of each of `carries`.
pub(crate) fn outgoing(isa: Isa, decay: Decay, line: &[Lanes], carries: [&mut [Lanes]; 2]) {
    specialised!(isa, carries[0].len(), outgoing(decay, line, carries))
}

/// Applies both operators of `pair` to `line`, giving `[odd, even]`.
pub(crate) fn split(isa: Isa, pair: &Pair, line: &[Lanes], carries: Carries, [odd, even]: [&mut [Lanes]; 2]) {
    let mut carry = Carry::default();
    start_split(isa, pair, line, carries, &mut carry, [odd, even]);
    finish_split(isa, pair, line, &mut carry, [odd, even]);
}

/// Does the backward half of [`split`], and sets `carry` for the forward half.
pub(crate) fn start_split(
    isa: Isa,
    pair: &Pair,
    line: &[Lanes],
    carries: Carries,
    carry: &mut Carry,
    results: [&mut [Lanes]; 2],
) {
    if !pair.decay.is_finite_difference_limit(pair.depth) {
        specialised!(isa, pair.depth, split_backward(pair, line, carries[1], results));
        carry[..pair.depth].copy_from_slice(carries[0]);
    }
}

/// Does the forward half of [`split`] on the next part of the line, so that the results can be used while in cache.
pub(crate) fn finish_split(isa: Isa, pair: &Pair, line: &[Lanes], carry: &mut Carry, results: [&mut [Lanes]; 2]) {
    if pair.decay.is_finite_difference_limit(pair.depth) {
        return dispatch!(isa, ops => Sweeps::<_, LIMIT_DEPTH>(ops).split_locally(pair, line, results));
    }
    specialised!(isa, pair.depth, split_forward(pair, line, carry, results))
}

/// Sets `result` to the odd operator of `pair` on the first line plus the even one on the second.
pub(crate) fn merge(isa: Isa, pair: &Pair, lines: [&[Lanes]; 2], carries: [Carries; 2], result: &mut [Lanes]) {
    if pair.decay.is_finite_difference_limit(pair.depth) {
        return dispatch!(isa, ops => Sweeps::<_, LIMIT_DEPTH>(ops).merge_locally(pair, lines, result));
    }
    specialised!(isa, pair.depth, merge(pair, lines, carries, result))
}

/// Runs `$body` on `$n` points at a time from `$first`. Neighbours share their loads, and their
/// sums overlap in the pipeline; only AVX-512 has the registers for it.
macro_rules! in_runs {
    ($points:expr, |$first:ident, $n:ident| $body:block) => {
        let whole = if size_of::<S::f64s>() == size_of::<Lanes>() { $points / 2 } else { 0 };
        for run in 0..whole {
            const $n: usize = 2;
            let $first = run * $n;
            $body
        }
        for $first in 2 * whole..$points {
            const $n: usize = 1;
            $body
        }
    };
}

/// The sweeps for one instruction set, with K recursions from each side.
#[derive(Clone, Copy)]
struct Sweeps<S, const K: usize>(Arithmetic<S>);

impl<S: Simd, const K: usize> Sweeps<S, K> {
    const M: usize = stencil_radius(K);

    #[inline(always)]
    fn outgoing(self, decay: Decay, line: &[Lanes], [forward, backward]: [&mut [Lanes]; 2]) {
        let points = line.len() - 2 * Self::M;
        let unfaded = points.min(decay.fading_length(K));
        let (mut up, mut down) = ([Lanes::ZERO; K], [Lanes::ZERO; K]);
        let (last, first) = (&line[points - unfaded..points], &line[2 * Self::M..][..unfaded]);
        for (&rising, &falling) in last.iter().zip(first.iter().rev()) {
            self.advance(decay.d, &mut up, rising);
            self.advance(decay.d, &mut down, falling);
        }
        forward.copy_from_slice(&up);
        backward.copy_from_slice(&down);
    }

    #[inline(always)]
    fn split_backward(self, pair: &Pair, line: &[Lanes], carry: &[Lanes], [odd, even]: [&mut [Lanes]; 2]) {
        let pair = *pair;
        let mut state: [Lanes; K] = *carry.first_chunk().expect("K carries");
        for ((odd, even), &w) in odd.iter_mut().zip(even.iter_mut()).zip(&line[2 * Self::M..]).rev() {
            *odd = self.weigh(&pair.odd.tail, &state);
            *even = self.weigh(&pair.even.tail, &state);
            self.advance(pair.decay.d, &mut state, w);
        }
    }

    #[inline(always)]
    fn split_forward(self, pair: &Pair, line: &[Lanes], carry: &mut Carry, [odd, even]: [&mut [Lanes]; 2]) {
        let (ops, pair, behind) = (self.0, *pair, pair.odd.scaled(-1.0));
        let mut state: [Lanes; K] = *carry.first_chunk().expect("K carries");
        in_runs!(odd.len(), |first, N| {
            let (w, odd, even) = (&line[first..][..2 * Self::M + N], &mut odd[first..][..N], &mut even[first..][..N]);
            let mut sums = [[Lanes::ZERO; 2]; N];
            for i in 0..N {
                sums[i] = [odd[i], even[i]];
                for (j, &s) in state.iter().enumerate() {
                    sums[i] =
                        [ops.scale_add(behind.tail[j], s, sums[i][0]), ops.scale_add(pair.even.tail[j], s, sums[i][1])];
                }
                self.advance(pair.decay.d, &mut state, w[i]);
            }
            self.stencils(&pair, [w, w], Self::M, &mut sums);
            for i in 0..N {
                [odd[i], even[i]] = sums[i];
            }
        });
        carry[..K].copy_from_slice(&state);
    }

    #[inline(always)]
    fn split_locally(self, pair: &Pair, line: &[Lanes], [odd, even]: [&mut [Lanes]; 2]) {
        let pair = *pair;
        in_runs!(odd.len(), |first, N| {
            let (w, odd, even) = (&line[first..][..2 * Self::M + N], &mut odd[first..][..N], &mut even[first..][..N]);
            let mut sums = [[Lanes::ZERO; 2]; N];
            self.stencils(&pair, [w, w], LIMIT_RADIUS, &mut sums);
            for i in 0..N {
                [odd[i], even[i]] = sums[i];
            }
        });
    }

    /// The tails are summed in Horner's form, so that both lines share K recursions:
    /// h_j ← d h_j + h_(j+1) + a_j f + b_j g, of which h₁ is the result.
    #[inline(always)]
    fn merge(self, pair: &Pair, [f, g]: [&[Lanes]; 2], carries: [Carries; 2], result: &mut [Lanes]) {
        let (ops, pair) = (self.0, *pair);
        let (ahead_f, ahead_g) = (&f[2 * Self::M..], &g[2 * Self::M..]);
        let mut state = self.horner_state(&pair, carries[0][1], carries[1][1]);
        for ((result, &f), &g) in result.iter_mut().zip(ahead_f).zip(ahead_g).rev() {
            *result = state[0];
            self.advance_horner(&pair, &mut state, f, g);
        }
        let behind = Pair { odd: pair.odd.scaled(-1.0), ..pair };
        state = self.horner_state(&behind, carries[0][0], carries[1][0]);
        in_runs!(result.len(), |first, N| {
            let (f, g, result) =
                (&f[first..][..2 * Self::M + N], &g[first..][..2 * Self::M + N], &mut result[first..][..N]);
            let mut sums = [[Lanes::ZERO; 2]; N];
            for i in 0..N {
                sums[i] = [state[0], result[i]];
                self.advance_horner(&behind, &mut state, f[i], g[i]);
            }
            self.stencils(&pair, [f, g], Self::M, &mut sums);
            for i in 0..N {
                result[i] = ops.add(sums[i][0], sums[i][1]);
            }
        });
    }

    #[inline(always)]
    fn merge_locally(self, pair: &Pair, [f, g]: [&[Lanes]; 2], result: &mut [Lanes]) {
        let (ops, pair) = (self.0, *pair);
        in_runs!(result.len(), |first, N| {
            let (f, g, result) =
                (&f[first..][..2 * Self::M + N], &g[first..][..2 * Self::M + N], &mut result[first..][..N]);
            let mut sums = [[Lanes::ZERO; 2]; N];
            self.stencils(&pair, [f, g], LIMIT_RADIUS, &mut sums);
            for i in 0..N {
                result[i] = ops.add(sums[i][0], sums[i][1]);
            }
        });
    }

    /// Adds the odd stencil on the window `f` and the even one on `g` to the two sums of each point.
    #[inline(always)]
    fn stencils<const N: usize>(self, pair: &Pair, [f, g]: [&[Lanes]; 2], radius: usize, sums: &mut [[Lanes; 2]; N]) {
        let ops = self.0;
        for (i, [_, even]) in sums.iter_mut().enumerate() {
            *even = ops.scale_add(pair.even.taps[0], g[Self::M + i], *even);
        }
        for n in 1..radius + 1 {
            for (i, [odd, even]) in sums.iter_mut().enumerate() {
                let (behind, ahead) = (Self::M + i - n, Self::M + i + n);
                *odd = ops.scale_add(pair.odd.taps[n], ops.sub(f[ahead], f[behind]), *odd);
                *even = ops.scale_add(pair.even.taps[n], ops.add(g[ahead], g[behind]), *even);
            }
        }
    }

    /// Takes the recursions one point further: s₁ ← d s₁ + w and s_j ← d s_j + s_(j−1).
    #[inline(always)]
    fn advance(self, d: f64, state: &mut [Lanes; K], mut input: Lanes) {
        for s in state {
            (*s, input) = (self.0.scale_add(d, *s, input), *s);
        }
    }

    #[inline(always)]
    fn weigh(self, weights: &[f64], state: &[Lanes; K]) -> Lanes {
        let mut sum = self.0.scale(weights[0], state[0]);
        for j in 1..K {
            sum = self.0.scale_add(weights[j], state[j], sum);
        }
        sum
    }

    #[inline(always)]
    fn advance_horner(self, pair: &Pair, state: &mut [Lanes; K], f: Lanes, g: Lanes) {
        let ops = self.0;
        for j in 0..K {
            let from_f = match state.get(j + 1) {
                Some(&next) => ops.scale_add(pair.odd.tail[j], f, next),
                None => ops.scale(pair.odd.tail[j], f),
            };
            let input = ops.scale_add(pair.even.tail[j], g, from_f);
            state[j] = ops.scale_add(pair.decay.d, state[j], input);
        }
    }

    /// Turns the carries of f and g into Horner's form: `h_j = Σ_{m ≥ j} a_m s_(m−j+1)[f] + b_m s_(m−j+1)[g]`.
    #[inline(always)]
    fn horner_state(self, pair: &Pair, of_f: &[Lanes], of_g: &[Lanes]) -> [Lanes; K] {
        let mut state = [Lanes::ZERO; K];
        for (j, h) in state.iter_mut().enumerate() {
            for m in j..K {
                *h = self.0.scale_add(pair.odd.tail[m], of_f[m - j], *h);
                *h = self.0.scale_add(pair.even.tail[m], of_g[m - j], *h);
            }
        }
        state
    }
}
