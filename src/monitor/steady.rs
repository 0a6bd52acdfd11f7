//! Ends a run when its fields have stopped changing.

use super::contract::{Finding, Monitor, StepContext};
use crate::equations::{Problem, changes_after, depends_on_time};
use crate::text::short;

pub(super) struct SteadyState {
    depends_on_time: bool,
}

impl SteadyState {
    pub fn new(problem: &Problem) -> Self {
        Self { depends_on_time: depends_on_time(&problem.case) }
    }
}

impl Monitor for SteadyState {
    fn after_step(&mut self, step: &mut StepContext) -> Option<Finding> {
        let (limit, memory) = (step.problem.case.time.steady.unwrap_or(0.0), &mut *step.memory);
        memory.has_moved |= step.fastest_change.is_some_and(|fastest| fastest > 0.0 && fastest >= limit);
        // A run is not called steady before a time-dependent term has had any effect.
        let may_end = memory.has_moved || !self.depends_on_time;
        memory.settled_rate = step.fastest_change.filter(|&fastest| fastest < limit && may_end);
        None
    }

    fn at_end(&mut self, step: &mut StepContext) -> Option<Finding> {
        let schedule = &step.problem.case.time;
        let settled = step.memory.settled_rate.zip(schedule.steady);
        let (fastest, limit) = settled.filter(|(fastest, limit)| fastest < limit && step.time < schedule.end)?;
        let (limit, now) = (short(limit), short(step.time));
        if !step.memory.has_moved {
            return Some(Finding::Warning(format!(
                "max |u_t| is {} from the start, below time.steady = {limit}, so the run ends at t = {now}; \
                 unless the initial state is the steady one, lower time.steady, which has the units of u_t",
                short(fastest)
            )));
        }
        changes_after(&step.problem.case, step.time).then(|| {
            Finding::Warning(format!(
                "time.steady ends the run at t = {now}, but the formulas go on changing with t; \
                 leave it out to see what they do"
            ))
        })
    }
}
