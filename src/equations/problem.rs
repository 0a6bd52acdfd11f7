//! This rank's part of a case.

use super::decomposition::Decomposition;
use super::evaluator::Evaluator;
use crate::case::{Boundary, Case, Exchange};
use crate::error::Result;
use crate::expr::{Graph, Id};
use crate::grid::{BatchedArray, Block, LineSet, State, blocks};
use crate::kernel::stencil_radius;
use crate::parallel::{Communicator, ProcessGrid};
use crate::simd::{Isa, Lanes};
use std::any::Any;
use std::cell::Cell;
use std::rc::Rc;

#[derive(Clone)]
pub(crate) struct Problem {
    pub case: Rc<Case>,
    pub ranks: ProcessGrid,
    /// This is the exchange in use, so it is never `Auto`.
    pub exchange: Exchange,
    pub isa: Isa,
    pub has_multigrid: bool,
    /// The fields and the data are stored on these lines.
    pub lines: LineSet,
    /// Every rank has so many bytes free, beyond those that the case needs.
    pub spare_memory: f64,
    /// What was measured of `inside` waits here for the local operator, which alone knows its type.
    pub outline: Rc<Cell<Option<Box<dyn Any>>>>,
}

impl Problem {
    /// Shares the grid out among the ranks. The data are yet to be loaded, and nothing large is allocated.
    pub fn new(world: &Communicator, case: &Rc<Case>) -> Result<Self> {
        let Decomposition { ranks, exchange } = Decomposition::choose(case, world.size)?;
        let ranks = ProcessGrid::new(world, &case.grid, ranks);
        Ok(Self {
            case: case.clone(),
            isa: world.agree(Isa::choose())?,
            has_multigrid: crate::solve::has_multigrid(world, case.grid.points())?,
            lines: ranks.storage(),
            ranks,
            exchange,
            spare_memory: f64::INFINITY,
            outline: Rc::default(),
        })
    }

    pub fn world(&self) -> &Communicator {
        &self.ranks.world
    }

    pub fn new_array(&self) -> BatchedArray {
        BatchedArray::zeros(self.lines.shape(stencil_radius(self.case.scheme.depth())))
    }

    /// Returns the bytes in an array without ghosts, on the rank that has the most.
    pub fn largest_array(&self) -> f64 {
        let mut largest = self.lines.subdomain();
        largest.ranges = std::array::from_fn(|axis| 0..self.ranks.along(axis).thickest());
        LineSet::new(&largest, self.lines.along).shape(0).bytes() as f64
    }

    pub fn new_state(&self) -> State {
        self.case.evolving().iter().map(|_| self.new_array()).collect()
    }

    /// Returns arrays for the algebraic fields, which a state has after its own once it is completed.
    pub fn new_algebraic_arrays(&self) -> State {
        self.case.sequence.algebraic.iter().map(|_| self.new_array()).collect()
    }

    /// An initial value that reads an algebraic field finds 0 there, and must be worked out again.
    pub fn initial_state(&self) -> State {
        let (case, mut state) = (&self.case, self.new_state());
        state.extend(self.new_algebraic_arrays());
        for &field in &case.sequence.initial {
            state[field] = self.tabulate(&case.graph, case.fields[field].initial.id, case.time.start, &state);
        }
        state.truncate(case.evolving().len());
        state
    }

    /// Returns the values of a formula at this rank's points.
    pub fn tabulate(&self, graph: &Graph, formula: Id, time: f64, state: &[BatchedArray]) -> BatchedArray {
        let (mut values, mut evaluator) = (self.new_array(), Evaluator::new(self.isa, graph, &[formula]));
        for block in self.blocks(time, state) {
            evaluator.evaluate(&block);
            values.batch_mut(block.batch)[block.points].copy_from_slice(evaluator.result(0));
        }
        self.lines.fill_outside(&mut values, 0.0);
        values
    }

    pub fn blocks<'a>(&'a self, time: f64, state: &'a [BatchedArray]) -> impl Iterator<Item = Block<'a>> {
        blocks(&self.lines, time, state, 0..self.lines.batches())
    }

    /// Zeroes those of a block's `values` that lie where a wall prescribes the field.
    pub fn zero_dirichlet_nodes(&self, field: usize, block: &Block, values: &mut [Lanes]) {
        let sides = self.case.fields[field].sides().filter(|(_, wall)| matches!(wall, Boundary::Dirichlet(_)));
        let patches = sides.flat_map(|(side, _)| self.lines.wall(side));
        patches.filter(|patch| patch.batches.contains(&block.batch)).for_each(|patch| {
            for point in patch.points.start.max(block.points.start)..patch.points.end.min(block.points.end) {
                values[point - block.points.start].0[patch.lanes.clone()].fill(0.0);
            }
        });
    }
}
