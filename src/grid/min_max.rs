//! The least and the greatest of many values.

use crate::simd::{Arithmetic, Isa, Lanes, dispatch, flat};
use pulp::Simd;

/// The range of some values, in a form that merges by taking the maximum of each member.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct MinMax {
    minus_low: f64,
    high: f64,
    /// This is 1 if any value is NaN or infinite. The range leaves NaNs out.
    has_non_finite: f64,
}

impl MinMax {
    pub const EMPTY: Self = Self { minus_low: f64::NEG_INFINITY, high: f64::NEG_INFINITY, has_non_finite: 0.0 };

    pub fn low(self) -> f64 {
        -self.minus_low
    }

    pub fn high(self) -> f64 {
        self.high
    }

    pub fn magnitude(self) -> f64 {
        self.high.max(self.minus_low).max(0.0)
    }

    pub fn is_finite(self) -> bool {
        self.has_non_finite == 0.0
    }

    pub fn raise(&mut self, value: f64) {
        if value.is_finite() { self.high = self.high.max(value) } else { self.has_non_finite = 1.0 }
    }

    pub fn merge(&mut self, other: Self) {
        self.minus_low = self.minus_low.max(other.minus_low);
        self.high = self.high.max(other.high);
        self.has_non_finite = self.has_non_finite.max(other.has_non_finite);
    }

    pub fn include(&mut self, isa: Isa, values: &[Lanes]) {
        dispatch!(isa, ops => self.widen(ops, values))
    }

    #[inline(always)]
    fn widen<S: Simd>(&mut self, ops: Arithmetic<S>, values: &[Lanes]) {
        // Two sets of accumulators hide the latency of each.
        let mut sets = [[Lanes::splat(self.low()), Lanes::splat(self.high), Lanes::ZERO]; 2];
        for (&a, &b) in values[..values.len().div_ceil(2)].iter().zip(&values[values.len() / 2..]) {
            for ([low, high, poison], value) in sets.iter_mut().zip([a, b]) {
                *low = ops.min(value, *low);
                *high = ops.max(value, *high);
                *poison = ops.mul_add(value, Lanes::ZERO, *poison);
            }
        }
        let [[low, high, poison], other] = sets;
        if ops.add(poison, other[2]).0.iter().sum::<f64>().is_nan() {
            self.has_non_finite = 1.0;
            // Vector minima and maxima may have lost values beside a NaN.
            for value in flat(values) {
                (self.minus_low, self.high) = (self.minus_low.max(-value), self.high.max(*value));
            }
            return;
        }
        self.minus_low = -ops.min(low, other[0]).0.into_iter().fold(f64::INFINITY, |a, b| if b < a { b } else { a });
        self.high = ops.max(high, other[1]).0.into_iter().fold(f64::NEG_INFINITY, |a, b| if b > a { b } else { a });
    }
}
