//! `dx`, `dy`, `dz` and `laplacian`. A known formula is differentiated exactly, and any other on the grid.

use super::Variable;
use super::roster::{Refusal, Roster};
use super::rule::Rule;
use crate::expr::{Called, Graph, Id, LinearForm, derivative, linear_form, separate};
use crate::grid::Geometry;

pub(super) struct Derivatives<'a> {
    pub graph: &'a mut Graph,
    pub roster: &'a mut Roster,
    pub geometry: Geometry,
}

impl Derivatives<'_> {
    pub fn laplacian(&mut self, formula: Id) -> Called {
        if !self.is_known(formula) {
            let (one, operand) = (self.graph.constant(1.0), self.roster.operand(self.graph, formula)?);
            return self.roster.divergence(self.graph, (one, operand), None, None);
        }
        let mut sum = self.graph.constant(0.0);
        for axis in 0..self.roster.dimensions {
            let first = self.exactly(formula, axis);
            let second = self.exactly(first, axis);
            sum = match self.curved(axis) {
                // At the centre, the slope over the radius tends to the curvature.
                Some([count, radius]) => self.graph.combine("b + c*if(d, a/d, b)", &[first, second, count, radius]),
                None => self.graph.combine("a + b", &[sum, second]),
            };
        }
        Ok(sum)
    }

    /// Two central differences in a row would not see the shortest wave. So a term a·∂g/∂x of the formula is
    /// differentiated as the flux that it is, through the faces between the points.
    pub fn along(&mut self, formula: Id, axis: usize) -> Called {
        if self.is_known(formula) {
            return Ok(self.exactly(formula, axis));
        }
        if self.roster.depth(self.graph, formula) == 0 {
            // A term such as the x in dx(u + x) need not be periodic.
            let roster = &*self.roster;
            let [unknown, known] = separate(self.graph, formula, |slot| !is_known(roster, slot));
            let operand = self.roster.operand(self.graph, unknown)?;
            self.roster.potentials.extend((!self.graph.is_zero(known)).then_some(formula));
            let parts = [self.roster.slope(self.graph, operand, axis, false)?, self.exactly(known, axis)];
            return Ok(self.graph.combine("a + b", &parts));
        }
        let (flux, form) = match self.auxiliary_flux(formula, axis) {
            Some((field, form)) => (Some(field), form),
            None => (None, self.diffusive_form(formula, axis)),
        };
        let mut sum = self.graph.constant(0.0);
        for (slot, coefficient) in form.terms {
            let term = self.second_derivative((coefficient, slot), axis, flux)?;
            sum = self.graph.combine("a + b", &[sum, term]);
        }
        let rest = if self.graph.value(form.rest).is_some() {
            self.graph.constant(0.0)
        } else {
            let (operand, is_straight) = (self.roster.operand(self.graph, form.rest)?, self.curved(axis).is_none());
            self.roster.slope(self.graph, operand, axis, is_straight)?
        };
        Ok(self.graph.combine("a + b", &[sum, rest]))
    }

    /// Returns ∂(a·p)/∂x, where the slope p is in a slot.
    fn second_derivative(&mut self, (a, slot): (Id, usize), axis: usize, flux: Option<usize>) -> Result<Id, Refusal> {
        let operand = self.roster.in_slot(slot).and_then(|(_, slope)| slope.rule.operand()).expect("it is a slope");
        let divergence = self.roster.divergence(self.graph, (a, operand), Some(axis), flux)?;
        let Some([count, radius]) = self.curved(axis) else { return Ok(divergence) };
        let slope = self.graph.input(slot);
        Ok(self.graph.combine("if(e, a - d*b*c/e, a/(d + 1))", &[divergence, a, slope, count, radius]))
    }

    /// Writes a formula in terms of the slopes along an axis.
    fn diffusive_form(&mut self, formula: Id, axis: usize) -> LinearForm {
        let roster = &*self.roster;
        let form = linear_form(self.graph, formula, |slot| slope_rank(roster, slot, axis));
        let mut derivatives = self.graph.inputs(&[formula]);
        derivatives.retain(|&slot| roster.in_slot(slot).is_some_and(|(field, _)| roster.members[field].depth > 0));
        match derivatives[..] {
            // A function of one slope, such as tanh(dx(u)), is its tangent and what is left.
            [slot] if form.terms.is_empty() && slope_rank(roster, slot, axis).is_some() => {
                let tangent = derivative(self.graph, formula, slot);
                let (tangent, slope) = (self.graph.finite_slope(tangent), self.graph.input(slot));
                let rest = self.graph.combine("a - b*c", &[formula, tangent, slope]);
                LinearForm { terms: [(slot, tangent)].into(), rest }
            }
            _ => form,
        }
    }

    /// Returns the auxiliary field that a formula is, if that has walls and is a multiple of one slope.
    fn auxiliary_flux(&mut self, formula: Id, axis: usize) -> Option<(usize, LinearForm)> {
        let (roster, slot) = (&*self.roster, *self.graph.inputs(&[formula]).first()?);
        let (field, auxiliary) = roster.in_slot(slot).filter(|(_, it)| it.is_named && self.graph.is_input(formula))?;
        let form = linear_form(self.graph, auxiliary.formula.id, |slot| slope_rank(roster, slot, axis));
        (form.terms.len() == 1 && self.graph.is_zero(form.rest)).then_some((field, form))
    }

    fn is_known(&self, formula: Id) -> bool {
        self.graph.inputs(&[formula]).into_iter().all(|slot| is_known(self.roster, slot))
    }

    fn exactly(&mut self, formula: Id, axis: usize) -> Id {
        derivative(self.graph, formula, Variable::Coordinate(axis).slot())
    }

    /// Along a radius, returns the number of curved directions and the radius itself.
    fn curved(&mut self, axis: usize) -> Option<[Id; 2]> {
        let count = match (axis, self.geometry) {
            (0, Geometry::Cylindrical) => 1.0,
            (0, Geometry::Spherical) => 2.0,
            _ => return None,
        };
        Some([self.graph.constant(count), self.graph.input(Variable::Coordinate(0).slot())])
    }
}

fn is_known(roster: &Roster, slot: usize) -> bool {
    roster.is_uniform(slot) || matches!(Variable::in_slot(slot), Variable::Coordinate(_))
}

/// Returns how deeply derivatives are nested in a slot, if it holds a slope along an axis.
pub(super) fn slope_rank(roster: &Roster, slot: usize, along: usize) -> Option<usize> {
    let (field, algebraic) = roster.in_slot(slot)?;
    matches!(algebraic.rule, Rule::Slope { axis, .. } if axis == along).then_some(roster.members[field].depth)
}
