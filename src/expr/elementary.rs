//! The common functions without branches or tables, so that loops over them vectorise on every
//! instruction set. Each is within a few units in the last place.

use crate::simd::Arithmetic;
use pulp::Simd;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LOG2_E};

/// [`Elementary::sin`] holds up to this angle.
pub(super) const REDUCIBLE_ANGLE: f64 = 1e6;

/// Below the first argument e^x is zero, and above the second it is infinite.
const EXP_LIMITS: [f64; 2] = [-746.0, 710.0];
/// Well before 2x reaches this, tanh x rounds to 1.
const TANH_LIMIT: f64 = 80.0;
/// An `f64` stores its exponent with this added.
const BIAS: f64 = 1023.0;
/// A subnormal number is shifted by this many bits, which makes it normal.
const SUBNORMAL_SHIFT: u32 = 54;

/// Adding this rounds to a whole number, which is left in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// Each constant is split into a sum, whose leading terms end in enough zero bits that multiples of them are exact.
const LN_2: [f64; 2] = [6.931_471_803_691_238e-1, 1.908_214_929_270_587_7e-10];
const HALF_PI: [f64; 3] = [1.570_796_326_734_125_6, 6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];

/// Returns 1/first!, 1/(first + step)!, and so on.
const fn inverse_factorials<const N: usize>(first: usize, step: usize) -> [f64; N] {
    let mut terms = [0.0; N];
    let (mut factorial, mut n) = (1.0, 1);
    while n < first + N * step {
        factorial *= n as f64;
        if n >= first && (n - first).is_multiple_of(step) {
            terms[(n - first) / step] = 1.0 / factorial;
        }
        n += 1;
    }
    terms
}

#[derive(Clone, Copy)]
pub(super) struct Elementary<S>(pub Arithmetic<S>);

impl<S: Simd> Elementary<S> {
    #[inline(always)]
    pub fn exp(self, x: f64) -> f64 {
        let (power, rest) = self.reduce_exponent(x.clamp(EXP_LIMITS[0], EXP_LIMITS[1]));
        // The power of two is applied in two factors, so that each stays within range.
        let half = (0.5 * power + ROUNDER) - ROUNDER;
        (1.0 + rest) * two_to(half) * two_to(power - half)
    }

    /// Returns tanh x = (e^2x − 1)/(e^2x + 1).
    #[inline(always)]
    pub fn tanh(self, x: f64) -> f64 {
        let (power, rest) = self.reduce_exponent((2.0 * x.abs()).clamp(0.0, TANH_LIMIT));
        let less_one = self.0.fused(two_to(power), rest, two_to(power) - 1.0);
        (less_one / (less_one + 2.0)).copysign(x)
    }

    /// With x = 2^n (1 + f) and s = f/(2 + f), the logarithm is n ln 2 + 2 artanh s, where 2s = f − s f.
    #[inline(always)]
    pub fn log(self, x: f64) -> f64 {
        const SERIES: [f64; 10] =
            [2. / 3., 2. / 5., 2. / 7., 2. / 9., 2. / 11., 2. / 13., 2. / 15., 2. / 17., 2. / 19., 2. / 21.];
        let tiny = x < f64::MIN_POSITIVE;
        let normal = if tiny { x * (1u64 << SUBNORMAL_SHIFT) as f64 } else { x };
        let bits = normal.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        let biased = f64::from_bits(ROUNDER.to_bits() | bits >> 52) - ROUNDER;
        let n = biased - if tiny { BIAS + f64::from(SUBNORMAL_SHIFT) } else { BIAS };
        let f = f64::from_bits((bits & (u64::MAX >> 12)) + FRAC_1_SQRT_2.to_bits()) - 1.0;
        let s = f / (2.0 + f);
        let fraction = f - s * (f - s * s * self.polynomial(&SERIES, s * s));
        let value = self.0.fused(n, LN_2[0], self.0.fused(n, LN_2[1], fraction));
        let at_the_ends = if x == 0.0 { f64::NEG_INFINITY } else { x };
        let at_the_ends = if x < 0.0 { f64::NAN } else { at_the_ends };
        if (x > 0.0) & (x < f64::INFINITY) { value } else { at_the_ends }
    }

    /// Returns sin(x + `quarter_turns`·π/2).
    #[inline(always)]
    pub fn sin(self, x: f64, quarter_turns: u64) -> f64 {
        let rounded = self.0.fused(x, FRAC_2_PI, ROUNDER);
        let (turns, quadrant) = (rounded - ROUNDER, rounded.to_bits().wrapping_add(quarter_turns));
        let mut r = x;
        for part in HALF_PI {
            r = self.0.fused(-turns, part, r);
        }
        let z = -r * r;
        let sine = self.0.fused(r * z, self.polynomial(&const { inverse_factorials::<8>(3, 2) }, z), r);
        let cosine = self.0.fused(z, self.polynomial(&const { inverse_factorials::<8>(2, 2) }, z), 1.0);
        let value = if quadrant & 1 == 0 { sine } else { cosine };
        f64::from_bits(value.to_bits() ^ (quadrant & 2) << 62)
    }

    /// Returns n and p in e^x = 2^n (1 + p).
    #[inline(always)]
    fn reduce_exponent(self, x: f64) -> (f64, f64) {
        let n = self.0.fused(x, LOG2_E, ROUNDER) - ROUNDER;
        let r = self.0.fused(-n, LN_2[1], self.0.fused(-n, LN_2[0], x));
        (n, self.0.fused(r * r, self.polynomial(&const { inverse_factorials::<12>(2, 1) }, r), r))
    }

    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: &[f64; N], x: f64) -> f64 {
        let mut sum = coefficients[N - 1];
        for index in 2..N + 1 {
            sum = self.0.fused(sum, x, coefficients[N - index]);
        }
        sum
    }
}

#[inline(always)]
fn two_to(whole: f64) -> f64 {
    f64::from_bits((whole + (ROUNDER + BIAS)).to_bits() << 52)
}
