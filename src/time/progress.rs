//! What a snapshot keeps of the integrator. A new field needs a default; any other change is a new format.

use super::control::Control;
use crate::case::Schedule;
use crate::scheme::Texture;

/// All that the integrator remembers besides the fields: with it, a run goes on as if unbroken.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Progress {
    pub time: f64,
    pub steps: u64,
    pub rejected: u64,
    pub evaluations: u64,
    /// The length of the last step, or 0.
    pub last_step: f64,
    pub chebyshev_steps: u64,
    /// Fixed steps count from the last output time, so that rounding does not add up.
    pub(super) anchor: f64,
    pub(super) since_anchor: u64,
    /// The least and greatest value that each field has had.
    pub(super) ranges: Vec<[f64; 2]>,
    pub(super) starts_at_zero: Vec<bool>,
    pub(super) control: Option<Control>,
    /// Whether the fields have ever changed faster than `time.steady`, or with none given.
    #[serde(default)]
    pub(super) has_moved: bool,
    /// max |u_t|, if the last step found it below `time.steady`.
    #[serde(default)]
    pub settled_rate: Option<f64>,
    #[serde(default)]
    pub(super) textures: Vec<Texture>,
}

impl Progress {
    /// `ranges` may be wider than the values that the fields have `now`.
    pub(super) fn at_start(time: f64, now: &[[f64; 2]], ranges: Vec<[f64; 2]>) -> Self {
        Self {
            time,
            steps: 0,
            rejected: 0,
            evaluations: 0,
            last_step: 0.0,
            chebyshev_steps: 0,
            anchor: time,
            since_anchor: 0,
            ranges,
            starts_at_zero: now.iter().map(|range| *range == [0.0; 2]).collect(),
            control: None,
            has_moved: false,
            settled_rate: None,
            textures: vec![Texture::default(); now.len()],
        }
    }

    /// By what factor a field that started at zero may yet grow, if it goes on as it has until `time`.
    pub(super) fn youth(&self, field: usize, schedule: &Schedule, time: f64) -> f64 {
        let has_begun = self.starts_at_zero[field] && time > schedule.start;
        if has_begun { (schedule.end - schedule.start) / (time - schedule.start) } else { 1.0 }
    }

    /// From a snapshot in which the case's fields have these `positions`.
    pub fn restore(record: &serde_json::Value, positions: &[usize]) -> Option<Self> {
        let stored: Self = serde_json::from_value(record.clone()).ok()?;
        let ranges = positions.iter().map(|&field| stored.ranges.get(field).copied()).collect::<Option<_>>()?;
        let starts_at_zero =
            positions.iter().map(|&field| stored.starts_at_zero.get(field).copied()).collect::<Option<_>>()?;
        let textures = positions.iter().map(|&field| stored.textures.get(field).copied().unwrap_or_default()).collect();
        Some(Self { ranges, starts_at_zero, textures, ..stored })
    }
}
