//! Finds a pulse that the two ends of a step do not show.
//!
//! Each part of a formula is looked at by itself, so a small pulse on a large background stands out as well as any.
//! Interval arithmetic rules out the boxes where the part stays near the values at the ends. The rest are halved, the
//! most suspect first, until a point and a time show the pulse.

use super::probe::{Extent, Probe};
use crate::expr::{Id, Interval};

/// A part may leave the range between its two ends by this share of its size.
const ALLOWED_STRAY: f64 = 0.25;
/// A sigmoid may be so steep that it would change by its size this many times in a step.
const ALLOWED_STEEPNESS: f64 = 4.0;
/// A part's size is also taken so many steps later, so that a smooth zero does not look like a notch.
const STEPS_BEYOND: f64 = 4.0;
/// Its size is first taken at so many scattered points.
const SCATTERED_POINTS: usize = 4;
/// The search goes on while a box may stray this many times as far as the pulse that has been found.
const CLEAR_GAIN: f64 = 1.5;
/// One part's search takes at most this many boxes. To find a pulse takes about two for each halving.
const MOST_BOXES: usize = 1000;
/// Values below this are lost to underflow.
const LEAST_SIZE: f64 = 1e-290;

/// A part of a formula that can pulse.
pub(super) struct Pulsing {
    pub part: Id,
    pub is_sigmoid: bool,
    /// It reads these dimensions of the probe.
    pub dimensions: Vec<usize>,
}

/// Returns a time near the peak of a pulse in the `span`, if there is one.
pub(super) fn find_pulse(probe: &mut Probe, parts: &[Pulsing], span: Interval) -> Option<f64> {
    if parts.is_empty() {
        return None;
    }
    probe.evaluate(span);
    parts.iter().find_map(|pulsing| {
        let mut search = Search::begin(probe, pulsing, span, None)?;
        search.in_space(probe);
        probe.evaluate(span);
        search.time.filter(|_| search.stray > ALLOWED_STRAY * search.size)
    })
}

/// Says whether the slopes of the parts show that no step of this `length` in the `span` can hide a pulse.
pub(super) fn is_gentle(probe: &mut Probe, parts: &[Pulsing], span: Interval, length: f64) -> bool {
    probe.evaluate(span);
    parts.iter().all(|pulsing| {
        let Some(mut search) = Search::begin(probe, pulsing, span, Some(length)) else { return true };
        let is_gentle = search.is_gentle(probe);
        probe.evaluate(span);
        is_gentle
    })
}

struct Search<'a> {
    pulsing: &'a Pulsing,
    span: Interval,
    /// The bounds are to hold for every step of this length in the span, and not for the span itself.
    step: Option<f64>,
    /// The part is known to reach this magnitude outside the open span.
    size: f64,
    /// This is the farthest that it has been seen to stray, and when.
    stray: f64,
    time: Option<f64>,
    budget: usize,
}

/// What the two ends of the span show at one point.
#[derive(Clone, Copy)]
struct Ends {
    values: Interval,
    steepest: f64,
}

impl<'a> Search<'a> {
    /// Returns nothing if the whole box, which was evaluated last, needs no search.
    fn begin(probe: &mut Probe, pulsing: &'a Pulsing, span: Interval, step: Option<f64>) -> Option<Self> {
        let mut search = Self { pulsing, span, step, size: LEAST_SIZE, stray: 0.0, time: None, budget: MOST_BOXES };
        if search.bound(probe) <= search.threshold() {
            return None;
        }
        if !pulsing.dimensions.is_empty() {
            probe.scatter(SCATTERED_POINTS, |probe| _ = search.sample(probe, span.high));
        }
        Some(search)
    }

    fn length(&self) -> f64 {
        self.step.unwrap_or(self.span.width())
    }

    fn threshold(&self) -> f64 {
        (ALLOWED_STRAY * self.size).max(CLEAR_GAIN * self.stray)
    }

    /// Returns how far the part may stray in the box that was evaluated last.
    fn bound(&mut self, probe: &Probe) -> f64 {
        let (bounds, slope) = (probe.enclosure.bounds(self.pulsing.part), probe.enclosure.slope(self.pulsing.part));
        if !bounds.is_live || bounds.is_steady {
            return 0.0;
        }
        let [first, last] = bounds.ends;
        self.include_size(first.least_magnitude().max(last.least_magnitude()));
        let beyond = (bounds.value.high - first.low.max(last.low)).max(first.high.min(last.high) - bounds.value.low);
        let beyond = if self.step.is_some() { bounds.value.width() } else { beyond };
        let stray = match bounds.is_continuous {
            _ if bounds.is_monotonic => 0.0,
            true => beyond.min(0.5 * self.length() * slope.magnitude()),
            false => beyond,
        };
        stray.max(self.steepness(slope.magnitude(), 0.0))
    }

