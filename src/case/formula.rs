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
    pub fn is_zero(&self) -> bool {
        self.value == Some(0.0)
    }

    pub fn reads(&self, graph: &Graph, chosen: impl Fn(Variable) -> bool) -> bool {
        graph.inputs(&[self.id]).into_iter().map(Variable::in_slot).any(chosen)
    }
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
