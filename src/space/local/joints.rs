//! The faces of a coefficient at the joints between materials, which are worked out once.
//!
//! Along an edge, layers are in series, so their mean is harmonic. Across it, strips are in parallel. A strip between
//! two rows of points belongs to the one that it reaches with less resistance, so nothing leaks into an insulator.

use super::cells::{Tracer, cells_round, corners, cut_cells, edge, extent, is_a_coordinate, jumps, marks, strips};
use super::halo::Extension;
use super::nodes::Nodes;
use super::path::Piece;
use super::sites::{Site, moved};
use crate::case::Variable;
use crate::equations::is_steady;
use crate::expr::{Id, switch_code};
use crate::grid::{AXES, PaddedArray, PaddedBox};
use std::collections::BTreeSet;

/// A coefficient of 0 has the inverse of this as its resistance, and a mean below its square root counts as 0.
pub(super) const INSULATING: f64 = 1e-280;
/// The plain mean serves where the two ends of an edge differ by less than this part of their sum.
pub(super) const SMALL_CHANGE: f64 = 0.02;
/// A mean that lies beyond both ends of its edge by this factor shows a hidden layer.
pub(super) const HIDDEN_LAYER: f64 = 1.1;
/// Paths are traced so many at a time, which bounds the memory of their pieces.
const PATHS_AT_ONCE: usize = 1 << 14;

pub(super) struct Joints {
    /// This is 0 at the faces that a jump cuts or passes close by, and 1 elsewhere.
    pub is_uncut: PaddedArray,
    /// For a steady coefficient, this is its mean at each face. For another, it is the mean across the face over that
    /// along the edge, as at the start.
    pub values: PaddedArray,
}

impl Joints {
    /// Returns nothing if plain means serve everywhere. The fields must be the initial ones, on every rank.
    pub fn find(nodes: &mut Nodes, formula: Id, axis: usize, extension: Extension) -> Option<Self> {
        let is_fixed = is_steady(&nodes.graph, formula);
        let code =
            switch_code(&mut nodes.graph, &[formula], is_a_coordinate, |slot| !Variable::in_slot(slot).is_position());
        let has_switches = nodes.graph.value(code).is_none();
        if nodes.graph.value(formula).is_some() || !(is_fixed || has_switches) {
            return None;
        }
        let resistivity = resistivity(nodes, formula);
        let mut tracers = [resistivity, code].map(|formula| Tracer::new(nodes, formula));
        let points = nodes.tabulate(formula, Some(Extension::FLAT));
        let mut joints = Self { is_uncut: nodes.layout().filled(1.0), values: nodes.layout().filled(1.0) };
        let mut is_needed = is_fixed && joints.follow_edges(nodes, (formula, &points), axis, &mut tracers[0]);
        let cells = if has_switches { cut_cells(nodes, code) } else { BTreeSet::new() };
        let (layout, grid) = (nodes.layout(), &nodes.case.grid);
        let starts =
            cells.iter().flat_map(|&cell| corners(grid, cell).filter(move |corner| corner[axis] == cell[axis]));
        let is_own = |point: &[isize; AXES]| (0..AXES).all(|axis| layout.own(axis).contains(&point[axis]));
        for point in starts.filter(is_own).collect::<BTreeSet<_>>() {
            let (place, [along, across]) = (layout.place(point), face_means(nodes, point, axis, &mut tracers));
            let ends = [place, place + layout.strides[axis]].map(|place| points[place]);
            (joints.is_uncut[place], is_needed) = (0.0, true);
            joints.values[place] = match is_fixed {
                true if ends.contains(&0.0) => 0.0,
                true => across.copysign(ends[0] + ends[1]),
                false => Some(across / along).filter(|gain| gain.is_finite()).unwrap_or(1.0),
            };
        }
        let extension = extension.with(super::halo::Beyond::Flat);
        nodes.halo.fill([(&mut joints.is_uncut, extension), (&mut joints.values, extension)]);
        let mut is_needed = [f64::from(is_needed)];
        nodes.world.all_reduce_max(&mut is_needed);
        (is_needed[0] > 0.0).then_some(joints)
    }

