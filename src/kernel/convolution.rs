//! The algebra that collapses passes into one convolution.
//!
//! With z the shift to the next point, y = (1 − d) z⁻¹ / (1 − d z⁻¹) is the exponential average of
//! the points behind, and ȳ its mirror image. A convolution of reach M is
//!
//! ```text
//! Σ_{|n| ≤ M} t_n zⁿ  +  z^(−M) Σ_j a_j y^j  +  z^M Σ_j b_j ȳ^j
//! ```
//!
//! Products are reduced with z y = (1 − d) + d y and y ȳ = (1 − d + d y + d ȳ) / (1 + d). Both are
//! averages, so no digits are lost at any ν.

use super::extent::{MAX_DEPTH, stencil_radius};

/// The tap at offset zero has this index.
const CENTRE: usize = stencil_radius(MAX_DEPTH);

pub(super) type Tail = [f64; MAX_DEPTH];

#[derive(Clone, Copy, Debug)]
pub(super) struct Convolution {
    d: f64,
    reach: usize,
    taps: [f64; 2 * CENTRE + 1],
    pub behind: Tail,
    pub ahead: Tail,
}

impl Convolution {
    pub fn zero(d: f64, reach: usize) -> Self {
        let tail = [0.0; MAX_DEPTH];
        Self { d, reach, taps: [0.0; 2 * CENTRE + 1], behind: tail, ahead: tail }
    }

    pub fn identity(d: f64) -> Self {
        let mut identity = Self::zero(d, 0);
        identity.taps[CENTRE] = 1.0;
        identity
    }

    pub fn reach(&self) -> usize {
        self.reach
    }

    pub fn tap(&self, offset: isize) -> f64 {
        self.taps[CENTRE.wrapping_add_signed(offset)]
    }

    pub fn mirrored(mut self) -> Self {
        self.taps.reverse();
        std::mem::swap(&mut self.behind, &mut self.ahead);
        self
    }

    /// Adds `factor · z^shift · other`, which must lie within the reach of `self`.
    pub fn add(&mut self, factor: f64, shift: isize, other: &Self) {
        let centre = CENTRE.wrapping_add_signed(shift);
        let (low, high) = (centre - other.reach, centre + other.reach);
        for (to, from) in self.taps[low..=high].iter_mut().zip(&other.taps[CENTRE - other.reach..]) {
            *to += factor * from;
        }
        let taps_behind = self.taps[CENTRE - self.reach..low].iter_mut().rev();
        unroll(self.d, other.behind.map(|a| factor * a), taps_behind, &mut self.behind);
        let taps_ahead = self.taps[high + 1..=CENTRE + self.reach].iter_mut();
        unroll(self.d, other.ahead.map(|b| factor * b), taps_ahead, &mut self.ahead);
    }

    /// Returns the product of the exponential average y and this convolution.
    pub fn averaged(&self) -> Self {
        let d = self.d;
        let mut product = Self::zero(d, self.reach);
        // y ȳ^j = ((1 − d) ȳ^(j−1) + d ȳ^j + d y ȳ^(j−1)) / (1 + d), from the top power down.
        let (mut times_y, mut lowered) = (0.0, 0.0);
        for (to, from) in product.ahead.iter_mut().zip(self.ahead).rev() {
            let share = (from + times_y) / (1.0 + d);
            *to = lowered + d * share;
            (times_y, lowered) = (d * share, (1.0 - d) * share);
        }
        product.taps[CENTRE + self.reach] = lowered;
        // zⁿ y = z^(n−1) ((1 − d) + d y), from the farthest tap ahead to the farthest behind.
        for index in (CENTRE - self.reach + 1..=CENTRE + self.reach).rev() {
            times_y += self.taps[index];
            product.taps[index - 1] = (1.0 - d) * times_y;
            times_y *= d;
        }
        product.behind[0] = times_y + self.taps[CENTRE - self.reach];
        product.behind[1..].copy_from_slice(&self.behind[..MAX_DEPTH - 1]);
        product
    }
}

/// Writes the start of `tail` out into `taps`, and adds what is left of it to `rest`.
fn unroll<'a>(d: f64, mut tail: Tail, taps: impl Iterator<Item = &'a mut f64>, rest: &mut Tail) {
    for tap in taps {
        *tap += (1.0 - d) * tail[0];
        for j in 0..MAX_DEPTH {
            tail[j] = d * tail[j] + (1.0 - d) * tail.get(j + 1).unwrap_or(&0.0);
        }
    }
    for (to, from) in rest.iter_mut().zip(tail) {
        *to += from;
    }
}
