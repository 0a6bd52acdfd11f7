//! Ends a run when its fields have stopped changing.

use super::Integrator;
use crate::text::short;

impl Integrator<'_> {
    pub fn is_steady(&self) -> bool {
        self.progress.settled_rate.zip(self.scheme.case.time.steady).is_some_and(|(rate, limit)| rate < limit)
    }

    /// `fastest` is max |u_t| over the step just taken.
    pub(super) fn check_steadiness(&mut self, fastest: f64) {
        let limit = self.scheme.case.time.steady.unwrap_or(0.0);
        self.progress.has_moved |= fastest > 0.0 && fastest >= limit;
        // Fields that have not moved yet may be waiting for their forcing.
        let is_steady = fastest < limit && (self.progress.has_moved || !self.clock.is_read());
        self.progress.settled_rate = is_steady.then_some(fastest);
    }

    /// For a run that `time.steady` ends.
    pub fn doubt_steadiness(&mut self) {
        let (schedule, time) = (&self.scheme.case.time, self.progress.time);
        let settled =
            self.progress.settled_rate.zip(schedule.steady).filter(|_| self.is_steady() && time < schedule.end);
        let Some((fastest, limit)) = settled else { return };
        let (limit, now) = (short(limit), short(time));
        if !self.progress.has_moved {
            self.scheme.warnings.push(format!(
                "max |u_t| is {} from the start, below time.steady = {limit}, so the run ends at t = {now}; \
                 unless the initial state is the steady one, lower time.steady, which has the units of u_t",
                short(fastest)
            ));
        } else if self.clock.changes_after(time, [schedule.start, schedule.end]) {
            self.scheme.warnings.push(format!(
                "time.steady ends the run at t = {now}, but the formulas go on changing with t; \
                 leave it out to see what they do"
            ));
        }
    }
}
