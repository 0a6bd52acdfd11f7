//! The sweeps, over eight lines at once.
//!
//! A line of n points comes with M = 2K ghost points at each end. At point i the forward recursions
//! have taken in the points before i − M and the backward ones those after i + M; the stencil
//! covers the rest. So a piece of a line feeds the forward recursions with its points −M…n − M − 1,
//! and the backward ones with n + M − 1…M.

use super::extent::{LIMIT_DEPTH, LIMIT_RADIUS, MAX_DEPTH, stencil_radius};
use super::parts::{STRETCH, State, forget_loads, in_parts};
use super::{Decay, Pair};
use crate::simd::{Arithmetic, Isa, LANES, Lanes, Native, Part, Wide, dispatch, prefetch};

/// The state in which the forward and the backward recursions enter a piece of a line.
pub(crate) type Carries<'a> = [&'a [Lanes]; 2];

/// The state of a forward sweep that is under way: its K recursions, and then any tails that wait for their point.
pub(crate) type Carry = [Lanes; MAX_DEPTH];

/// At each point, the odd and the even result of a split are multiplied by a coefficient plus a constant of their own.
#[derive(Clone, Copy)]
pub(crate) struct Factors<'a> {
    pub coefficients: &'a [Lanes],
    pub constants: [f64; 2],
}

/// Runs the copy of `$kernel` for an instruction set and the depths of a pair.
macro_rules! specialised {
    ($isa:expr, $depths:expr, $($kernel:tt)+) => {
        match $depths {
            [1, 1] => dispatch!($isa, ops => Sweeps::<_, 1, 1>(ops).$($kernel)+),
            [2, 2] => dispatch!($isa, ops => Sweeps::<_, 2, 2>(ops).$($kernel)+),
            [3, 2] => dispatch!($isa, ops => Sweeps::<_, 3, 2>(ops).$($kernel)+),
            [3, 3] => dispatch!($isa, ops => Sweeps::<_, 3, 3>(ops).$($kernel)+),
            [4, 4] => dispatch!($isa, ops => Sweeps::<_, 4, 4>(ops).$($kernel)+),
            [6, 6] => dispatch!($isa, ops => Sweeps::<_, 6, 6>(ops).$($kernel)+),
            other => unreachable!("no sweep of depths {other:?}"),
        }
    };
}

/// The sweeps in the limit of an infinite α, which have no recursions.
type Limit<S> = Sweeps<S, LIMIT_DEPTH, LIMIT_DEPTH>;

/// Finds the carries that leave `line` if none enter it. The depth is the length of each of `carries`.
pub(crate) fn outgoing(isa: Isa, decay: Decay, line: &[Lanes], carries: [&mut [Lanes]; 2]) {
    specialised!(isa, [carries[0].len(); 2], outgoing(decay, line, None, carries))
}

/// Does as [`outgoing`] does, and meanwhile prefetches what comes `next`.
pub(super) fn outgoing_before(isa: Isa, decay: Decay, line: &[Lanes], next: &[Lanes], carries: [&mut [Lanes]; 2]) {
    specialised!(isa, [carries[0].len(); 2], outgoing(decay, line, Some(next), carries))
}

/// Applies both operators of `pair` to `line`, giving `[odd, even]`.
pub(super) fn split(isa: Isa, pair: &Pair, line: &[Lanes], carries: Carries, [odd, even]: [&mut [Lanes]; 2]) {
    let mut carry = Carry::default();
    start_split(isa, pair, line, carries, &mut carry, [odd, even]);
    finish_split(isa, pair, line, &mut carry, [odd, even]);
}

/// Does the backward half of [`split`], and sets `carry` for the forward half.
pub(super) fn start_split(
    isa: Isa,
    pair: &Pair,
    line: &[Lanes],
    carries: Carries,
    carry: &mut Carry,
    results: [&mut [Lanes]; 2],
) {
    if !pair.is_finite_difference_limit() {
        specialised!(isa, pair.depths(), split_backward(pair, line, carries, carry, results));
    }
}

/// Does the forward half of [`split`] on the next part of the line, so that the results can be used while in cache.
pub(super) fn finish_split(isa: Isa, pair: &Pair, line: &[Lanes], carry: &mut Carry, results: [&mut [Lanes]; 2]) {
    if pair.is_finite_difference_limit() {
        return dispatch!(isa, ops => Limit::new(ops).split_locally(pair, line, results));
    }
    let unused = Factors { coefficients: line, constants: [0.0; 2] };
    specialised!(isa, pair.depths(), split_forward::<false>(pair, line, carry, unused, results))
}

