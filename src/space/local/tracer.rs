//! Follows a formula through a cell, and measures the parts on each side of its jumps.

use super::nodes::Nodes;
use super::path::{PathIntegrator, Piece};
use super::rows::Inputs;
use super::sites::{Site, edge};
use crate::case::Variable;
use crate::expr::{Dimension, Enclosure, Id, Interval, landmarks};
use crate::grid::AXES;

/// A mean along an edge needs no more than this accuracy in its highest coefficients.
pub(super) const EDGE_TOLERANCE: f64 = 1e-4;
/// Paths are traced so many at a time, which bounds the memory of their pieces.
const PATHS_AT_ONCE: usize = 1 << 12;
/// Across a cut cell there are at least this many strips, and a new one begins at each jump.
const STRIPS: usize = 4;
/// A piece of a path that is shorter than this is the rounding of a jump's position.
const SLIVER: f64 = 1e-9;

/// A part of a box, on which a formula is constant.
pub(super) struct Part {
    pub centre: Site,
    /// It reaches right through the box along these axes.
    pub spans: [bool; AXES],
    /// It takes this share of the box.
    pub share: f64,
    pub value: f64,
}

/// Follows a formula through space, with the time and the fields held.
pub(super) struct Tracer {
    formula: Id,
    integrator: PathIntegrator,
    enclosure: Enclosure,
    time: f64,
}

impl Tracer {
    pub fn new(nodes: &mut Nodes, formula: Id) -> Self {
        let landmarks = landmarks(&mut nodes.graph, formula, is_a_coordinate);
        let integrator = PathIntegrator::new(nodes.inputs.isa, &nodes.graph, formula, &landmarks, EDGE_TOLERANCE);
        let enclosure = Enclosure::new(&nodes.graph, &[formula], Variable::Time.slot());
        Self { formula, integrator, enclosure, time: nodes.time }
    }

    /// Returns the pieces of each path. The fields are those of the point at its place.
    pub fn trace(&mut self, inputs: &Inputs, paths: impl IntoIterator<Item = ([Site; 2], usize)>) -> Vec<Vec<Piece>> {
        self.integrator.clear();
        for (ends, place) in paths {
            let sites = moved_inside(ends);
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

    /// Returns each of many `points`, with the pieces of the edge from it along an axis.
    pub fn trace_edges<'a>(
        &'a mut self,
        inputs: &'a Inputs,
        points: &'a [[isize; AXES]],
        axis: usize,
    ) -> impl Iterator<Item = ([isize; AXES], Vec<Piece>)> + 'a {
        points.chunks(PATHS_AT_ONCE).flat_map(move |points| {
            points.iter().copied().zip(self.trace(inputs, points.iter().map(|&point| (edge(point, axis), 0))))
        })
    }

    pub fn trace_one(&mut self, inputs: &Inputs, from: Site, to: Site) -> Vec<Piece> {
        self.trace(inputs, [([from, to], 0)]).remove(0)
    }

