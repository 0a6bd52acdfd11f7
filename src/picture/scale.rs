//! Ranges of values, and the round numbers that mark them.

use super::wishes::Style;
use crate::text::{PLAIN_NUMBERS, short};

/// Smaller values are drawn as zero, and smaller spans as flat, since their ticks would be subnormal numbers.
const LEAST_MAGNITUDE: f64 = 1e-305;
const LEAST_SPAN: f64 = 1e-307;
/// Values that differ by less than this part of their size differ only by rounding.
const ROUNDING: f64 = 1e-14;
/// A flat field is drawn with this part of its size on either side.
const FLAT_MARGIN: f64 = 0.1;
/// A step may be too short by this part, so that rounding does not push a round span to the next larger step.
const STEP_SLACK: f64 = 1e-9;
/// A tick may lie outside by this part of the span, so that rounding does not remove the one at an end.
const END_SLACK: f64 = 1e-6;

/// Unless it is told otherwise, a logarithmic scale ends this many powers of ten below its top, where only rounding is left.
const MOST_DECADES: f64 = 16.0;
/// A value is placed at most this many spans off the scale, so that arithmetic on its place stays finite.
const FARTHEST: f64 = 1e12;

/// A range of values, which is empty if `low` is above `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Extent {
    pub low: f64,
    pub high: f64,
}

pub(super) struct Tick {
    /// This runs from 0 at the low end to 1 at the high end.
    pub fraction: f64,
    pub label: String,
}

impl Tick {
    fn is_on_the_scale(&self) -> bool {
        (-END_SLACK..=1.0 + END_SLACK).contains(&self.fraction)
    }
}

impl Extent {
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    pub fn of(value: f64) -> Self {
        if value.is_finite() { Self { low: value, high: value } } else { Self::EMPTY }
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Returns half of the span, which unlike the whole cannot overflow.
    pub fn half_span(self) -> f64 {
        self.high / 2.0 - self.low / 2.0
    }

    fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    /// Adds `margin` times the span at each end. Values that differ only by rounding land in the middle.
    pub fn opened(self, margin: f64) -> Self {
        let room = match self.magnitude() {
            size if !(LEAST_MAGNITUDE..=f64::MAX).contains(&size) => return Self { low: -1.0, high: 1.0 },
            size if self.half_span() <= (ROUNDING * size).max(LEAST_SPAN) => FLAT_MARGIN * size,
            _ => 2.0 * margin * self.half_span(),
        };
        Self { low: (self.low - room).max(f64::MIN), high: (self.high + room).min(f64::MAX) }
    }

    pub fn fraction(self, value: f64) -> f64 {
        (value / 2.0 - self.low / 2.0) / self.half_span()
    }

    pub fn at(self, fraction: f64) -> f64 {
        self.low * (1.0 - fraction) + self.high * fraction
    }

    /// Returns multiples of 1, 2 or 5 times a power of ten, with at most `intervals` steps to the span.
    pub fn ticks(self, intervals: usize) -> Vec<Tick> {
        let least = self.half_span() / intervals.max(2) as f64 * (2.0 - STEP_SLACK);
        let power = least.log10().floor() as i32;
        // Going through text gives the number nearest to the decimal, so that labels come out short.
        let decimal = |digits: i64, power: i32| format!("{digits}e{power}").parse().unwrap_or(f64::NAN);
        let mut steps = [(1, power), (2, power), (5, power)].into_iter();
        let (unit, power) = steps.find(|&(unit, power)| decimal(unit, power) >= least).unwrap_or((1, power + 1));
        let step = decimal(unit, power);
        let tick = |multiple: i64| {
            let value = decimal(multiple * unit, power);
            let label = match self.magnitude() {
                size if PLAIN_NUMBERS.contains(&size) => format!("{value:.*}", (-power).max(0) as usize),
                _ if multiple == 0 => "0".into(),
                _ => format!("{value:e}"),
            };
            Tick { fraction: self.fraction(value), label: typeset(&label) }
        };
        let multiples = (self.low / step).floor() as i64..=(self.high / step).ceil() as i64;
        multiples.map(tick).filter(Tick::is_on_the_scale).collect()
    }
}

/// The extent of some values, and that of the positive ones among them.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub all: Extent,
    positive: Extent,
}

impl Span {
    pub const EMPTY: Self = Self { all: Extent::EMPTY, positive: Extent::EMPTY };

    pub fn of(value: f64) -> Self {
        Self { all: Extent::of(value), positive: if value > 0.0 { Extent::of(value) } else { Extent::EMPTY } }
    }

