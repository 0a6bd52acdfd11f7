//! The whole grid, and the numbering of its points.

use super::axis::{AXES, AXIS_NAMES, Axis};
use super::metric::{AxisRule, Geometry, Metric};
use crate::text::short;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid {
    axes: [Axis; AXES],
    dimensions: usize,
    pub geometry: Geometry,
    metrics: [Metric; AXES],
}

impl Grid {
    /// The axes after those that are `present` have one point each.
    #[cfg(test)]
    pub fn new(present: &[Axis]) -> Self {
        Self::with_metric(present, Geometry::Cartesian, [AxisRule::PLAIN; AXES])
    }

    pub fn with_metric(present: &[Axis], geometry: Geometry, rules: [AxisRule; AXES]) -> Self {
        let axes: [Axis; AXES] = std::array::from_fn(|axis| present.get(axis).cloned().unwrap_or(Axis::ABSENT));
        let metric =
            |axis| Metric::new(&axes[axis], if axis == 0 { geometry } else { Geometry::Cartesian }, rules[axis]);
        Self { metrics: std::array::from_fn(metric), axes, dimensions: present.len(), geometry }
    }

    #[inline(always)]
    pub fn metric(&self, axis: usize) -> &Metric {
        &self.metrics[axis]
    }

    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// Returns the axes that are present.
    pub fn axes(&self) -> &[Axis] {
        &self.axes[..self.dimensions]
    }

    /// Returns any of the three axes, present or not.
    #[inline(always)]
    pub fn axis(&self, axis: usize) -> &Axis {
        &self.axes[axis]
    }

    /// Returns the last axis that is present. Fields are stored as lines along it, and slabs cut it.
    pub fn last_axis(&self) -> usize {
        self.dimensions - 1
    }

    /// Returns the shape of a field in files and in ndarray, where x comes last: (nx), (ny, nx) or (nz, ny, nx).
    pub fn shape(&self) -> Vec<usize> {
        self.axes().iter().rev().map(Axis::points).collect()
    }

    pub fn points(&self) -> usize {
        self.axes.iter().map(Axis::points).product()
    }

    /// Returns the volume that belongs to a point, if no outline cuts it.
    pub fn volume(&self, indices: [usize; AXES]) -> f64 {
        self.metrics.iter().zip(indices).map(|(metric, index)| metric.at(index as isize).volume).product()
    }

    /// Points are numbered along x first, as in files.
    #[inline(always)]
    pub fn point_number(&self, [i, j, k]: [usize; AXES]) -> usize {
        i + self.axes[0].points() * (j + self.axes[1].points() * k)
    }

    pub fn indices(&self, point_number: usize) -> [usize; AXES] {
        let [nx, ny] = [0, 1].map(|axis| self.axes[axis].points());
        [point_number % nx, point_number / nx % ny, point_number / (nx * ny)]
    }

    /// Names a point for the user, as in "x = 0.5, y = 2".
    pub fn describe(&self, point_number: usize) -> String {
        let parts = self.axes().iter().zip(AXIS_NAMES).zip(self.indices(point_number));
        let parts = parts.map(|((axis, name), index)| format!("{name} = {}", short(axis.coordinate(index))));
        parts.collect::<Vec<_>>().join(", ")
    }
}
