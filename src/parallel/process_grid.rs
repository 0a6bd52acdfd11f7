//! The arrangement of the ranks along x, y and z.

use super::communicator::Communicator;
use super::line_comm::LineComm;
use crate::grid::{AXES, Grid, LineSet, Subdomain};
use std::rc::Rc;

/// Ranks are numbered along x first.
#[derive(Clone)]
pub(crate) struct ProcessGrid {
    pub world: Communicator,
    grid: Rc<Grid>,
    lines: [LineComm; AXES],
}

impl ProcessGrid {
    /// The product of `ranks` must be the size of the world.
    pub fn new(world: &Communicator, grid: &Rc<Grid>, ranks: [usize; AXES]) -> Self {
        assert_eq!(ranks.iter().product::<usize>(), world.size);
        let along = |axis: usize| LineComm::new(world, grid.axis(axis), ranks[axis], ranks[..axis].iter().product());
        let mut lines: [LineComm; AXES] = std::array::from_fn(along);
        let points: usize = lines.iter().map(LineComm::thickest).product();
        lines.iter_mut().for_each(|line| line.typical_lines = points / line.thickest());
        Self { world: world.clone(), grid: grid.clone(), lines }
    }

    /// Returns the ranks that share this rank's lines along an axis.
    pub fn along(&self, axis: usize) -> &LineComm {
        &self.lines[axis]
    }

    /// Returns the number of ranks along each axis that is present.
    pub fn shape(&self) -> Vec<usize> {
        self.lines[..self.grid.dimensions()].iter().map(|line| line.pieces.parts).collect()
    }

    pub fn subdomain(&self) -> Subdomain {
        Subdomain { grid: self.grid.clone(), ranges: self.lines.each_ref().map(LineComm::piece) }
    }

    /// Returns this rank's subdomain as the lines on which fields are stored.
    pub fn storage(&self) -> LineSet {
        LineSet::new(&self.subdomain(), self.grid.last_axis())
    }
}
