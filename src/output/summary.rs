//! What a run reports when it ends: `summary.json`.

use std::collections::BTreeMap;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It reached `time.end`, or a steady state.
    Done,
    /// A signal or the wall limit stopped it, and it can be resumed.
    Stopped,
    /// It met a numerical or an I/O failure.
    Failed,
}

/// The figures of a run. Counts include the runs that it resumes; times and traffic do not.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How it ended.
    pub status: Status,
    /// The time of the last good state.
    pub time: f64,
    /// Steps that were kept.
    pub steps: u64,
    /// Evaluations of the right-hand side, with those of rejected steps and error estimates.
    pub evaluations: u64,
    /// The last good state of each field, by name.
    pub fields: BTreeMap<String, FieldSummary>,
    /// The last value of each series of `[output.series]`, by name. One that is not finite is `null` in the file.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub series: BTreeMap<String, f64>,
    pub(crate) overrides: Vec<String>,
    pub(crate) parameters: serde_json::Map<String, serde_json::Value>,
    pub(crate) steady: bool,
    pub(crate) rejected_steps: u64,
    pub(crate) method: &'static str,
    pub(crate) steps_by_method: BTreeMap<&'static str, u64>,
    pub(crate) sweeps: u64,
    pub(crate) multigrid_cycles: u64,
    pub(crate) preconditioners: BTreeMap<&'static str, u64>,
    pub(crate) ranks: usize,
    pub(crate) process_grid: Vec<usize>,
    pub(crate) exchange: &'static str,
    pub(crate) simd: &'static str,
    /// Each is the greatest over the ranks.
    pub(crate) seconds: BTreeMap<&'static str, f64>,
    pub(crate) messages_per_step: f64,
    pub(crate) bytes_per_step: f64,
    pub(crate) peak_memory_bytes: f64,
    pub(crate) warnings: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<String>,
}

/// The figures of one field.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct FieldSummary {
    /// Its least value.
    pub min: f64,
    /// Its greatest value.
    pub max: f64,
    /// Its integral over the domain.
    pub integral: f64,
    /// max |u − exact|, if the case gives `exact`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_max: Option<f64>,
    /// The square root of ∫ (u − exact)², if the case gives `exact`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_l2: Option<f64>,
}