/// Does as [`finish_split`] and then [`multiply`] do. The default scheme does both in one loop.
pub(super) fn finish_split_times(
    isa: Isa,
    pair: &Pair,
    line: &[Lanes],
    carry: &mut Carry,
    factors: Factors,
    [odd, even]: [&mut [Lanes]; 2],
) -> f64 {
    if pair.depths() != [3, 2] || pair.is_finite_difference_limit() {
        finish_split(isa, pair, line, carry, [odd, even]);
        return multiply(isa, factors, [odd, even]);
    }
    carry[GREATEST] = Lanes::ZERO;
    dispatch!(isa, ops => Sweeps::<_, 3, 2>(ops).split_forward::<true>(pair, line, carry, factors, [odd, even]));
    greatest_lane(carry[GREATEST])
}

/// Multiplies the results of a split by their factors. Returns the greatest coefficient, or 0 if none is above that.
pub(crate) fn multiply(isa: Isa, Factors { coefficients, constants }: Factors, [odd, even]: [&mut [Lanes]; 2]) -> f64 {
    dispatch!(isa, ops => {
        let mut greatest = Lanes::ZERO;
        for ((odd, even), &coefficient) in odd.iter_mut().zip(even).zip(coefficients) {
            *odd = ops.mul(ops.add(coefficient, Lanes::splat(constants[0])), *odd);
            *even = ops.mul(ops.add(coefficient, Lanes::splat(constants[1])), *even);
            greatest = ops.max(coefficient, greatest);
        }
        greatest_lane(greatest)
    })
}

/// Sets `result` to the odd operator of `pair` on the first line plus the even one on the second.
pub(super) fn merge(isa: Isa, pair: &Pair, lines: [&[Lanes]; 2], carries: [Carries; 2], result: &mut [Lanes]) {
    if pair.is_finite_difference_limit() {
        return dispatch!(isa, ops => Limit::new(ops).merge_locally(pair, lines, result));
    }
    specialised!(isa, pair.depths(), merge_backward(pair, lines, carries, result));
    specialised!(isa, pair.depths(), merge_forward(pair, lines, carries, result))
}

/// A sweep that multiplies its results keeps the greatest coefficients in this place of its carry.
const GREATEST: usize = MAX_DEPTH - 1;

#[inline(always)]
fn greatest_lane(values: Lanes) -> f64 {
    values.0.into_iter().fold(0.0, |a, b| if b > a { b } else { a })
}

/// The sweeps for one instruction set, with K recursions from each side, of which the even operator needs E.
///
/// If E < K, the even stencil is shorter by `LEAD` points, and its tail starts that much nearer. The recursions then
/// run ahead by as much for the even operator.
#[derive(Clone, Copy)]
struct Sweeps<S, const K: usize, const E: usize>(Arithmetic<S>);

impl<S: Native, const K: usize, const E: usize> Sweeps<S, K, E> {
    const M: usize = stencil_radius(K);
    const EVEN_RADIUS: usize = stencil_radius(E);
    const LEAD: usize = Self::M - Self::EVEN_RADIUS;
    /// A split of G and Q works in units of their last tail weights, which are never 0, and so saves their products.
    const IS_MONIC: bool = E < K;

    #[inline(always)]
    fn new(ops: Arithmetic<S>) -> Self {
        Self(ops)
    }

    #[inline(always)]
    fn outgoing(self, decay: Decay, line: &[Lanes], next: Option<&[Lanes]>, [forward, backward]: [&mut [Lanes]; 2]) {
        let points = line.len() - 2 * Self::M;
        let unfaded = points.min(decay.fading_length(K));
        let (mut up, mut down) = ([Lanes::ZERO; K], [Lanes::ZERO; K]);
        let (last, first) = (&line[points - unfaded..points], &line[2 * Self::M..][..unfaded]);
        for (step, (&rising, &falling)) in last.iter().zip(first.iter().rev()).enumerate() {
            prefetch(next.and_then(|next| next.get(step..step + 1)).unwrap_or_default());
            self.advance(decay.d, &mut up, rising);
            self.advance(decay.d, &mut down, falling);
        }
        forward.copy_from_slice(&up);
        backward.copy_from_slice(&down);
    }