    fn in_space(&mut self, probe: &mut Probe) {
        let Some((dimension, halves)) = probe.halves(&self.pulsing.dimensions) else {
            self.sample(probe, self.span.high + STEPS_BEYOND * self.span.width());
            let [first, last] = [self.span.low, self.span.high].map(|time| self.sample(probe, time));
            let ends = Ends { values: first.values.hull(last.values), steepest: first.steepest.max(last.steepest) };
            return self.in_time(probe, ends, self.span);
        };
        for (bound, half) in self.ranked(probe, dimension, halves) {
            if bound > self.threshold() && self.spend() {
                probe.narrowed(dimension, half, |probe| self.in_space(probe));
            }
        }
    }

    fn is_gentle(&mut self, probe: &mut Probe) -> bool {
        let Some((dimension, halves)) = probe.halves(&self.pulsing.dimensions) else {
            probe.evaluate(self.span);
            return self.bound(probe) <= self.threshold();
        };
        self.ranked(probe, dimension, halves).into_iter().all(|(bound, half)| {
            bound <= self.threshold()
                || (self.spend() && probe.narrowed(dimension, half, |probe| self.is_gentle(probe)))
        })
    }

    /// Returns two halves of the box with their bounds, the more suspect first.
    fn ranked(&mut self, probe: &mut Probe, dimension: usize, halves: [Extent; 2]) -> [(f64, Extent); 2] {
        let mut halves = halves.map(|half| {
            probe.narrowed(dimension, half, |probe| probe.evaluate(self.span));
            (self.bound(probe), half)
        });
        halves.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        halves
    }

    fn in_time(&mut self, probe: &mut Probe, ends: Ends, span: Interval) {
        let (part, middle) = (self.pulsing.part, span.middle());
        probe.evaluate(span);
        let (bounds, slope) = (*probe.enclosure.bounds(part), probe.enclosure.slope(part));
        // The ends of this span have been looked at, and a monotonic part lies between them.
        let beyond = match bounds.is_monotonic {
            true => 0.0,
            false => (bounds.value.high - ends.values.high).max(ends.values.low - bounds.value.low),
        };
        let may_stray = beyond.max(self.steepness(slope.magnitude(), ends.steepest)) > self.threshold();
        if !bounds.is_live || !may_stray || middle == span.low || middle == span.high || !self.spend() {
            return;
        }
        probe.sample(middle);
        let (value, slope) = (probe.enclosure.bounds(part).value, probe.enclosure.slope(part));
        let beyond = (value.low - ends.values.high).max(ends.values.low - value.high);
        let stray = beyond.max(self.steepness(slope.least_magnitude(), ends.steepest));
        if stray > self.threshold() && stray.is_finite() {
            (self.stray, self.time) = (stray, Some(middle));
        }
        self.in_time(probe, ends, Interval::new(span.low, middle));
        self.in_time(probe, ends, Interval::new(middle, span.high));
    }

    /// Returns a sigmoid's excess of slope over that `at_the_ends`, as the stray that counts the same.
    fn steepness(&self, slope: f64, at_the_ends: f64) -> f64 {
        let change = self.length() * (slope - CLEAR_GAIN * at_the_ends);
        if self.pulsing.is_sigmoid { change * ALLOWED_STRAY / ALLOWED_STEEPNESS } else { 0.0 }
    }

    fn sample(&mut self, probe: &mut Probe, time: f64) -> Ends {
        probe.sample(time);
        let values = probe.enclosure.bounds(self.pulsing.part).value;
        self.include_size(values.least_magnitude());
        Ends { values, steepest: probe.enclosure.slope(self.pulsing.part).magnitude() }
    }

    fn include_size(&mut self, size: f64) {
        if size.is_finite() {
            self.size = self.size.max(size);
        }
    }

    fn spend(&mut self) -> bool {
        self.budget = self.budget.saturating_sub(1);
        self.budget > 0
    }
}
