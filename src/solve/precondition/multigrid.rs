//! A group of second order, from solves with one field at a time.
//!
//! A field alone needs one solve. In a coupled group, the first solves let the sources answer at each point: they use the
//! diagonal 1/(D⁻¹)_ff, which is exact if one field moves. If several move, solves with the diagonal D_ff then catch the
//! short waves in which diffusion outruns the sources.

use super::contract::Preconditioner;
use super::diffusion_solve::DiffusionSolve;
use super::point_blocks::PointBlocks;
use crate::grid::BatchedArray;
use crate::solve::arrays::{copy, update};
use crate::solve::contract::PreconditionerKind;
use crate::solve::matrix::System;

pub(super) struct Multigrid {
    /// Each field that moves has one of the first, and perhaps one of the last.
    first: Vec<DiffusionSolve>,
    last: Vec<DiffusionSolve>,
    /// A coupled group has D⁻¹, the diagonals of the first solves, and room for two vectors.
    blocks: Option<PointBlocks>,
    diagonals: Vec<BatchedArray>,
    work: [Vec<BatchedArray>; 2],
}

impl Multigrid {
    /// Every rank must call this.
    pub fn new(system: System, kind: PreconditionerKind) -> Self {
        let (size, layout) = (system.size(), system.layout);
        let solves = || Vec::from_iter(mobile(system).map(|place| DiffusionSolve::new(layout, kind, place)));
        let (first, if_coupled) = (solves(), |count: usize| layout.new_arrays(if size > 1 { count } else { 0 }));
        Self {
            last: if first.len() > 1 { solves() } else { Vec::new() },
            blocks: (size > 1).then(|| PointBlocks::new(system)),
            diagonals: if_coupled(first.len()),
            work: [if_coupled(size), if_coupled(size)],
            first,
        }
    }

    /// Returns the solves in one application.
    pub fn solves(system: System) -> usize {
        let count = mobile(system).count();
        if count > 1 { 2 * count } else { count }
    }
}

fn mobile(system: System) -> impl Iterator<Item = usize> {
    (0..system.size()).filter(move |&place| system.line_weights([place; 2]).next().is_some())
}

impl Preconditioner for Multigrid {
    fn set_up(&mut self, system: System) {
        let (isa, gamma, mut diagonal) = (system.layout.isa, system.matrix.gamma, system.layout.new_array());
        self.blocks.iter_mut().for_each(|blocks| blocks.set_up(system));
        for (diagonal, solve) in self.diagonals.iter_mut().zip(&mut self.first) {
            let capacity = &system.field(solve.place).capacity;
            let inverse = self.blocks.as_ref().and_then(|blocks| blocks.entry(solve.place, solve.place));
            update(
                isa,
                diagonal,
                [inverse.unwrap_or(capacity), capacity],
                |_, [entry, c]| if entry > 0.0 { 1.0 / entry } else { c },
            );
            solve.set_up(system, diagonal, gamma, [solve.place; 2]);
        }
        for solve in self.first.iter_mut().skip(self.diagonals.len()).chain(&mut self.last) {
            // Growth is left out, since multigrid needs a definite matrix.
            let inputs = [&system.matrix.entries[solve.place].values, &system.field(solve.place).capacity];
            update(isa, &mut diagonal, inputs, |_, [entry, capacity]| entry.max(capacity));
            solve.set_up(system, &diagonal, gamma, [solve.place; 2]);
        }
    }

    fn apply(&mut self, system: System, x: &mut [BatchedArray]) {
        let (isa, [b, residual]) = (system.layout.isa, &mut self.work);
        let Some(blocks) = &mut self.blocks else { return self.first[0].apply(system, &mut x[0]) };
        copy(x, b);
        blocks.apply(system, x);
        let still = Vec::from_iter((0..x.len()).filter(|&place| self.first.iter().all(|solve| solve.place != place)));
        for (solve, diagonal) in self.first.iter_mut().zip(&self.diagonals) {
            let (place, brought) = (solve.place, &mut residual[0]);
            update(isa, &mut x[place], [diagonal], |x, [diagonal]| diagonal * x);
            brought.assign(isa, -1.0, &x[place]);
            solve.apply(system, &mut x[place]);
            // The fields that stay where they are answer what the transport has brought, γ·L·x.
            update(isa, brought, [diagonal, &x[place]], |sum, [diagonal, x]| sum + diagonal * x);
            for (other, entry) in still.iter().filter_map(|&other| Some((other, blocks.entry(other, place)?))) {
                update(isa, &mut x[other], [entry, brought], |x, [entry, brought]| x + entry * brought);
            }
        }
        for solve in &mut self.last {
            system.residual(b, x, residual);
            solve.apply(system, &mut residual[solve.place]);
            x[solve.place].add(isa, 1.0, &residual[solve.place]);
        }
    }
}
