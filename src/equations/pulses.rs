//! Finds a pulse that the two ends of a step do not show.
//!
//! Each part of a formula is judged by itself, so a small pulse on a large background stands out as well as any.
//! Interval arithmetic rules out the boxes where the part stays near the values at the ends. The rest are halved, the
//! most suspect first, until a point and a time show the pulse.
//!
//! The parts that are suspect in a box share its evaluation, and nothing is evaluated that they do not need. So a
//! first, hasty search takes them all through the boxes in one order. It clears most. Only those that it cannot clear
//! are searched with care, each in its own order.

use super::probe::{Extent, Probe};
use crate::expr::{Id, Interval};
use std::ops::Range;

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

/// A part of a formula that can pulse, and the state of its search.
pub(super) struct Pulsing {
    part: Id,
    is_sigmoid: bool,
    /// It reads these dimensions of the probe.
    dimensions: Vec<usize>,
    is_cleared: bool,
    found: Findings,
}

#[derive(Clone, Copy)]
struct Findings {
    /// The part is known to reach this magnitude outside the open span.
    size: f64,
    /// This is the farthest that it has been seen to stray, and when.
    stray: f64,
    time: Option<f64>,
    /// A hasty search that ends with none left has not cleared the part.
    budget: usize,
    /// At the point that is being searched, the two ends of the span show these values and no steeper slope.
    ends: Interval,
    steepest: f64,
}

const NO_FINDINGS: Findings =
    Findings { size: LEAST_SIZE, stray: 0.0, time: None, budget: MOST_BOXES, ends: Interval::ZERO, steepest: 0.0 };

/// A part that may pulse in a box.
#[derive(Clone, Copy)]
struct Suspect {
    index: usize,
    /// The box is to be halved along this dimension, unless it is one point in all that the part reads.
    cut: Option<usize>,
    /// The part may stray so far in each half.
    bounds: [f64; 2],
}

/// A stretch of the stack of suspects.
type Suspects = Range<usize>;

pub(super) struct PulseSearch {
    parts: Vec<Pulsing>,
    /// The suspects of each box follow those of the box around it.
    stack: Vec<Suspect>,
    span: Interval,
    /// The bounds are to hold for every step of this length in the span, and not for the span itself.
    step: Option<f64>,
    is_hasty: bool,
    /// This is the first part that has strayed. Those after it need no search.
    leader: usize,
}

impl PulseSearch {
    pub fn new(parts: Vec<Pulsing>) -> Self {
        Self { parts, stack: Vec::new(), span: Interval::ZERO, step: None, is_hasty: false, leader: usize::MAX }
    }

    /// Returns a time near the peak of a pulse in the `span`, if there is one.
    pub fn find(&mut self, probe: &mut Probe, span: Interval) -> Option<f64> {
        (self.span, self.step) = (span, None);
        self.parts.iter_mut().for_each(|part| part.is_cleared = false);
        let suspects = self.begin(probe, true);
        self.in_space(probe, suspects);
        probe.enclosure.set_haste(false);
        self.parts.iter_mut().for_each(|part| part.is_cleared = part.found.budget > 0);
        while self.parts.iter().any(|part| !part.is_cleared) {
            let suspects = self.begin(probe, false);
            self.in_space(probe, suspects);
            // The part may since have proved so large that its pulse does not count.
            let found = self.parts.get(self.leader)?.found;
            if found.stray > ALLOWED_STRAY * found.size {
                return found.time;
            }
            self.parts[..=self.leader].iter_mut().for_each(|part| part.is_cleared = true);
        }
        None
    }

