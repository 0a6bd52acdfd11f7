//! The two-point form of what acts on a field through the derivatives in its formulas.
//!
//! A derivative of third or higher order acts on a helper unknown w, which stands for −∂²u along the axis that is being
//! solved. It obeys the compact scheme (1 + c·δ²) w = −δ²u/h², so the matrix stays block tridiagonal.

use super::halo::Beyond;
use super::links::link_conductances;
use super::nodes::{Nodes, Use, Values};
use super::outline::Outline;
use super::panel::{Scratch, take};
use super::transport::Line;
use crate::case::{PENALTY, SecondCondition};
use crate::equations::{AxialTerm, axial_terms, is_steady};
use crate::grid::{PaddedArray, PaddedBox};
use crate::simd::elementwise;
use std::collections::BTreeSet;

pub(super) struct IndirectTerms {
    pub terms: Vec<(AxialTerm, Values)>,
    /// Each helper stands for (−∂²)^level of a field, and comes after the one that it differentiates.
    pub helpers: Vec<Helper>,
    pub are_steady: bool,
    evolving: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Helper {
    pub field: usize,
    pub level: usize,
}

impl IndirectTerms {
    pub fn new(nodes: &mut Nodes) -> Self {
        let case = nodes.case.clone();
        let terms = axial_terms(&case, &mut nodes.graph);
        let levels = terms.keys().flat_map(|term| (1..=term.level()).map(|level| Helper { field: term.column, level }));
        let helpers = Vec::from_iter(levels.collect::<BTreeSet<_>>());
        let are_steady = terms.values().all(|&coefficient| is_steady(&nodes.graph, coefficient));
        let want = |(term, coefficient): (AxialTerm, _)| {
            let extension = nodes.extension(term.row).with(Beyond::Flat);
            (term, nodes.want(coefficient, Some(extension), Use::Linearisation))
        };
        Self { terms: terms.into_iter().map(want).collect(), helpers, are_steady, evolving: case.evolving().len() }
    }

    /// Returns the number among the unknowns of (−∂²)^level of a field.
    pub fn unknown(&self, field: usize, level: usize) -> usize {
        self.helpers.binary_search(&Helper { field, level }).map_or(field, |helper| self.evolving + helper)
    }

    /// Returns the terms by which an unknown acts on a row along an axis.
    pub fn along(&self, axis: usize, [row, column]: [usize; 2]) -> impl Iterator<Item = &(AxialTerm, Values)> {
        let is_wanted = move |term: &AxialTerm| {
            [term.axis, term.row, self.unknown(term.column, term.level())] == [axis, row, column]
        };
        self.terms.iter().filter(move |(term, _)| term.order > 0 && is_wanted(term))
    }

    /// Returns the c of a field's helpers. With it, k of them and the two-point stencil that acts on the last are of
    /// fourth order together, and are about as stiff on the shortest wave as the wide stencils.
    pub fn compactness(&self, field: usize) -> f64 {
        let count = self.helpers.iter().filter(|helper| helper.field == field).count() as f64;
        (count + 1.0) / (12.0 * count)
    }
}

/// Adds a term's weights of the point below, the point itself and the point above.
pub(super) fn add_weights(
    line: Line,
    &(term, coefficient): &(AxialTerm, Values),
    inverse_inertia: Option<&PaddedArray>,
    weights: &mut [PaddedArray; 3],
    pool: &mut [Scratch],
) {
    let (Line { nodes, p, .. }, (basis, pool)) = (line, line.basis(pool));
    let ([points, faces, scale, lower, diagonal, upper], _) = take(pool);
    let is_even = term.order.is_multiple_of(2);
    p.load_values(nodes, coefficient, points);
    p.all_of(faces).copy_from_slice(p.at(if is_even { &p.metric.conductance } else { &p.metric.face_area }, 0));
    basis.throttle(p, faces);
    match inverse_inertia {
        Some(inverse) => p.load(inverse, scale),
        None => p.all_of(scale).fill(1.0),
    }
    elementwise!(p.isa, p.all_of(scale), scale, [inverse = p.at(&p.metric.inverse_volume, 0)] => scale * inverse);
    let (own, scale) = (p.at(points, 0), p.at(scale, 0));
    for (to, side, half) in [(&mut *lower, -1, -0.5), (&mut *upper, 1, 0.5)] {
        let (face, other) = (p.at(faces, side.min(0)), p.at(points, if term.is_conservative { side } else { 0 }));
        // A field's own damping takes the greater coefficient, which keeps a step stable where that changes steeply.
        let excess = if term.row == term.column { 0.5 } else { 0.0 };
        match is_even {
            true => elementwise!(p.isa, p.all_of(to), [face = face, own = own, other = other, scale = scale]
                => face.abs().if_positive(face * scale * (0.5 * (own + other) + excess * (own - other).abs()), 0.0)),
            false => elementwise!(p.isa, p.all_of(to), [face = face, other = other, scale = scale]
                => face.abs().if_positive(face * scale * other * half, 0.0)),
        }
    }
    match term.is_conservative && !is_even {
        true => {
            elementwise!(p.isa, p.all_of(diagonal), [below = p.at(faces, -1), above = p.at(faces, 0), own = own, scale = scale]
            => 0.5 * (above - below) * own * scale)
        }
        false => {
            elementwise!(p.isa, p.all_of(diagonal), [lower = p.at(lower, 0), upper = p.at(upper, 0)] => -(lower + upper))
        }
    }
    [lower, diagonal, upper].into_iter().zip(weights).for_each(|(values, to)| p.store(values, to, true));
}

/// Adds to the `diagonal` of an even term the pull of the edges that give its unknown a value and have no point for it.
pub(super) fn add_pull_of_edges(
    (nodes, outline): (&Nodes, Option<&Outline>),
    &(term, coefficient): &(AxialTerm, Values),
    inverse_inertia: Option<&PaddedArray>,
    diagonal: &mut PaddedArray,
) {
    let (field, axis, layout) = (&nodes.case.fields[term.row], term.axis, nodes.layout());
    let mut pull = |place: usize, conductance: f64| {
        diagonal[place] -=
            conductance * nodes.at(coefficient, place) * inverse_inertia.map_or(1.0, |inverse| inverse[place]);
    };
    if !term.order.is_multiple_of(2) {
        return;
    }
    let has_a_value =
        field.surface.is_a_value() && (term.level() == 0 || field.second_condition(None) == SecondCondition::Curvature);
    if let Some(outline) = outline.filter(|_| has_a_value) {
        link_conductances(nodes, outline, term.row, axis).for_each(|(place, conductance)| pull(place, conductance));
    }
    let weak = if term.level() == 0 { SecondCondition::WeakValue } else { SecondCondition::WeakCurvature };
    let (metric, cells) = (nodes.case.grid.metric(axis), nodes.case.grid.axis(axis).cells as isize);
    for end in (0..2).filter(|&end| field.second_condition(Some([axis, end])) == weak) {
        let (wall, width) = (metric.at(end as isize * cells), metric.at(end as isize * (cells - 1)).width);
        PaddedBox::points(layout.wall([axis, end]))
            .for_each(|point| pull(layout.place(point), PENALTY / width * wall.point_area / wall.volume));
    }
}
