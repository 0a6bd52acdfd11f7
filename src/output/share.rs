//! What every reader and writer of fields needs to know about this rank.

use super::region::Region;
use crate::case::Case;
use crate::grid::LineSet;
use crate::parallel::Communicator;

/// This rank's part of a case.
#[derive(Clone, Copy)]
pub(crate) struct Share<'a> {
    pub world: &'a Communicator,
    pub case: &'a Case,
    pub frame: &'a LineSet,
}

/// Returns the entries of a stored field that lie on these lines.
pub(super) fn region_of(lines: &LineSet) -> Region {
    Region(lines.subdomain().ranges_in_file_order())
}
