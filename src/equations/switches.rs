//! Finds the next time at which a comparison, `mod`, `floor`, `if`, `min`, `abs` or record takes another branch.
//!
//! Interval arithmetic rules out the spans and the points without one. The rest is bisected down to two neighbouring
//! numbers, so no switch is too brief to be found.

use super::probe::Probe;
use crate::expr::{Id, Interval, Singularity};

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
    /// These are the switches that the search under way still looks at.
    pub active: Vec<Id>,
}

impl SwitchSearch {
    pub fn next(&mut self, probe: &mut Probe, mut span: Interval) -> Option<Switch> {
        let mut active = std::mem::take(&mut self.active);
        active.clone_from(&self.switches);
        let mut found = None;
        while let Some((part, switch)) = self.first(probe, &active, span) {
            match switch.filter(|switch| !self.is_crowded(probe, part, switch.after)) {
                Some(switch) if switch.jumps || self.finds_kinks => {
                    found = Some(switch);
                    break;
                }
                Some(switch) if switch.is_uniform => span.low = switch.after,
                // What is continuous at one point of a moving edge is taken to be so at the others.
                _ => active.retain(|&other| other != part),
            }
        }
        self.active = active;
        found
    }

    /// Drops the parts that show no switch to land on in any of some pieces of the `run`, such as the edge of a hump
    /// that joins its surroundings without a jump. To search along an edge can cost more than a step.
    pub fn drop_idle_parts(&mut self, probe: &mut Probe, run: Interval) {
        const PIECES: usize = 16;
        let at = |piece: usize| run.low + run.width() * piece as f64 / PIECES as f64;
        let mut parts = std::mem::take(&mut self.switches);
        parts.retain(|&part| {
            self.switches = vec![part];
            (0..PIECES).any(|piece| self.next(probe, Interval::new(at(piece), at(piece + 1))).is_some())
        });
        self.switches = parts;
    }

    fn is_crowded(&self, probe: &mut Probe, part: Id, time: f64) -> bool {
        /// A branch that only rounding decides changes within so many times the resolution.
        const NOISE: f64 = 1e3;
        let grain = self.resolution.at(time);
        let end = time + self.least_spacing.max(NOISE * grain);
        let following = |time, _| Some(self.first(probe, &[part], Interval::new(time + grain, end))?.1?.after);
        (0..2).try_fold(time, following).is_some()
    }

    /// Returns the part that switches first. It comes without a switch if it cannot be decided.
    fn first(&self, probe: &mut Probe, parts: &[Id], mut span: Interval) -> Option<(Id, Option<Switch>)> {
        self.candidate(probe, parts, span)?;
        let Some((dimension, halves)) = probe.halves(&self.dimensions) else {
            return self.bisect(probe, parts, span, &mut { MOST_SPANS });
        };
        let mut earliest = None;
        for half in halves {
            let found = probe.narrowed(dimension, half, |probe| self.first(probe, parts, span));
            match found {
                Some((_, Some(switch))) => (earliest, span.high) = (found, switch.before),
                Some((_, None)) => return found,
                None => {}
            }
        }
        earliest
    }

    fn bisect(
        &self,
        probe: &mut Probe,
        parts: &[Id],
        span: Interval,
        budget: &mut usize,
    ) -> Option<(Id, Option<Switch>)> {
        let (part, middle) = (self.candidate(probe, parts, span)?, span.middle());
        if *budget == 0 {
            return Some((part, None));
        }
        *budget -= 1;
        if middle == span.low || middle == span.high || span.width() < f64::EPSILON * self.resolution.at(0.0) {
            let (jumps, is_uniform) = (self.jumps(probe, middle), self.dimensions.is_empty());
            return Some((part, Some(Switch { before: span.low, after: span.high, jumps, is_uniform })));
        }
        let halves = [Interval::new(span.low, middle), Interval::new(middle, span.high)];
        halves.into_iter().find_map(|half| self.bisect(probe, parts, half, budget))
    }

    /// Returns a part that may switch in the box.
    fn candidate(&self, probe: &mut Probe, parts: &[Id], span: Interval) -> Option<Id> {
        if parts.is_empty() || span.width() <= 0.0 {
            return None;
        }
        probe.evaluate(span);
        parts.iter().copied().find(|&part| {
            let bounds = probe.enclosure.bounds(part);
            let is_wanted = |kind| kind == Singularity::Jump || (kind == Singularity::Kink && self.finds_kinks);
            bounds.is_live && bounds.singularity.is_some_and(is_wanted)
        })
    }

    fn jumps(&self, probe: &mut Probe, time: f64) -> bool {
        let grain = self.resolution.at(time);
        let across = Interval::new(time - grain, time + grain);
        probe.evaluate(across);
        self.signals.iter().any(|&signal| {
            if probe.enclosure.bounds(signal).is_continuous {
                return false;
            }
            let values = [-3.0, -1.0, 1.0, 3.0].map(|offset| {
                probe.evaluate(Interval::point(time + offset * grain));
                probe.enclosure.bounds(signal).value
            });
            probe.evaluate(across);
            // A record in space is only known by its range.
            let [a, b, c, d] = values.map(|value| value.low);
            !values[1].is_point()
                || !values[2].is_point()
                || (c - b).abs() > ABRUPT * ((b - a).abs() + (d - c).abs()) + LEAST_JUMP * b.abs()
        })
    }
}
