//! The equations about a state, as polynomials in the derivatives whose coefficients are frozen at each point.
//!
//! However a derivative is typed, it shows here. The stability bounds and the implicit steps are made from these.

use crate::case::{Case, Field, Rule, Variable, fields_in};
use crate::expr::{Graph, Id, derivative};
use crate::grid::AXES;
use std::collections::BTreeMap;

/// A change of this evolving field is differentiated so many times along each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Monomial {
    pub column: usize,
    pub powers: [usize; AXES],
}

#[derive(Clone, Default)]
pub(super) struct Polynomial(pub BTreeMap<Monomial, Id>);

/// The parts of the change in capacity·du/dt of one evolving field.
#[derive(Default)]
pub(super) struct Symbol {
    /// This comes from the diffusion of evolving fields, which the operator linearises by itself.
    pub direct: Polynomial,
    /// These come through algebraic fields: as the divergence of a flux, and point by point.
    pub conservative: Polynomial,
    pub pointwise: Polynomial,
}

impl Monomial {
    pub fn order(&self) -> usize {
        self.powers.iter().sum()
    }

    /// Returns what makes the coefficient of an even order positive if it damps: 1 for ∂², −1 for ∂⁴, and so on.
    pub fn damping_sign(&self) -> f64 {
        if self.order().div_ceil(2) % 2 == 1 { 1.0 } else { -1.0 }
    }
}

impl Polynomial {
    fn of(column: usize, graph: &mut Graph) -> Self {
        Self([(Monomial { column, powers: [0; AXES] }, graph.constant(1.0))].into())
    }

    /// Adds a multiple of another, differentiated along some `axes`.
    fn add(&mut self, graph: &mut Graph, factor: Id, other: &Self, axes: &[usize]) {
        for (mut monomial, &coefficient) in other.0.iter().map(|(monomial, coefficient)| (*monomial, coefficient)) {
            axes.iter().for_each(|&axis| monomial.powers[axis] += 1);
            let old = self.0.remove(&monomial).unwrap_or_else(|| graph.constant(0.0));
            let sum = graph.add_product(old, factor, coefficient);
            self.0.extend((!graph.is_zero(sum)).then_some((monomial, sum)));
        }
    }
}

impl Symbol {
    /// There are none if no equation reads an algebraic field.
    pub fn of_each_field(case: &Case, graph: &mut Graph) -> Vec<Self> {
        if case.has_algebraic_terms() { Self::of_any_case(case, graph) } else { Vec::new() }
    }

    pub fn of_any_case(case: &Case, graph: &mut Graph) -> Vec<Self> {
        let changes = (0..case.fields.len()).map(|field| Polynomial::of(field, graph)).collect();
        let mut chain = Chain { case, graph, changes };
        case.sequence.algebraic.iter().for_each(|&field| chain.changes[field] = chain.of_algebraic(field));
        (0..case.evolving().len()).map(|row| chain.of_equation(row)).collect()
    }

    pub fn total(&self, graph: &mut Graph) -> Polynomial {
        let (mut total, one) = (self.direct.clone(), graph.constant(1.0));
        [&self.conservative, &self.pointwise].into_iter().for_each(|part| total.add(graph, one, part, &[]));
        total
    }

    /// Returns the terms that come through algebraic fields, and whether each is conservative.
    pub fn indirect(&self) -> impl Iterator<Item = (Monomial, Id, bool)> {
        let parts = [(&self.conservative, true), (&self.pointwise, false)].into_iter();
        parts.flat_map(|(part, is_conservative)| {
            part.0.iter().map(move |(monomial, id)| (*monomial, *id, is_conservative))
        })
    }
}

struct Chain<'a> {
    case: &'a Case,
    graph: &'a mut Graph,
    /// This is how each field changes with the evolving ones.
    changes: Vec<Polynomial>,
}

