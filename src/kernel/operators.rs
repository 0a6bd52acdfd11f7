//! The scheme's line operators, as weights for the sweeps.

use super::convolution::{Convolution, Tail};
use super::extent::{LIMIT_RADIUS, MAX_DEPTH, stencil_radius};
use super::{Decay, Transition, quadrature};
use std::array::from_fn;

/// The weights of an odd or an even convolution, on the side ahead of the point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Weights {
    /// It needs so many recursions, and its tail starts beyond the stencil of that depth.
    pub(super) depth: usize,
    /// These weigh the points at offsets 0, 1, 2 and so on.
    pub(super) taps: [f64; stencil_radius(MAX_DEPTH) + 1],
    /// These weigh the recursions s₁, s₂ and so on.
    pub(super) tail: Tail,
}

impl Weights {
    pub fn scaled(self, factor: f64) -> Self {
        Self { taps: self.taps.map(|t| factor * t), tail: self.tail.map(|t| factor * t), ..self }
    }
}

/// An antisymmetric and a symmetric operator that share their recursions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    pub decay: Decay,
    pub depth: usize,
    pub odd: Weights,
    pub even: Weights,
}

impl Pair {
    /// Returns `[odd, even]`. The operators multiply a wave of `angle` radians a cell by i·odd and by even.
    pub fn symbols(&self, angle: f64) -> [f64; 2] {
        let times = |[a, b]: [f64; 2], [c, d]: [f64; 2]| [a * c - b * d, a * d + b * c];
        let (sin, cos) = angle.sin_cos();
        // Each recursion multiplies by z/(1 − d z).
        let gap = 2.0 * (0.5 * angle).sin().powi(2);
        let real = (1.0 - self.decay.d) - gap;
        let recursion = [real, sin].map(|part| part / (real * real + sin * sin));
        let response = |weights: &Weights, part: usize| {
            let stencil = weights.taps[1..=stencil_radius(weights.depth)].iter().map(|tap| ([cos, sin], tap));
            let (mut wave, mut sum) = ([1.0, 0.0], weights.taps[0]);
            for (factor, weight) in stencil.chain(weights.tail[..weights.depth].iter().map(|tail| (recursion, tail))) {
                wave = times(wave, factor);
                sum += 2.0 * weight * wave[part];
            }
            sum
        };
        [response(&self.odd, 1), response(&self.even, 0)]
    }

    /// A merge takes the carries of its two lines only in one sum. For each direction, this returns the map of the even
    /// operator's carries to those of the odd one that have the same effect. Only G and Q of third order have one.
    pub fn even_carries_as_odd(&self) -> Option<[Transition; 2]> {
        if self.depths() != [3, 2] {
            return None;
        }
        if self.is_finite_difference_limit() {
            return Some(Default::default());
        }
        // Horner's form applies the weights as a polynomial in N, from the last down. Q's stencil is the shorter one.
        let [odd, even] = [self.odd, self.even].map(|weights| [2, 1, 0].map(|j| weights.tail[j]));
        let lead = self.decay.across(stencil_radius(3) - stencil_radius(2));
        Some([-1.0, 1.0].map(|sign| Transition::quotient(even, odd).after(lead, sign)))
    }

    pub(super) fn is_finite_difference_limit(&self) -> bool {
        self.decay.is_finite_difference_limit(self.depth)
    }

    /// Returns how many recursions the odd and the even operator need.
    pub(super) fn depths(&self) -> [usize; 2] {
        [self.depth, self.even.depth]
    }
}

/// One pass, D_L = Σ_{m=−2..2} e_m z^m + a z⁻² y, from which the operators are composed.
pub(crate) struct Pass {
    decay: Decay,
    alpha: f64,
    depth: usize,
    stencil: [f64; 5],
    tail: f64,
}

impl Pass {
    /// The operators that come from it are laid out for sweeps with `depth` recursions.
    pub fn new(alpha: f64, spacing: f64, depth: usize) -> Self {
        let decay = Decay::new(alpha * spacing);
        // This is the response of I^L to a unit value, at offsets −3…2.
        let mut response = quadrature::weights(decay.nu);
        for m in (0..5).rev() {
            response[m] += decay.d * response[m + 1];
        }
        let tail = -response[0] / (1.0 - decay.d);
        let mut stencil: [f64; 5] = from_fn(|m| -response[m + 1]);
        // D_L annihilates constants. This avoids 1 − c₀, which cancels at large ν.
        stencil[2] = -(stencil[0] + stencil[1] + stencil[3] + stencil[4] + tail);
        Self { decay, alpha: decay.nu / spacing, depth, stencil, tail }
    }

