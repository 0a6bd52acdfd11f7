//! What the derivatives in formulas do to waves: how fast they damp, carry and amplify them, and whether the shortest
//! would grow without bound.

use super::jacobian::Matrix;
use super::symbol::{Monomial, Polynomial, Symbol};
use crate::case::{Case, PENALTY, Rule, SecondCondition, fields_in};
use crate::expr::{Graph, Id};
use crate::grid::stencils::{DAMPING_DIFFUSION, GREATEST_SLOPE, WIDE_STENCIL_STIFFNESS};
use crate::grid::{AXES, Geometry};
use std::collections::BTreeMap;

/// A cut cell has at least a quarter of the volume that its faces would have in a whole one, and is of second order.
const CUT_CELL_STIFFNESS: f64 = 4.0 / WIDE_STENCIL_STIFFNESS;

/// Each of these is a formula for a rate at a point.
pub(crate) struct WaveRates {
    pub spectral_radius: Id,
    /// Waves that nothing damps turn their phase at this rate.
    pub crossing_rate: Id,
    /// Diffusion that runs backwards makes waves grow at this rate, before a higher derivative stops it.
    pub growth_rate: Id,
}

/// A formula that must not be negative, or the shortest waves of a field would grow the fastest.
pub(super) struct Damping {
    pub id: Id,
    pub order: usize,
    /// The diffusion is positive, and only its flux falls as the slope steepens. The scheme is stable all the same.
    pub is_of_the_slope: bool,
}

impl WaveRates {
    pub fn new(case: &Case, graph: &mut Graph) -> Self {
        let (symbols, zero) = (Symbol::of_each_field(case, graph), graph.constant(0.0));
        let mut rates = Self { spectral_radius: zero, crossing_rate: zero, growth_rate: zero };
        if symbols.iter().all(|symbol| symbol.indirect().next().is_none()) {
            return rates;
        }
        let mut sizes = Matrix(vec![vec![zero; symbols.len()]; symbols.len()]);
        for (row, symbol) in symbols.iter().enumerate() {
            let (total, capacity, mut odd) = (symbol.total(graph), case.fields[row].capacity.id, zero);
            for (monomial, &coefficient) in &total.0 {
                let gain = graph.constant(gain(case, row, monomial));
                let (rate, size) =
                    (graph.combine("abs(a)*b/c", &[coefficient, gain, capacity]), &mut sizes.0[row][monomial.column]);
                *size = graph.combine("a + b", &[*size, rate]);
                if monomial.column == row && monomial.order() % 2 == 1 {
                    odd = graph.combine("a + b", &[odd, rate]);
                }
            }
            if odd != zero {
                let terms = [rates.crossing_rate, odd, sizes.0[row][row], graph.constant(DAMPING_DIFFUSION)];
                rates.crossing_rate = graph.combine("max(a, if(d*b < c - b, d*b^2/(c - b), b))", &terms);
            }
            let growth = growth_rate(graph, &total, row);
            if growth != zero {
                let rate = graph.combine("a/b", &[growth, capacity]);
                let rate = graph.finite_slope(rate);
                rates.growth_rate = graph.combine("max(a, b)", &[rates.growth_rate, rate]);
            }
        }
        rates.spectral_radius = sizes.spectral_radius(graph);
        rates.crossing_rate = graph.finite_slope(rates.crossing_rate);
        rates
    }
}

/// Returns the most by which the differences on the grid can multiply a wave.
fn gain(case: &Case, row: usize, monomial: &Monomial) -> f64 {
    let along = |axis: usize| {
        let curved = match case.grid.geometry {
            Geometry::Cylindrical if axis == 0 => 2.0,
            Geometry::Spherical if axis == 0 => 3.0,
            _ => 1.0,
        };
        let (width, power) = (case.grid.axis(axis).widths()[0], monomial.powers[axis] as i32);
        let second =
            4.0 * WIDE_STENCIL_STIFFNESS * curved * if case.inside.is_some() { CUT_CELL_STIFFNESS } else { 1.0 };
        second.powi(power / 2) * GREATEST_SLOPE.powi(power % 2) / width.powi(power)
    };
    let is_weak = |(_, second): &(_, SecondCondition)| {
        matches!(second, SecondCondition::WeakValue | SecondCondition::WeakCurvature)
    };
    let has_a_penalty = monomial.order() >= 4 && case.fields[row].second_conditions.iter().any(is_weak);
    (0..AXES).map(along).product::<f64>() * if has_a_penalty { 1.0 + 0.5 * PENALTY } else { 1.0 }
}