    /// Says whether the slopes of the parts show that no step of this `length` in the `span` can hide a pulse.
    pub fn is_gentle(&mut self, probe: &mut Probe, span: Interval, length: f64) -> bool {
        (self.span, self.step) = (span, Some(length));
        self.parts.iter_mut().for_each(|part| part.is_cleared = false);
        let mut search = |probe: &mut Probe, is_hasty| {
            let suspects = self.begin(probe, is_hasty);
            self.are_gentle(probe, suspects)
        };
        let (is_gentle, may_be_wrong) = (search(probe, true), probe.enclosure.set_haste(false));
        is_gentle || (may_be_wrong && search(probe, false))
    }

    /// Returns the parts that are not yet cleared, and that need a search in the whole box.
    fn begin(&mut self, probe: &mut Probe, is_hasty: bool) -> Suspects {
        let (span, step) = (self.span, self.step);
        if !self.parts.is_empty() {
            probe.evaluate(span);
        }
        probe.enclosure.set_haste(is_hasty);
        (self.is_hasty, self.leader) = (is_hasty, usize::MAX);
        self.stack.clear();
        for (index, part) in self.parts.iter_mut().enumerate().filter(|(_, part)| !part.is_cleared) {
            part.found = NO_FINDINGS;
            if part.bound(probe, span, step) > part.threshold() {
                self.stack.push(Suspect { index, cut: None, bounds: [0.0; 2] });
            }
        }
        let suspects = 0..self.stack.len();
        let in_space = self.select(&suspects, |part, _| !part.dimensions.is_empty());
        if !in_space.is_empty() {
            probe.scatter(SCATTERED_POINTS, |probe| self.sample(probe, &in_space, span.high, |_, _, _| {}));
        }
        suspects
    }

    fn in_space(&mut self, probe: &mut Probe, suspects: Suspects) {
        self.all_cuts(probe, suspects, |search, probe, suspects, cut| {
            let Some((dimension, halves)) = cut else {
                search.at_a_point(probe, suspects);
                return true;
            };
            // With care, each part takes its more suspect half first, so one half has two turns.
            let first = search.rank(probe, &suspects, dimension, halves);
            let is_hasty = search.is_hasty;
            let prefers_first =
                |suspect: &Suspect| is_hasty || usize::from(suspect.bounds[1] > suspect.bounds[0]) == first;
            for (half, preference) in [(first, Some(true)), (1 - first, None), (first, Some(false))] {
                let inner = search.select(&suspects, |part, suspect| {
                    preference.is_none_or(|preference| preference == prefers_first(suspect))
                        && suspect.bounds[half] > part.threshold()
                        && part.spend()
                });
                probe.narrowed(dimension, halves[half], |probe| search.in_space(probe, inner));
                search.stack.truncate(suspects.end);
            }
            true
        });
    }

    fn are_gentle(&mut self, probe: &mut Probe, suspects: Suspects) -> bool {
        self.all_cuts(probe, suspects, |search, probe, suspects, cut| {
            let (span, step) = (search.span, search.step);
            let Some((dimension, halves)) = cut else {
                probe.evaluate_only(search.ids(&suspects), span);
                return search.select(&suspects, |part, _| part.bound(probe, span, step) > part.threshold()).is_empty();
            };
            let first = search.rank(probe, &suspects, dimension, halves);
            [first, 1 - first].into_iter().all(|half| {
                search.stack.truncate(suspects.end);
                let inner = search.select(&suspects, |part, suspect| suspect.bounds[half] > part.threshold());
                search.stack[inner.clone()].iter().all(|suspect| search.parts[suspect.index].spend())
                    && probe.narrowed(dimension, halves[half], |probe| search.are_gentle(probe, inner))
            })
        })
    }

