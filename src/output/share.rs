//! What every reader and writer of fields needs to know about this rank.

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
