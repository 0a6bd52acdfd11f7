//! What lies beyond a wall: the line's mirror image, plus a polynomial that keeps it smooth.
//!
//! At j cells beyond the wall, u(−j) = ±u(j) + q(j). If u is the polynomial Σ c_p j^p near the wall,
//! then q = Σ ((−1)^p ∓ 1) c_p j^p continues it exactly. The c_p come from a least-squares fit.

use super::Decay;
use super::extent::{MAX_DEPTH, stencil_radius};
use crate::simd::{Arithmetic, Fold, Isa, LANES, Lanes, Packing, dispatch};
use pulp::Simd;
use std::array::from_fn;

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

/// A polynomial in the distance from the wall over the width of the fit.
type Quartic = [f64; TERMS];

pub(crate) struct BoundaryExtrapolation {
    isa: Isa,
    packing: Packing,
    width: f64,
    /// It reads so many points, which are none if there is no fit.
    reach: usize,
    /// With x = j/width, the weights of u(j) in c₁, c₂ and c₃ are e^(−x) times these.
    shapes: [Quartic; 3],
    /// Row j holds those weights, for batches of lines. A folded line would use each row only once.
    rows: Vec<[f64; 3]>,
}

impl BoundaryExtrapolation {
    /// A whole line has so many `points`, and this rank's piece has this `packing`.
    pub fn new(isa: Isa, packing: Packing, points: usize) -> Self {
        let rows = Vec::with_capacity(if packing == Packing::Lines { points } else { 0 });
        Self { isa, packing, width: 1.0, reach: 0, shapes: Default::default(), rows }
    }

    pub fn reach(&self) -> usize {
        self.reach
    }