    /// It has time to spare while it waits for the cache, so it also applies the odd taps beyond the even stencil.
    #[inline(always)]
    fn split_backward(
        self,
        pair: &Pair,
        line: &[Lanes],
        carries: Carries,
        carry: &mut Carry,
        [odd, even]: [&mut [Lanes]; 2],
    ) {
        let (ops, (pair, _), points) = (self.0, Self::in_units(pair), odd.len());
        let [mut forward, mut state] = carries.map(|carries| *carries.first_chunk::<K>().expect("K carries"));
        for (waiting, &ghost) in carry[K..].iter_mut().zip(&line[..Self::LEAD]) {
            *waiting = self.weigh(&pair.odd.tail[..K], &forward);
            self.advance(pair.decay.d, &mut forward, ghost);
        }
        carry[..K].copy_from_slice(&forward);
        let (line, even) = (&line[..points + 2 * Self::M], &mut even[..points]);
        for i in (0..points).rev() {
            let (w, mut sum) = (&line[i..][..=2 * Self::M], self.weigh(&pair.odd.tail[..K], &state));
            for n in Self::EVEN_RADIUS + 1..Self::M + 1 {
                sum = ops.scale_add(pair.odd.taps[n], ops.sub(w[Self::M + n], w[Self::M - n]), sum);
            }
            odd[i] = sum;
            if let Some(even) = even.get_mut(i + Self::LEAD) {
                *even = self.weigh(&pair.even.tail[..E], &state);
            }
            self.advance(pair.decay.d, &mut state, w[2 * Self::M]);
        }
        for i in (0..Self::LEAD).rev() {
            if let Some(even) = even.get_mut(i) {
                *even = self.weigh(&pair.even.tail[..E], &state);
            }
            self.advance(pair.decay.d, &mut state, line[i + 2 * Self::M - Self::LEAD]);
        }
    }

    #[inline(always)]
    fn split_forward<const MULTIPLIES: bool>(
        self,
        pair: &Pair,
        line: &[Lanes],
        carry: &mut Carry,
        Factors { coefficients, constants }: Factors,
        [odd, even]: [&mut [Lanes]; 2],
    ) {
        let ((pair, units), carry) = (Self::in_units(pair), &mut carry[..K + Self::LEAD + usize::from(MULTIPLIES)]);
        let constants = [units[0] * constants[0], units[1] * constants[1]];
        in_parts!(self.0.0, odd.len(), 2, carry, [line + 2 * Self::M, coefficients + 0] => [odd, even], (part, state, N) {
            let mut sums = [[part.splat(0.0); N]; 2];
            for i in 0..N {
                sums[0][i] = part.get(&odd[i]);
                sums[1][i] = part.get(&line[Self::M + i]).mul_add(pair.even.taps[0], part.get(&even[i]));
            }
            for i in 0..N {
                let tails = Self::tails(&pair, &mut state, part.get(&line[i + Self::LEAD]));
                (sums[0][i], sums[1][i]) = (part.pin(sums[0][i] - tails[0]), part.pin(sums[1][i] + tails[1]));
                part.pin_all(&mut state[..K + Self::LEAD]);
            }
            for n in 1..Self::EVEN_RADIUS + 1 {
                Self::add_odd_tap(&pair, n, part, line, &mut sums[0]);
                Self::add_even_tap(&pair, n, part, line, &mut sums[1]);
            }
            for i in 0..N {
                let mut results = [sums[0][i], sums[1][i]];
                let coefficient = part.get(&coefficients[i]);
                for ((result, unit), constant) in results.iter_mut().zip(units).zip(constants) {
                    if MULTIPLIES {
                        *result = *result * coefficient.mul_add(unit, part.splat(constant));
                    } else if Self::IS_MONIC {
                        *result = *result * unit;
                    }
                }
                if MULTIPLIES {
                    state[GREATEST] = coefficient.max(state[GREATEST]);
                }
                part.set(&mut odd[i], results[0]);
                part.set(&mut even[i], results[1]);
            }
        });
    }

    #[inline(always)]
    fn split_locally(self, pair: &Pair, line: &[Lanes], [odd, even]: [&mut [Lanes]; 2]) {
        let pair = *pair;
        in_parts!(self.0.0, odd.len(), 2, &mut [], [line + 2 * Self::M] => [odd, even], (part, _state, N) {
            let sums = Self::finite_differences::<N>(&pair, part, [line, line]);
            for i in 0..N {
                part.set(&mut odd[i], sums[0][i]);
                part.set(&mut even[i], sums[1][i]);
            }
        });
    }