    /// Cuts the box between two sites into parts on which a piecewise constant formula is constant. The box lies in one
    /// quadrant of a cell, and may be flat along some axes.
    ///
    /// It is cut into slices across its last axis, those into lines, and those into pieces. A new slice or line begins
    /// wherever the formula jumps on an edge, so a body whose sides are parallel to the axes is measured exactly.
    pub fn measure(&mut self, inputs: &Inputs, low: Site, high: Site) -> Vec<Part> {
        let centre = low.towards(high, 0.5);
        if let Some(value) = self.value_all_over(inputs, [low, high]) {
            return vec![Part { centre, spans: [true; AXES], share: 1.0, value }];
        }
        let reads = |axis| self.enclosure.dimensions().contains(&Dimension::Slot(Variable::Coordinate(axis).slot()));
        let spans: [bool; AXES] = std::array::from_fn(|axis| low.offset[axis] == high.offset[axis] || !reads(axis));
        let axes: Vec<usize> = (0..AXES).filter(|&axis| !spans[axis]).collect();
        let to_side = |side: Site, site: Site, axes: &[usize]| {
            axes.iter().fold(site, |site, &axis| site.at(axis, side.offset[axis]))
        };
        let mut slices = vec![(to_side(low, centre, &axes), 1.0)];
        for (count, &axis) in axes.iter().enumerate().skip(1).rev() {
            let mut starts: Vec<Site> = slices.iter().map(|slice| slice.0).collect();
            for &inner in &axes[..count] {
                starts = starts.into_iter().flat_map(|start| [start, start.at(inner, high.offset[inner])]).collect();
            }
            let edges = self.trace(inputs, starts.into_iter().map(|from| ([from, to_side(high, from, &[axis])], 0)));
            let thinner = slices.iter().zip(edges.chunks(1 << count)).flat_map(|(&(slice, share), edges)| {
                let moved = move |middle| to_side(low.towards(high, middle), slice, &[axis]);
                strips(edges).into_iter().map(move |(middle, width)| (moved(middle), share * width))
            });
            slices = thinner.collect();
        }
        let end = |line: Site| to_side(high, line, &axes[..axes.len().min(1)]);
        let traces = self.trace(inputs, slices.iter().map(|&(line, _)| ([line, end(line)], 0)));
        let parts = slices.into_iter().zip(traces).flat_map(|((line, share), pieces)| {
            pieces.into_iter().map(move |Piece { from, to, mean, .. }| Part {
                centre: line.towards(end(line), 0.5 * (from + to)),
                spans,
                share: share * (to - from),
                value: mean,
            })
        });
        parts.collect()
    }

    /// Returns the mean over such a box.
    pub fn mean(&mut self, inputs: &Inputs, low: Site, high: Site) -> f64 {
        self.measure(inputs, low, high).iter().map(|part| part.share * part.value).sum()
    }

    /// Returns the value of the formula, if interval arithmetic shows that it has only one in a box.
    fn value_all_over(&mut self, inputs: &Inputs, corners: [Site; 2]) -> Option<f64> {
        let corners = moved_inside(corners);
        let range = |&dimension: &Dimension| match dimension {
            Dimension::Slot(slot) if Variable::in_slot(slot).is_position() => {
                let [low, high] = corners.map(|site| Interval::point(site.value(inputs, Variable::in_slot(slot))));
                low.hull(high)
            }
            _ => Interval::ALL,
        };
        let ranges: Vec<Interval> = self.enclosure.dimensions().iter().map(range).collect();
        self.enclosure.evaluate(Interval::point(self.time), &ranges);
        let value = self.enclosure.bounds(self.formula).value;
        value.is_point().then_some(value.low)
    }
}

/// The far end of a periodic cell has another coordinate, and that of a quadrant has another point's data.
fn moved_inside([from, to]: [Site; 2]) -> [Site; 2] {
    [from.towards(to, f64::EPSILON), to.towards(from, f64::EPSILON)]
}

pub(super) fn is_a_coordinate(slot: usize) -> bool {
    matches!(Variable::in_slot(slot), Variable::Coordinate(_))
}

/// Returns where a piecewise constant formula jumps along a path.
pub(super) fn jumps(pieces: &[Piece]) -> impl Iterator<Item = f64> {
    pieces.windows(2).filter(|pair| pair[0].mean != pair[1].mean).map(|pair| pair[1].from)
}

/// Returns the middle and the width of strips that cover [0, 1], with a border at each jump of some parallel `edges`.
pub(super) fn strips(edges: &[Vec<Piece>]) -> Vec<(f64, f64)> {
    let even = (0..=STRIPS).map(|border| border as f64 / STRIPS as f64);
    let mut borders: Vec<f64> = even.chain(edges.iter().flat_map(|pieces| jumps(pieces))).collect();
    borders.sort_by(f64::total_cmp);
    borders.dedup_by(|later, earlier| *later - *earlier < SLIVER);
    borders.windows(2).map(|pair| (0.5 * (pair[0] + pair[1]), pair[1] - pair[0])).collect()
}
