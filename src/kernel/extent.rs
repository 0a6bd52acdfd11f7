//! How deep an operator may be, and how far its stencil reaches.

/// The most recursions that an operator has from one side.
pub(super) const MAX_DEPTH: usize = 6;
/// How far an operator reaches in the limit of an infinite α.
pub(super) const LIMIT_RADIUS: usize = 3;

/// How far the stencil of an operator reaches, and so how many ghost points a line needs.
pub(crate) const fn stencil_radius(depth: usize) -> usize {
    2 * depth
}
