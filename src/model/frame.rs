//! Where a set of lines lies in the grid.

use crate::case::{AXIS_NAMES, Axis};
use crate::kernel::{Lines, Shape, gather_band};
use crate::simd::{Isa, LANES};
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub axes: Vec<Axis>,
    /// The axis that the lines run along.
    pub along: usize,
    /// Grid indices along that axis.
    pub points: Range<usize>,
    /// Grid indices on the other axis. A 1D grid has one line.
    pub lines: Range<usize>,
    /// The arrays of `[data]` on these lines.
    pub data: Rc<[Lines]>,
}

impl Frame {
    /// The given points of every line along the last axis.
    pub fn slab(axes: &[Axis], points: Range<usize>) -> Self {
        let along = axes.len() - 1;
        Self {
            axes: axes.to_vec(),
            along,
            points,
            lines: 0..axes[..along].iter().map(Axis::points).product(),
            data: Rc::new([]),
        }
    }

    /// The same part of a 2D grid, as lines along the other axis.
    pub fn turned(&self, isa: Isa) -> Self {
        let mut turned =
            Self { along: 1 - self.along, points: self.lines.clone(), lines: self.points.clone(), ..self.clone() };
        let turn = |columns: &Lines| {
            let mut rows = Lines::zeros(turned.shape(0));
            (0..turned.batches()).for_each(|band| gather_band(isa, columns, band, rows.batch_mut(band)));
            rows
        };
        turned.data = self.data.iter().map(turn).collect();
        turned
    }

    /// Which point of its lines lies on the wall at one end, if any does.
    pub fn wall_point(&self, end: usize) -> Option<usize> {
        let (axis, points) = (&self.axes[self.along], &self.points);
        (axis.walls && points.contains(&(end * axis.cells))).then(|| end * axis.cells - points.start)
    }

    /// The batches, points and lanes that lie on a wall, if any do.
    pub fn wall(&self, [axis, end]: [usize; 2]) -> Option<(Range<usize>, Range<usize>, Range<usize>)> {
        if axis == self.along {
            return self.wall_point(end).map(|point| (0..self.batches(), point..point + 1, 0..LANES));
        }
        let line = Some(end * self.axes[axis].cells)
            .filter(|line| self.axes[axis].walls && self.lines.contains(line) && !self.points.is_empty())?;
        let (batch, lane) = ((line - self.lines.start) / LANES, (line - self.lines.start) % LANES);
        Some((batch..batch + 1, 0..self.points.len(), lane..if line + 1 == self.lines.end { LANES } else { lane + 1 }))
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
