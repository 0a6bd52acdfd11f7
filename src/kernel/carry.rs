//! How the state of the recursions fades along a line.
//!
//! The K recursions from one side are s₁ ← d s₁ + w and s_j ← d s_j + s_(j−1), all at once. Over a
//! point with w = 0 that is s ← T s with T = d + N, where N moves each s_j to s_(j+1).

use super::extent::{LIMIT_DEPTH, MAX_DEPTH};
use crate::simd::{Isa, Lanes, dispatch};

/// Much below this ν, d = e^(−ν) cannot be told from 1.
const LEAST_NU: f64 = 1e-14;
/// An operator differs from its limit, a finite difference, by O(1/ν). At this ν it counts as that limit.
const GREATEST_NU: f64 = 1e12;
/// Below this ν, the rounding of d changes ν by more than its own rounding does.
const SMALL_NU: f64 = 0.5;
/// A carry is lost in rounding once it has fallen by this many factors of e, since e^(−38) < 2⁻⁵⁴.
const FADING_EXPONENT: f64 = 38.0;
/// Each recursion multiplies the decay by a further power of the distance, for which these factors of e allow.
const FADING_EXPONENT_PER_RECURSION: f64 = 3.0;

/// A recursion fades by the factor d = e^(−ν) in one cell, where ν = αh.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Decay {
    pub(super) nu: f64,
    pub(super) d: f64,
}

impl Decay {
    /// ν may be infinite, as it is where a coefficient is zero.
    pub fn new(nu: f64) -> Self {
        let nu = nu.clamp(LEAST_NU, GREATEST_NU);
        let d = (-nu).exp();
        // Near 1, rounding d changes ν. Use the ν of the d that the sweeps will really apply.
        Self { nu: if nu < SMALL_NU { -d.ln() } else { nu }, d }
    }

    /// Tells whether third-order operators have reached their limit, in which they have no tails.
    pub fn is_finite_difference_limit(self, depth: usize) -> bool {
        self.nu == GREATEST_NU && depth == LIMIT_DEPTH
    }

    /// Returns the number of points over which a carry falls below rounding.
    pub fn fading_length(self, depth: usize) -> usize {
        ((FADING_EXPONENT + FADING_EXPONENT_PER_RECURSION * depth as f64) / self.nu) as usize + depth + 1
    }

    /// Returns the map across n points, T^n = Σ_m C(n, m) d^(n−m) N^m.
    pub fn across(self, points: usize) -> Transition {
        let mut terms = [0.0; MAX_DEPTH];
        let top = points.min(MAX_DEPTH - 1);
        let mut binomial = 1.0;
        for (m, term) in terms.iter_mut().enumerate().take(top + 1) {
            *term = binomial;
            binomial *= (points - m) as f64 / (m + 1) as f64;
        }
        let mut power = (-self.nu * (points - top) as f64).exp();
        for term in terms[..=top].iter_mut().rev() {
            *term *= power;
            power *= self.d;
        }
        Transition(terms)
    }

    /// Returns (1 − sign·T^n)⁻¹, which turns the carry from one lap of a closed line into that from all laps.
    pub fn closure(self, points: usize, sign: f64) -> Transition {
        let lap = self.across(points).0.map(|term| sign * term);
        let mut inverse = [0.0; MAX_DEPTH];
        inverse[0] = 1.0 / ((1.0 - sign) - sign * (-self.nu * points as f64).exp_m1());
        for m in 1..MAX_DEPTH {
            inverse[m] = inverse[0] * (1..=m).map(|i| lap[i] * inverse[m - i]).sum::<f64>();
        }
        Transition(inverse)
    }
}

/// A linear map of carries: the coefficients of a polynomial in N.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Transition([f64; MAX_DEPTH]);

impl Transition {
    /// Returns `sign` times the map that applies `other` and then this one.
    pub fn after(self, other: Self, sign: f64) -> Self {
        Self(std::array::from_fn(|m| sign * (0..=m).map(|i| self.0[i] * other.0[m - i]).sum::<f64>()))
    }

    /// Returns the map that gives `dividend` when `divisor` is applied after it. Both are polynomials in N.
    pub(super) fn quotient<const K: usize>(dividend: [f64; K], divisor: [f64; K]) -> Self {
        let mut terms = [0.0; MAX_DEPTH];
        for m in 0..K {
            terms[m] = (dividend[m] - (1..=m).map(|i| divisor[i] * terms[m - i]).sum::<f64>()) / divisor[0];
        }
        Self(terms)
    }

    /// Returns `sums` plus the image of the `carries` of one line.
    #[inline(always)]
    pub(super) fn add_one<const K: usize>(self, carries: [f64; K], mut sums: [f64; K]) -> [f64; K] {
        for (j, sum) in sums.iter_mut().enumerate() {
            for (m, carry) in carries[..=j].iter().enumerate() {
                *sum += self.0[j - m] * carry;
            }
        }
        sums
    }

    /// Adds the image of `from` to `to`, for each run of `depth` carries.
    pub fn add_to(self, isa: Isa, depth: usize, from: &[Lanes], to: &mut [Lanes]) {
        dispatch!(isa, ops => {
            for (from, to) in from.chunks_exact(depth).zip(to.chunks_exact_mut(depth)) {
                for (j, to) in to.iter_mut().enumerate() {
                    for (&term, &from) in self.0.iter().zip(from[..=j].iter().rev()) {
                        *to = ops.scale_add(term, from, *to);
                    }
                }
            }
        })
    }
}
