//! Rewrites the derivatives in an equation as its diffusion, cross-diffusion, flux and velocity, wherever they have
//! that form. They then conserve, keep bounds, meet the walls and enter the stability bounds as those terms do.

use super::derivatives::slope_rank;
use super::formula::fields_in;
use super::roster::{Orders, Refusal, Roster, derivatives, raise};
use super::rule::Rule;
use super::{Field, Formula, Variable};
use crate::expr::{Graph, Id, derivative, is_never_negative, is_same_product, linear_form};
use crate::grid::AXES;
use crate::solve::coupled_groups;
use std::collections::BTreeMap;

/// Gives each of the `evolving` fields the order of the derivatives of it that act back on it.
pub(super) fn find_orders(evolving: &mut [Field], graph: &Graph, roster: &Roster) {
    let read_by = |(row, field): (usize, &Field)| {
        let mut orders = Orders::new();
        let mut add = |formula: &Formula, operand: Option<usize>, along: Option<usize>, [outer, inner]: [usize; 2]| {
            raise(&mut orders, &roster.orders(graph, formula.id), derivatives(along, outer));
            if let Some(operand) = operand.filter(|_| !formula.is_zero()) {
                raise(&mut orders, &roster.members[operand].orders, derivatives(along, inner));
            }
        };
        [&field.source, &field.capacity].into_iter().for_each(|term| add(term, None, None, [0, 0]));
        field.cross_diffusion.iter().for_each(|(partner, term)| add(term, Some(*partner), None, [1, 2]));
        for axis in 0..roster.dimensions {
            add(&field.diffusion[axis][axis], Some(row), Some(axis), [1, 2]);
            add(&field.velocity[axis], Some(row), Some(axis), [0, 1]);
            add(&field.flux[axis], None, Some(axis), [1, 0]);
        }
        orders
    };
    let read: Vec<Orders> = evolving.iter().enumerate().map(read_by).collect();
    let couplings = read.iter().enumerate().flat_map(|(row, orders)| orders.keys().map(move |&column| (row, column)));
    for group in coupled_groups(evolving.len(), couplings) {
        let mut highest = Orders::new();
        group.iter().for_each(|&row| raise(&mut highest, &read[row], [0; AXES]));
        for field in group {
            let orders = highest.get(&field).copied().unwrap_or_default();
            evolving[field].orders[..roster.dimensions].copy_from_slice(&orders[..roster.dimensions]);
        }
    }
}

pub(super) fn lower(field: &mut Field, row: usize, graph: &mut Graph, roster: &mut Roster) -> Result<(), Refusal> {
    let mut lowering = Lowering { field, row, graph, roster, couplings: BTreeMap::new() };
    lowering.cross_diffusion()?;
    lowering.source();
    for axis in 0..lowering.roster.dimensions {
        // A source has been split already, and a flux is yet to be.
        lowering.rejoin_potential(axis)?;
        lowering.flux(axis);
        lowering.rejoin_potential(axis)?;
    }
    lowering.finish()
}

struct Lowering<'a> {
    field: &'a mut Field,
    row: usize,
    graph: &'a mut Graph,
    roster: &'a mut Roster,
    /// The gradient of each of these fields drives a flux, with a coefficient along each axis.
    couplings: BTreeMap<usize, (Formula, [Id; AXES])>,
}

