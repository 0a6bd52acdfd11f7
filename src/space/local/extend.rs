//! Extends a linearisation by what acts through algebraic fields: derivatives in formulas, and integrals.

use super::discretisation::Discretisation;
use super::indirect::{Helper, add_pull_of_edges, add_weights};
use super::nodes::Values;
use super::transport::Line;
use crate::case::SecondCondition;
use crate::equations::AxialTerm;
use crate::grid::{BatchedArray, PaddedArray, PaddedBox, Shape};
use crate::simd::elementwise;
use crate::solve::{LineCoupling, LinearField, Linearisation, NonlocalCoupling, PointCoupling};

/// Adds the helpers with their own rows, which never change, and room for the other couplings.
pub(super) fn add_couplings(operator: &mut Discretisation, to: &mut Linearisation, shape: Shape) {
    let array = || BatchedArray::zeros(shape);
    for &(term @ AxialTerm { row, axis, .. }, _) in operator.indirect.terms.iter().filter(|(term, _)| term.order > 0) {
        let column = operator.indirect.unknown(term.column, term.level());
        if !to.line_couplings.iter().any(|line| [line.axis, line.row, line.column] == [axis, row, column]) {
            to.line_couplings.push(LineCoupling { axis, row, column, weights: [(); 3].map(|()| array()) });
        }
        to.fields[row].is_closed &= term.is_conservative;
    }
    for helper in operator.indirect.helpers.clone() {
        add_helper(operator, helper, to, shape);
    }
    let arrays = |parts: &[(usize, Values, PaddedArray)]| parts.iter().map(|part| (part.0, array())).collect();
    let couplings =
        operator.feedbacks.iter().map(|it| NonlocalCoupling { reads: arrays(&it.reads), drives: arrays(&it.drives) });
    to.nonlocal_couplings = couplings.collect();
}

/// Its row is 0 = −w − c·δ²w − ∂²(the unknown before it). Where a wall gives the second derivative, w is 0.
fn add_helper(operator: &mut Discretisation, Helper { field, level }: Helper, to: &mut Linearisation, shape: Shape) {
    let (case, layout, isa) = (operator.nodes.case.clone(), operator.nodes.layout().clone(), operator.nodes.inputs.isa);
    let stored = |values: &PaddedArray| {
        let mut array = BatchedArray::zeros(shape);
        layout.store(values, &mut array);
        array
    };
    let mut fixed = layout.array();
    let own =
        PaddedBox::points(layout.own_ranges()).filter(|&point| !operator.nodes.inputs.is_active(layout.place(point)));
    let sides = case.fields[field]
        .sides()
        .filter(|(side, _)| case.fields[field].second_condition(Some(*side)) == SecondCondition::Curvature);
    own.chain(sides.flat_map(|(side, _)| PaddedBox::points(layout.wall(side))))
        .for_each(|point| fixed[layout.place(point)] = 1.0);
    let (row, column) = (to.fields.len(), operator.indirect.unknown(field, level - 1));
    to.fields.push(LinearField {
        volume: stored(&{
            let mut volumes = layout.array();
            layout.load(&to.fields[field].volume, &mut volumes);
            volumes
        }),
        capacity: stored(&fixed),
        has_unit_capacity: false,
        is_a_helper: true,
        typical_capacity: None,
        fixed: stored(&fixed),
        is_prescribed: Default::default(),
        is_a_plain_box: false,
        correlation: 0.0,
        is_closed: false,
        is_periodic: to.fields[field].is_periodic,
    });
    to.point_couplings.push(PointCoupling { row, column: row, weight: stored(&layout.filled(-1.0)) });
    let compactness = operator.indirect.compactness(field);
    for axis in 0..layout.dimensions() {
        let is_needed =
            |(term, _): &(AxialTerm, Values)| [term.column, term.axis] == [field, axis] && term.level() >= level;
        if !operator.indirect.terms.iter().any(is_needed) {
            continue;
        }
        let term = AxialTerm { row: field, column: field, axis, order: 2 * level, is_conservative: false };
        operator.work.iter_mut().for_each(|weights| weights.fill(0.0));
        add_term(operator, &(term, Values::Constant(-1.0)));
        let [lower, _, upper] = &operator.work;
        let mut compact = [layout.array(), layout.array(), layout.array()];
        for (to, [a, b]) in compact.iter_mut().zip([[-2.0, 0.0], [2.0, 2.0], [0.0, -2.0]]) {
            elementwise!(isa, to, [lower = lower, upper = upper]
                => (lower + upper).abs().if_positive((lower * a + upper * b) * compactness / (lower + upper), 0.0));
        }
        to.line_couplings.push(LineCoupling { axis, row, column, weights: operator.work.each_ref().map(stored) });
        to.line_couplings.push(LineCoupling { axis, row, column: row, weights: compact.each_ref().map(stored) });
    }
}

