//! One axis of the grid.

use crate::simd::{Fold, Isa, LANES, Lanes, dispatch};
use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

/// Every grid has this many axes. One that a case leaves out has a single point.
pub(crate) const AXES: usize = 3;
pub(crate) const AXIS_NAMES: [&str; AXES] = ["x", "y", "z"];

/// These are the pairs of axes, each of which may have a cross term.
pub(crate) const AXIS_PAIRS: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];

/// An axis and one of its ends, of which 0 is the low one.
pub(crate) type Side = [usize; 2];

/// Snapshots store this type, so a new field needs a default.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Axis {
    pub low: f64,
    pub high: f64,
    pub cells: usize,
    /// The axis ends at walls, each with a point on it. Otherwise it is periodic.
    pub walls: bool,
    /// On a stretched axis, these are the coordinates of the `cells` + 1 points from `low` to `high`. Snapshots hold
    /// them as a dataset.
    #[serde(skip)]
    pub stretch: Option<Arc<[f64]>>,
}

impl Axis {
    /// An absent axis has one point, and a unit spacing that leaves volumes as they are.
    pub const ABSENT: Self = Self::uniform([0.0, 1.0], 1, false);

    pub const fn uniform([low, high]: [f64; 2], cells: usize, walls: bool) -> Self {
        Self { low, high, cells, walls, stretch: None }
    }

    pub fn length(&self) -> f64 {
        self.high - self.low
    }

    /// Returns the mean width of a cell.
    pub fn spacing(&self) -> f64 {
        self.length() / self.cells as f64
    }

    /// Returns the least and the greatest width of a cell.
    pub fn widths(&self) -> [f64; 2] {
        let Some(points) = &self.stretch else { return [self.spacing(); 2] };
        let widths = points.windows(2).map(|pair| pair[1] - pair[0]);
        widths.fold([f64::INFINITY, 0.0], |[least, most], width| [least.min(width), most.max(width)])
    }

    pub fn points(&self) -> usize {
        self.cells + usize::from(self.walls)
    }

    /// Sets `coordinates` to those of some `vectors` of a folded line, which has these `points` of the axis.
    pub fn write_coordinates(&self, isa: Isa, points: Range<usize>, vectors: Range<usize>, coordinates: &mut [Lanes]) {
        for (_, fold) in Fold::within(points.len(), vectors.clone()) {
            let first = fold.vectors().start.max(vectors.start);
            let coordinates =
                &mut coordinates[first - vectors.start..fold.vectors().end.min(vectors.end) - vectors.start];
            let firsts: [usize; LANES] = from_fn(|lane| points.start + fold.point(first, lane));
            if self.stretch.is_some() || points.start + fold.span().end > self.cells {
                let at = |step: usize| Lanes(firsts.map(|first| self.coordinate(first + step)));
                coordinates.iter_mut().enumerate().for_each(|(step, vector)| *vector = at(step));
                continue;
            }
            let (mut indices, spacing) = (Lanes(firsts.map(|first| first as f64)), self.spacing());
            dispatch!(isa, ops => for vector in coordinates {
                *vector = ops.add(Lanes::splat(self.low), ops.scale(spacing, indices));
                indices = ops.add(indices, Lanes::splat(1.0));
            });
        }
    }

    #[inline(always)]
    pub fn coordinate(&self, point: usize) -> f64 {
        match &self.stretch {
            Some(points) => points[point],
            None if point == self.cells => self.high,
            None => self.low + point as f64 * self.spacing(),
        }
    }
}
