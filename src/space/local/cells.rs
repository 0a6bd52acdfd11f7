//! The cells of the grid, their parts, and those that the jumps of a formula cut.

use super::halo::Extension;
use super::nodes::Nodes;
use super::sites::{Site, moved};
use super::tracer::{Tracer, is_a_coordinate, jumps};
use crate::expr::{Id, landmarks, sign_code};
use crate::grid::{AXES, Grid, PaddedArray, PaddedBox};
use std::collections::BTreeSet;

/// Returns a formula's pattern of signs at the points. It differs across each edge that may hide a jump or a peak.
pub(super) fn marks(nodes: &mut Nodes, formula: Id) -> Option<PaddedArray> {
    let landmarks = landmarks(&mut nodes.graph, formula, is_a_coordinate);
    let code = sign_code(&mut nodes.graph, &landmarks);
    (!landmarks.is_empty()).then(|| nodes.tabulate(code, Some(Extension::FLAT)))
}

/// Returns the lowest corners of the cells round this rank's points in which a piecewise constant formula is not
/// constant. Every rank must call this.
pub(super) fn cut_cells(nodes: &mut Nodes, formula: Id) -> BTreeSet<[isize; AXES]> {
    let (values, marks) = (nodes.tabulate(formula, Some(Extension::FLAT)), marks(nodes, formula));
    let (mut tracer, layout, mut cells) = (Tracer::new(nodes, formula), nodes.layout(), BTreeSet::new());
    for axis in (0..layout.dimensions()).filter(|_| !layout.is_empty()) {
        let mut starts: [_; AXES] = std::array::from_fn(|other| layout.widened(other, 1));
        starts[axis].end -= 1;
        let differs =
            |array: &PaddedArray, point| array[layout.place(point)] != array[layout.place(moved(point, axis, 1))];
        let is_suspect = |&point: &[isize; AXES]| {
            differs(&values, point) || marks.as_ref().is_some_and(|marks| differs(marks, point))
        };
        let suspects: Vec<[isize; AXES]> = PaddedBox::points(starts).filter(is_suspect).collect();
        for (point, pieces) in tracer.trace_edges(&nodes.inputs, &suspects, axis) {
            if differs(&values, point) || jumps(&pieces).next().is_some() {
                cells.extend(cells_round(layout, point, Some(axis)));
            }
        }
    }
    let is_near = |cell: &[isize; AXES]| {
        (0..layout.dimensions()).all(|axis| (layout.own(axis).start - 1..layout.own(axis).end).contains(&cell[axis]))
    };
    cells.retain(is_near);
    cells
}

/// Returns the lowest corners of the cells that touch a point, or the edge from it `along` an axis.
pub(super) fn cells_round(
    layout: &PaddedBox,
    point: [isize; AXES],
    along: Option<usize>,
) -> impl Iterator<Item = [isize; AXES]> {
    let grid = &layout.subdomain.grid;
    PaddedBox::points(std::array::from_fn(|axis| {
        let first = point[axis] - isize::from(axis < grid.dimensions() && Some(axis) != along);
        if grid.axis(axis).walls {
            first.max(0)..(point[axis] + 1).min(grid.axis(axis).cells as isize)
        } else {
            first..point[axis] + 1
        }
    }))
}

/// Returns the corners of a cell.
pub(super) fn corners(grid: &Grid, cell: [isize; AXES]) -> impl Iterator<Item = [isize; AXES]> + use<> {
    PaddedBox::points(std::array::from_fn(|axis| cell[axis]..cell[axis] + 1 + isize::from(axis < grid.dimensions())))
}

/// Returns the box that a corner of a cell owns in it: a half in 1D, a quarter in 2D and an eighth in 3D.
pub(super) fn quadrant(grid: &Grid, cell: [isize; AXES], corner: [isize; AXES]) -> [Site; 2] {
    let start = |axis: usize| 0.5 * (corner[axis] - cell[axis]) as f64;
    let end = |axis: usize| start(axis) + if axis < grid.dimensions() { 0.5 } else { 0.0 };
    [Site { corner: cell, offset: std::array::from_fn(start) }, Site { corner: cell, offset: std::array::from_fn(end) }]
}

/// Returns the extent, along an axis, of the part of a cell that its corner at `index` owns: a length, or the area of
/// a ring or the volume of a shell.
pub(super) fn extent(grid: &Grid, axis: usize, cell: isize, index: isize) -> f64 {
    let (metric, along) = (grid.metric(axis), grid.axis(axis));
    let half = |cell: isize| match metric.at(cell) {
        _ if along.walls && !(0..along.cells as isize).contains(&cell) => 0.0,
        face => face.width * (face.face_area + metric.at(index).point_area),
    };
    if axis < grid.dimensions() { metric.at(index).volume * half(cell) / (half(index - 1) + half(index)) } else { 1.0 }
}
