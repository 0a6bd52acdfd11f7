//! One axis of the grid.

/// Every grid has this many axes. One that a case leaves out has a single point.
pub(crate) const AXES: usize = 3;
pub(crate) const AXIS_NAMES: [&str; AXES] = ["x", "y", "z"];

/// These are the pairs of axes, each of which may have a cross term.
pub(crate) const AXIS_PAIRS: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];

/// An axis and one of its ends, of which 0 is the low one.
pub(crate) type Side = [usize; 2];

/// Snapshots store this type, so a new field needs a default.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Axis {
    pub low: f64,
    pub high: f64,
    pub cells: usize,
    /// The axis ends at walls, each with a point on it. Otherwise it is periodic.
    pub walls: bool,
}

impl Axis {
    /// An absent axis has one point, and a unit spacing that leaves volumes as they are.
    pub const ABSENT: Self = Self { low: 0.0, high: 1.0, cells: 1, walls: false };

    pub fn length(&self) -> f64 {
        self.high - self.low
    }

    pub fn spacing(&self) -> f64 {
        self.length() / self.cells as f64
    }

    pub fn points(&self) -> usize {
        self.cells + usize::from(self.walls)
    }

    #[inline(always)]
    pub fn coordinate(&self, point: usize) -> f64 {
        if point == self.cells { self.high } else { self.low + point as f64 * self.spacing() }
    }
}
