//! Algebraic fields: those that follow from the evolving ones at each moment.
//!
//! An auxiliary field is one. So is each derivative and each integral in a formula, which has no name of its own.

use super::Formula;
use crate::expr::Id;
use crate::grid::{AXES, Side};

/// A wall, or else the surface.
pub(crate) type Edge = Option<Side>;

/// A value that is imposed weakly pulls the slope at its wall by so many times its error over the width of a cell. The
/// closures of the eighth-order differences are stable from about 4 on.
pub(crate) const PENALTY: f64 = 10.0;

#[derive(Clone, Debug)]
pub(crate) struct Algebraic {
    pub rule: Rule,
    /// Its key and its text are those of the entry that asked for the field.
    pub formula: Formula,
    /// Diffusion along its gradient acts only along this axis. So does its own, if it is a divergence.
    pub along: Option<usize>,
    /// The case names it, so it is written.
    pub is_named: bool,
    /// The case gives it a condition of its own on these edges.
    pub given: Vec<Edge>,
    /// The equations of the evolving fields read it.
    pub is_in_equations: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    /// It is its formula, point by point.
    Formula,
    /// It is the derivative of another field along an axis. That may be what is left of a diffusive flux.
    Slope { operand: usize, axis: usize, is_of_a_flux: bool },
    /// It is ∇·(formula ∇operand). An auxiliary field that is this `flux` may give it conditions.
    Divergence { operand: usize, flux: Option<usize> },
    /// It is the same number at every point.
    Reduction { operand: usize, kind: Reduction },
}

/// How one number is made of a formula's values over the domain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reduction {
    Integral,
    Mean,
    Minimum,
    Maximum,
    At([f64; AXES]),
}

/// One number that a series needs. A formula reads the one at position k of the list as `Variable::extra(k)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    Of(Reduction, Id),
    /// This is the total flow of a field in through an edge.
    Inflow(usize, Edge),
}

/// How an equation of fourth or higher order meets the second of its conditions on an edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum SecondCondition {
    /// The field's slope is given.
    #[default]
    Slope,
    /// Its second derivative is given.
    Curvature,
    /// Its value is given, and is imposed weakly, through its slope.
    WeakValue,
    /// Its second derivative is given, and is imposed weakly, through the flux.
    WeakCurvature,
}

impl Rule {
    pub fn operand(self) -> Option<usize> {
        match self {
            Self::Formula => None,
            Self::Slope { operand, .. } | Self::Divergence { operand, .. } | Self::Reduction { operand, .. } => {
                Some(operand)
            }
        }
    }

    /// Returns the rule for fields that have new numbers.
    pub(super) fn renumbered(self, new: &[usize]) -> Self {
        match self {
            Self::Formula => self,
            Self::Slope { operand, axis, is_of_a_flux } => Self::Slope { operand: new[operand], axis, is_of_a_flux },
            Self::Divergence { operand, flux } => Self::Divergence { operand: new[operand], flux },
            Self::Reduction { operand, kind } => Self::Reduction { operand: new[operand], kind },
        }
    }
}
