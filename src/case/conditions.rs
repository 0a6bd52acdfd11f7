//! What holds on the edges for algebraic fields, and the further conditions that equations of high order need.

use super::calls::edge_name;
use super::formula::fields_in;
use super::roster::{Refusal, Roster};
use super::rule::{Edge, PENALTY, Rule, SecondCondition};
use super::{Boundary, Field, Formula, Variable};
use crate::expr::{Graph, Id, derivative, substitute};
use crate::grid::Axis;
use std::collections::HashMap;

/// A refusal, with the named field that it is about.
pub(super) type Fault = (usize, Refusal);

pub(super) struct Conditions<'a> {
    /// The slopes that weak conditions need are on the roster, and not yet here.
    pub fields: &'a mut [Field],
    pub graph: &'a mut Graph,
    pub roster: &'a mut Roster,
    pub axes: &'a [Axis],
    pub edge: Edge,
}

impl Conditions<'_> {
    /// Settles the conditions of every field on the edge.
    pub fn settle(&mut self) -> Result<(), Fault> {
        let on_the_edge: Vec<usize> = (0..self.fields.len()).filter(|&field| self.boundary(field).is_some()).collect();
        let (evolving, algebraic): (Vec<usize>, Vec<usize>) =
            on_the_edge.into_iter().partition(|&field| self.fields[field].algebraic.is_none());
        algebraic.iter().for_each(|&field| self.take_over_from_flux(field));
        let mut sealed = Vec::new();
        for field in evolving {
            self.follow_a_quantity(field).map_err(|refusal| (field, refusal))?;
            let is_sealed = self.meet_the_order(field).map_err(|refusal| (field, refusal))?;
            sealed.extend(is_sealed.then_some(field));
        }
        let unsettled = algebraic.into_iter().filter(|&field| self.given(field).is_none()).collect::<Vec<_>>();
        let derived: Vec<(usize, Boundary)> = unsettled.into_iter().map(|field| (field, self.derive(field))).collect();
        derived.into_iter().for_each(|(field, boundary)| self.set(field, boundary));
        sealed.into_iter().for_each(|field| self.set(field, Boundary::NoFlux));
        Ok(())
    }

    /// The value of an auxiliary flux is what flows through the edge, and its slope is the divergence there.
    fn take_over_from_flux(&mut self, field: usize) {
        let (Some(Rule::Divergence { flux: Some(flux), .. }), Some([axis, end])) = (self.roster.rule(field), self.edge)
        else {
            return;
        };
        let Some(given) = self.given(flux).filter(|_| self.fields[field].diffuses_along(axis)).cloned() else { return };
        let formula = given.formula().expect("an auxiliary field has a value or a gradient");
        let outwards = self.graph.combine(["-a", "a"][end], &[formula.id]);
        let outwards = formula.restated(self.graph, outwards);
        self.give(field, if given.is_a_value() { Boundary::Flux(outwards) } else { Boundary::Dirichlet(outwards) });
    }

    /// A value that depends on an integral of the fields is part of the problem, so it is imposed weakly.
    fn follow_a_quantity(&mut self, field: usize) -> Result<(), Refusal> {
        let Some(Boundary::Dirichlet(value)) = self.boundary(field) else { return Ok(()) };
        match self.edge {
            Some([axis, _]) if !fields_in(self.graph, value.id).is_empty() => {
                if self.fields[field].diffusion[axis][axis].is_zero() || self.order(field) > 2 {
                    let rule = format!("{value} depends on the fields, which needs a diffusion of second order");
                    return Err((rule, "give an inflow in its place, as in { inflow = \"k*(mean(u) - u)\" }".into()));
                }
                self.impose_weakly(field)
            }
            _ => Ok(()),
        }
    }

    /// An equation of order 2k needs k conditions. Returns whether the second is that nothing flows through the edge.
    fn meet_the_order(&mut self, field: usize) -> Result<bool, Refusal> {
        let (order, place) = (self.order(field), edge_name(self.edge));
        if order <= 2 {
            return Ok(false);
        }
        if order % 2 == 1 {
            let rule = format!("its equation has the odd order {order} across {place}, for which no walls are built");
            return Err((rule, "make the axis periodic, or add a damping term of the next even order".into()));
        }
        self.inherit_zero(field);
        let helpers = self.helpers(field);
        let curvature = helpers.iter().copied().find(|&helper| self.order_in(helper, field) == 2);
        let (own, theirs) = (self.boundary(field).cloned(), curvature.and_then(|helper| self.given(helper)).cloned());
        let unbuilt = || {
            let rule = format!("its conditions on {place} cannot be combined");
            (rule, "give it and its auxiliary fields all a value there, or all a gradient or \"no-flux\"".into())
        };
        let may_be_weak = order == 4 && self.edge.is_some();
        let second = match (own.expect("it is on the edge"), theirs) {
            (Boundary::Dirichlet(_), _) if 1 + helpers.len() < order / 2 => {
                let rule =
                    format!("an equation of order {order} needs {} conditions on {place}, and has too few", order / 2);
                let remedy = format!(
                    "name its second derivative, as in [fields.w] with equals = \"laplacian({})\", and give that \
                     field a boundary of its own",
                    self.fields[field].name
                );
                return Err((rule, remedy));
            }
            (Boundary::Gradient(slope), None) => {
                self.fields[field].sloping_edges.extend((!slope.is_zero()).then_some(self.edge));
                return Ok(true);
            }
            (Boundary::Dirichlet(_), Some(Boundary::Dirichlet(_))) => SecondCondition::Curvature,
            (Boundary::NoFlux | Boundary::Flux(_), Some(Boundary::Dirichlet(_))) if may_be_weak => {
                SecondCondition::Curvature
            }
            (Boundary::Gradient(_), Some(Boundary::Dirichlet(_))) if may_be_weak => {
                self.impose_weakly(curvature.expect("it has a condition"))?;
                SecondCondition::WeakCurvature
            }
            (_, Some(Boundary::Dirichlet(_))) => return Err(unbuilt()),
            (Boundary::Dirichlet(_), Some(Boundary::Gradient(_))) if may_be_weak => {
                self.impose_weakly(field)?;
                SecondCondition::WeakValue
            }
            (Boundary::Dirichlet(_), Some(Boundary::Gradient(slope))) if order > 4 || !slope.is_zero() => {
                return Err(unbuilt());
            }
            (Boundary::Flux(_), Some(Boundary::Gradient(slope))) if !slope.is_zero() => return Err(unbuilt()),
            // The auxiliary field sets the flow, so "no-flux" can only mean that the field itself is flat.
            (Boundary::NoFlux, Some(Boundary::Gradient(slope))) if !slope.is_zero() => {
                let flat = Formula::number(self.graph, 0.0);
                self.set(field, Boundary::Gradient(flat));
                SecondCondition::Slope
            }
            _ => SecondCondition::Slope,
        };
        self.fields[field].second_conditions.push((self.edge, second));
        Ok(false)
    }

    /// Returns the algebraic fields that read a field, act on it, and have a condition of their own.
    fn helpers(&self, field: usize) -> Vec<usize> {
        let helps = |&helper: &usize| {
            self.given(helper).is_some()
                && self.fields[helper].is_in_equations()
                && self.roster.members[helper].orders.contains_key(&field)
        };
        (0..self.fields.len()).filter(helps).collect()
    }

    /// A value of 0 under `[boundary]` holds for an auxiliary field too, where the equation lacks a condition.
    fn inherit_zero(&mut self, field: usize) {
        let Some(Boundary::Dirichlet(zero)) = self.boundary(field).cloned() else { return };
        if !zero.is_zero() || !zero.key.starts_with("boundary.") || !self.helpers(field).is_empty() {
            return;
        }
        for named in 0..self.fields.len() {
            let Some(algebraic) = self.fields[named].algebraic.as_ref().filter(|it| it.is_named) else { continue };
            let is_a_copy = self.graph.is_input(algebraic.formula.id);
            let copied = fields_in(self.graph, algebraic.formula.id).into_iter().find(|_| is_a_copy);
            if self.order_in(named, field) >= 2 && !self.roster.members[named].has_walls {
                [named].into_iter().chain(copied).for_each(|it| self.give(it, Boundary::Dirichlet(zero.clone())));
            }
        }
    }

    /// Replaces a value by the slope that the field has, plus a pull towards that value. This is Nitsche's method.
    fn impose_weakly(&mut self, field: usize) -> Result<(), Refusal> {
        let (Some(Boundary::Dirichlet(value)), Some([axis, end])) = (self.boundary(field).cloned(), self.edge) else {
            unreachable!("only a value on a wall is imposed weakly");
        };
        let along = &self.axes[axis];
        let first = end * (along.cells - 1);
        let pull = self.graph.constant(PENALTY / (along.coordinate(first + 1) - along.coordinate(first)));
        self.roster.origin = value.clone();
        let (slope, own) =
            (self.roster.slope(self.graph, field, axis, false)?, self.graph.input(Variable::Field(field).slot()));
        let slope = self.graph.combine(["b*(c - d) - a", "b*(c - d) + a"][end], &[slope, pull, value.id, own]);
        self.set(field, Boundary::Gradient(value.restated(self.graph, slope)));
        Ok(())
    }

    /// Returns what follows for an algebraic field from the conditions of those that it reads.
    fn derive(&mut self, field: usize) -> Boundary {
        let origin = self.fields[field].algebraic.as_ref().expect("it is algebraic").formula.clone();
        let (operand, is_a_divergence) = match self.roster.rule(field) {
            Some(Rule::Divergence { operand, .. }) => (operand, true),
            _ => (field, false),
        };
        if self.edge.is_none() {
            match self.value_on_surface(operand) {
                Some(_) if is_a_divergence => return Boundary::Dirichlet(Formula::number(self.graph, 0.0)),
                Some(value) => return Boundary::Dirichlet(origin.restated(self.graph, value)),
                None => {}
            }
        }
        let is_across = self.edge.is_none_or(|[axis, _]| self.fields[field].diffuses_along(axis));
        match self.outward_slope(operand) {
            _ if is_a_divergence && !is_across => Boundary::NoFlux,
            Some(slope) if is_a_divergence && self.edge.is_some() && self.graph.is_zero(slope) => Boundary::NoFlux,
            Some(slope) => Boundary::Gradient(origin.restated(self.graph, slope)),
            None => Boundary::Extrapolated,
        }
    }

    fn value_on_surface(&mut self, field: usize) -> Option<Id> {
        let Some(algebraic) = self.fields[field].algebraic.clone().filter(|_| self.given(field).is_none()) else {
            return self.boundary(field).filter(|boundary| boundary.is_a_value())?.formula().map(|value| value.id);
        };
        let read = fields_in(self.graph, algebraic.formula.id);
        if algebraic.rule != Rule::Formula || read.is_empty() {
            return None;
        }
        let value = |field: usize| Some((Variable::Field(field).slot(), self.value_on_surface(field)?));
        let values: HashMap<usize, Id> = read.into_iter().map(value).collect::<Option<_>>()?;
        Some(substitute(self.graph, algebraic.formula.id, &values))
    }

    /// Returns a field's derivative along the outward normal, if the conditions give it.
    fn outward_slope(&mut self, field: usize) -> Option<Id> {
        let (zero, boundary) = (self.graph.constant(0.0), self.boundary(field)?.clone());
        let Some(algebraic) = self.fields[field].algebraic.clone() else {
            return match boundary {
                Boundary::Gradient(slope) => Some(slope.id),
                Boundary::NoFlux | Boundary::Flux(_) => {
                    self.slope_of_inflow(field, boundary.formula().map_or(zero, |it| it.id))
                }
                _ => None,
            };
        };
        if let Some(Boundary::Gradient(slope)) = self.given(field) {
            return Some(slope.id);
        }
        // Unless the case says otherwise, the higher derivatives of an equation carry nothing through the edge.
        let is_sealed = |&read: &usize| {
            self.order(read) > 2
                && self.order_in(field, read) >= 2
                && self.boundary(read).is_some_and(|it| !it.is_a_value())
        };
        if self.roster.members[field].orders.keys().any(is_sealed) {
            return Some(zero);
        }
        match algebraic.rule {
            _ if self.given(field).is_some() => None,
            Rule::Formula => self.slope_of_formula(algebraic.formula.id),
            Rule::Slope { operand, axis, .. } if self.edge?[0] != axis => {
                self.outward_slope(operand).filter(|&it| it == zero)
            }
            Rule::Reduction { .. } => Some(zero),
            _ => None,
        }
    }

    /// A field's own diffusion carries what flows in. If a term of its source does so instead, the field is flat.
    fn slope_of_inflow(&mut self, field: usize, inflow: Id) -> Option<Id> {
        let (own, [axis, end], zero) = (&self.fields[field], self.edge.unwrap_or_default(), self.graph.constant(0.0));
        let (diffusion, order) = (own.diffusion[axis][axis].id, self.order(field));
        if order > 2 || diffusion == zero {
            return (order >= 2).then_some(zero);
        }
        let is_plain = |term: &Formula| term.is_zero() || term.id == diffusion;
        if own.has_cross_terms()
            || !own.cross_diffusion.is_empty()
            || (self.edge.is_none() && !own.spatial_terms().all(is_plain))
        {
            return None;
        }
        let conducted = self.graph.combine(["a - b", "a + b"][end], &[inflow, own.flux[axis].id]);
        Some(if conducted == zero { zero } else { self.graph.combine("if(b > 0, a/b, 0)", &[conducted, diffusion]) })
    }

    fn slope_of_formula(&mut self, formula: Id) -> Option<Id> {
        let mut sum = self.graph.constant(0.0);
        for slot in self.graph.inputs(&[formula]) {
            let inner = match Variable::in_slot(slot) {
                Variable::Time => continue,
                Variable::Field(field) => self.outward_slope(field)?,
                Variable::Coordinate(along) => {
                    let [axis, end] = self.edge?;
                    self.graph.constant(if along == axis { [-1.0, 1.0][end] } else { 0.0 })
                }
                Variable::Data(_) | Variable::PointNumber => return None,
            };
            let outer = derivative(self.graph, formula, slot);
            sum = self.graph.add_product(sum, outer, inner);
        }
        Some(sum)
    }

    /// Returns the order across the edge of an evolving field's equation.
    fn order(&self, field: usize) -> usize {
        self.across(&self.fields[field].orders)
    }

    /// Returns how often an algebraic field differentiates an evolving one across the edge.
    fn order_in(&self, algebraic: usize, field: usize) -> usize {
        self.roster.members[algebraic].orders.get(&field).map_or(0, |orders| self.across(orders))
    }

    fn across(&self, orders: &[usize]) -> usize {
        self.edge.map_or(orders[..self.axes.len()].iter().copied().max().unwrap_or(0), |[axis, _]| orders[axis])
    }

    fn boundary(&self, field: usize) -> Option<&Boundary> {
        self.fields.get(field)?.boundary(self.edge)
    }

    /// Returns the condition that the case gives an algebraic field.
    fn given(&self, field: usize) -> Option<&Boundary> {
        self.boundary(field)
            .filter(|_| self.fields[field].algebraic.as_ref().is_some_and(|it| it.given.contains(&self.edge)))
    }

    fn give(&mut self, field: usize, boundary: Boundary) {
        self.fields[field].algebraic.iter_mut().for_each(|algebraic| algebraic.given.push(self.edge));
        self.set(field, boundary);
    }

    fn set(&mut self, field: usize, boundary: Boundary) {
        match self.edge {
            None => self.fields[field].surface = boundary,
            Some([axis, end]) => {
                self.fields[field].walls[axis].iter_mut().for_each(|walls| walls[end] = boundary.clone())
            }
        }
    }
}
