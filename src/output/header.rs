//! What a snapshot records besides its fields.

use crate::case::Case;
use crate::grid::Axis;
use crate::warnings::Lasting;

pub(super) const FORMAT_VERSION: i64 = 1;
pub(super) const HEADER: &str = "restart";
pub(super) const CHECKSUM: &str = "checksum";

/// Of each array of `[data]`, by its name.
pub(super) type Checksums = std::collections::BTreeMap<String, u64>;

/// The moment that a snapshot records, with whatever the integrator needs to go on.
pub(crate) struct SnapshotMetadata {
    pub time: f64,
    pub step: u64,
    pub progress: serde_json::Value,
    pub warnings: Vec<Lasting>,
}

/// What resuming needs besides the fields, stored as JSON. A new field needs a default; any other
/// change is a new format.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Header {
    pub time: f64,
    pub step: u64,
    pub axes: Vec<Axis>,
    pub fields: Vec<String>,
    /// The number of the next snapshot in the series.
    pub next_index: usize,
    pub progress: serde_json::Value,
    #[serde(default)]
    pub warnings: Vec<Lasting>,
    #[serde(default)]
    pub data: Checksums,
}

impl Header {
    pub(super) fn new(case: &Case, data: Checksums, moment: SnapshotMetadata, next_index: usize) -> Self {
        let SnapshotMetadata { time, step, progress, warnings } = moment;
        let fields = case.fields.iter().map(|field| field.name.clone()).collect();
        Self { time, step, axes: case.grid.axes().to_vec(), fields, next_index, progress, warnings, data }
    }
}
