//! The algebraic fields that the formulas of a case ask for, as they are read.

use super::formula::fields_in;
use super::keys::MAX_FIELDS;
use super::rule::{Algebraic, Reduction, Rule};
use super::{Formula, Variable};
use crate::expr::{Graph, Id};
use crate::grid::{AXES, AXIS_NAMES};
use std::collections::{BTreeMap, BTreeSet};

/// The rule that a formula breaks, and a remedy.
pub(super) type Refusal = (String, String);

/// For each evolving field that something reads, this is the highest derivative along each axis.
pub(super) type Orders = BTreeMap<usize, [usize; AXES]>;

pub(super) struct Member {
    pub name: String,
    /// An evolving field has none.
    pub algebraic: Option<Algebraic>,
    /// It is an auxiliary field with walls of its own, so its formula cannot stand in for it.
    pub has_walls: bool,
    pub orders: Orders,
    /// So many derivatives are nested in it.
    pub depth: usize,
}

pub(super) struct Roster {
    /// The evolving fields come first, then the auxiliary ones, and then those without a name.
    pub members: Vec<Member>,
    /// This entry is being read.
    pub origin: Formula,
    pub dimensions: usize,
    /// The slopes of these sums have been taken, each of a formula of the fields and a known one.
    pub potentials: BTreeSet<Id>,
}

