//! Operators along grid lines: their weights, sweeps and carries.
//!
//! Every operator of the scheme is a polynomial in the passes D_L and D_R, so it is one
//! convolution: a stencil out to 2K points, and beyond that a tail that K first-order recursions
//! from each side produce. K is the operator's `depth`.

mod carry;
mod convolution;
mod operators;
mod quadrature;
#[cfg(test)]
pub(crate) mod reference;
mod sweep;
#[cfg(test)]
mod tests;
mod wall;
mod weno;

pub(crate) use carry::Decay;
pub(crate) use operators::{Pair, Pass};
pub(crate) use sweep::{Carries, Carry, finish_split, merge, outgoing, split, start_split};
pub(crate) use wall::{BoundaryExtrapolation, Cubic, polynomial_carries, reflect};
pub(crate) use weno::WenoRule;

/// The most recursions that an operator has from one side.
const MAX_DEPTH: usize = 6;
/// How far an operator reaches in the limit of an infinite α.
const LIMIT_RADIUS: usize = 3;

/// How far the stencil of an operator reaches, and so how many ghost points a line needs.
pub(crate) const fn stencil_radius(depth: usize) -> usize {
    2 * depth
}
