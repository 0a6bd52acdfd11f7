//! A formula of a case, and the variables that it can read.

use super::keys;
use crate::expr::{Graph, Id};
use crate::grid::AXES;

/// A formula in the case's graph, with its key and text for messages.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub id: Id,
    /// Known if it is a constant.
    pub value: Option<f64>,
    pub key: String,
    pub text: String,
}

impl Formula {
    pub(super) fn number(graph: &mut Graph, value: f64) -> Self {
        Self { id: graph.constant(value), value: Some(value), key: String::new(), text: value.to_string() }
    }

    /// Returns another formula, which messages trace back to the same entry.
    pub(super) fn restated(&self, graph: &Graph, id: Id) -> Self {
        Self { id, value: graph.value(id), ..self.clone() }
    }

    pub fn fields_used(&self, graph: &Graph) -> Vec<usize> {
        fields_in(graph, self.id)
    }

    pub fn is_zero(&self) -> bool {
        self.value == Some(0.0)
    }

    /// Tells whether it reads data or random numbers, which change from point to point.
    pub(super) fn is_tabulated(&self, graph: &Graph) -> bool {
        self.reads(graph, |variable| matches!(variable, Variable::Data(_) | Variable::PointNumber))
    }

    pub fn reads(&self, graph: &Graph, chosen: impl Fn(Variable) -> bool) -> bool {
        graph.inputs(&[self.id]).into_iter().map(Variable::in_slot).any(chosen)
    }
}

/// Returns the fields that a formula reads.
pub(crate) fn fields_in(graph: &Graph, formula: Id) -> Vec<usize> {
    let field = |slot| if let Variable::Field(field) = Variable::in_slot(slot) { Some(field) } else { None };
    graph.inputs(&[formula]).into_iter().filter_map(field).collect()
}

impl std::fmt::Display for Formula {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} = {}", self.key, self.text)
    }
}

/// What a formula can read. Each has a slot among the graph's inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    Coordinate(usize),
    Time,
    /// Counted along x first, over the whole grid.
    PointNumber,
    Field(usize),
    Data(usize),
}

impl Variable {
    /// The solver's own inputs to a formula are numbered as arrays beyond any that a case can have.
    pub const fn extra(number: usize) -> Self {
        Self::Data(keys::MAX_FILE_BYTES + number)
    }

    /// Returns the number of one of the solver's own inputs.
    #[inline(always)]
    pub fn as_extra(self) -> Option<usize> {
        if let Self::Data(array) = self { array.checked_sub(keys::MAX_FILE_BYTES) } else { None }
    }

    /// Tells whether it depends on the place alone.
    pub fn is_position(self) -> bool {
        !matches!(self, Self::Time | Self::Field(_))
    }

    pub fn slot(self) -> usize {
        match self {
            Self::Time => 0,
            Self::PointNumber => 1,
            Self::Coordinate(axis) => 2 + axis,
            Self::Field(field) => 2 + AXES + field,
            Self::Data(array) => 2 + AXES + keys::MAX_FIELDS + array,
        }
    }

    #[inline(always)]
    pub fn in_slot(slot: usize) -> Self {
        match slot {
            0 => Self::Time,
            1 => Self::PointNumber,
            _ if slot < 2 + AXES => Self::Coordinate(slot - 2),
            _ if slot < 2 + AXES + keys::MAX_FIELDS => Self::Field(slot - 2 - AXES),
            _ => Self::Data(slot - 2 - AXES - keys::MAX_FIELDS),
        }
    }
}
