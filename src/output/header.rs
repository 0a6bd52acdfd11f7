//! What a snapshot records besides its fields.

use crate::case::Case;
use crate::grid::{AXIS_NAMES, Axis, Geometry, Grid};
use crate::warnings::Lasting;
use std::collections::BTreeMap;

pub(super) const FORMAT_VERSION: i64 = 1;
pub(super) const HEADER: &str = "restart";
pub(super) const CHECKSUM: &str = "checksum";

/// Of each array of `[data]`, by its name.
pub(super) type Checksums = BTreeMap<String, u64>;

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
    /// This names a round geometry.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub geometry: Option<String>,
    /// Each stretched axis has some of its coordinates here, by its name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub stretch: BTreeMap<String, Vec<f64>>,
}

impl Header {
    pub(super) fn new(case: &Case, data: Checksums, moment: SnapshotMetadata, next_index: usize) -> Self {
        let SnapshotMetadata { time, step, progress, warnings } = moment;
        let fields = case.named().iter().map(|field| field.name.clone()).collect();
        Self {
            time,
            step,
            axes: case.grid.axes().to_vec(),
            fields,
            next_index,
            progress,
            warnings,
            data,
            geometry: geometry(&case.grid),
            stretch: stretch(&case.grid),
        }
    }

    /// Tells whether the snapshot has the geometry and the stretches of a grid.
    pub(super) fn has_the_metric_of(&self, grid: &Grid) -> bool {
        /// Another machine's library may round a coordinate differently, by less than this part of a stretch.
        const ROUNDING: f64 = 1e-10;
        let (stretch, are_near) = (stretch(grid), |(a, b): (&Vec<f64>, &Vec<f64>)| {
            a.len() == b.len() && a.iter().zip(b).all(|(x, y)| (x - y).abs() <= ROUNDING * (b[b.len() - 1] - b[0]))
        });
        self.geometry == geometry(grid)
            && self.stretch.keys().eq(stretch.keys())
            && self.stretch.values().zip(stretch.values()).all(are_near)
    }
}

fn geometry(grid: &Grid) -> Option<String> {
    (grid.geometry != Geometry::Cartesian).then(|| <&str>::from(grid.geometry).into())
}

fn stretch(grid: &Grid) -> BTreeMap<String, Vec<f64>> {
    const INTERVALS: usize = 32;
    let samples = |axis: &Axis| (0..=INTERVALS).map(|part| axis.coordinate(part * axis.cells / INTERVALS)).collect();
    let stretched = grid.axes().iter().zip(AXIS_NAMES).filter(|(axis, _)| axis.stretch.is_some());
    stretched.map(|(axis, name)| (name.into(), samples(axis))).collect()
}
