//! What the monitors remember in snapshots. The names are those of format 1, and a new field needs a default.

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub(crate) struct MonitorMemory {
    /// The fields have changed faster than `time.steady` at some time, or at all if it is not given.
    pub(super) has_moved: bool,
    /// This is max |du/dt|, if the last step found it below `time.steady`.
    pub settled_rate: Option<f64>,
    #[serde(rename = "textures")]
    pub(super) smoothness: Vec<SmoothnessHistory>,
}

/// What the checks of resolution have seen of a field so far.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct SmoothnessHistory {
    pub has_been_smooth: bool,
    pub greatest_half_range: f64,
}

impl MonitorMemory {
    /// Returns the memory for fields that had these `positions`.
    pub fn reordered(&self, positions: &[usize]) -> Self {
        let smoothness = positions.iter().map(|&field| self.smoothness.get(field).copied().unwrap_or_default());
        Self { smoothness: smoothness.collect(), ..*self }
    }
}
