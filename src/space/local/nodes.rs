//! The fields and the formulas at the points of the padded box, with their ghosts.

use super::halo::{Extension, Halo};
use super::rows::{Inputs, RowEvaluator};
use crate::case::{Case, Variable};
use crate::equations::{Problem, is_steady};
use crate::expr::{Graph, Id, derivative};
use crate::grid::{BatchedArray, PaddedArray, PaddedBox};
use crate::parallel::Communicator;
use std::collections::HashMap;
use std::rc::Rc;

/// The widest stencil reaches this many points.
const GHOSTS: usize = 8;
/// Gregory's closure of the first face looks this many faces further. A thinner slab needs as many more ghosts.
const CLOSURE_REACH: usize = 5;

/// Where the values of a formula are kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Values {
    Constant(f64),
    Field(usize),
    Derived(usize),
}

/// When a formula that changes is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Use {
    Always,
    /// Only the bounds on the spectrum and the Jacobian need it.
    Linearisation,
}

/// Returns the box of this rank.
pub(super) fn layout(problem: &Problem) -> PaddedBox {
    let is_thin = (0..problem.case.grid.dimensions()).any(|axis| problem.ranks.along(axis).thinnest() <= CLOSURE_REACH);
    PaddedBox::new(problem.isa, problem.lines.subdomain(), GHOSTS + if is_thin { CLOSURE_REACH } else { 0 })
}

/// The formulas of one use that change in a run.
#[derive(Default)]
struct Group {
    /// Each has its formula, its array and its ghosts, in the order of the arrays.
    members: Vec<(Id, usize, Option<Extension>)>,
    evaluator: Option<RowEvaluator>,
}

pub(super) struct Nodes {
    pub case: Rc<Case>,
    /// This is the case's graph, with whatever has been derived.
    pub graph: Graph,
    pub inputs: Inputs,
    pub derived: Vec<PaddedArray>,
    pub halo: Halo,
    pub world: Communicator,
    /// The arrays hold for this time.
    pub time: f64,
    /// Each field's ghosts hold for its present values.
    has_ghosts: Vec<bool>,
    known: HashMap<(Id, Option<Extension>, Use), Values>,
    groups: [Group; 2],
}

impl Nodes {
    /// Every rank must call this, and make the same calls afterwards.
    pub fn new(problem: &Problem, graph: Graph) -> Self {
        let (case, layout) = (problem.case.clone(), layout(problem));
        let (mut halo, mut inputs) =
            (Halo::new(problem.isa, &layout, &problem.ranks), Inputs::new(problem.isa, layout, case.fields.len()));
        for values in problem.lines.data.iter() {
            let mut array = inputs.layout.array();
            inputs.layout.load(values, &mut array);
            inputs.data.push(array);
        }
        halo.fill(inputs.data.iter_mut().map(|array| (array, Extension::FLAT)));
        let (time, known, groups) = (case.time.start, HashMap::new(), Default::default());
        let (world, has_ghosts) = (problem.world().clone(), vec![false; case.fields.len()]);
        Self { case, graph, inputs, derived: Vec::new(), halo, world, time, has_ghosts, known, groups }
    }

    pub fn layout(&self) -> &PaddedBox {
        &self.inputs.layout
    }

    /// Returns how a field and its coefficients go on beyond the walls.
    pub fn extension(&self, field: usize) -> Extension {
        let (grid, walls) = (&self.case.grid, &self.case.fields[field].walls);
        let seams = std::array::from_fn(|axis| grid.axis(axis).walls && walls[axis].is_none());
        Extension { beyond_walls: super::halo::Beyond::Smooth, seams }
    }

    /// Returns the derivative of a formula by a field. An infinite one, as of a root at 0, counts as 0.
    pub fn slope(&mut self, formula: Id, field: usize) -> Id {
        let slope = derivative(&mut self.graph, formula, Variable::Field(field).slot());
        self.graph.finite_slope(slope)
    }

    pub fn field_id(&mut self, field: usize) -> Id {
        self.graph.input(Variable::Field(field).slot())
    }