    /// Calls `look` with each set of suspects that halve the box in the same way, as long as it returns true.
    fn all_cuts(
        &mut self,
        probe: &mut Probe,
        suspects: Suspects,
        mut look: impl FnMut(&mut Self, &mut Probe, Suspects, Option<(usize, [Extent; 2])>) -> bool,
    ) -> bool {
        for suspect in &mut self.stack[suspects.clone()] {
            suspect.cut = probe.halves(&self.parts[suspect.index].dimensions).map(|(dimension, _)| dimension);
        }
        self.stack[suspects.clone()].sort_unstable_by_key(|suspect| (suspect.cut, suspect.index));
        let mut start = suspects.start;
        while start < suspects.end {
            let cut = self.stack[start].cut;
            let end = start + self.stack[start..suspects.end].partition_point(|suspect| suspect.cut == cut);
            self.stack.truncate(suspects.end);
            let (alike, halves) = (self.select(&(start..end), |_, _| true), probe.halves(cut.as_slice()));
            if !alike.is_empty() && !look(self, probe, alike, halves) {
                return false;
            }
            start = end;
        }
        true
    }

    /// Bounds the suspects in two halves of the box, and returns the half that more of them find the more suspect.
    fn rank(&mut self, probe: &mut Probe, suspects: &Suspects, dimension: usize, halves: [Extent; 2]) -> usize {
        for (half, extent) in halves.into_iter().enumerate() {
            probe.narrowed(dimension, extent, |probe| probe.evaluate_only(self.ids(suspects), self.span));
            for suspect in &mut self.stack[suspects.clone()] {
                suspect.bounds[half] = self.parts[suspect.index].bound(probe, self.span, self.step);
            }
        }
        let for_the_second = self.stack[suspects.clone()].iter().filter(|it| it.bounds[1] > it.bounds[0]).count();
        usize::from(2 * for_the_second > suspects.len())
    }

    fn at_a_point(&mut self, probe: &mut Probe, suspects: Suspects) {
        let span = self.span;
        self.sample(probe, &suspects, span.high + STEPS_BEYOND * span.width(), |_, _, _| {});
        self.sample(probe, &suspects, span.low, |found, values, slope| (found.ends, found.steepest) = (values, slope));
        self.sample(probe, &suspects, span.high, |found, values, slope| {
            (found.ends, found.steepest) = (found.ends.hull(values), found.steepest.max(slope));
        });
        self.in_time(probe, &suspects, span);
    }

    fn in_time(&mut self, probe: &mut Probe, suspects: &Suspects, span: Interval) {
        let (length, middle) = (self.span.width(), span.middle());
        if middle == span.low || middle == span.high {
            return;
        }
        probe.evaluate_only(self.ids(suspects), span);
        let inner = self.select(suspects, |part, _| part.may_stray(probe, length) && part.spend());
        if !inner.is_empty() {
            probe.sample_only(self.ids(&inner), middle);
            for suspect in &self.stack[inner.clone()] {
                let part = &mut self.parts[suspect.index];
                match part.strays(probe, length, middle) {
                    true if self.is_hasty => part.found.budget = 0,
                    true => self.leader = self.leader.min(suspect.index),
                    false => {}
                }
            }
            self.in_time(probe, &inner, Interval::new(span.low, middle));
            self.in_time(probe, &inner, Interval::new(middle, span.high));
        }
        self.stack.truncate(inner.start);
    }

    /// Takes the sizes of the suspects at a time, and shows `note` the values of each and the size of its slope.
    fn sample(
        &mut self,
        probe: &mut Probe,
        suspects: &Suspects,
        time: f64,
        note: impl Fn(&mut Findings, Interval, f64),
    ) {
        probe.sample_only(self.ids(suspects), time);
        for suspect in &self.stack[suspects.clone()] {
            let pulsing = &mut self.parts[suspect.index];
            let values = probe.enclosure.bounds(pulsing.part).value;
            pulsing.include_size(values.least_magnitude());
            note(&mut pulsing.found, values, probe.enclosure.slope(pulsing.part).magnitude());
        }
    }

    /// Copies the suspects that are chosen to the top of the stack.
    fn select(&mut self, suspects: &Suspects, mut is_chosen: impl FnMut(&mut Pulsing, &Suspect) -> bool) -> Suspects {
        let start = self.stack.len();
        for place in suspects.clone() {
            let suspect = self.stack[place];
            if suspect.index <= self.leader && is_chosen(&mut self.parts[suspect.index], &suspect) {
                self.stack.push(suspect);
            }
        }
        start..self.stack.len()
    }

