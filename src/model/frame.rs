//! Where a set of lines lies in the grid.

use crate::case::{AXIS_NAMES, Axis};
use crate::kernel::Shape;
use crate::simd::LANES;
use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub axes: Vec<Axis>,
    /// The axis that the lines run along.
    pub along: usize,
    /// Grid indices along that axis.
    pub points: Range<usize>,
    /// Grid indices on the other axis. A 1D grid has one line.
    pub lines: Range<usize>,
}

impl Frame {
    /// The given points of every line along the last axis.
    pub fn slab(axes: &[Axis], points: Range<usize>) -> Self {
        let along = axes.len() - 1;
        Self { axes: axes.to_vec(), along, points, lines: 0..axes[..along].iter().map(Axis::points).product() }
    }

    /// The same part of a 2D grid, as lines along the other axis.
    pub fn turned(&self) -> Self {
        Self { axes: self.axes.clone(), along: 1 - self.along, points: self.lines.clone(), lines: self.points.clone() }
    }

    pub fn shape(&self, ghosts: usize) -> Shape {
        Shape { lines: self.lines.len(), points: self.points.len(), ghosts }
    }

    pub fn batches(&self) -> usize {
        if self.points.is_empty() { 0 } else { self.lines.len().div_ceil(LANES) }
    }

    /// The grid index of the line in a lane. Spare lanes repeat the last line.
    #[inline(always)]
    pub fn line(&self, batch: usize, lane: usize) -> usize {
        (self.lines.start + batch * LANES + lane).min(self.lines.end - 1)
    }

    /// Counts along x first. `point` counts from the start of this frame.
    #[inline(always)]
    pub fn point_number(&self, line: usize, point: usize) -> usize {
        let (along, width) = (self.points.start + point, self.axes[0].points());
        if self.along == 0 { line * width + along } else { along * width + line }
    }

    /// As in "x = 0.5, y = 2".
    pub fn describe(&self, point_number: usize) -> String {
        let width = self.axes[0].points();
        let parts = self.axes.iter().zip(AXIS_NAMES).zip([point_number % width, point_number / width]);
        let parts =
            parts.map(|((axis, name), index)| format!("{name} = {}", crate::text::short(axis.coordinate(index))));
        parts.collect::<Vec<_>>().join(", ")
    }
}
