//! The box of grid points that one rank holds.

use super::axis::AXES;
use super::geometry::Grid;
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub(crate) struct Subdomain {
    pub grid: Rc<Grid>,
    /// These are grid indices along x, y and z.
    pub ranges: [Range<usize>; AXES],
}

impl Subdomain {
    /// Returns the ranges of the axes that are present, in the order of [`Grid::shape`].
    pub fn ranges_in_file_order(&self) -> Vec<Range<usize>> {
        self.ranges[..self.grid.dimensions()].iter().rev().cloned().collect()
    }
}
