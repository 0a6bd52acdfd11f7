//! Finds the next time at which a comparison, `mod`, `floor`, `if`, `min`, `abs` or record takes another branch.
//!
//! Interval arithmetic rules out the spans and the points without one. The rest is bisected down to two neighbouring
//! numbers, so no switch is too brief to be found.

use super::probe::Probe;
use crate::expr::{Id, Interval, Singularity};
use crate::grid::AXES;
use std::ops::Range;

/// One point's search takes at most this many spans. More are needed only where the two sides of a comparison are the
/// same function, written in two ways.
const MOST_SPANS: usize = 4000;
/// A formula jumps if it changes across a switch by this many times what it does just before and after.
const ABRUPT: f64 = 4.0;
/// A smaller relative change than this is rounding.
const LEAST_JUMP: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Switch {
    /// This is the last time on the old branch.
    pub before: f64,
    /// This is the first time on the new one.
    pub after: f64,
    /// A formula's value jumps, and not just its slope.
    pub jumps: bool,
    /// It comes at the same time everywhere.
    pub is_uniform: bool,
}

/// How closely switches can be told apart.
#[derive(Clone, Copy)]
pub(crate) struct Resolution {
    /// Times are the same if they differ by no more than this part of the greater of their size and `earliest`.
    pub relative: f64,
    pub earliest: f64,
}

impl Resolution {
    pub fn at(self, time: f64) -> f64 {
        self.relative * time.abs().max(self.earliest)
    }
}

pub(super) struct SwitchSearch {
    /// These parts have the branches.
    pub switches: Vec<Id>,
    /// A switch is a jump if one of these parts jumps.
    pub signals: Vec<Id>,
    /// The switches come at times that differ along these dimensions.
    pub dimensions: Vec<usize>,
    pub finds_kinks: bool,
    /// A part that switches three times within this time is left to the control of the error.
    pub least_spacing: f64,
    pub resolution: Resolution,
    pub scratch: Scratch,
}

#[derive(Default)]
pub(super) struct Scratch {
    /// The parts that may switch in each box follow those of the box around it.
    stack: Vec<Id>,
    /// These signals may jump at a switch. Each has its ranges at four times around it.
    broken: Vec<(Id, [Interval; 4])>,
}

/// The first switch that a search has come to.
#[derive(Clone, Copy)]
struct Found {
    part: Id,
    /// The switch lies between these times, unless it cannot be decided.
    times: Option<Interval>,
    point: [usize; AXES],
}

impl SwitchSearch {
    pub fn next(&mut self, probe: &mut Probe, span: Interval) -> Option<Switch> {
        self.next_among(probe, 0..self.switches.len(), span)
    }

    /// Drops the parts that show no switch to land on in any of some pieces of the `run`, such as the edge of a hump
    /// that joins its surroundings without a jump. To search along an edge can cost more than a step.
    pub fn drop_idle_parts(&mut self, probe: &mut Probe, run: Interval) {
        const PIECES: usize = 16;
        let at = |piece: usize| run.low + run.width() * piece as f64 / PIECES as f64;
        let (mut parts, mut signals) = (std::mem::take(&mut self.switches), std::mem::take(&mut self.signals));
        signals.sort_unstable();
        parts.retain(|&part| {
            let mut terms = probe.enclosure.terms_around(part, |id| signals.binary_search(&id).is_ok());
            self.switches = vec![part];
            // A signal may be a long sum, which jumps only if one of its terms does.
            (0..PIECES).any(|piece| {
                [&mut terms, &mut signals].into_iter().all(|judges| {
                    std::mem::swap(&mut self.signals, judges);
                    let switch = self.next(probe, Interval::new(at(piece), at(piece + 1)));
                    std::mem::swap(&mut self.signals, judges);
                    switch.is_some()
                })
            })
        });
        (self.switches, self.signals) = (parts, signals);
    }

    /// Returns the first switch to land on among the switches at some `places`.
    fn next_among(&mut self, probe: &mut Probe, places: Range<usize>, mut span: Interval) -> Option<Switch> {
        loop {
            self.scratch.stack.clear();
            self.scratch.stack.extend(&self.switches[places.clone()]);
            let Found { part, times, point } = self.first(probe, 0, span)?;
            let Some(times) = times.filter(|times| !self.is_crowded(probe, part, times.high)) else { break };
            let (jumps, is_uniform) = (self.jumps(probe, point, times.middle()), self.dimensions.is_empty());
            if jumps || self.finds_kinks {
                return Some(Switch { before: times.low, after: times.high, jumps, is_uniform });
            }
            // What is continuous at one point of a moving edge is taken to be so at the others.
            if !is_uniform {
                break;
            }
            span.low = times.high;
        }
        // One part is to be left out. To halve the list costs less than to search all the others again for each.
        if places.len() == 1 {
            return None;
        }
        let middle = places.start.midpoint(places.end);
        let earlier = self.next_among(probe, places.start..middle, span);
        span.high = earlier.map_or(span.high, |switch| switch.before);
        self.next_among(probe, middle..places.end, span).or(earlier)
    }