    fn ids(&self, suspects: &Suspects) -> impl Iterator<Item = Id> + Clone {
        self.stack[suspects.clone()].iter().map(|suspect| self.parts[suspect.index].part)
    }
}

impl Pulsing {
    pub fn new(part: Id, is_sigmoid: bool, dimensions: Vec<usize>) -> Self {
        Self { part, is_sigmoid, dimensions, is_cleared: false, found: NO_FINDINGS }
    }

    fn threshold(&self) -> f64 {
        (ALLOWED_STRAY * self.found.size).max(CLEAR_GAIN * self.found.stray)
    }

    /// Returns how far the part may stray in the box that was evaluated last: over the `span`, or in any `step` of it.
    fn bound(&mut self, probe: &Probe, span: Interval, step: Option<f64>) -> f64 {
        let (bounds, slope) = (probe.enclosure.bounds(self.part), probe.enclosure.slope(self.part));
        if !bounds.is_live || bounds.is_steady {
            return 0.0;
        }
        let ([first, last], length) = (bounds.ends, step.unwrap_or(span.width()));
        self.include_size(first.least_magnitude().max(last.least_magnitude()));
        let beyond = (bounds.value.high - first.low.max(last.low)).max(first.high.min(last.high) - bounds.value.low);
        let beyond = if step.is_some() { bounds.value.width() } else { beyond };
        let stray = match bounds.is_continuous {
            _ if bounds.is_monotonic => 0.0,
            true => beyond.min(0.5 * length * slope.magnitude()),
            false => beyond,
        };
        stray.max(self.steepness(length, slope.magnitude(), 0.0))
    }

    /// Says whether it may stray, at one point, in the piece of a step that was evaluated last.
    fn may_stray(&self, probe: &Probe, length: f64) -> bool {
        let (bounds, slope) = (probe.enclosure.bounds(self.part), probe.enclosure.slope(self.part));
        let Findings { ends, steepest, .. } = self.found;
        // The ends of this piece have been looked at, and a monotonic part lies between them.
        let beyond = match bounds.is_monotonic {
            true => 0.0,
            false => (bounds.value.high - ends.high).max(ends.low - bounds.value.low),
        };
        bounds.is_live && beyond.max(self.steepness(length, slope.magnitude(), steepest)) > self.threshold()
    }

    /// Says whether the last sample, which was taken at this `time`, shows a greater pulse than any before.
    fn strays(&mut self, probe: &Probe, length: f64, time: f64) -> bool {
        let (value, slope) = (probe.enclosure.bounds(self.part).value, probe.enclosure.slope(self.part));
        let Findings { ends, steepest, .. } = self.found;
        let beyond = (value.low - ends.high).max(ends.low - value.high);
        let stray = beyond.max(self.steepness(length, slope.least_magnitude(), steepest));
        let strays = stray > self.threshold() && stray.is_finite();
        if strays {
            (self.found.stray, self.found.time) = (stray, Some(time));
        }
        strays
    }

    /// Returns a sigmoid's excess of slope over that `at_the_ends` of a step, as the stray that counts the same.
    fn steepness(&self, length: f64, slope: f64, at_the_ends: f64) -> f64 {
        let change = length * (slope - CLEAR_GAIN * at_the_ends);
        if self.is_sigmoid { change * ALLOWED_STRAY / ALLOWED_STEEPNESS } else { 0.0 }
    }

    fn include_size(&mut self, size: f64) {
        if size.is_finite() {
            self.found.size = self.found.size.max(size);
        }
    }

    fn spend(&mut self) -> bool {
        self.found.budget = self.found.budget.saturating_sub(1);
        self.found.budget > 0
    }
}