    /// Makes the fit for a line of `cells`, scaled by `strength`. Its weights fall by e over `width` cells.
    pub fn tune(&mut self, width: f64, cells: usize, strength: f64) {
        self.rows.clear();
        if cells < FEWEST_CELLS || strength < LEAST_STRENGTH {
            return self.reach = 0;
        }
        (self.width, self.reach, self.shapes) = (width, cells.min((REACH * width) as usize) + 1, Default::default());
        // The fit is a sum of orthogonal polynomials in x, which come from their three-term recurrence.
        let (mut before, mut current, mut norm_before) = ([0.0; TERMS], [1.0, 0.0, 0.0, 0.0, 0.0], 1.0);
        for _ in 0..TERMS {
            let [norm, moment] = dispatch!(self.isa, ops => self.moments(ops, self.reach, 0, 0, #[inline(always)] |_, x| {
                let mut value = Lanes::ZERO;
                for &term in current.iter().rev() {
                    value = ops.mul_add(value, x, Lanes::splat(term));
                }
                ops.mul(value, value)
            }));
            for (shape, power) in self.shapes.iter_mut().zip(1..) {
                let gain = strength * current[power] / norm / width.powi(power as i32);
                shape.iter_mut().zip(current).for_each(|(sum, term)| *sum += gain * term);
            }
            let next = from_fn(|power| {
                power.checked_sub(1).map_or(0.0, |lower| current[lower])
                    - moment / norm * current[power]
                    - norm / norm_before * before[power]
            });
            (before, current, norm_before) = (current, next, norm);
        }
        let (shapes, fading) = (self.shapes, (-1.0 / width).exp());
        let row = |(weight, j): (f64, u32)| {
            shapes.map(|shape| weight * shape.iter().rev().fold(0.0, |sum, term| sum * (f64::from(j) / width) + term))
        };
        let weights = std::iter::successors(Some(1.0), |weight| Some(weight * fading));
        self.rows.extend(weights.zip(0..).take(if self.packing == Packing::Lines { self.reach } else { 0 }).map(row));
    }

    /// Returns the part of c₁…c₃ that comes from a `piece` without ghosts, whose low or high `end` lies `first` cells
    /// from the wall.
    pub fn coefficients(&self, first: usize, piece: &[Lanes], end: usize) -> [Lanes; 3] {
        let Packing::Folded { points } = self.packing else {
            let (rows, mut sums) = (self.rows.get(first..).unwrap_or_default(), [Lanes::ZERO; 3]);
            dispatch!(self.isa, ops => for (step, row) in rows.iter().take(piece.len()).enumerate() {
                let value = piece[if end == 0 { step } else { piece.len() - 1 - step }];
                for power in 0..3 {
                    sums[power] = ops.scale_add(row[power], value, sums[power]);
                }
            });
            return sums;
        };
        let moments: Quartic = dispatch!(self.isa, ops => self.moments(ops, points, first, end, #[inline(always)] |vector, _| piece[vector]));
        self.shapes.map(|shape| Lanes::splat(shape.iter().zip(moments).map(|(term, moment)| term * moment).sum()))
    }

    /// Returns Σ e^(−x) x^p w(vector, x) for each power p, over those `points` of a folded line that the fit reaches.
    /// The line's low or high `end` lies `first` cells from the wall.
    #[inline(always)]
    fn moments<S: Simd, const N: usize>(
        &self,
        ops: Arithmetic<S>,
        points: usize,
        first: usize,
        end: usize,
        w: impl Fn(usize, Lanes) -> Lanes,
    ) -> [f64; N] {
        let (unit, count, mut totals) = (1.0 / self.width, Fold::count(points), [Lanes::ZERO; N]);
        let (fading, in_turn) =
            ((-unit).exp(), |step: usize, count: usize| if end == 0 { step } else { count - 1 - step });
        for fold in (0..count).map(|step| Fold::nth(points, in_turn(step, count))) {
            let nearest: [usize; LANES] =
                from_fn(|lane| first + in_turn(fold.first_point(lane) + in_turn(0, fold.length), points));
            let [least, greatest] = [0, LANES - 1].map(|step| nearest[in_turn(step, LANES)]);
            if least >= self.reach {
                break;
            }
            let (mut j, mut sums) = (Lanes(nearest.map(|j| j as f64)), [Lanes::ZERO; N]);
            let mut weights = Lanes(from_fn(|lane| if lane < fold.pieces { (-j.0[lane] * unit).exp() } else { 0.0 }));
            for step in 0..fold.length {
                if greatest + step >= self.reach {
                    weights =
                        Lanes(from_fn(|lane| if nearest[lane] + step < self.reach { weights.0[lane] } else { 0.0 }));
                }
                let x = ops.scale(unit, j);
                let mut term = ops.mul(weights, w(fold.vectors().start + in_turn(step, fold.length), x));
                for sum in &mut sums {
                    (*sum, term) = (ops.add(*sum, term), ops.mul(term, x));
                }
                (j, weights) = (ops.add(j, Lanes::splat(1.0)), ops.scale(fading, weights));
            }
            for (total, sum) in totals.iter_mut().zip(sums) {
                *total = ops.add(*total, sum);
            }
        }
        totals.map(|total| total.0.iter().sum())
    }
}

/// Sets the ghosts at one end (0 is the low one) of a line that has `ghosts` at each.
pub(crate) fn reflect(
    isa: Isa,
    packing: Packing,
    line: &mut [Lanes],
    ghosts: usize,
    end: usize,
    parity: f64,
    q: &Cubic,
) {
    let wall = ghosts + end * (packing.points(line.len() - 2 * ghosts) - 1);
    dispatch!(isa, ops => for distance in 1..ghosts + 1 {
        let (outside, inside) = if end == 0 { (wall - distance, wall + distance) } else { (wall + distance, wall - distance) };
        let j = distance as f64;
        let polynomial = ops.scale_add(j, ops.scale_add(j, ops.scale_add(j, q[3], q[2]), q[1]), q[0]);
        let value = ops.scale_add(parity, packing.get(line, ghosts, inside), polynomial);
        packing.set(line, ghosts, outside, value);
    })
}

/// Row p holds the state of recursions that have come in over all of j^p, up to the last ghost.
pub(crate) fn polynomial_carries(decay: Decay, depth: usize) -> [[f64; MAX_DEPTH]; 4] {
    const BINOMIALS: [[f64; 4]; 4] =
        [[1.0, 0.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0], [1.0, 2.0, 1.0, 0.0], [1.0, 3.0, 3.0, 1.0]];
    // This gives the coefficient of j^p in s(j + 1), from the terms of s of degree `from` and above.
    let shifted = |s: &[f64; 4], p: usize, from: usize| (from..4).map(|n| BINOMIALS[n][p] * s[n]).sum::<f64>();
    from_fn(|power| {
        // Each state is a polynomial in j: s(j) = d s(j + 1) + input(j).
        let mut input: [f64; 4] = from_fn(|p| f64::from(p == power));
        let mut states = [0.0; MAX_DEPTH];
        for state in &mut states[..depth] {
            let mut s = [0.0; 4];
            for p in (0..4).rev() {
                s[p] = (input[p] + decay.d * shifted(&s, p, p + 1)) / (1.0 - decay.d);
            }
            *state = s.iter().rev().fold(0.0, |sum, term| sum * (stencil_radius(depth) + 1) as f64 + term);
            input = from_fn(|p| shifted(&s, p, p));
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
            for (isa, choice) in Isa::available().into_iter().flat_map(|isa| (0..4).map(move |choice| (isa, choice))) {
                let (is_folded, end) = (choice < 2, choice % 2);
                let [near, far] = [0..9, 9..301].map(|part| {
                    let packing = if is_folded { Packing::Folded { points: part.len() } } else { Packing::Lines };
                    let (mut fit, mut piece) =
                        (BoundaryExtrapolation::new(isa, packing, 301), vec![Lanes::ZERO; part.len()]);
                    for (step, j) in part.clone().enumerate() {
                        packing.set(&mut piece, 0, [step, part.len() - 1 - step][end], Lanes::splat(value(j)));
                    }
                    fit.tune(width, 300, 1.0);
                    fit.coefficients(part.start, &piece, end)
                });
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
            reflect(Isa::available()[0], Packing::Lines, &mut line, 3, 0, parity, &q.map(Lanes::splat));
            assert!(line.iter().zip(&exact).all(|(found, exact)| found.0 == exact.0), "parity {parity}");
        }
    }
}