    fn is_crowded(&mut self, probe: &mut Probe, part: Id, time: f64) -> bool {
        /// A branch that only rounding decides changes within so many times the resolution.
        const NOISE: f64 = 1e3;
        let grain = self.resolution.at(time);
        let end = time + self.least_spacing.max(NOISE * grain);
        self.scratch.stack.clear();
        self.scratch.stack.push(part);
        let following = |time, _| Some(self.first(probe, 0, Interval::new(time + grain, end))?.times?.high);
        (0..2).try_fold(time, following).is_some()
    }

    /// Returns the first switch of the parts on the stack `from` a place on.
    fn first(&mut self, probe: &mut Probe, from: usize, mut span: Interval) -> Option<Found> {
        let Some((dimension, halves)) = probe.halves(&self.dimensions) else {
            return self.bisect(probe, from, span, &mut { MOST_SPANS });
        };
        let (inner, mut earliest) = (self.candidates(probe, from, span)?, None);
        for half in halves {
            let found = probe.narrowed(dimension, half, |probe| self.first(probe, inner, span));
            earliest = found.or(earliest);
            match found.map(|found| found.times) {
                Some(Some(times)) => span.high = times.low,
                Some(None) => break,
                None => {}
            }
        }
        self.scratch.stack.truncate(inner);
        earliest
    }

    fn bisect(&mut self, probe: &mut Probe, from: usize, span: Interval, budget: &mut usize) -> Option<Found> {
        let (inner, middle) = (self.candidates(probe, from, span)?, span.middle());
        let here = Found { part: self.scratch.stack[inner], times: None, point: probe.corner(&self.dimensions) };
        let found = if *budget == 0 {
            Some(here)
        } else if middle == span.low || middle == span.high || span.width() < f64::EPSILON * self.resolution.at(0.0) {
            Some(Found { times: Some(span), ..here })
        } else {
            *budget -= 1;
            let halves = [Interval::new(span.low, middle), Interval::new(middle, span.high)];
            halves.into_iter().find_map(|half| self.bisect(probe, inner, half, budget))
        };
        self.scratch.stack.truncate(inner);
        found
    }

    /// Of the parts on the stack `from` a place on, adds those that may switch in the box to it again. Returns where
    /// they begin, if there are any.
    fn candidates(&mut self, probe: &mut Probe, from: usize, span: Interval) -> Option<usize> {
        let (stack, finds_kinks) = (&mut self.scratch.stack, self.finds_kinks);
        let top = stack.len();
        if from == top || span.width() <= 0.0 {
            return None;
        }
        probe.evaluate_only(stack[from..].iter().copied(), span);
        for place in from..top {
            let bounds = probe.enclosure.bounds(stack[place]);
            let is_wanted = |kind| kind == Singularity::Jump || (kind == Singularity::Kink && finds_kinks);
            if bounds.is_live && bounds.singularity.is_some_and(is_wanted) {
                stack.push(stack[place]);
            }
        }
        (stack.len() > top).then_some(top)
    }

    fn jumps(&mut self, probe: &mut Probe, point: [usize; AXES], time: f64) -> bool {
        let (grain, broken) = (self.resolution.at(time), &mut self.scratch.broken);
        probe.at(&self.dimensions, point, |probe| {
            probe.evaluate_only(self.signals.iter().copied(), Interval::new(time - grain, time + grain));
            let signals = self.signals.iter().filter(|&&signal| !probe.enclosure.bounds(signal).is_continuous);
            broken.clear();
            broken.extend(signals.map(|&signal| (signal, [Interval::ZERO; 4])));
            for (place, offset) in [-3.0, -1.0, 1.0, 3.0].into_iter().enumerate() {
                probe.evaluate_only(broken.iter().map(|it| it.0), Interval::point(time + offset * grain));
                broken.iter_mut().for_each(|(signal, values)| values[place] = probe.enclosure.bounds(*signal).value);
            }
        });
        broken.iter().any(|(_, values)| {
            // A record in space is only known by its range.
            let [a, b, c, d] = values.map(|value| value.low);
            !values[1].is_point()
                || !values[2].is_point()
                || (c - b).abs() > ABRUPT * ((b - a).abs() + (d - c).abs()) + LEAST_JUMP * b.abs()
        })
    }
}
