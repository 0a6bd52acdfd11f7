//! A subdomain, seen as batches of eight lines along one axis.

use super::array::{BatchedArray, Shape};
use super::axis::{AXES, Axis, Side};
use super::direction::Direction;
use super::geometry::Grid;
use super::subdomain::Subdomain;
use crate::simd::{Fold, Isa, LANES, Packing, flat, flat_mut};
use std::ops::Range;
use std::rc::Rc;

/// The lanes of a batch are neighbours along one of the two other axes. Each plane across the other starts a new batch.
///
/// A 1D grid has one batch, in which its only line is folded so as to fill the lanes.
#[derive(Clone, Debug)]
pub(crate) struct LineSet {
    pub grid: Rc<Grid>,
    /// The lines run along this axis.
    pub along: usize,
    /// These are the grid indices along the lines.
    pub points: Range<usize>,
    /// These are the grid indices along the axis of the lanes. A 1D grid has one line.
    pub across: Range<usize>,
    /// These are the grid indices along the remaining axis.
    planes: Range<usize>,
    /// This says how the lines lie in the arrays of the fields.
    pub direction: Direction,
    /// The arrays of `[data]` are laid out on the same lines.
    pub data: Rc<[BatchedArray]>,
    /// With a shape, this is each point's volume over that of a whole cell. It is 0 at points outside, where the fields
    /// hold 0 too.
    pub inside: Option<Rc<BatchedArray>>,
}

/// Some nodes that lie on a wall.
pub(crate) struct WallPatch {
    pub batches: Range<usize>,
    pub points: Range<usize>,
    pub lanes: Range<usize>,
}

impl LineSet {
    pub fn new(subdomain: &Subdomain, along: usize) -> Self {
        let [across, planes] = transverse_axes(along).map(|axis| subdomain.ranges[axis].clone());
        let (grid, points) = (subdomain.grid.clone(), subdomain.ranges[along].clone());
        Self { grid, along, points, across, planes, direction: Direction::Stored, data: Rc::new([]), inside: None }
    }

    pub fn subdomain(&self) -> Subdomain {
        let [first, second] = self.transverse_axes();
        let mut ranges: [Range<usize>; AXES] = std::array::from_fn(|_| self.points.clone());
        (ranges[first], ranges[second]) = (self.across.clone(), self.planes.clone());
        Subdomain { grid: self.grid.clone(), ranges }
    }

    #[inline(always)]
    pub fn axis(&self) -> &Axis {
        self.grid.axis(self.along)
    }

    #[inline(always)]
    pub fn packing(&self) -> Packing {
        if self.grid.dimensions() == 1 { Packing::Folded { points: self.points.len() } } else { Packing::Lines }
    }

    #[inline(always)]
    pub fn is_folded(&self) -> bool {
        self.packing() != Packing::Lines
    }

    /// Returns the length of a batch.
    pub fn vectors(&self) -> usize {
        self.points.len().div_ceil(if self.is_folded() { LANES } else { 1 })
    }

    /// Returns the points and the data of these stored lines as lines along any axis.
    pub fn turned(&self, along: usize, isa: Isa) -> Self {
        if along == self.along {
            return self.clone();
        }
        let (mut turned, plane) = (Self::new(&self.subdomain(), along), self.batches_in_a_plane());
        if along == self.transverse_axes()[0] {
            (turned.across, turned.planes) = (self.points.clone(), self.planes.clone());
            turned.direction = Direction::AcrossLanes { plane };
        } else {
            turned.direction = Direction::AcrossPlanes { plane };
        }
        let turn = |stored: &BatchedArray| {
            let mut lines = BatchedArray::zeros(turned.shape(0));
            turned.direction.gather(isa, stored, 0..turned.batches(), &mut lines);
            lines
        };
        turned.data = self.data.iter().map(turn).collect();
        turned
    }

