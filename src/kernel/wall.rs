//! What lies beyond a wall: the line's mirror image, plus a polynomial that keeps it smooth.
//!
//! At j cells beyond the wall, u(−j) = ±u(j) + q(j). If u is the polynomial Σ c_p j^p near the wall,
//! then q = Σ ((−1)^p ∓ 1) c_p j^p continues it exactly. The c_p come from a least-squares fit.

use super::Decay;
use super::extent::{MAX_DEPTH, stencil_radius};
use crate::simd::{Isa, Lanes, dispatch};

/// The coefficients of j⁰…j³, for eight lines.
pub(crate) type Cubic = [Lanes; 4];

/// The fit is a quartic, of which the top term is not used.
const TERMS: usize = 5;
/// The fit ends after this many widths, where its weights have fallen to e^(−24) = 4e-11.
const REACH: f64 = 24.0;
/// On a shorter line, five terms would all but interpolate the points, so the mirror image is used alone.
const FEWEST_CELLS: usize = 8;
/// A weaker fit changes the ghosts too little to be worth its cost.
const LEAST_STRENGTH: f64 = 1e-3;

/// Row j holds the weights of u(j) in c₁, c₂ and c₃. It is empty if there is no fit.
pub(crate) struct BoundaryExtrapolation(Vec<[f64; 3]>);

impl BoundaryExtrapolation {
    pub fn with_room_for(points: usize) -> Self {
        Self(Vec::with_capacity(points))
    }

    pub fn reach(&self) -> usize {
        self.0.len()
    }

    /// Makes the fit for a line of `cells`, scaled by `strength`. Its weights fall by e over `width` cells.
    pub fn tune(&mut self, width: f64, cells: usize, strength: f64) {
        let rows = &mut self.0;
        rows.clear();
        if cells < FEWEST_CELLS || strength < LEAST_STRENGTH {
            return;
        }
        rows.resize(cells.min((REACH * width) as usize) + 1, [0.0; 3]);
        let count = rows.len();
        let weights =
            || std::iter::successors(Some(1.0), |weight| Some(weight * (-1.0 / width).exp())).take(count).zip(0..);
        let value = |polynomial: &[f64; TERMS], j: u32| {
            polynomial.iter().rev().fold(0.0, |sum, term| sum * (f64::from(j) / width) + term)
        };
        // The fit is a sum of orthogonal polynomials in j/width, which come from their three-term recurrence.
        let (mut before, mut current, mut norm_before) = ([0.0; TERMS], [1.0, 0.0, 0.0, 0.0, 0.0], 1.0);
        for _ in 0..TERMS {
            let squares = weights().map(|(weight, j)| (weight * value(&current, j).powi(2), f64::from(j) / width));
            let (norm, moment) = squares.fold((0.0, 0.0), |sums, (square, x)| (sums.0 + square, sums.1 + square * x));
            let gains = [1, 2, 3].map(|power| strength * current[power] / norm / width.powi(power as i32));
            for (row, (weight, j)) in rows.iter_mut().zip(weights()) {
                let share = weight * value(&current, j);
                row.iter_mut().zip(gains).for_each(|(entry, gain)| *entry += gain * share);
            }
            let next = std::array::from_fn(|power| {
                power.checked_sub(1).map_or(0.0, |lower| current[lower])
                    - moment / norm * current[power]
                    - norm / norm_before * before[power]
            });
            (before, current, norm_before) = (current, next, norm);
        }
    }

    /// Returns the part of c₁…c₃ that comes from `values`, which lie `first`, `first` + 1, … cells from the wall.
    pub fn coefficients<'a>(&self, isa: Isa, first: usize, values: impl Iterator<Item = &'a Lanes>) -> [Lanes; 3] {
        let mut sums = [Lanes::ZERO; 3];
        dispatch!(isa, ops => for (row, &value) in self.0.get(first..).unwrap_or_default().iter().zip(values) {
            for power in 0..3 {
                sums[power] = ops.scale_add(row[power], value, sums[power]);
            }
        });
        sums
    }
}

