//! The capacities and the sources at each point, without the transport: D⁻¹.

use super::contract::Preconditioner;
use crate::grid::BatchedArray;
use crate::simd::{Lanes, dispatch};
use crate::solve::arrays::copy;
use crate::solve::matrix::System;

pub(super) struct PointBlocks {
    size: usize,
    /// The rows of D⁻¹, unless D is the identity.
    inverse: Vec<BatchedArray>,
    given: Vec<BatchedArray>,
}

impl PointBlocks {
    pub fn new(system: System) -> Self {
        let size = if system.has_unit_blocks() { 0 } else { system.size() };
        let given = system.layout.new_arrays(size.min(system.fields()));
        Self { size, inverse: system.layout.new_arrays(size * size), given }
    }

    /// Returns an entry of D⁻¹, unless D is the identity.
    pub fn entry(&self, row: usize, column: usize) -> Option<&BatchedArray> {
        self.inverse.get(row * self.size + column)
    }
}

impl Preconditioner for PointBlocks {
    fn set_up(&mut self, system: System) {
        if self.size > 0 {
            system.invert_at_points(&mut self.inverse);
        }
    }

    fn apply(&mut self, system: System, x: &mut [BatchedArray]) {
        if self.size > 0 {
            multiply_blocks(system, (&self.inverse, self.size), &mut self.given, x);
        }
    }
}

/// Multiplies the fields of `x` at each point by a matrix, whose rows are a `stride` apart. `given` is room for a copy.
pub(super) fn multiply_blocks(
    system: System,
    (matrix, stride): (&[BatchedArray], usize),
    given: &mut [BatchedArray],
    x: &mut [BatchedArray],
) {
    copy(x, given);
    for batch in 0..system.layout.storage.batches() {
        for (x, row) in x[..given.len()].iter_mut().zip(matrix.chunks_exact(stride)) {
            let sums = x.batch_mut(batch);
            sums.fill(Lanes::ZERO);
            dispatch!(system.layout.isa, ops => for (entries, given) in row.iter().zip(&*given) {
                for ((sum, &entry), &value) in sums.iter_mut().zip(entries.batch(batch)).zip(given.batch(batch)) {
                    *sum = ops.mul_add(entry, value, *sum);
                }
            });
        }
    }
}