/// Adds to the weights in the operator's `work` those by which an unknown acts on a row along an axis.
pub(super) fn add_line_weights(operator: &mut Discretisation, axis: usize, entry: [usize; 2]) {
    for term in Vec::from_iter(operator.indirect.along(axis, entry).copied()) {
        add_term(operator, &term);
    }
}

fn add_term(
    Discretisation { nodes, outline, equations, panels, pool, work, .. }: &mut Discretisation,
    term: &(AxialTerm, Values),
) {
    let (AxialTerm { row, axis, .. }, outline) = (term.0, outline.as_ref());
    let inverse_inertia = equations[row].inverse_inertia.as_ref();
    for p in &panels[axis] {
        add_weights(Line { nodes, p, field: row, outline }, term, inverse_inertia, work, pool);
    }
    add_pull_of_edges((nodes, outline), term, inverse_inertia, &mut work[1]);
}

pub(super) fn add_point_weights(operator: &Discretisation, entry: [usize; 2], to: &mut PaddedArray) {
    let terms = operator.indirect.terms.iter().filter(|(term, _)| term.order == 0 && [term.row, term.column] == entry);
    for (_, coefficient) in terms {
        to.iter_mut().enumerate().for_each(|(place, sum)| *sum += operator.nodes.at(*coefficient, place));
    }
}

/// Every rank must call this, once the formulas of the linearisation have been evaluated.
pub(super) fn differentiate_feedbacks(operator: &mut Discretisation) {
    let (mut feedbacks, mut capacity) =
        (std::mem::take(&mut operator.feedbacks), std::mem::take(&mut operator.work[0]));
    let (nodes, isa) = (&operator.nodes, operator.nodes.inputs.isa);
    for feedback in &mut feedbacks {
        operator.algebra.reductions.differentiate(nodes, feedback);
        for (row, source, to) in &mut feedback.drives {
            operator.find_capacity(*row, &mut capacity);
            to.iter_mut()
                .enumerate()
                .for_each(|(place, to)| *to = nodes.at(*source, place) * f64::from(nodes.inputs.is_active(place)));
            operator.add_edge_slopes([*row, feedback.field], |_| true, &capacity, to);
            elementwise!(isa, to, slope, [capacity = &capacity] => slope / capacity);
            let prescribed = nodes.case.fields[*row].sides().filter(|(_, wall)| wall.is_a_value());
            prescribed
                .flat_map(|(side, _)| PaddedBox::points(nodes.layout().wall(side)))
                .for_each(|point| to[nodes.layout().place(point)] = 0.0);
        }
    }
    (operator.feedbacks, operator.work[0]) = (feedbacks, capacity);
}

/// A step advances the stored amount of a field with a storage, so its couplings are scaled to that.
pub(super) fn store_feedbacks(operator: &mut Discretisation, to: &mut [NonlocalCoupling]) {
    let (mut values, nodes) = (std::mem::take(&mut operator.work[0]), &operator.nodes);
    let layout = nodes.layout();
    for (feedback, NonlocalCoupling { reads, drives }) in operator.feedbacks.iter().zip(to) {
        let parts = feedback.reads.iter().zip(reads).map(|part| (part, true));
        for (((field, _, slopes), (_, to)), is_read) in
            parts.chain(feedback.drives.iter().zip(drives).map(|part| (part, false)))
        {
            operator.find_capacity(*field, &mut values);
            for (point, place) in PaddedBox::points(layout.own_ranges()).map(|point| (point, layout.place(point))) {
                let storage = operator.equations[*field].storage.as_ref().filter(|_| nodes.inputs.is_active(place));
                let scale = storage.map_or(1.0, |storage| values[place] / storage.typical[place]);
                let volume = || nodes.case.grid.volume(point.map(|index| index as usize));
                values[place] = if is_read { slopes[place] / (scale * volume()) } else { slopes[place] * scale };
            }
            layout.store(&values, to);
        }
    }
    operator.work[0] = values;
}