    /// The tails are summed in Horner's form, so that both lines share K recursions:
    /// h_j ← d h_j + h_(j+1) + a_j f + b_j g, of which h₁ is the result.
    #[inline(always)]
    fn merge_backward(self, pair: &Pair, [f, g]: [&[Lanes]; 2], carries: [Carries; 2], result: &mut [Lanes]) {
        let (ops, pair, ghosts) = (self.0, *pair, g[..result.len() + 2 * Self::M].iter().rev());
        let mut state = self.horner_state(&pair, carries[0][1], carries[1][1], ghosts);
        for ((result, &f), &g) in result.iter_mut().zip(&f[2 * Self::M..]).zip(&g[2 * Self::M - Self::LEAD..]).rev() {
            *result = state[0];
            for j in 0..K {
                let from_f = match state.get(j + 1) {
                    Some(&next) => ops.scale_add(pair.odd.tail[j], f, next),
                    None => ops.scale(pair.odd.tail[j], f),
                };
                let input = if j < E { ops.scale_add(pair.even.tail[j], g, from_f) } else { from_f };
                state[j] = ops.scale_add(pair.decay.d, state[j], input);
            }
        }
    }

    #[inline(always)]
    fn merge_forward(self, pair: &Pair, [f, g]: [&[Lanes]; 2], carries: [Carries; 2], result: &mut [Lanes]) {
        let (pair, behind) = (*pair, Pair { odd: pair.odd.scaled(-1.0), ..*pair });
        let mut carry = self.horner_state(&behind, carries[0][0], carries[1][0], g.iter());
        in_parts!(self.0.0, result.len(), 4, &mut carry, [f + 2 * Self::M, g + 2 * Self::M] => [result], (part, state, N) {
            let mut sums = [part.splat(0.0); N];
            for i in 0..N {
                let tail = Self::horner(&behind, part, &mut state, part.get(&f[i]), part.get(&g[i + Self::LEAD]));
                sums[i] = part.pin(tail + part.get(&result[i]));
            }
            forget_loads();
            for i in 0..N {
                sums[i] = part.pin(part.get(&g[Self::M + i]).mul_add(pair.even.taps[0], sums[i]));
            }
            for n in 1..Self::EVEN_RADIUS + 1 {
                Self::add_even_tap(&pair, n, part, g, &mut sums);
            }
            for n in 1..Self::M + 1 {
                Self::add_odd_tap(&pair, n, part, f, &mut sums);
            }
            for i in 0..N {
                part.set(&mut result[i], sums[i]);
            }
        });
    }

    #[inline(always)]
    fn merge_locally(self, pair: &Pair, [f, g]: [&[Lanes]; 2], result: &mut [Lanes]) {
        let pair = *pair;
        in_parts!(self.0.0, result.len(), 2, &mut [], [f + 2 * Self::M, g + 2 * Self::M] => [result], (part, _state, N) {
            let sums = Self::finite_differences::<N>(&pair, part, [f, g]);
            for i in 0..N {
                part.set(&mut result[i], sums[0][i] + sums[1][i]);
            }
        });
    }

    /// Returns the odd stencil on the window `f`, and the even one on `g`.
    #[inline(always)]
    fn finite_differences<const N: usize>(pair: &Pair, part: Part<S>, [f, g]: [&[Lanes]; 2]) -> [[Wide<S>; N]; 2] {
        let mut sums = [[part.splat(0.0); N]; 2];
        for i in 0..N {
            sums[1][i] = part.get(&g[Self::M + i]) * pair.even.taps[0];
        }
        for n in 1..LIMIT_RADIUS + 1 {
            Self::add_odd_tap(pair, n, part, f, &mut sums[0]);
            Self::add_even_tap(pair, n, part, g, &mut sums[1]);
        }
        sums
    }

    /// Adds the points at a distance of n to the sums of the points in the middle of the window `w`.
    #[inline(always)]
    fn add_odd_tap<const N: usize>(pair: &Pair, n: usize, part: Part<S>, w: &[Lanes], sums: &mut [Wide<S>; N]) {
        for (i, sum) in sums.iter_mut().enumerate() {
            let difference = part.get(&w[Self::M + i + n]) - part.get(&w[Self::M + i - n]);
            *sum = part.pin(difference.mul_add(pair.odd.taps[n], *sum));
        }
    }

