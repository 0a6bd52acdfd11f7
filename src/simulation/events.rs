//! Ends steps at the switches of the formulas, and keeps the stages of each on one side of them.

use crate::equations::{Forcing, Problem, Switch};
use crate::stability::GlobalBounds;

/// To search space and time for pulses is costly, so it is done for this many steps at once,
const STEPS_AHEAD: f64 = 16.0;
/// and for steps that may grow by this factor meanwhile.
const STEP_GROWTH: f64 = 1.5;

/// What snapshots keep of the events.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub(super) struct EventMemory {
    /// The formulas have jumped this often, and last at this time.
    pub jumps: u64,
    pub last_jump: Option<f64>,
    pub outlook: Option<Outlook>,
}

/// What is known of the terms in which time is entangled with the place or the fields.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Outlook {
    /// It holds up to this time, for steps no longer than `step`.
    until: f64,
    step: f64,
    /// They can hide no pulse.
    is_gentle: bool,
}

/// A time that a step must not pass.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub time: f64,
    /// A step that ends there evaluates no formula after this time.
    pub last: f64,
}

pub(super) struct Events {
    forcing: Forcing,
    /// The step that is under way evaluates no formula before this time.
    first: f64,
}

impl Events {
    /// Every rank must call this.
    pub fn new(problem: &Problem) -> Self {
        Self { forcing: Forcing::new(problem), first: problem.case.time.start }
    }

    /// Begins a step from a state with these `bounds`, and returns the switch at its start, if there is one.
    pub fn open(&mut self, time: f64, bounds: &GlobalBounds) -> Option<Switch> {
        self.forcing.set_fields(|field| bounds.all_fields()[field].range());
        let grain = self.forcing.resolution.at(time);
        let switch = self.forcing.next_switch([time - grain, time + grain]);
        self.first = if switch.is_some() { time + grain } else { time };
        switch
    }

    pub fn first(&self) -> f64 {
        self.first
    }

    /// Returns a time that is the same as `time`, but comes before any switch there.
    pub fn just_before(&self, time: f64) -> f64 {
        time - 2.0 * self.forcing.resolution.at(time)
    }

    /// Returns the first switch up to the time `reach`, or else the `target`.
    pub fn next_stop(&mut self, time: f64, reach: f64, target: f64) -> Stop {
        let (end, resolution) = (reach.min(target), self.forcing.resolution);
        match self.forcing.next_switch([time + resolution.at(time), end + resolution.at(end)]) {
            None => Stop { time: target, last: target },
            Some(Switch { before, after, .. }) if after >= target - resolution.at(target) => {
                Stop { time: target, last: before.min(target) }
            }
            // Of the two neighbours, the rounder one is the time that the user wrote.
            Some(Switch { before, after, .. }) => {
                let is_rounder = before.to_bits().trailing_zeros() > after.to_bits().trailing_zeros();
                Stop { time: if is_rounder { before } else { after }, last: before }
            }
        }
    }

    /// Returns the first switch up to the time `reach`, or else the last of some rising `times`. A switch that is at one of
    /// them but for rounding is put there.
    pub fn next_stop_among(&mut self, time: f64, reach: f64, times: &[f64]) -> Stop {
        let stop = self.next_stop(time, reach, *times.last().expect("a run has an end"));
        let grain = self.forcing.resolution.at(stop.time);
        match times.get(times.partition_point(|&other| other < stop.time - grain)) {
            Some(&near) if time < near && near <= stop.time + grain => Stop { time: near, last: stop.last.min(near) },
            _ => stop,
        }
    }

    /// Returns the first and the last time at which a step that has this `end` evaluates the formulas.
    pub fn span(&self, end: f64, stop: Stop) -> [f64; 2] {
        [self.first, end.min(stop.last).max(self.first.next_up())]
    }

    /// Returns a time near the peak of a pulse that a step over this `span` would hide.
    pub fn hidden_pulse(&mut self, memory: &mut EventMemory, [first, last]: [f64; 2]) -> Option<f64> {
        let known = memory.outlook.filter(|outlook| last <= outlook.until && last - first <= outlook.step);
        // A step that has become far shorter may be gentle where the longer one was not.
        let known = known.filter(|outlook| outlook.is_gentle || outlook.step < STEPS_AHEAD * (last - first));
        let outlook = known.unwrap_or_else(|| {
            let (until, step) = (first + STEPS_AHEAD * (last - first), STEP_GROWTH * (last - first));
            Outlook { until, step, is_gentle: self.forcing.is_gentle([first, until], step) }
        });
        memory.outlook = Some(outlook);
        self.forcing.hidden_pulse([first, last], outlook.is_gentle)
    }

    /// Returns a time, no later than `end`, up to which the formulas go on much as they are.
    pub fn calm_until(&mut self, end: f64) -> f64 {
        self.forcing.calm_until([self.first, end.max(self.first)])
    }
}
