//! Finds whether a wall is a mirror: whether the equations are the same in their image beyond it.

use super::algebraic::Sequence;
use super::rule::Rule;
use super::{Boundary, Field, Formula, Schedule, Variable};
use crate::expr::{Graph, sample};
use crate::grid::{Axis, Side};

const SAMPLES: usize = 64;
/// The stencils reach so many cells beyond a wall.
const REACH_IN_CELLS: f64 = 12.0;
const ROUNDING: f64 = 1e-10;

pub(super) fn is_a_mirror(
    graph: &Graph,
    (fields, sequence): (&[Field], &Sequence),
    (axes, time): (&[Axis], &Schedule),
    side @ [axis, _]: Side,
) -> bool {
    let mut image = Image { graph, axes, time, side, signs: vec![Some(1.0); fields.len()] };
    // Nothing flattens a field at the wall if it does not move, so its image may have a kink there.
    let mut is_smooth: Vec<bool> = fields.iter().map(|field| field.is_mobile() || field.orders[axis] > 1).collect();
    for &index in &sequence.algebraic {
        let algebraic = fields[index].algebraic.as_ref().expect("it is algebraic");
        let operand = algebraic.rule.operand().filter(|_| !matches!(algebraic.rule, Rule::Reduction { .. }));
        let read = algebraic.formula.fields_used(graph).into_iter().chain(operand);
        is_smooth[index] = read.into_iter().all(|field| is_smooth[field]);
        let sign = operand.map_or(Some(1.0), |operand| image.signs[operand]);
        let (is_across, sign) = match algebraic.rule {
            Rule::Formula => (false, [1.0, -1.0].into_iter().find(|&sign| image.has_sign(&algebraic.formula, sign))),
            Rule::Slope { axis: along, .. } if along == axis => (true, Some(-1.0)),
            Rule::Divergence { .. } => (fields[index].diffuses_along(axis), sign),
            _ => (false, sign),
        };
        if is_across && operand.is_some_and(|operand| image.signs[operand] != Some(1.0) || !is_smooth[operand]) {
            return false;
        }
        image.signs[index] = sign;
    }
    fields.iter().all(|field| image.keeps(field))
}

struct Image<'a> {
    graph: &'a Graph,
    axes: &'a [Axis],
    time: &'a Schedule,
    side: Side,
    /// Beyond the wall, each field is its image times this, if it is either even or odd.
    signs: Vec<Option<f64>>,
}

impl Image<'_> {
    fn keeps(&self, field: &Field) -> bool {
        let (wall, axis) = (field.boundary(Some(self.side)), self.side[0]);
        let is_closed = match &field.algebraic {
            None => matches!(wall, Some(Boundary::NoFlux)) && !field.sloping_edges.contains(&Some(self.side)),
            Some(algebraic) if !algebraic.given.contains(&Some(self.side)) => true,
            Some(_) => matches!(wall, Some(Boundary::Gradient(slope)) if slope.is_zero()),
        };
        // What flows across the wall changes its sign in the image.
        let across = [&field.velocity[axis], &field.flux[axis]];
        let sign = |term: &Formula| if across.iter().any(|other| std::ptr::eq(*other, term)) { -1.0 } else { 1.0 };
        is_closed
            && !field.has_cross_terms_along(axis)
            && field.cross_diffusion.iter().all(|(partner, _)| self.signs[*partner] == Some(1.0))
            && field.spatial_terms().chain([&field.source, &field.capacity]).all(|term| self.has_sign(term, sign(term)))
    }

    /// Tells whether a term, beyond the wall, is its image times `sign`, as far as the stencils reach.
    fn has_sign(&self, term: &Formula, sign: f64) -> bool {
        let (&Self { graph, axes, time, side: [axis, end], .. }, fields) = (self, term.fields_used(self.graph));
        if term.is_tabulated(graph) || fields.iter().any(|&field| self.signs[field].is_none()) {
            return false;
        }
        let is_level = !term.reads(graph, |variable| variable == Variable::Coordinate(axis));
        if is_level && fields.iter().all(|&field| self.signs[field] == Some(1.0)) {
            return term.is_zero() || sign > 0.0;
        }
        let along = &axes[axis];
        let (wall, reach) = ([along.low, along.high][end], along.length().min(REACH_IN_CELLS * along.spacing()));
        // Any numbers will do for the fields, since the symmetry must hold for all.
        let at = |distance: f64| {
            sample(graph, term.id, SAMPLES, |slot, point| {
                let part = ((point + 1) as f64 * ((slot + 2) as f64).sqrt() * std::f64::consts::LN_2).fract();
                match Variable::in_slot(slot) {
                    Variable::Coordinate(other) if other == axis => wall + [1.0, -1.0][end] * distance * part,
                    Variable::Coordinate(other) => axes[other].low + axes[other].length() * part,
                    Variable::Time => time.start + (time.end - time.start) * part,
                    Variable::Field(field) if distance < 0.0 => part * self.signs[field].unwrap_or(1.0),
                    _ => part,
                }
            })
        };
        // A term that is 0 at every sample may yet act at other times or values.
        let size = at(along.length()).into_iter().fold(0.0, |size, value| value.abs().max(size));
        let mut pairs = at(reach).into_iter().zip(at(-reach));
        size > 0.0 && pairs.all(|(inner, outer)| (inner - sign * outer).abs() <= ROUNDING * size)
    }
}
