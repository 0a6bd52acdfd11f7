//! WENO quadrature, as a correction to the linear rule, and the filter of the higher terms.
//!
//! J mixes the three cubic rules inside the six-point stencil, with weights ω_r ∝ d_r/(ε + β_r)².
//! The linear weights d_r give back the quintic rule, and two cubic rules differ by a fourth
//! difference, so δJ = (ω₀ − d₀) a Δ⁴_behind + (ω₂ − d₂) b Δ⁴_ahead.
//! See Christlieb, Guo and Jiang, arXiv 1707.09294.

use super::extent::stencil_radius;
use super::operators::Weights;
use super::{Decay, Pair, quadrature};
use crate::simd::{Isa, LANES, Lanes, dispatch, flat, flat_mut};

/// This ε keeps the weights finite on flat data. It is the customary value, for a field whose range is 1.
const EPSILON: f64 = 1e-6;
/// A field that starts uniform outgrows its range within a step, and products of its β would overflow.
const ROUGHEST: f64 = 1e30;
/// A uniform field is scaled as if it had this range, whose inverse can still be squared.
const LEAST_RANGE: f64 = 1e-150;

#[derive(Clone, Copy)]
pub(crate) struct WenoRule {
    /// These are the linear weights d_r.
    linear: [f64; 3],
    /// These are a and b, the weights of the outermost point in each outer cubic rule.
    outermost: [f64; 2],
    /// These are α/2 times the odd and even parts of the sum Σ dⁿ δJ that turns δJ into δI.
    pub sums: Pair,
}

impl WenoRule {
    pub fn new(decay: Decay, spacing: f64, depth: usize) -> Self {
        let (quintic, [_, first, second, third, ..]) = (quadrature::weights(decay.nu), quadrature::moments(decay.nu));
        let outermost = [(2.0 * first - 3.0 * second + third) / 6.0, (first - third) / 6.0];
        let [behind, ahead] = [quintic[0] / outermost[0], quintic[5] / outermost[1]];
        let mut odd = Weights { depth, ..Weights::default() };
        (1..=stencil_radius(depth)).for_each(|n| odd.taps[n] = 0.5 * decay.d.powi(n as i32));
        odd.tail[0] = decay.d * odd.taps[stencil_radius(depth)];
        let mut even = odd;
        even.taps[0] = 1.0;
        let [odd, even] = [odd, even].map(|weights| weights.scaled(0.5 * decay.nu / spacing));
        Self { linear: [behind, 1.0 - behind - ahead, ahead], outermost, sums: Pair { decay, depth, odd, even } }
    }

    /// Gives δJ^R + δJ^L, δJ^R − δJ^L and the filter σ. `line` has three ghosts at each end.
    pub(super) fn correct(&self, isa: Isa, line: &[Lanes], range: f64, [sum, difference, filter]: [&mut [Lanes]; 3]) {
        let scale = 1.0 / range.max(LEAST_RANGE);
        let (sum, difference, filter) = (flat_mut(sum), flat_mut(difference), flat_mut(filter));
        let shifted: [&[f64]; 7] = std::array::from_fn(|shift| &flat(line)[shift * LANES..][..sum.len()]);
        dispatch!(isa, _ops => {
            // The cell behind each point gives its J^L, and the cell ahead, mirrored, its J^R.
            let [a, b, c, d, e, f, g] = shifted;
            for i in 0..sum.len() {
                let [left, behind] = self.cell([a[i], b[i], c[i], d[i], e[i], f[i]], scale);
                let [right, ahead] = self.cell([g[i], f[i], e[i], d[i], c[i], b[i]], scale);
                (sum[i], difference[i], filter[i]) = (right + left, right - left, if behind < ahead { behind } else { ahead });
            }
        })
    }

    /// Returns δJ over the cell between `w[2]` and `w[3]`, and how smooth it is, from 0 to 1.
    #[inline(always)]
    fn cell(&self, w: [f64; 6], scale: f64) -> [f64; 2] {
        let slopes = [w[1] - w[0], w[2] - w[1], w[3] - w[2], w[4] - w[3], w[5] - w[4]];
        let bends = [slopes[1] - slopes[0], slopes[2] - slopes[1], slopes[3] - slopes[2], slopes[4] - slopes[3]];
        let thirds = [bends[1] - bends[0], bends[2] - bends[1], bends[3] - bends[2]];
        let square = |value: f64| value * value;
        let roughness = |third: f64, bend: f64| {
            let beta = 13.0 / 12.0 * square(scale * third) + 0.25 * square(scale * bend) + square(scale * slopes[2]);
            square(EPSILON + if beta < ROUGHEST { beta } else { ROUGHEST })
        };
        let [behind, middle, ahead] = [
            roughness(thirds[0], 3.0 * bends[1] - bends[0]),
            roughness(thirds[1], bends[1] + bends[2]),
            roughness(thirds[2], 3.0 * bends[2] - bends[3]),
        ];
        let shares =
            [self.linear[0] * middle * ahead, self.linear[1] * behind * ahead, self.linear[2] * behind * middle];
        let total = 1.0 / (shares[0] + shares[1] + shares[2]);
        let correction = (shares[0] * total - self.linear[0]) * self.outermost[0] * (thirds[1] - thirds[0])
            + (shares[2] * total - self.linear[2]) * self.outermost[1] * (thirds[2] - thirds[1]);
        // The smoothness is ξ = (1 + τ²/β_max²)/(1 + τ²/β_min²), with τ the gap between the outer β.
        let (least, most) = if behind < ahead { (behind, ahead) } else { (ahead, behind) };
        let gap = square(most.sqrt() - least.sqrt());
        [correction, (most + gap) * least / ((least + gap) * most)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NU: f64 = 0.7;

    fn rule() -> WenoRule {
        WenoRule::new(Decay::new(NU), 1.0, 3)
    }

    #[test]
    fn smooth_data_keep_the_linear_rule() {
        let [correction, smoothness] = rule().cell(std::array::from_fn(|j| (0.3 + 0.02 * j as f64).sin()), 1.0);
        assert!(correction.abs() < 1e-12 && smoothness > 1.0 - 1e-5);
    }

    #[test]
    fn a_jump_beside_the_cell_is_left_out_whatever_its_size() {
        for height in [1.0, 1e100] {
            let values = [0.0, 0.0, 0.0, 0.0, height, height];
            let linear: f64 = quadrature::weights(NU).iter().zip(values).map(|(weight, value)| weight * value).sum();
            let [correction, smoothness] = rule().cell(values, 1.0);
            assert!((linear + correction).abs() < 1e-9 * linear.abs() && smoothness < 1e-9, "{height:e}");
        }
    }
}
