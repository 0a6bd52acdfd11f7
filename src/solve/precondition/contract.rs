//! What every preconditioner does.

use crate::grid::BatchedArray;
use crate::solve::matrix::System;

/// An approximate inverse of the matrix of one group of fields. Every rank must make each call.
pub(super) trait Preconditioner {
    fn set_up(&mut self, system: System);

    /// Replaces a right-hand side, which is 0 where walls prescribe the values, by its solution. The arrays of the helpers
    /// hold nothing of use, before or after.
    fn apply(&mut self, system: System, x: &mut [BatchedArray]);

    /// If it is an exact elimination, says whether all of this rank's pivots were positive.
    fn pivots_are_positive(&self) -> Option<bool> {
        None
    }
}