/// Along an axis, b·k^m − a·k^n is greatest at k^(n − m) = m·b/(n·a). Each lower order is set against the highest.
fn growth_rate(graph: &mut Graph, total: &Polynomial, row: usize) -> Id {
    let mut most = graph.constant(0.0);
    for axis in 0..AXES {
        let dampings = dampings(graph, total, row, std::array::from_fn(|other| f64::from(other == axis)));
        let Some((&highest, &a)) = dampings.last_key_value() else { continue };
        for (&order, &b) in dampings.range(..highest) {
            let part = graph.constant(order as f64 / highest as f64);
            let rule = "max(a, if((b > 0)*(c < 0), -c*(1 - d)*(-c*d/b)^(d/(1 - d)), 0))";
            most = graph.combine(rule, &[most, a, b, part]);
        }
    }
    most
}

/// Returns how strongly each even order damps a field's waves in one direction.
fn dampings(graph: &mut Graph, total: &Polynomial, row: usize, direction: [f64; AXES]) -> BTreeMap<usize, Id> {
    let (zero, length) = (graph.constant(0.0), direction.iter().map(|part| part * part).sum::<f64>().sqrt());
    let mut sums = BTreeMap::new();
    for (monomial, &coefficient) in total.0.iter().filter(|(monomial, _)| monomial.column == row) {
        let weight: f64 = (0..AXES).map(|axis| (direction[axis] / length).powi(monomial.powers[axis] as i32)).product();
        if weight != 0.0 && monomial.order() >= 2 && monomial.order().is_multiple_of(2) {
            let (sum, weight) =
                (sums.entry(monomial.order()).or_insert(zero), graph.constant(weight * monomial.damping_sign()));
            *sum = graph.add_product(*sum, weight, coefficient);
        }
    }
    sums
}

/// Returns the damping by the highest derivatives of a field, along each axis and each diagonal that has a mixed term.
pub(super) fn highest_dampings(case: &Case, graph: &mut Graph, symbol: &Symbol, row: usize) -> Vec<Damping> {
    let (total, mut found) = (symbol.total(graph), Vec::<Damping>::new());
    let is_mixed = |monomial: &Monomial| monomial.powers.iter().filter(|&&power| power > 0).count() > 1;
    let is_of_the_row = |(monomial, ..): &(Monomial, Id, bool)| monomial.column == row && monomial.order() >= 2;
    if !symbol.indirect().any(|term| is_of_the_row(&term)) {
        return found;
    }
    // These digits in base 3 give each direction with components −1, 0 and 1, but not its opposite.
    for number in 14..27 {
        let direction: [f64; AXES] = std::array::from_fn(|axis| f64::from(number / 3i32.pow(axis as u32) % 3 - 1));
        let is_an_axis = direction.iter().filter(|&&part| part != 0.0).count() == 1;
        let is_present = direction[case.grid.dimensions()..].iter().all(|&part| part == 0.0);
        if !is_present || !(is_an_axis || total.0.keys().any(is_mixed)) {
            continue;
        }
        let Some((order, id)) = dampings(graph, &total, row, direction).pop_last() else { continue };
        let is_a_slope = |field: usize| {
            case.fields[field].algebraic.as_ref().is_some_and(|it| matches!(it.rule, Rule::Slope { .. }))
        };
        let is_of_the_slope =
            order == 2 && !symbol.direct.0.is_empty() && fields_in(graph, id).into_iter().any(is_a_slope);
        if found.iter().all(|known| known.id != id) {
            found.push(Damping { id, order, is_of_the_slope });
        }
    }
    found
}
