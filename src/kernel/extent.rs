//! How deep an operator may be, and how far its stencil reaches.

/// An operator has at most this many recursions from one side: two for each order of a one-sided series.
pub(super) const MAX_DEPTH: usize = 6;
/// Only sweeps of this depth, that of the default scheme, have a faster form for the limit of an infinite α.
pub(super) const LIMIT_DEPTH: usize = 3;
/// In the limit of an infinite α, an operator is a finite difference that reaches this many points.
pub(crate) const LIMIT_RADIUS: usize = 3;

/// Returns how far the stencil of an operator reaches, which is how many ghost points a line needs.
pub(crate) const fn stencil_radius(depth: usize) -> usize {
    2 * depth
}
