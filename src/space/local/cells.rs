//! Finds the cells that the jumps of a formula cut, and measures the parts on each side.

use super::halo::Extension;
use super::nodes::Nodes;
use super::path::{PathIntegrator, Piece};
use super::rows::Inputs;
use super::sites::{Site, moved};
use crate::case::Variable;
use crate::expr::{Id, landmarks, sign_code};
use crate::grid::{AXES, Grid, PaddedArray, PaddedBox};
use std::collections::BTreeSet;

/// A mean along an edge needs no more than this accuracy in its highest coefficients.
pub(super) const EDGE_TOLERANCE: f64 = 1e-4;
/// Across a cut cell there are at least this many strips, and a new one begins at each jump.
const STRIPS: usize = 4;
/// A piece of a path that is shorter than this is the rounding of a jump's position.
const SLIVER: f64 = 1e-9;

/// A part of a box, on which a formula is constant.
pub(super) struct Part {
    pub centre: Site,
    /// It takes this share of the box.
    pub share: f64,
    pub value: f64,
}

/// Follows a formula through space, with the time and the fields held.
pub(super) struct Tracer {
    integrator: PathIntegrator,
    time: f64,
}

impl Tracer {
    pub fn new(nodes: &mut Nodes, formula: Id) -> Self {
        let landmarks = landmarks(&mut nodes.graph, formula, is_a_coordinate);
        let integrator = PathIntegrator::new(nodes.inputs.isa, &nodes.graph, formula, &landmarks, EDGE_TOLERANCE);
        Self { integrator, time: nodes.time }
    }

    /// Returns the pieces of each path. The fields are those of the point at its place.
    pub fn trace(&mut self, inputs: &Inputs, paths: impl IntoIterator<Item = ([Site; 2], usize)>) -> Vec<Vec<Piece>> {
        self.integrator.clear();
        for ([from, to], place) in paths {
            // The ends are moved inside, since the far end of a periodic cell has another coordinate.
            let sites = [from.towards(to, f64::EPSILON), to.towards(from, f64::EPSILON)];
            self.integrator.add(|variable| match variable {
                Variable::Time => [self.time; 2],
                Variable::Field(field) => [inputs.fields[field][place]; 2],
                _ => sites.map(|site| site.value(inputs, variable)),
            });
        }
        self.integrator.integrate();
        let whole = |pieces: &[Piece]| pieces.iter().copied().filter(|piece| piece.to - piece.from > SLIVER).collect();
        self.integrator.pieces().map(whole).collect()
    }

    pub fn trace_one(&mut self, inputs: &Inputs, from: Site, to: Site) -> Vec<Piece> {
        self.trace(inputs, [([from, to], 0)]).remove(0)
    }

    /// Cuts the box between two sites of a cell into parts on which a piecewise constant formula is constant. The box
    /// may be flat along some axes.
    pub fn measure(&mut self, inputs: &Inputs, low: Site, high: Site) -> Vec<Part> {
        let mut axes = (0..AXES).filter(|&axis| low.offset[axis] != high.offset[axis]);
        let along = axes.next().unwrap_or(0);
        let mut lines = vec![(low, 1.0)];
        for axis in axes {
            let sides =
                [low, low.at(along, high.offset[along])].map(|from| ([from, from.at(axis, high.offset[axis])], 0));
            let jumps: Vec<f64> = self.trace(inputs, sides).iter().flat_map(|pieces| jumps(pieces)).collect();
            let across = |&(line, share): &(Site, f64)| {
                let moved = move |middle| line.at(axis, low.towards(high, middle).offset[axis]);
                strips(&jumps).into_iter().map(move |(middle, width)| (moved(middle), share * width))
            };
            lines = lines.iter().flat_map(across).collect();
        }
        let ends = |line: Site| [line, line.at(along, high.offset[along])];
        let traces = self.trace(inputs, lines.iter().map(|&(line, _)| (ends(line), 0)));
        let parts = lines.into_iter().zip(traces).flat_map(|((line, share), pieces)| {
            pieces.into_iter().map(move |Piece { from, to, mean, .. }| Part {
                centre: line.towards(ends(line)[1], 0.5 * (from + to)),
                share: share * (to - from),
                value: mean,
            })
        });
        parts.collect()
    }
}

pub(super) fn is_a_coordinate(slot: usize) -> bool {
    matches!(Variable::in_slot(slot), Variable::Coordinate(_))
}

/// Returns where a piecewise constant formula jumps along a path.
pub(super) fn jumps(pieces: &[Piece]) -> impl Iterator<Item = f64> {
    pieces.windows(2).filter(|pair| pair[0].mean != pair[1].mean).map(|pair| pair[1].from)
}

/// Returns the middle and the width of the strips that cover [0, 1].
pub(super) fn strips(jumps: &[f64]) -> Vec<(f64, f64)> {
    let mut borders: Vec<f64> =
        (0..=STRIPS).map(|border| border as f64 / STRIPS as f64).chain(jumps.iter().copied()).collect();
    borders.sort_by(f64::total_cmp);
    borders.dedup_by(|later, earlier| *later - *earlier < SLIVER);
    borders.windows(2).map(|pair| (0.5 * (pair[0] + pair[1]), pair[1] - pair[0])).collect()
}

/// Returns the two ends of the edge from a point along an axis.
pub(super) fn edge(point: [isize; AXES], axis: usize) -> [Site; 2] {
    [Site::point(point), Site::point(point).at(axis, 1.0)]
}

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
        let traces = tracer.trace(&nodes.inputs, suspects.iter().map(|&point| (edge(point, axis), 0)));
        for (point, pieces) in suspects.into_iter().zip(traces) {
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

/// Returns the box that a corner of a cell owns in it.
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
