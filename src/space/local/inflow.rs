//! The total flow of a field in through a wall or the surface. The flows through all of them, with the source and the
//! velocity term, add up to the change in what is stored.

use super::discretisation::Discretisation;
use super::sites::{Site, SiteEvaluator};
use crate::case::{Boundary, Case, Variable};
use crate::expr::{Id, derivative};
use crate::grid::{AXES, PaddedBox, Side};
use std::collections::BTreeSet;

/// Returns this rank's part of the flow through a wall, or else the surface, for the state that the operator was last
/// prepared for. Every rank must call this.
pub(super) fn inflow(operator: &mut Discretisation, field: usize, side: Option<Side>) -> f64 {
    operator.find_mixed_fluxes(field);
    let case = operator.nodes.case.clone();
    if let Some((side, Boundary::Dirichlet(value))) = case.fields[field].sides().find(|wall| Some(wall.0) == side) {
        return through_prescribed_wall(operator, field, side, value.id);
    }
    let held_back = if side.is_none() { held_back_beside_the_surface(operator, field) } else { 0.0 };
    let Discretisation { nodes, borders, equations, mixed, work: [divergence, carried, _], .. } = operator;
    divergence.fill(0.0);
    borders.iter().filter(|border| border.side == side).for_each(|border| border.add_to(field, [divergence, carried]));
    for links in equations[field].links.iter().filter(|_| side.is_none()) {
        let mixed = mixed.as_ref().filter(|_| case.fields[field].has_cross_terms());
        links.add_to(nodes, mixed.map(|mixed| &mixed.fluxes[links.axis]), [divergence, carried]);
    }
    let points = PaddedBox::points(side.map_or(nodes.layout().own_ranges(), |side| nodes.layout().wall(side)));
    points
        .map(|point| divergence[nodes.layout().place(point)] * case.grid.volume(point.map(|index| index as usize)))
        .sum::<f64>()
        - held_back
}

/// A point very near a prescribed surface takes up only a part of its divergence. Its links carry that much more than
/// it receives.
fn held_back_beside_the_surface(operator: &mut Discretisation, field: usize) -> f64 {
    if operator.equations[field].links.is_empty() {
        return 0.0;
    }
    (0..operator.panels.len()).for_each(|axis| operator.add_transport(field, axis));
    operator.add_edges(field);
    let Discretisation { nodes, equations, outline, work: [divergence, ..], .. } = operator;
    let (case, layout) = (&nodes.case, nodes.layout());
    let (Some(outline), Some(inverse_inertia)) = (outline, &equations[field].inverse_inertia) else {
        unreachable!("a field with links has a shape")
    };
    let is_free = |point: &[isize; AXES]| !case.fields[field].sides().any(|wall| prescribes(case, wall, *point));
    let linked: BTreeSet<_> = outline.crossings.iter().flatten().map(|crossing| crossing.point).collect();
    let part = |point: [isize; AXES]| {
        let (place, volume) = (layout.place(point), case.grid.volume(point.map(|index| index as usize)));
        (1.0 - outline.fractions[place] * inverse_inertia[place]) * divergence[place] * volume
    };
    linked.into_iter().filter(is_free).map(part).sum()
}

fn prescribes(case: &Case, ([axis, end], wall): (Side, &Boundary), point: [isize; AXES]) -> bool {
    matches!(wall, Boundary::Dirichlet(_)) && point[axis] == (end * case.grid.axis(axis).cells) as isize
}

/// The wall supplies whatever its points need to follow their value.
fn through_prescribed_wall(operator: &mut Discretisation, field: usize, side: Side, value: Id) -> f64 {
    let (case, layout) = (operator.nodes.case.clone(), operator.nodes.layout().clone());
    let points: Vec<[isize; AXES]> = PaddedBox::points(layout.wall(side))
        .filter(|&point| operator.nodes.inputs.is_active(layout.place(point)))
        .collect();
    // These are the divergences at each point after each axis has been added.
    let mut sums = vec![[0.0; AXES + 1]; points.len()];
    for axis in 0..layout.dimensions() {
        operator.add_transport(field, axis);
        sums.iter_mut().zip(&points).for_each(|(sums, &point)| sums[axis + 1] = operator.work[0][layout.place(point)]);
    }
    operator.add_edges(field);
    let Discretisation { nodes, equations, outline, work: [divergence, carried, _], .. } = operator;
    let (rate, sites) = (
        derivative(&mut nodes.graph, value, Variable::Time.slot()),
        Vec::from_iter(points.iter().copied().map(Site::point)),
    );
    let (mut rates, equation) = (SiteEvaluator::new(&nodes.inputs, &nodes.graph, &[rate], &sites), &equations[field]);
    rates.evaluate(nodes.time, |_, _| unreachable!("a prescribed value reads no field"));
    let share = |((&point, sums), rate): ((&[isize; AXES], &[f64; AXES + 1]), &f64)| {
        let place = layout.place(point);
        let (capacity, fraction) =
            (nodes.at(equation.capacity, place), outline.as_ref().map_or(1.0, |outline| outline.fractions[place]));
        let carried = if equation.has_velocity() {
            carried[place] * if equation.storage.is_some() { 1.0 } else { capacity }
        } else {
            0.0
        };
        let needed = fraction * (capacity * rate - nodes.at(equation.source, place) - carried) - divergence[place];
        // Where such walls meet, each supplies what leaves along its own axis, and they share the rest.
        let leaving = |axis: usize| sums[axis] - sums[axis + 1];
        let (count, all) = case.fields[field]
            .sides()
            .filter(|&wall| prescribes(&case, wall, point))
            .fold((0.0, 0.0), |(count, all), ([axis, _], _)| (count + 1.0, all + leaving(axis)));
        (leaving(side[0]) + (needed - all) / count) * case.grid.volume(point.map(|index| index as usize))
    };
    points.iter().zip(&sums).zip(rates.result(0)).map(share).sum()
}