impl Lowering<'_> {
    fn cross_diffusion(&mut self) -> Result<(), Refusal> {
        for (partner, coefficient) in std::mem::take(&mut self.field.cross_diffusion) {
            let formula = self.roster.formula_of(self.graph, partner);
            let operand = self.roster.operand(self.graph, formula)?;
            self.add_diffusion(None, &coefficient, coefficient.id, operand);
        }
        Ok(())
    }

    fn source(&mut self) {
        let (source, roster) = (self.field.source.clone(), &*self.roster);
        let form = linear_form(self.graph, source.id, |slot| {
            let (field, algebraic) = roster.in_slot(slot)?;
            matches!(algebraic.rule, Rule::Slope { .. } | Rule::Divergence { .. })
                .then_some(roster.members[field].depth)
        });
        let (mut rest, mut has_changed) = (form.rest, false);
        for (slot, factor) in form.terms {
            let algebraic = self.roster.in_slot(slot).expect("it has a rank").1.clone();
            let is_uniform = self.graph.inputs(&[factor]).into_iter().all(|slot| self.roster.is_uniform(slot));
            match algebraic.rule {
                Rule::Divergence { operand, flux: None } if is_uniform => {
                    let coefficient = self.graph.product(factor, algebraic.formula.id);
                    self.add_diffusion(algebraic.along, &source, coefficient, operand);
                }
                Rule::Slope { operand, axis, is_of_a_flux: true } if is_uniform => {
                    let terms = [self.field.flux[axis].id, factor, self.roster.formula_of(self.graph, operand)];
                    let flux = self.graph.combine("a - b*c", &terms);
                    self.field.flux[axis] = part_of(&source, "flux", self.graph, flux);
                }
                Rule::Slope { operand, axis, .. }
                    if operand == self.row && self.roster.depth(self.graph, factor) == 0 =>
                {
                    let terms = [self.field.velocity[axis].id, factor, self.field.capacity.id];
                    let velocity = self.graph.combine("a - b/c", &terms);
                    self.field.velocity[axis] = part_of(&source, "velocity", self.graph, velocity);
                }
                _ => {
                    let input = self.graph.input(slot);
                    rest = self.graph.add_product(rest, factor, input);
                    continue;
                }
            }
            has_changed = true;
        }
        if has_changed {
            self.field.source = source.restated(self.graph, rest);
        }
    }

    fn flux(&mut self, along: usize) {
        let (flux, roster) = (self.field.flux[along].clone(), &*self.roster);
        let form = linear_form(self.graph, flux.id, |slot| slope_rank(roster, slot, along));
        let (mut rest, minus) = (form.rest, self.graph.constant(-1.0));
        for (slot, factor) in form.terms {
            let operand = self.roster.in_slot(slot).and_then(|(_, slope)| slope.rule.operand()).expect("it is a slope");
            let coefficient = self.graph.product(minus, factor);
            self.add_diffusion(Some(along), &flux, coefficient, operand);
        }
        // The field's own slopes along the other axes make a tensor, unless their coefficients read slopes too.
        let is_of_high_order = self.field.is_of_high_order();
        for axis in (0..self.roster.dimensions).filter(|&axis| axis != along && !is_of_high_order) {
            let (roster, own) = (&*self.roster, Rule::Slope { operand: self.row, axis, is_of_a_flux: false });
            let form = linear_form(self.graph, rest, |slot| (roster.in_slot(slot)?.1.rule == own).then_some(1));
            if let Some((_, &factor)) =
                form.terms.first_key_value().filter(|term| roster.depth(self.graph, *term.1) == 0)
            {
                let element = self.graph.add_product(self.field.diffusion[along][axis].id, minus, factor);
                self.field.diffusion[along][axis] = part_of(&flux, "diffusion", self.graph, element);
                rest = form.rest;
            }
        }
        self.field.flux[along] = flux.restated(self.graph, rest);
    }

    /// A flux −a·∂(u + g)/∂x has been split into a diffusion and the flux −a·∂g/∂x. If a reads slopes, that has no speed to be
    /// upwinded by, and no longer cancels the diffusion where u + g is level. So the two are joined again, unless g would
    /// have to be periodic.
    fn rejoin_potential(&mut self, axis: usize) -> Result<(), Refusal> {
        let (flux, diffusion) = (self.field.flux[axis].clone(), self.field.diffusion[axis][axis].id);
        if self.field.walls[axis].is_none() || self.roster.depth(self.graph, flux.id) == 0 {
            return Ok(());
        }
        for potential in self.roster.potentials.clone() {
            let [by_field, along] = [Variable::Field(self.row), Variable::Coordinate(axis)]
                .map(|variable| derivative(self.graph, potential, variable.slot()));
            let products = [self.graph.product(flux.id, by_field), self.graph.combine("-a*b", &[diffusion, along])];
            let is_of_itself = fields_in(self.graph, potential) == [self.row] && self.graph.value(by_field).is_some();
            if is_of_itself && is_same_product(self.graph, products) {
                let (operand, zero) = (self.roster.operand(self.graph, potential)?, Formula::number(self.graph, 0.0));
                let coefficient = self.graph.combine("a/b", &[diffusion, by_field]);
                self.couple(axis, &flux, coefficient, operand);
                (self.field.flux[axis], self.field.diffusion[axis][axis]) = (zero.clone(), zero);
                break;
            }
        }
        Ok(())
    }

    /// Adds ∇·(coefficient ∇operand), or its part `along` one axis. The gradient of a function of the field itself is a
    /// multiple of the field's own.
    fn add_diffusion(&mut self, along: Option<usize>, origin: &Formula, coefficient: Id, operand: usize) {
        let (formula, own) = (self.roster.formula_of(self.graph, operand), Variable::Field(self.row).slot());
        let inputs = self.graph.inputs(&[formula]);
        let is_of_itself =
            inputs.contains(&own) && inputs.iter().all(|&slot| slot == own || self.roster.is_uniform(slot));
        for axis in (0..self.roster.dimensions).filter(|&axis| along.is_none_or(|along| along == axis)) {
            if operand == self.row || (is_of_itself && !self.field.is_of_high_order()) {
                let slope = derivative(self.graph, formula, own);
                let sum = self.graph.add_product(self.field.diffusion[axis][axis].id, coefficient, slope);
                self.field.diffusion[axis][axis] = part_of(origin, "diffusion", self.graph, sum);
            } else {
                self.couple(axis, origin, coefficient, operand);
            }
        }
    }

    fn couple(&mut self, axis: usize, origin: &Formula, coefficient: Id, operand: usize) {
        let zero = self.graph.constant(0.0);
        let (_, sums) = self.couplings.entry(operand).or_insert_with(|| (origin.clone(), [zero; AXES]));
        sums[axis] = self.graph.combine("a + b", &[sums[axis], coefficient]);
    }

    fn finish(mut self) -> Result<(), Refusal> {
        let (axes, zero) = (0..self.roster.dimensions, Formula::number(self.graph, 0.0));
        // Beside a higher derivative, diffusion may run backwards. It then acts on a copy, which has no bounds to keep.
        for axis in axes.clone() {
            let own = self.field.diffusion[axis][axis].clone();
            if self.field.orders[axis] >= 4 && !is_never_negative(self.graph, own.id) {
                self.couple(axis, &own, own.id, self.row);
                self.field.diffusion[axis][axis] = zero.clone();
            }
        }
        for (operand, (origin, coefficients)) in std::mem::take(&mut self.couplings) {
            let is_isotropic = axes.clone().all(|axis| coefficients[axis] == coefficients[0]);
            self.roster.origin = origin.clone();
            for axis in
                axes.clone().filter(|&axis| if is_isotropic { axis == 0 } else { coefficients[axis] != zero.id })
            {
                let formula = self.roster.formula_of(self.graph, operand);
                let partner = match is_isotropic && operand != self.row {
                    true => operand,
                    false => self.roster.copy(self.graph, formula, (!is_isotropic).then_some(axis))?,
                };
                self.field.cross_diffusion.push((partner, origin.restated(self.graph, coefficients[axis])));
            }
        }
        let mut elements = self.field.diffusion.iter().flatten();
        self.field.diffusion_is_nonlinear = elements.any(|element| !fields_in(self.graph, element.id).is_empty());
        Ok(())
    }
}

/// Returns a term that is taken from what an entry gives, with a key that says so.
fn part_of(entry: &Formula, term: &str, graph: &Graph, id: Id) -> Formula {
    let key = entry.key.rsplit(" in ").next().unwrap_or_default();
    Formula { key: format!("the {term} in {key}"), ..entry.restated(graph, id) }
}
