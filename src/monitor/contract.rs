//! What a monitor is shown, and what it may answer.

use super::memory::MonitorMemory;
use crate::equations::Problem;
use crate::grid::State;
use crate::stability::{BoundsReducer, GlobalBounds};
use crate::warnings::Warnings;

/// Every rank makes each call, and all must find the same.
pub(crate) trait Monitor {
    /// It is called on a state that did not come from a step: the first, a resumed one, or one that a program set.
    fn at_start(&mut self, _step: &mut StepContext) -> Option<Finding> {
        None
    }

    /// It is called when the formulas have jumped in time, before the next step.
    fn after_jump(&mut self, _step: &mut StepContext) -> Option<Finding> {
        None
    }

    /// It is called on the result of a step. A failure here leaves the state before it as the last good one.
    fn before_accepting(&mut self, _step: &mut StepContext) -> Option<Finding> {
        None
    }

    fn after_step(&mut self, _step: &mut StepContext) -> Option<Finding> {
        None
    }

    /// It is called when a run ends or stops.
    fn at_end(&mut self, _step: &mut StepContext) -> Option<Finding> {
        None
    }
}

pub(crate) enum Finding {
    /// A warning about the solution so far is given once for each kind, and a resumed run repeats it.
    Lasting { kind: &'static str, text: String },
    /// A warning about this process's run alone is given each time.
    Warning(String),
    /// The run cannot go on. The text has the cause and a remedy.
    Failure(String),
}

pub(crate) struct StepContext<'a> {
    pub problem: &'a Problem,
    pub time: f64,
    pub state: &'a State,
    /// Before a step is accepted, these are the time and the fields at its start.
    pub before: Option<(f64, &'a State)>,
    /// These are the bounds of `state`.
    pub bounds: &'a GlobalBounds,
    /// This holds the formulas behind the bounds.
    pub reducer: &'a BoundsReducer,
    pub steps: u64,
    pub evaluations: u64,
    pub starts_at_zero: &'a [bool],
    /// Errors below these do not count, by field.
    pub error_floors: &'a [f64],
    /// This is max |du/dt| over the step, if it was measured.
    pub fastest_change: Option<f64>,
    /// The step has landed on the time that was asked for.
    pub has_landed: bool,
    /// A monitor need not look for what has been warned of.
    pub warnings: &'a Warnings,
    pub memory: &'a mut MonitorMemory,
}