    /// Sets the points outside the shape to one value.
    pub fn fill_outside(&self, values: &mut BatchedArray, fill: f64) {
        for (inside, batch) in
            self.inside.iter().flat_map(|inside| (0..self.batches()).map(move |batch| (inside, batch)))
        {
            let pairs = flat_mut(values.batch_mut(batch)).iter_mut().zip(flat(inside.batch(batch)));
            pairs.filter(|(_, fraction)| **fraction == 0.0).for_each(|(value, _)| *value = fill);
        }
    }

    /// Returns the point of these lines that lies on the wall at one end, if they reach it.
    pub fn wall_point(&self, end: usize) -> Option<usize> {
        let index = end * self.axis().cells;
        (self.axis().walls && self.points.contains(&index)).then(|| index - self.points.start)
    }

    /// Returns the nodes of a stored set that lie on a wall.
    pub fn wall(&self, [axis, end]: Side) -> impl Iterator<Item = WallPatch> {
        debug_assert!(self.direction == Direction::Stored);
        let (index, has_wall) = (end * self.grid.axis(axis).cells, self.grid.axis(axis).walls && self.batches() > 0);
        self.planes.clone().filter(move |_| has_wall).filter_map(move |plane| {
            let first = (plane - self.planes.start) * self.batches_in_a_plane();
            let batches = first..first + self.batches_in_a_plane();
            let whole = WallPatch { batches, points: 0..self.vectors(), lanes: 0..LANES };
            if axis == self.along {
                let (vector, lanes) = self.packing().locate(0, self.wall_point(end)?);
                return Some(WallPatch { points: vector..vector + 1, lanes: lanes.unwrap_or(0..LANES), ..whole });
            }
            if axis == transverse_axes(self.along)[1] {
                return (plane == index).then_some(whole);
            }
            let line = self.across.contains(&index).then(|| index - self.across.start)?;
            let (batch, lane) = (first + line / LANES, line % LANES);
            // The spare lanes repeat the last line.
            let lanes = lane..if index + 1 == self.across.end { LANES } else { lane + 1 };
            Some(WallPatch { batches: batch..batch + 1, lanes, ..whole })
        })
    }

    pub fn shape(&self, ghosts: usize) -> Shape {
        let with_spare_lanes = |earlier: usize| earlier * self.batches_in_a_plane() * LANES + self.across.len();
        Shape { lines: self.planes.len().checked_sub(1).map_or(0, with_spare_lanes), points: self.vectors(), ghosts }
    }

    /// Returns the number of lines, without spare lanes.
    pub fn count(&self) -> usize {
        self.planes.len() * self.across.len()
    }

    pub fn batches(&self) -> usize {
        if self.points.is_empty() { 0 } else { self.planes.len() * self.batches_in_a_plane() }
    }

    /// Returns how many lanes of a batch hold lines of their own.
    pub fn lanes_in_use(&self, batch: usize) -> usize {
        LANES.min(self.across.len() - self.locate(batch)[1] * LANES)
    }

    /// Returns how many lanes of one vector of a batch hold points of their own.
    pub fn lanes_in_use_at(&self, batch: usize, vector: usize) -> usize {
        if self.is_folded() { LANES.min(self.points.len() - vector * LANES) } else { self.lanes_in_use(batch) }
    }

    /// Returns the grid indices of a value. `point` counts the vectors of the batch, and spare lanes repeat the last
    /// lane in use.
    #[inline(always)]
    pub fn indices(&self, batch: usize, lane: usize, point: usize) -> [usize; AXES] {
        if self.is_folded() {
            return [self.points.start + Fold::holding(self.points.len(), point).point(point, lane), 0, 0];
        }
        let [plane, batch] = self.locate(batch);
        let line = (self.across.start + batch * LANES + lane).min(self.across.end - 1);
        let (point, plane) = (self.points.start + point, self.planes.start + plane);
        match self.along {
            0 if self.has_lanes_along_z() => [point, plane, line],
            0 => [point, line, plane],
            1 => [line, point, plane],
            _ => [line, plane, point],
        }
    }

