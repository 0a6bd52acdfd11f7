//! Interval arithmetic: what each operation makes of a range of numbers.
//!
//! The ends are rounded as the operations themselves are, so that an interval of one number gives exactly what the
//! solver computes, and a switch can be placed between two neighbouring numbers.

use super::functions::{Binary, HUGE, Unary};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The numbers from `low` to `high`. Both are NaN if the operation is defined for none of its operands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

/// What may interrupt the smooth course of an operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Singularity {
    Kink,
    Jump,
    Pole,
}

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const ZERO: Self = Self::point(0.0);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn middle(self) -> f64 {
        self.low + 0.5 * self.width()
    }

    pub fn magnitude(self) -> f64 {
        self.high.max(-self.low)
    }

    pub fn least_magnitude(self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    pub fn has_one_sign(self) -> bool {
        self.low >= 0.0 || self.high <= 0.0
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn times(self, other: Self) -> Self {
        // An infinite end is a limit, and zero times any number is zero.
        self.at_corners(other, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b })
    }

    pub(super) fn is_undefined(self) -> bool {
        self.low.is_nan() && self.high.is_nan()
    }

    pub(super) fn square(self) -> Self {
        self.abs().at_ends(|a| a * a)
    }

    pub(super) fn unary(self, operation: Unary) -> (Self, Option<Singularity>) {
        use Unary::*;
        let of = |a| operation.of(a);
        if self.is_point() || self.is_undefined() {
            return (Self::point(of(self.low)), None);
        }
        let range = match operation {
            Abs => return (self.abs(), (self.low < 0.0 && self.high >= 0.0).then_some(Singularity::Kink)),
            Sign | Floor | Ceil | Round | Trunc => return self.at_ends(of).jumping(),
            Tan if self.meets(FRAC_PI_2, PI) => return (Self::ALL, Some(Singularity::Pole)),
            Sin | Cos => {
                let (ends, crest) = (self.at_ends(of), if operation == Sin { FRAC_PI_2 } else { 0.0 });
                let reaches = |phase, extreme, end| if self.meets(phase, TAU) { extreme } else { end };
                Self::new(reaches(crest + PI, -1.0, ends.low), reaches(crest, 1.0, ends.high))
            }
            FinitePart => Self::new(self.low.clamp(-HUGE, 0.0), self.high.clamp(0.0, HUGE)),
            Cosh | Sech => self.abs().at_ends(of),
            Sqrt | Log | Log2 | Log10 => self.within(0.0, f64::INFINITY).at_ends(of),
            Log1p => self.within(-1.0, f64::INFINITY).at_ends(of),
            Acosh => self.within(1.0, f64::INFINITY).at_ends(of),
            Asin | Acos | Atanh => self.within(-1.0, 1.0).at_ends(of),
            Negate | Cbrt | Exp | Expm1 | Tan | Atan | Sinh | Tanh | Asinh | Erf | Erfc => self.at_ends(of),
        };
        (range, None)
    }

    pub(super) fn binary(self, operation: Binary, other: Self) -> (Self, Option<Singularity>) {
        use Binary::*;
        let (a, b, of) = (self, other, |a, b| operation.of(a, b));
        if (a.is_point() && b.is_point()) || a.is_undefined() || b.is_undefined() {
            return (Self::point(of(a.low, b.low)), None);
        }
        let range = match operation {
            Add | Subtract => a.at_corners(b, of),
            Multiply => a.times(b),
            Divide if a == Self::ZERO => a,
            Divide if b.low == 0.0 && b.high > 0.0 => a.times(Self::new(1.0 / b.high, f64::INFINITY)),
            Divide if b.contains(0.0) => return (Self::ALL, Some(Singularity::Pole)),
            Divide => a.at_corners(b, of),
            Less | LessOrEqual | Greater | GreaterOrEqual => return a.at_corners(b, of).jumping(),
            Equal | Unequal if a.high < b.low || b.high < a.low => Self::point(of(a.low, b.low)),
            Equal | Unequal => return Self::new(0.0, 1.0).jumping(),
            Min | Max => {
                let may_cross = a.low < b.high && a.high >= b.low;
                return (a.at_corners(b, of), may_cross.then_some(Singularity::Kink));
            }
            Pow | FractionalPower => return a.power(b),
            Mod => {
                // Within one period it is a − n·b, for a whole number n.
                let is_one_period = a.at_corners(b, |a, b| ((a - of(a, b)) / b).round()).is_point();
                if !is_one_period || b.contains(0.0) || !a.width().is_finite() {
                    return (b.hull(Self::ZERO), Some(Singularity::Jump));
                }
                a.at_corners(b, of)
            }
            Atan2 if a.low <= 0.0 && a.high >= 0.0 && b.low <= 0.0 => {
                let may_leap = a.low < 0.0 || b.high >= 0.0;
                return (Self::new(-PI, PI), may_leap.then_some(Singularity::Jump));
            }
            Atan2 => a.at_corners(b, of),
            Hypot => a.abs().at_corners(b.abs(), of),
            Random => Self::new(0.0, 1.0),
        };
        (range, None)
    }

    /// Returns the result of `if`, of which this is the condition.
    pub(super) fn choose(self, then: Self, otherwise: Self) -> (Self, Option<Singularity>) {
        match self {
            _ if self.is_undefined() => (self, None),
            Self::ZERO => (otherwise, None),
            _ if self.contains(0.0) => (then.hull(otherwise), Some(Singularity::Jump)),
            _ => (then, None),
        }
    }

    fn power(self, exponent: Self) -> (Self, Option<Singularity>) {
        let of_positive = self.within(0.0, f64::INFINITY).at_corners(exponent, f64::powf);
        if self.low >= 0.0 || exponent.high.floor() < exponent.low {
            return (of_positive, None);
        }
        // A negative base has a power at whole exponents alone.
        let size = Self::new(-self.high, -self.low).within(0.0, f64::INFINITY).at_corners(exponent, f64::powf);
        let negated = Self::new(-size.high, -size.low);
        let of_negative = match exponent.is_point() {
            true if exponent.low % 2.0 == 0.0 => size,
            true => negated,
            false => size.hull(negated),
        };
        (of_positive.hull(of_negative), (self.high >= 0.0 && exponent.low < 0.0).then_some(Singularity::Pole))
    }

    fn abs(self) -> Self {
        Self::new(self.least_magnitude(), self.magnitude())
    }

    fn jumping(self) -> (Self, Option<Singularity>) {
        (self, (self.low < self.high).then_some(Singularity::Jump))
    }

    /// Returns the part that lies in a function's domain.
    fn within(self, low: f64, high: f64) -> Self {
        let part = Self::new(self.low.max(low), self.high.min(high));
        if part.low <= part.high { part } else { Self::point(f64::NAN) }
    }

    /// Says whether it holds `phase` plus some multiple of `period`.
    fn meets(self, phase: f64, period: f64) -> bool {
        ((self.high - phase) / period).floor() >= (self.low - phase) / period
    }

    /// Returns the range of a monotonic function.
    fn at_ends(self, function: impl Fn(f64) -> f64) -> Self {
        Self::point(function(self.low)).hull(Self::point(function(self.high)))
    }

    /// Returns the range of a function that is monotonic in each operand.
    fn at_corners(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        self.at_ends(|a| function(a, other.low)).hull(self.at_ends(|a| function(a, other.high)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use strum::VariantNames;

    /// Returns an interval, and a number in it. Whole numbers and single points are common.
    fn interval() -> impl Strategy<Value = (Interval, f64)> {
        let end = || prop_oneof![(-3..4).prop_map(f64::from), -1.5..1.5, -20.0..20.0];
        let width = prop_oneof![Just(0.0), Just(1.0), 0.0..0.3, 0.0..9.0];
        let part = prop_oneof![Just(0.0), Just(1.0), 0.0..1.0];
        (end(), width, part).prop_map(|(low, width, part)| (Interval::new(low, low + width), low + part * width))
    }

    fn holds(range: Interval, value: f64) -> bool {
        let slack = 1e-14 * value.abs();
        !value.is_finite() || (range.low - slack <= value && value <= range.high + slack)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 4000,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn every_operation_encloses_its_values((a, x) in interval(), (b, y) in interval()) {
            for operation in Unary::VARIANTS.iter().map(|name| name.parse::<Unary>().unwrap()) {
                prop_assert!(holds(a.unary(operation).0, operation.of(x)), "{:?}", operation);
            }
            for operation in Binary::VARIANTS.iter().map(|name| name.parse::<Binary>().unwrap()) {
                prop_assert!(holds(a.binary(operation, b).0, operation.of(x, y)), "{:?}", operation);
            }
            let chosen = super::super::functions::choose(x, y, x);
            prop_assert!(holds(a.square(), x * x) && holds(a.choose(b, a).0, chosen));
        }
    }
}