impl Roster {
    /// Each field of the case has its name, and says whether it has walls of its own.
    pub fn new<'a>(graph: &mut Graph, dimensions: usize, named: impl Iterator<Item = (&'a str, bool)>) -> Self {
        let member = |(index, (name, has_walls)): (usize, (&str, bool))| Member {
            name: name.into(),
            algebraic: None,
            has_walls,
            orders: [(index, [0; AXES])].into(),
            depth: 0,
        };
        let (members, origin) = (named.enumerate().map(member).collect(), Formula::number(graph, 0.0));
        Self { members, origin, dimensions, potentials: BTreeSet::new() }
    }

    /// Gives an auxiliary field its formula, and returns what its name stands for.
    pub fn define(&mut self, graph: &mut Graph, field: usize, formula: Formula) -> Id {
        let (orders, depth) = (self.orders(graph, formula.id), self.depth(graph, formula.id));
        let member = &mut self.members[field];
        (member.orders, member.depth) = (orders, depth);
        member.algebraic = Some(Algebraic { is_named: true, ..unnamed(Rule::Formula, formula, None) });
        self.formula_of(graph, field)
    }

    pub fn rule(&self, field: usize) -> Option<Rule> {
        self.members[field].algebraic.as_ref().map(|algebraic| algebraic.rule)
    }

    /// Returns the algebraic field in a slot, if there is one.
    pub fn in_slot(&self, slot: usize) -> Option<(usize, &Algebraic)> {
        let Variable::Field(field) = Variable::in_slot(slot) else { return None };
        Some((field, self.members[field].algebraic.as_ref()?))
    }

    /// Tells whether a slot holds the same number at every point.
    pub fn is_uniform(&self, slot: usize) -> bool {
        slot == Variable::Time.slot()
            || self.in_slot(slot).is_some_and(|(_, algebraic)| matches!(algebraic.rule, Rule::Reduction { .. }))
    }

    /// Returns a field's formula if that can stand in for it, and otherwise the field itself.
    pub fn formula_of(&self, graph: &mut Graph, field: usize) -> Id {
        match &self.members[field] {
            Member { algebraic: Some(Algebraic { rule: Rule::Formula, formula, .. }), has_walls: false, .. } => {
                formula.id
            }
            _ => graph.input(Variable::Field(field).slot()),
        }
    }

    pub fn orders(&self, graph: &Graph, formula: Id) -> Orders {
        let mut orders = Orders::new();
        fields_in(graph, formula)
            .into_iter()
            .for_each(|field| raise(&mut orders, &self.members[field].orders, [0; AXES]));
        orders
    }

    pub fn depth(&self, graph: &Graph, formula: Id) -> usize {
        fields_in(graph, formula).into_iter().map(|field| self.members[field].depth).max().unwrap_or(0)
    }

    /// Returns a field that holds a formula's values.
    pub fn operand(&mut self, graph: &mut Graph, formula: Id) -> Result<usize, Refusal> {
        match fields_in(graph, formula)[..] {
            [field] if graph.is_input(formula) => Ok(field),
            _ => self.copy(graph, formula, None),
        }
    }

    /// Returns an algebraic field that holds a formula's values, and may drive diffusion `along` one axis alone.
    pub fn copy(&mut self, graph: &mut Graph, formula: Id, along: Option<usize>) -> Result<usize, Refusal> {
        let name = match fields_in(graph, formula)[..] {
            [field] if graph.is_input(formula) => self.members[field].name.clone(),
            _ => "…".into(),
        };
        let (orders, depth) = (self.orders(graph, formula), self.depth(graph, formula));
        self.add(unnamed(Rule::Formula, self.origin.restated(graph, formula), along), name, orders, depth)
    }

    pub fn slope(&mut self, graph: &mut Graph, operand: usize, axis: usize, is_of_a_flux: bool) -> Result<Id, Refusal> {
        let (Member { name, orders: inner, depth, .. }, mut orders) = (&self.members[operand], Orders::new());
        raise(&mut orders, inner, derivatives(Some(axis), 1));
        let (rule, zero) = (Rule::Slope { operand, axis, is_of_a_flux }, graph.constant(0.0));
        let (name, depth) = (format!("d{}({name})", AXIS_NAMES[axis]), depth + 1);
        let field = self.add(unnamed(rule, self.origin.restated(graph, zero), None), name, orders, depth)?;
        Ok(graph.input(Variable::Field(field).slot()))
    }

    /// Returns ∇·(coefficient ∇operand), or its part `along` one axis.
    pub fn divergence(
        &mut self,
        graph: &mut Graph,
        (coefficient, operand): (Id, usize),
        along: Option<usize>,
        flux: Option<usize>,
    ) -> Result<Id, Refusal> {
        let along = along.filter(|_| self.dimensions > 1);
        let (Member { name, orders: inner, depth, .. }, mut orders) = (&self.members[operand], Orders::new());
        raise(&mut orders, inner, derivatives(along, 2));
        raise(&mut orders, &self.orders(graph, coefficient), derivatives(along, 1));
        let name = match along {
            None if graph.value(coefficient) == Some(1.0) => format!("laplacian({name})"),
            _ => format!("the second derivative of {name}"),
        };
        let (depth, rule) = ((depth + 2).max(self.depth(graph, coefficient) + 1), Rule::Divergence { operand, flux });
        let field = self.add(unnamed(rule, self.origin.restated(graph, coefficient), along), name, orders, depth)?;
        Ok(graph.input(Variable::Field(field).slot()))
    }

    pub fn reduction(&mut self, graph: &mut Graph, function: &str, kind: Reduction, of: Id) -> Result<Id, Refusal> {
        let (operand, zero) = (self.operand(graph, of)?, graph.constant(0.0));
        let (rule, name) = (Rule::Reduction { operand, kind }, format!("{function}({})", self.members[operand].name));
        let field = self.add(unnamed(rule, self.origin.restated(graph, zero), None), name, Orders::new(), 0)?;
        Ok(graph.input(Variable::Field(field).slot()))
    }

    /// Returns the field that is the same already, if there is one.
    fn add(&mut self, new: Algebraic, name: String, orders: Orders, depth: usize) -> Result<usize, Refusal> {
        let is_same = |old: &Algebraic| (old.rule, old.formula.id, old.along) == (new.rule, new.formula.id, new.along);
        let is_a_twin = |member: &Member| !member.has_walls && member.algebraic.as_ref().is_some_and(is_same);
        if let Some(twin) = self.members.iter().position(is_a_twin) {
            return Ok(twin);
        }
        if self.members.len() >= MAX_FIELDS {
            let rule = format!("a case may have at most {MAX_FIELDS} fields, derivatives and integrals in all");
            return Err((rule, "use fewer".into()));
        }
        self.members.push(Member { name, algebraic: Some(new), has_walls: false, orders, depth });
        Ok(self.members.len() - 1)
    }
}

fn unnamed(rule: Rule, formula: Formula, along: Option<usize>) -> Algebraic {
    Algebraic { rule, formula, along, is_named: false, given: Vec::new(), is_in_equations: false }
}

/// Returns `count` derivatives along one axis, or else along each.
pub(super) fn derivatives(along: Option<usize>, count: usize) -> [usize; AXES] {
    std::array::from_fn(|axis| if along.is_none_or(|along| along == axis) { count } else { 0 })
}

/// Raises `orders` to those of something that is differentiated some `more`.
pub(super) fn raise(orders: &mut Orders, inner: &Orders, more: [usize; AXES]) {
    for (&field, inner) in inner {
        let highest = orders.entry(field).or_default();
        (0..AXES).for_each(|axis| highest[axis] = highest[axis].max(inner[axis] + more[axis]));
    }
}