    #[inline(always)]
    fn add_even_tap<const N: usize>(pair: &Pair, n: usize, part: Part<S>, w: &[Lanes], sums: &mut [Wide<S>; N]) {
        for (i, sum) in sums.iter_mut().enumerate() {
            let both = part.get(&w[Self::M + i + n]) + part.get(&w[Self::M + i - n]);
            *sum = part.pin(both.mul_add(pair.even.taps[n], *sum));
        }
    }

    /// Returns the weights with which a split works, and the units of its odd and its even sums.
    #[inline(always)]
    fn in_units(pair: &Pair) -> (Pair, [f64; 2]) {
        let units = if Self::IS_MONIC { [pair.odd.tail[K - 1], pair.even.tail[E - 1]] } else { [1.0; 2] };
        (Pair { odd: pair.odd.scaled(1.0 / units[0]), even: pair.even.scaled(1.0 / units[1]), ..*pair }, units)
    }

    /// Returns the odd and the even tail of a split at a point, and takes the recursions past `input`.
    #[inline(always)]
    fn tails(pair: &Pair, state: &mut State<S>, mut input: Wide<S>) -> [Wide<S>; 2] {
        let mut tails = [input; 2];
        for (tail, weights) in tails.iter_mut().zip([&pair.odd.tail[..K], &pair.even.tail[..E]]) {
            let last = weights.len() - 1;
            *tail = if Self::IS_MONIC { state[last] } else { state[last] * weights[last] };
            for j in (0..last).rev() {
                *tail = state[j].mul_add(weights[j], *tail);
            }
        }
        for s in &mut state[..K] {
            (*s, input) = (s.mul_add(pair.decay.d, input), *s);
        }
        for waiting in state[K..K + Self::LEAD].iter_mut().rev() {
            // `mem::swap` would take the vectors through memory, in pieces.
            (*waiting, tails[0]) = (tails[0], *waiting);
        }
        tails
    }

    /// Returns one tail of a split.
    #[inline(always)]
    fn weigh(self, weights: &[f64], state: &[Lanes; K]) -> Lanes {
        let last = weights.len() - 1;
        let mut sum = if Self::IS_MONIC { state[last] } else { self.0.scale(weights[last], state[last]) };
        for j in (0..last).rev() {
            sum = self.0.scale_add(weights[j], state[j], sum);
        }
        sum
    }

    /// Takes the recursions one point further: s₁ ← d s₁ + w and s_j ← d s_j + s_(j−1).
    #[inline(always)]
    fn advance(self, d: f64, state: &mut [Lanes; K], mut input: Lanes) {
        for s in state {
            (*s, input) = (self.0.scale_add(d, *s, input), *s);
        }
    }

    /// Returns h₁, and takes the recursions past a value of each line.
    #[inline(always)]
    fn horner(pair: &Pair, part: Part<S>, state: &mut State<S>, f: Wide<S>, g: Wide<S>) -> Wide<S> {
        let result = state[0];
        for j in 0..K {
            let from_f = if j + 1 < K { f.mul_add(pair.odd.tail[j], state[j + 1]) } else { f * pair.odd.tail[j] };
            let input = if j < E { g.mul_add(pair.even.tail[j], from_f) } else { from_f };
            state[j] = state[j].mul_add(pair.decay.d, input);
        }
        part.pin_all(&mut state[..K]);
        result
    }

    /// Turns the carries of f and g into Horner's form: `h_j = Σ_{m ≥ j} a_m s_(m−j+1)[f] + b_m s_(m−j+1)[g]`. Those of
    /// g first take their lead over its `ghosts`.
    #[inline(always)]
    fn horner_state<'a>(
        self,
        pair: &Pair,
        of_f: &[Lanes],
        of_g: &[Lanes],
        ghosts: impl Iterator<Item = &'a Lanes>,
    ) -> [Lanes; K] {
        let (mut state, mut of_g) = ([Lanes::ZERO; K], *of_g.first_chunk().expect("K carries"));
        for &ghost in ghosts.take(Self::LEAD) {
            self.advance(pair.decay.d, &mut of_g, ghost);
        }
        for (j, h) in state.iter_mut().enumerate() {
            for m in j..K {
                *h = self.0.scale_add(pair.odd.tail[m], of_f[m - j], *h);
                *h = self.0.scale_add(pair.even.tail[m], of_g[m - j], *h);
            }
        }
        state
    }
}
