//! The faces of a coefficient at the joints between materials, which are worked out once.
//!
//! Along an edge, layers are in series, so their mean is harmonic. Across it, strips are in parallel. A strip between
//! two rows of points belongs to the one that it reaches with less resistance, so nothing leaks into an insulator.

use super::cells::{cells_round, corners, cut_cells, extent, marks};
use super::halo::Extension;
use super::nodes::Nodes;
use super::path::Piece;
use super::sites::{Site, edge};
use super::tracer::{Tracer, is_a_coordinate, strips};
use crate::case::{Variable, fields_in};
use crate::equations::is_steady;
use crate::expr::{Id, switch_code};
use crate::grid::{AXES, PaddedArray, PaddedBox};
use std::collections::{BTreeSet, HashMap};

/// A coefficient of 0 has the inverse of this as its resistance, and a mean below its square root counts as 0.
pub(super) const INSULATING: f64 = 1e-280;
/// The plain mean serves where the two ends of an edge differ by less than this part of their sum.
pub(super) const SMALL_CHANGE: f64 = 0.02;
/// A mean that lies beyond both ends of its edge by this factor shows a hidden layer.
pub(super) const HIDDEN_LAYER: f64 = 1.1;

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
        let (mut known, fields) = (HashMap::new(), fields_in(&nodes.graph, formula));
        for point in starts.filter(|&point| layout.is_own(point)).collect::<BTreeSet<_>>() {
            let place = layout.place(point);
            let values: Vec<u64> = fields.iter().map(|&field| nodes.inputs.fields[field][place].to_bits()).collect();
            let across = face_mean(layout, point, axis, |cell| {
                let measure = || conductances(nodes, (cell, axis), place, &mut tracers);
                *known.entry((cell, values.clone())).or_insert_with(measure)
            });
            let ends = [place, place + layout.strides[axis]].map(|place| points[place]);
            (joints.is_uncut[place], is_needed) = (0.0, true);
            joints.values[place] = match is_fixed {
                true if ends.contains(&0.0) => 0.0,
                true => across.copysign(ends[0] + ends[1]),
                false => {
                    let pieces = tracers[0].trace(&nodes.inputs, [(edge(point, axis), place)]).remove(0);
                    Some(across / harmonic_mean(resistance(&pieces, 1.0)))
                        .filter(|gain| gain.is_finite())
                        .unwrap_or(1.0)
                }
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
        for (point, pieces) in tracer.trace_edges(&nodes.inputs, &suspects, axis) {
            let (place, mean) = (layout.place(point), harmonic_mean(resistance(&pieces, 1.0)));
            let [low, high] = ends(points, place);
            self.values[place] = mean.copysign(low);
            self.is_uncut[place] = f64::from(!hides_a_layer(mean, [low, high]));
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

/// A cell's conductance along an axis is shared among its edges. They are indexed by their sides across it.
type EdgeShares = [[f64; 2]; 2];

fn axes_across(axis: usize) -> [usize; 2] {
    [1, 2].map(|by| (axis + by) % AXES)
}

/// Returns the mean over the whole face above a point, from the shares of the cells round its edge.
fn face_mean(
    layout: &PaddedBox,
    point: [isize; AXES],
    axis: usize,
    mut shares: impl FnMut([isize; AXES]) -> EdgeShares,
) -> f64 {
    let grid = &layout.subdomain.grid;
    let of_a_cell = |cell: [isize; AXES]| {
        let [first, second] = axes_across(axis).map(|across| (point[across] - cell[across]) as usize);
        let scale = |across: usize| {
            2.0 * extent(grid, across, cell[across], point[across]) / grid.metric(across).at(point[across]).volume
        };
        let present = axes_across(axis).into_iter().filter(|&across| across < grid.dimensions());
        shares(cell)[first][second] * present.map(scale).product::<f64>()
    };
    cells_round(layout, point, Some(axis)).map(of_a_cell).sum()
}

/// Shares out the mean conductivity of a cell along an axis, with the fields of one `place`.
///
/// In 3D a strip is led to a side of the cell, and then along that side to an edge. Each step goes by the resistances on
/// its own way, so the shares add up to the strip. Both orders of the two steps count by half.
fn conductances(
    nodes: &Nodes,
    (cell, axis): ([isize; AXES], usize),
    place: usize,
    [resistivity, code]: &mut [Tracer; 2],
) -> EdgeShares {
    let (inputs, grid, across) = (&nodes.inputs, &nodes.case.grid, axes_across(axis));
    let is_present = across.map(|across| across < grid.dimensions());
    let strips = [0, 1].map(|way| {
        let starts = corners(grid, cell).filter(|corner| corner[across[way]] == cell[across[way]]);
        let edges = starts.map(|start| (edge(start, across[way]), place));
        if is_present[way] { strips(&code.trace(inputs, edges)) } else { vec![(0.0, 1.0)] }
    });
    // Each way across is followed on both sides of the cell, and then through each strip of the other way.
    let leanings: [Vec<Vec<[f64; 2]>>; 2] = [0, 1].map(|way| {
        if !is_present[way] {
            return vec![vec![[1.0, 0.0]]];
        }
        let rows = [0.0, 1.0].into_iter().chain(strips[1 - way].iter().map(|strip| strip.0));
        let rows = rows.take(if is_present[1 - way] { usize::MAX } else { 1 });
        let starts =
            rows.flat_map(|row| [0.0, 1.0].map(|end| Site::point(cell).at(across[1 - way], row).at(axis, end)));
        let paths = resistivity.trace(inputs, starts.map(|start| ([start, start.at(across[way], 1.0)], place)));
        paths.chunks(2).map(|ends| strips[way].iter().map(|strip| leaning(ends, strip.0)).collect()).collect()
    });
    let lean = |way: usize, row: usize, strip: usize| leanings[way][row.min(leanings[way].len() - 1)][strip];
    let lines = || (0..strips[0].len()).flat_map(|i| (0..strips[1].len()).map(move |j| (i, j)));
    let starts = lines().map(|(i, j)| Site::point(cell).at(across[0], strips[0][i].0).at(across[1], strips[1][j].0));
    let traces = resistivity.trace(inputs, starts.map(|start| ([start, start.at(axis, 1.0)], place)));
    let mut shares = EdgeShares::default();
    for ((i, j), pieces) in lines().zip(traces) {
        let conductance = strips[0][i].1 * strips[1][j].1 * harmonic_mean(resistance(&pieces, 1.0));
        for [p, q] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
            let orders = lean(0, 2 + j, i)[p] * lean(1, p, j)[q] + lean(1, 2 + i, j)[q] * lean(0, q, i)[p];
            shares[p][q] += 0.5 * orders * conductance;
        }
    }
    shares
}

/// Returns the parts of a strip that belong to the low and the high side of its cell. `paths` cross the cell at both
/// ends of the strip, and meet it at `middle`.
fn leaning(paths: &[Vec<Piece>], middle: f64) -> [f64; 2] {
    // These are the products, over both ends, of the resistances to the two sides.
    let [below, above] = paths.iter().fold([1.0; 2], |[below, above], pieces| {
        let whole = resistance(pieces, 1.0);
        let rest: f64 = pieces.iter().map(|piece| piece.mean * (piece.to - middle.clamp(piece.from, piece.to))).sum();
        [below * resistance(pieces, middle) / whole, above * rest / whole]
    });
    if below + above > INSULATING.sqrt() { [above, below].map(|far| far / (below + above)) } else { [0.0; 2] }
}