    /// Returns the batch, the lane and the vector of a point, if it is on these lines. They must not be turned.
    pub fn position(&self, indices: [usize; AXES]) -> Option<[usize; 3]> {
        let ([x, y, z], ranges) = (indices, self.subdomain().ranges);
        if !indices.iter().zip(&ranges).all(|(index, range)| range.contains(index)) {
            return None;
        }
        let [line, plane] = [[y, z], [x, z], [x, y]][self.along];
        let (line, (point, lanes)) =
            (line - self.across.start, self.packing().locate(0, indices[self.along] - self.points.start));
        let batch = (plane - self.planes.start) * self.batches_in_a_plane() + line / LANES;
        Some([batch, lanes.map_or(line % LANES, |lanes| lanes.start), point])
    }

    #[inline(always)]
    pub fn point_number(&self, batch: usize, lane: usize, point: usize) -> usize {
        self.grid.point_number(self.indices(batch, lane, point))
    }

    /// Returns the plane of a batch, and its number within that plane.
    #[inline(always)]
    fn locate(&self, batch: usize) -> [usize; 2] {
        let per_plane = self.batches_in_a_plane();
        match self.direction {
            Direction::AcrossPlanes { .. } => [batch % self.planes.len(), batch / self.planes.len()],
            _ if batch < per_plane => [0, batch],
            _ => [batch / per_plane, batch % per_plane],
        }
    }

    /// The lanes of turned x-lines lie along the stored lines.
    #[inline(always)]
    fn has_lanes_along_z(&self) -> bool {
        matches!(self.direction, Direction::AcrossLanes { .. }) && self.grid.dimensions() == AXES
    }

    /// Returns the axis of the lanes, then that of the planes.
    fn transverse_axes(&self) -> [usize; 2] {
        if self.has_lanes_along_z() { [2, 1] } else { transverse_axes(self.along) }
    }

    #[inline(always)]
    fn batches_in_a_plane(&self) -> usize {
        self.across.len().div_ceil(LANES)
    }
}

/// Returns the axis of the lanes, then that of the planes, for stored lines.
fn transverse_axes(along: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][along]
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    fn subdomain() -> Subdomain {
        let grid = Grid::new(&[10, 4, 12].map(|cells| Axis::uniform([0.0, 1.0], cells, true)));
        Subdomain { grid: grid.into(), ranges: [0..11, 2..5, 0..9] }
    }

    #[test]
    fn lines_along_any_axis_cover_a_subdomain_once() {
        for along in 0..AXES {
            let (lines, mut seen) = (LineSet::new(&subdomain(), along), BTreeSet::new());
            for (batch, point) in (0..lines.batches()).flat_map(|b| (0..lines.points.len()).map(move |p| (b, p))) {
                for indices in (0..lines.lanes_in_use(batch)).map(|lane| lines.indices(batch, lane, point)) {
                    assert!(indices.iter().zip(&subdomain().ranges).all(|(index, range)| range.contains(index)));
                    assert_eq!(lines.grid.indices(lines.grid.point_number(indices)), indices);
                    assert!(seen.insert(indices));
                }
            }
            assert_eq!((seen.len(), lines.shape(0).batches()), (11 * 3 * 9, lines.batches()));
        }
    }

    #[test]
    fn a_wall_holds_exactly_the_nodes_on_it() {
        let sizes = [([0, 0], 27), ([0, 1], 27), ([1, 0], 0), ([1, 1], 99), ([2, 0], 33), ([2, 1], 0)];
        for (along, ([axis, end], size)) in (0..AXES).flat_map(|along| sizes.map(|wall| (along, wall))) {
            let (lines, mut seen) = (LineSet::new(&subdomain(), along), BTreeSet::new());
            for WallPatch { batches, points, lanes } in lines.wall([axis, end]) {
                for (batch, point) in batches.flat_map(|batch| points.clone().map(move |point| (batch, point))) {
                    seen.extend(lanes.clone().map(|lane| lines.indices(batch, lane, point)));
                }
            }
            assert_eq!(seen.len(), size);
            assert!(seen.iter().all(|indices| indices[axis] == end * lines.grid.axis(axis).cells));
        }
    }
}