impl Chain<'_> {
    fn of_algebraic(&mut self, field: usize) -> Polynomial {
        let (own, mut change) = (&self.case.fields[field], Polynomial::default());
        match own.algebraic.as_ref().map(|algebraic| (algebraic.rule, algebraic.formula.id)) {
            Some((Rule::Formula, formula)) => return self.of_formula(formula, 0),
            Some((Rule::Slope { operand, axis, .. }, _)) => {
                let one = self.graph.constant(1.0);
                change.add(self.graph, one, &self.changes[operand], &[axis]);
            }
            Some((Rule::Divergence { operand, .. }, coefficient)) => {
                for axis in self.axes(own, operand) {
                    change.add(self.graph, coefficient, &self.changes[operand], &[axis; 2]);
                    self.add_through_coefficient(&mut change, coefficient, [operand, axis], &[axis]);
                }
            }
            _ => {}
        }
        change
    }

    fn of_equation(&mut self, row: usize) -> Symbol {
        let (field, evolving) = (&self.case.fields[row], self.case.evolving().len());
        let mut symbol = Symbol { pointwise: self.of_formula(field.source.id, evolving), ..Symbol::default() };
        let minus = self.graph.constant(-1.0);
        for axis in 0..field.flux.len() {
            for (other, element) in field.diffusion[axis].iter().enumerate() {
                symbol.direct.add(self.graph, element.id, &self.changes[row], &[axis, other]);
                self.add_through_coefficient(&mut symbol.conservative, element.id, [row, other], &[axis]);
            }
            let flux = self.of_formula(field.flux[axis].id, evolving);
            symbol.conservative.add(self.graph, minus, &flux, &[axis]);
            let carried = self.graph.combine("-a*b", &[field.capacity.id, field.velocity[axis].id]);
            self.add_through_coefficient(&mut symbol.pointwise, carried, [row, axis], &[]);
        }
        for (partner, coupling) in &field.cross_diffusion {
            for axis in self.axes(field, *partner) {
                let part = if *partner < evolving { &mut symbol.direct } else { &mut symbol.conservative };
                part.add(self.graph, coupling.id, &self.changes[*partner], &[axis; 2]);
                self.add_through_coefficient(&mut symbol.conservative, coupling.id, [*partner, axis], &[axis]);
            }
        }
        symbol
    }

    /// Returns how a formula changes through the fields from the `first` on.
    fn of_formula(&mut self, formula: Id, first: usize) -> Polynomial {
        let mut change = Polynomial::default();
        for field in fields_in(self.graph, formula).into_iter().filter(|&field| field >= first) {
            let slope = derivative(self.graph, formula, Variable::Field(field).slot());
            let slope = self.graph.finite_slope(slope);
            change.add(self.graph, slope, &self.changes[field], &[]);
        }
        change
    }

    /// Adds how coefficient·∂operand/∂x changes through the derivatives in its coefficient. The case has that slope
    /// wherever there are any.
    fn add_through_coefficient(
        &mut self,
        to: &mut Polynomial,
        coefficient: Id,
        [operand, axis]: [usize; 2],
        outer: &[usize],
    ) {
        let rule = Rule::Slope { operand, axis, is_of_a_flux: false };
        let is_the_slope = |field: &Field| field.algebraic.as_ref().is_some_and(|algebraic| algebraic.rule == rule);
        if let Some(slope) = self.case.fields.iter().position(is_the_slope) {
            let slope = self.graph.input(Variable::Field(slope).slot());
            let change = self.of_formula(coefficient, self.case.evolving().len());
            to.add(self.graph, slope, &change, outer);
        }
    }

    /// Returns the axes along which a field diffuses by the gradient of a partner.
    fn axes(&self, field: &Field, partner: usize) -> Vec<usize> {
        let acts = |&axis: &usize| field.diffuses_along(axis) && self.case.fields[partner].diffuses_along(axis);
        (0..self.case.grid.dimensions()).filter(acts).collect()
    }
}