    /// Returns the odd G = (α/2) Σ_{p=1..k} D_0^(p−1) (D_L − D_R), and the even Q = α D_0^min(k, 2).
    pub fn centred(&self, order: usize) -> Pair {
        // At third order, Q needs one recursion fewer than G.
        let even_depth = if [order, self.depth] == [3, 3] { 2 } else { self.depth };
        let (mut series, mut damping) = (self.zero(), Convolution::zero(self.decay.d, stencil_radius(even_depth)));
        let mut power = Convolution::identity(self.decay.d);
        for p in 1..=order {
            // D_0^(p−1) is symmetric, so the even part of D_L D_0^(p−1) is D_0^p.
            let term = self.left(&power);
            series.add(self.alpha, 0, &term);
            power = mean(self.decay, &term, &term.mirrored());
            if p == order.min(2) {
                damping.add(self.alpha, 0, &power);
            }
        }
        let mut pair = self.pair(&series, &damping);
        if self.decay.is_finite_difference_limit(self.depth) {
            // Q vanishes in this limit. δ⁴/(h√70) takes its place: its square is the leading error of G².
            let unit = self.alpha / self.decay.nu / 70f64.sqrt();
            pair.even.taps[..=LIMIT_RADIUS].copy_from_slice(&[6.0 * unit, -4.0 * unit, unit, 0.0]);
        }
        pair
    }

    /// Returns the odd and even parts of u⁻ = α Σ_{p=1..k} D_L^p, less α D_0 D_L² for k = 3. They are
    /// (u⁻ + u⁺)/2 and (u⁻ − u⁺)/2.
    pub fn upwind(&self, order: usize) -> Pair {
        let mut series = self.zero();
        let mut power = Convolution::identity(self.decay.d);
        for p in 1..=order {
            let next = self.left(&power);
            series.add(self.alpha, 0, &next);
            if p == 3 {
                let right = self.left(&power.mirrored()).mirrored();
                series.add(-self.alpha, 0, &mean(self.decay, &next, &right));
            }
            power = next;
        }
        self.pair(&series, &series)
    }

    /// Returns the odd and even parts of α Σ_{p=1..terms} D_L^p.
    pub fn one_sided(&self, terms: usize) -> Pair {
        let mut series = self.zero();
        let mut power = Convolution::identity(self.decay.d);
        for _ in 0..terms {
            power = self.left(&power);
            series.add(self.alpha, 0, &power);
        }
        self.pair(&series, &series)
    }

    /// Returns a pair whose even operator is −α² Σ_{p=1..k} D_0^p.
    pub fn second_derivative(&self, order: usize) -> Pair {
        let mut series = self.zero();
        let mut power = Convolution::identity(self.decay.d);
        for _ in 0..order {
            let term = self.left(&power);
            power = mean(self.decay, &term, &term.mirrored());
            series.add(-self.alpha * self.alpha, 0, &power);
        }
        self.pair(&series, &series)
    }

    fn zero(&self) -> Convolution {
        Convolution::zero(self.decay.d, stencil_radius(self.depth))
    }

    /// Returns the product of D_L and `of`.
    fn left(&self, of: &Convolution) -> Convolution {
        let mut product = Convolution::zero(self.decay.d, of.reach() + 2);
        for (shift, weight) in (-2..).zip(self.stencil) {
            product.add(weight, shift, of);
        }
        product.add(self.tail, -2, &of.averaged());
        product
    }

    /// Pairs the odd part of one convolution with the even part of another.
    fn pair(&self, odd: &Convolution, even: &Convolution) -> Pair {
        let part = |of: &Convolution, sign: f64| Weights {
            depth: of.reach() / stencil_radius(1),
            taps: from_fn(|n| 0.5 * (of.tap(n as isize) + sign * of.tap(-(n as isize)))),
            tail: from_fn(|j| 0.5 * (of.ahead[j] + sign * of.behind[j])),
        };
        let (mut odd, mut even) = (part(odd, -1.0), part(even, 1.0));
        for weights in [&mut odd, &mut even].into_iter().filter(|_| self.decay.is_finite_difference_limit(self.depth)) {
            weights.taps[LIMIT_RADIUS + 1..].fill(0.0);
            weights.tail.fill(0.0);
        }
        // Weights that sum to zero conserve the integral.
        even.taps[0] = -2.0 * even.taps[1..].iter().chain(&even.tail).sum::<f64>();
        // The tails weigh powers of the average y, but the sweeps hold the s_j, and y^j w = (1 − d)^j s_j.
        let mut gain = 1.0;
        for (odd, even) in odd.tail.iter_mut().zip(&mut even.tail) {
            gain *= 1.0 - self.decay.d;
            *odd *= gain;
            *even *= gain;
        }
        Pair { decay: self.decay, depth: self.depth, odd, even }
    }
}

fn mean(decay: Decay, a: &Convolution, b: &Convolution) -> Convolution {
    let mut mean = Convolution::zero(decay.d, a.reach());
    mean.add(0.5, 0, a);
    mean.add(0.5, 0, b);
    mean
}