    /// Sets the mean along each edge of a steady coefficient, and returns whether any is not the plain one.
    fn follow_edges(
        &mut self,
        nodes: &mut Nodes,
        (formula, points): (Id, &PaddedArray),
        axis: usize,
        tracer: &mut Tracer,
    ) -> bool {
        let (marks, layout, mut suspects) = (marks(nodes, formula), nodes.layout(), Vec::new());
        let ends = |array: &PaddedArray, place: usize| [array[place], array[place + layout.strides[axis]]];
        let along = nodes.case.grid.axis(axis);
        for point in PaddedBox::points(layout.own_ranges()).filter(|point| point[axis] < along.cells as isize) {
            let (place, [low, high]) = (layout.place(point), ends(points, layout.place(point)));
            self.values[place] = 0.5 * (low + high);
            let is_marked = marks.as_ref().map(|marks| ends(marks, place)).is_some_and(|[low, high]| low != high);
            // A coefficient that fades to 0 has no harmonic mean, and one that changes sign has none either.
            if low * high > 0.0 && (is_marked || (high - low).abs() > SMALL_CHANGE * (low + high).abs()) {
                suspects.push(point);
            }
        }
        for batch in suspects.chunks(PATHS_AT_ONCE) {
            let traces = tracer.trace(&nodes.inputs, batch.iter().map(|&point| (edge(point, axis), 0)));
            for (place, pieces) in batch.iter().map(|&point| layout.place(point)).zip(traces) {
                let (mean, [low, high]) = (harmonic_mean(resistance(&pieces, 1.0)), ends(points, place));
                self.values[place] = mean.copysign(low);
                self.is_uncut[place] = f64::from(!hides_a_layer(mean, [low, high]));
            }
        }
        !suspects.is_empty()
    }
}

/// Returns the formula 1/|A|, which is finite where A is 0.
pub(super) fn resistivity(nodes: &mut Nodes, formula: Id) -> Id {
    let least = nodes.graph.constant(INSULATING);
    nodes.graph.combine("1/max(abs(a), b)", &[formula, least])
}

pub(super) fn harmonic_mean(resistance: f64) -> f64 {
    if resistance * INSULATING.sqrt() > 1.0 { 0.0 } else { 1.0 / resistance }
}

pub(super) fn hides_a_layer(mean: f64, ends: [f64; 2]) -> bool {
    let ([low, high], mean) = (ends.map(f64::abs), mean.abs());
    mean > HIDDEN_LAYER * low.max(high) || (HIDDEN_LAYER * mean < low.min(high) && ends[0] * ends[1] > 0.0)
}

fn resistance(pieces: &[Piece], end: f64) -> f64 {
    pieces.iter().map(|piece| piece.integral_to(end)).sum()
}

/// Returns the mean along the edge from a point, and the mean over its whole face.
fn face_means(nodes: &Nodes, point: [isize; AXES], axis: usize, [resistivity, code]: &mut [Tracer; 2]) -> [f64; 2] {
    let (inputs, grid, place) = (&nodes.inputs, &nodes.case.grid, nodes.layout().place(point));
    let mut lines = vec![(Site::point(point), 0.0)];
    for cell in cells_round(nodes.layout(), point, Some(axis)) {
        let mut own = vec![(Site::point(cell), 1.0)];
        for across in (0..grid.dimensions()).filter(|&across| across != axis) {
            let start = moved(point, across, cell[across] - point[across]);
            let sides = [start, moved(start, axis, 1)].map(|start| (edge(start, across), place));
            let jumps: Vec<f64> = code.trace(inputs, sides).iter().flat_map(|pieces| jumps(pieces)).collect();
            let sides = resistivity.trace(inputs, sides);
            let scale =
                2.0 * extent(grid, across, cell[across], point[across]) / grid.metric(across).at(point[across]).volume;
            let weigh = |(middle, width): (f64, f64)| {
                // These are the products, over both ends of the edge, of the resistances to the rows below and above.
                let [below, above] = sides.iter().fold([1.0; 2], |[below, above], pieces| {
                    let whole = resistance(pieces, 1.0);
                    let rest: f64 =
                        pieces.iter().map(|piece| piece.mean * (piece.to - middle.clamp(piece.from, piece.to))).sum();
                    [below * resistance(pieces, middle) / whole, above * rest / whole]
                });
                let far = if cell[across] == point[across] { above } else { below };
                (middle, if below + above > INSULATING.sqrt() { scale * width * far / (below + above) } else { 0.0 })
            };
            let weighed: Vec<(f64, f64)> = strips(&jumps).into_iter().map(weigh).collect();
            let split = |&(line, share): &(Site, f64)| {
                weighed.iter().map(move |&(middle, weight)| (line.at(across, middle), share * weight))
            };
            own = own.iter().flat_map(split).collect();
        }
        lines.extend(own);
    }
    let traces = resistivity.trace(inputs, lines.iter().map(|&(line, _)| ([line, line.at(axis, 1.0)], place)));
    let means: Vec<f64> = traces.iter().map(|pieces| harmonic_mean(resistance(pieces, 1.0))).collect();
    [means[0], means.iter().zip(&lines).map(|(mean, (_, share))| mean * share).sum()]
}
