//! What a snapshot keeps of a simulation. A new field needs a default; any other change is a new format.

use crate::monitor::MonitorMemory;
use crate::time::ControllerState;

/// All that a simulation remembers besides the fields. With it, a run goes on as if it had not stopped.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct IntegratorState {
    pub time: f64,
    pub steps: u64,
    pub rejected: u64,
    pub evaluations: u64,
    /// This is 0 before the first step.
    pub last_step: f64,
    pub chebyshev_steps: u64,
    /// Fixed steps count from the last output time, so that rounding does not add up.
    pub(super) anchor: f64,
    pub(super) since_anchor: u64,
    /// Each field has had these least and greatest values.
    pub(super) ranges: Vec<[f64; 2]>,
    pub(super) starts_at_zero: Vec<bool>,
    #[serde(rename = "control")]
    pub(super) controller: Option<ControllerState>,
    #[serde(flatten)]
    pub monitors: MonitorMemory,
}

impl IntegratorState {
    /// Reads the record of a snapshot in which the case's fields have these `positions`.
    pub fn restore(record: &serde_json::Value, positions: &[usize]) -> Option<Self> {
        let stored: Self = serde_json::from_value(record.clone()).ok()?;
        let ranges = positions.iter().map(|&field| stored.ranges.get(field).copied()).collect::<Option<_>>()?;
        let starts_at_zero =
            positions.iter().map(|&field| stored.starts_at_zero.get(field).copied()).collect::<Option<_>>()?;
        Some(Self { ranges, starts_at_zero, monitors: stored.monitors.reordered(positions), ..stored })
    }
}