/// Sets the ghosts at one end (0 is the low one) of a line that has `ghosts` at each.
pub(crate) fn reflect(isa: Isa, line: &mut [Lanes], ghosts: usize, end: usize, parity: f64, q: &Cubic) {
    let wall = if end == 0 { ghosts } else { line.len() - 1 - ghosts };
    dispatch!(isa, ops => for distance in 1..ghosts + 1 {
        let (outside, inside) = if end == 0 { (wall - distance, wall + distance) } else { (wall + distance, wall - distance) };
        let j = distance as f64;
        line[outside] = ops.scale_add(parity, line[inside], ops.scale_add(j, ops.scale_add(j, ops.scale_add(j, q[3], q[2]), q[1]), q[0]));
    })
}

/// Row p holds the state of recursions that have come in over all of j^p, up to the last ghost.
pub(crate) fn polynomial_carries(decay: Decay, depth: usize) -> [[f64; MAX_DEPTH]; 4] {
    const BINOMIALS: [[f64; 4]; 4] =
        [[1.0, 0.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0], [1.0, 2.0, 1.0, 0.0], [1.0, 3.0, 3.0, 1.0]];
    // This gives the coefficient of j^p in s(j + 1), from the terms of s of degree `from` and above.
    let shifted = |s: &[f64; 4], p: usize, from: usize| (from..4).map(|n| BINOMIALS[n][p] * s[n]).sum::<f64>();
    std::array::from_fn(|power| {
        // Each state is a polynomial in j: s(j) = d s(j + 1) + input(j).
        let mut input: [f64; 4] = std::array::from_fn(|p| f64::from(p == power));
        let mut states = [0.0; MAX_DEPTH];
        for state in &mut states[..depth] {
            let mut s = [0.0; 4];
            for p in (0..4).rev() {
                s[p] = (input[p] + decay.d * shifted(&s, p, p + 1)) / (1.0 - decay.d);
            }
            *state = s.iter().rev().fold(0.0, |sum, term| sum * (stencil_radius(depth) + 1) as f64 + term);
            input = std::array::from_fn(|p| shifted(&s, p, p));
        }
        states
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn a_fit_recovers_any_quartic() {
        for (seed, width) in [(1, 2.0), (2, 7.3), (3, 40.0)] {
            let terms = noise(seed, TERMS);
            let value = |j: usize| terms.iter().rev().fold(0.0, |sum, term| sum * (j as f64 / width) + term);
            let values: Vec<Lanes> = (0..=300).map(|j| Lanes::splat(value(j))).collect();
            let mut fit = BoundaryExtrapolation::with_room_for(301);
            fit.tune(width, 300, 1.0);
            for isa in Isa::available() {
                let [near, far] = [0..9, 9..301].map(|part| fit.coefficients(isa, part.start, values[part].iter()));
                for power in 1..=3 {
                    let found = (near[power - 1].0[0] + far[power - 1].0[0]) * width.powi(power as i32);
                    assert!((found - terms[power]).abs() < 1e-9, "width {width}, power {power}");
                }
            }
        }
    }

    #[test]
    fn the_ghosts_continue_a_cubic() {
        let exact: Vec<Lanes> =
            (-3..=9).map(f64::from).map(|j| Lanes::splat(2.0 + j + 3.0 * j * j - j * j * j)).collect();
        for (parity, q) in [(1.0, [0.0, -2.0, 0.0, 2.0]), (-1.0, [4.0, 0.0, 6.0, 0.0])] {
            let mut line = exact.clone();
            line[..3].fill(Lanes::ZERO);
            reflect(Isa::available()[0], &mut line, 3, 0, parity, &q.map(Lanes::splat));
            assert!(line.iter().zip(&exact).all(|(found, exact)| found.0 == exact.0), "parity {parity}");
        }
    }
}