    pub fn union(self, other: Self) -> Self {
        Self { all: self.all.union(other.all), positive: self.positive.union(other.positive) }
    }
}

/// Places values along an axis or a colour bar.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// On a logarithmic scale, these are powers of ten.
    ends: Extent,
    is_log: bool,
}

impl Scale {
    pub fn linear(ends: Extent) -> Self {
        Self { ends, is_log: false }
    }

    /// An end that the style leaves open lies `margin` times the span beyond the values. A note tells of any that the
    /// scale cannot show.
    pub fn new(values: Span, Style { range, log: is_log, .. }: Style, margin: f64, notes: &mut Vec<String>) -> Self {
        let [low, high] = range.unwrap_or_default().map(|end| end.map(|end| if is_log { end.log10() } else { end }));
        let mut own = values.all;
        if is_log {
            notes.extend((values.all.low <= 0.0).then(|| "values ≤ 0 are left out".into()));
            own = Extent::of(values.positive.low.log10()).union(Extent::of(values.positive.high.log10()));
            own.low = own.low.max(high.unwrap_or(own.high) - MOST_DECADES);
        }
        let opened = [low, high].into_iter().flatten().map(Extent::of).fold(own, Extent::union).opened(margin);
        let ends = Extent { low: low.unwrap_or(opened.low), high: high.unwrap_or(opened.high) };
        Self { ends: ends.opened(0.0), is_log }
    }

    /// Returns 0 at the low end and 1 at the high end, or NaN for a value that has no place.
    pub fn fraction(self, value: f64) -> f64 {
        let value = if self.is_log { value.log10() } else { value };
        if value.is_finite() { self.ends.fraction(value).clamp(-FARTHEST, FARTHEST) } else { f64::NAN }
    }

    pub fn ticks(self, intervals: usize) -> Vec<Tick> {
        let decades = 2.0 * self.ends.half_span();
        if !self.is_log {
            return self.ends.ticks(intervals);
        }
        if decades < 1.0 {
            let [low, high] = [self.ends.low, self.ends.high].map(|power| 10f64.powf(power));
            let plain = Extent::of(low).union(Extent::of(high)).opened(0.0);
            let moved = |tick: Tick| Tick { fraction: self.fraction(plain.at(tick.fraction)), ..tick };
            return plain.ticks(intervals).into_iter().map(moved).filter(Tick::is_on_the_scale).collect();
        }
        let step = (decades / intervals as f64).ceil() as i32;
        let digits: &[f64] = if 3.0 * decades <= intervals as f64 + 1.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let powers = (self.ends.low.floor() as i32..=self.ends.high.ceil() as i32).filter(|power| power % step == 0);
        let tick = |power: i32, digit: f64| Tick {
            fraction: self.ends.fraction(f64::from(power) + digit.log10()),
            label: typeset(&if power.abs() <= 3 {
                short(digit * 10f64.powi(power))
            } else {
                format!("{digit}e{power}")
            }),
        };
        let ticks = powers.flat_map(|power| digits.iter().map(move |&digit| tick(power, digit)));
        ticks.filter(Tick::is_on_the_scale).collect()
    }
}

/// Puts true minus signs in the place of hyphens.
pub(super) fn typeset(number: &str) -> String {
    number.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn labels(low: f64, high: f64) -> String {
        Extent { low, high }.opened(0.0).ticks(5).into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(0.0, 1.0), "0.0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(-70.0, 130.0), "−50 0 50 100");
        assert_eq!(labels(0.0, 3e-200), "0 1e−200 2e−200 3e−200");
        assert_eq!(labels(1.0, 1.0 + 2e-9), "1.0000000000 1.0000000005 1.0000000010 1.0000000015 1.0000000020");
        assert_eq!(labels(f64::MIN, f64::MAX), "−1e308 0 1e308");
        assert_eq!(labels(0.0, 0.0), "−1.0 −0.5 0.0 0.5 1.0");
    }

    proptest! {
        #[test]
        fn any_values_get_distinct_ticks(first: u64, other: u64, nearness in 0..64, margin in 0.0..0.1) {
            let [a, b] = [first, first ^ (other >> nearness)].map(|bits| Extent::of(f64::from_bits(bits)));
            let ticks = a.union(b).opened(margin).ticks(6);
            prop_assert!((2..=7).contains(&ticks.len()));
            prop_assert!(ticks.windows(2).all(|pair| pair[0].label != pair[1].label));
        }
    }
}
