//! Operators along grid lines: their weights, sweeps and carries.
//!
//! Every operator of the scheme is a polynomial in the passes D_L and D_R, so it is one
//! convolution: a stencil out to 2K points, and beyond that a tail that K first-order recursions
//! from each side produce. K is the operator's `depth`.

mod carry;
mod convolution;
mod extent;
mod operators;
mod parts;
mod pieces;
mod quadrature;
#[cfg(test)]
pub(crate) mod reference;
mod sweep;
mod sweeper;
#[cfg(test)]
mod tests;
mod wall;
mod weno;

pub(crate) use carry::{Decay, Transition};
pub(crate) use extent::{LIMIT_RADIUS, stencil_radius};
pub(crate) use operators::{Pair, Pass};
pub(crate) use pieces::PieceCarries;
pub(crate) use sweep::{Carries, Carry, Factors, multiply, outgoing};
pub(crate) use sweeper::{Split, Sweeper};
pub(crate) use wall::{BoundaryExtrapolation, Cubic, polynomial_carries, reflect};
pub(crate) use weno::WenoRule;
