//! How the state of the recursions fades along a line.
//!
//! The K recursions from one side are s₁ ← d s₁ + w and s_j ← d s_j + s_(j−1), all at once. Over a
//! point with w = 0 that is s ← T s with T = d + N, where N moves each s_j to s_(j+1).

use super::extent::MAX_DEPTH;
use crate::simd::{Isa, Lanes, dispatch};

const GREATEST: f64 = 1e12;

/// ν = αh, with d = e^(−ν), the factor by which a recursion fades in one cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Decay {
    pub(super) nu: f64,
    pub(super) d: f64,
}

impl Decay {
    /// Below the least ν, d cannot be told from 1. At the greatest, an operator has reached its
    /// limit, a finite difference; that also serves where a coefficient of zero makes α infinite.
    pub fn new(nu: f64) -> Self {
        let nu = nu.clamp(1e-14, GREATEST);
        let d = (-nu).exp();
        // Near 1, rounding d changes ν. Use the ν of the d that the sweeps will really apply.
        Self { nu: if nu < 0.5 { -d.ln() } else { nu }, d }
    }

    /// Whether third-order operators have reached their limit, in which they have no tails.
    pub fn is_finite_difference_limit(self, depth: usize) -> bool {
        self.nu == GREATEST && depth == 3
    }

    /// The number of points over which a carry falls below rounding.
    pub fn fading_length(self, depth: usize) -> usize {
        ((38.0 + 3.0 * depth as f64) / self.nu) as usize + depth + 1
    }

    /// T^n = Σ_m C(n, m) d^(n−m) N^m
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

    /// (1 − sign·T^n)⁻¹: turns the carry from one lap of a closed line into that from all laps.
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
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transition([f64; MAX_DEPTH]);

impl Transition {
    /// sign · self · other
    pub fn after(self, other: Self, sign: f64) -> Self {
        Self(std::array::from_fn(|m| sign * (0..=m).map(|i| self.0[i] * other.0[m - i]).sum::<f64>()))
    }

    /// `to += self · from`, for each run of `depth` carries.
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