    /// Has a formula evaluated from now on, and its ghosts filled if it has an `extension`.
    pub fn want(&mut self, formula: Id, extension: Option<Extension>, usage: Use) -> Values {
        if let Some(value) = self.graph.value(formula) {
            return Values::Constant(value);
        }
        if let [slot] = self.graph.inputs(&[formula])[..]
            && let Variable::Field(field) = Variable::in_slot(slot)
            && self.graph.is_input(formula)
            && extension == Some(self.extension(field))
        {
            return Values::Field(field);
        }
        let earlier = [Use::Always, usage].into_iter().find_map(|usage| self.known.get(&(formula, extension, usage)));
        if let Some(&values) = earlier {
            return values;
        }
        let values = self.want_apart(formula, extension, usage);
        *self.known.entry((formula, extension, usage)).or_insert(values)
    }

    /// Does as [`Self::want`] does, with an array that nothing else shares.
    pub fn want_apart(&mut self, formula: Id, extension: Option<Extension>, usage: Use) -> Values {
        if let Some(value) = self.graph.value(formula) {
            return Values::Constant(value);
        }
        let index = self.derived.len();
        let array = if is_steady(&self.graph, formula) {
            self.tabulate(formula, extension)
        } else {
            self.groups[usage as usize].members.push((formula, index, extension));
            self.layout().array()
        };
        self.derived.push(array);
        Values::Derived(index)
    }

    /// Returns the present values of a formula.
    pub fn tabulate(&mut self, formula: Id, extension: Option<Extension>) -> PaddedArray {
        let mut array = RowEvaluator::tabulate(&self.inputs, &self.graph, formula, self.time);
        self.halo.fill(extension.map(|extension| (&mut array, extension)));
        array
    }

    pub fn load(&mut self, time: f64, state: &[BatchedArray]) {
        let Inputs { layout, fields, .. } = &mut self.inputs;
        fields.iter_mut().zip(state).for_each(|(array, values)| layout.load(values, array));
        self.has_ghosts[..state.len()].fill(false);
        self.time = time;
    }

    /// Gives a field new `values`, which are left with its old ones.
    pub fn replace(&mut self, field: usize, values: &mut PaddedArray) {
        std::mem::swap(&mut self.inputs.fields[field], values);
        self.has_ghosts[field] = false;
    }

    pub fn fill_ghosts(&mut self, field: usize) {
        if !std::mem::replace(&mut self.has_ghosts[field], true) {
            let extension = self.extension(field);
            self.halo.fill([(&mut self.inputs.fields[field], extension)]);
        }
    }

    /// Evaluates the formulas of one use on the fields that were loaded, and fills the ghosts.
    pub fn evaluate(&mut self, usage: Use) {
        let extensions: Vec<Extension> = (0..self.case.fields.len()).map(|field| self.extension(field)).collect();
        let Group { members, evaluator } = &mut self.groups[usage as usize];
        let formulas = || Vec::from_iter(members.iter().map(|member| member.0));
        let evaluator = evaluator.get_or_insert_with(|| RowEvaluator::new(&self.inputs, &self.graph, &formulas()));
        let mut wanted = members.iter().map(|member| member.1).peekable();
        let arrays = self.derived.iter_mut().enumerate().filter(|(index, _)| wanted.next_if_eq(index).is_some());
        let mut outputs: Vec<&mut PaddedArray> = arrays.map(|(_, array)| array).collect();
        evaluator.run(&self.inputs, self.time, None, &mut outputs);
        let derived = outputs.into_iter().zip(members.iter()).filter_map(|(array, member)| Some((array, member.2?)));
        let fields = self.inputs.fields.iter_mut().zip(extensions).zip(&mut self.has_ghosts);
        let bare = fields.filter_map(|(field, has_ghosts)| (!std::mem::replace(has_ghosts, true)).then_some(field));
        self.halo.fill(bare.chain(derived));
    }

    /// Returns the array of some values, or else their constant.
    pub fn array(&self, values: Values) -> Result<&PaddedArray, f64> {
        match values {
            Values::Constant(value) => Err(value),
            Values::Field(field) => Ok(&self.inputs.fields[field]),
            Values::Derived(index) => Ok(&self.derived[index]),
        }
    }

    pub fn at(&self, values: Values, place: usize) -> f64 {
        self.array(values).map_or_else(|value| value, |array| array[place])
    }
}
