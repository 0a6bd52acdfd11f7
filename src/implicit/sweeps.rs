//! The product (D − γL_x) D⁻¹ (D − γL_y) … that stands for the matrix, and the error of that factoring.
//!
//! Every factor holds the sources, so the product differs from the matrix only by terms like γ² L_x D⁻¹ L_y. It is exact
//! in 1D, and conserves whatever the matrix does.

use super::arrays::{clear, copy, update};
use super::factor::Factor;
use super::matrix::System;
use crate::grid::BatchedArray;

/// An error below this part of the allowed one needs no closer estimate.
const CLEARLY_SMALL: f64 = 0.05;

pub(super) struct Sweeps {
    factors: Vec<Factor>,
    work: Vec<BatchedArray>,
    /// Where walls move, these hold the right-hand side, and then room for one field twice.
    walls: Vec<BatchedArray>,
}

impl Sweeps {
    pub fn new(system: System) -> Self {
        let (lines, size) = (&system.matrix.lines, system.size());
        let mut axes: Vec<usize> = (0..lines.len()).filter(|&axis| !lines[axis].is_empty()).collect();
        if axes.is_empty() {
            axes.push(system.layout.storage.along);
        }
        let (is_split, moves) = (axes.len() > 1, (0..size).any(|place| system.field(place).has_moving_walls));
        Self {
            factors: axes.into_iter().map(|axis| Factor::new(system, axis)).collect(),
            work: system.layout.new_arrays(if is_split { size } else { 0 }),
            walls: system.layout.new_arrays(if is_split && moves { size + 2 } else { 0 }),
        }
    }

    pub fn is_exact(&self) -> bool {
        self.factors.len() == 1
    }

    /// Says whether all of this rank's pivots were positive.
    pub fn prepare(&mut self, system: System) -> bool {
        let mut is_positive = true;
        self.factors.iter_mut().for_each(|factor| is_positive &= factor.prepare(system));
        is_positive
    }

    /// Replaces `x` by the solution for it. Unless `moves_walls`, it must be 0 at the nodes that walls prescribe.
    pub fn solve(&mut self, system: System, x: &mut [BatchedArray], moves_walls: bool) {
        let moves_walls = moves_walls && !self.walls.is_empty();
        if moves_walls {
            copy(x, &mut self.walls);
        }
        for index in 0..self.factors.len() {
            if index > 0 {
                multiply_by_blocks(system, x, &mut self.work);
            }
            clear(&mut x[system.fields()..]);
            if moves_walls {
                self.set_walls(system, index, x);
            }
            self.factors[index].solve(system, x);
        }
    }

    /// Estimates the error that leaves this `residual`, as the least of what the factors make of it alone. In the tests
    /// that is 0.7 to 6 times the true error, at contrasts up to 1e6. The `norm` is over the allowed error.
    pub fn error(&mut self, system: System, residual: &[BatchedArray], norm: impl Fn(&[BatchedArray]) -> f64) -> f64 {
        let mut least = f64::INFINITY;
        for factor in self.factors.iter_mut().rev() {
            if least > CLEARLY_SMALL {
                copy(residual, &mut self.work);
                factor.solve(system, &mut self.work);
                least = least.min(norm(&self.work));
            }
        }
        least
    }

    /// Inside the grid, a factor yields the solution with the later factors applied to it. The walls must be given the
    /// same, or the product would err beside them more and more on finer grids.
    fn set_walls(&mut self, system: System, index: usize, x: &mut [BatchedArray]) {
        let (isa, (given, spare)) = (system.layout.isa, self.walls.split_at_mut(x.len()));
        let [values, pull] = spare else { unreachable!("there are two spare arrays") };
        for (place, x) in x.iter_mut().enumerate().filter(|(place, _)| system.field(*place).has_moving_walls) {
            let (field, diagonal) = (system.field(place), &system.matrix.entries[place].values);
            if index + 1 == self.factors.len() {
                update(isa, x, [&given[place], &field.fixed], |x, [b, fixed]| if fixed == 0.0 { x } else { b });
                continue;
            }
            update(isa, values, [&given[place], diagonal, &field.fixed], |_, [b, entry, fixed]| fixed * b / entry);
            for &Factor { axis, .. } in self.factors[index + 1..].iter().rev() {
                update(isa, pull, [], |_, []| 0.0);
                for link in system.matrix.lines[axis].iter().filter(|link| link.row == place && link.column == place) {
                    system.layout.axes[axis].add_stencil(system.matrix.gamma, system.weights(link), values, pull);
                }
                update(isa, values, [pull, &field.capacity], |value, [pull, capacity]| value - pull / capacity);
            }
            update(
                isa,
                x,
                [values, diagonal, &field.fixed],
                |x, [value, entry, fixed]| {
                    if fixed == 0.0 { x } else { entry * value }
                },
            );
        }
    }
}

/// Replaces `x` by D·x, except for the helpers.
fn multiply_by_blocks(system: System, x: &mut [BatchedArray], work: &mut [BatchedArray]) {
    if system.has_unit_blocks() {
        return;
    }
    if system.fields() == 1 {
        update(system.layout.isa, &mut x[0], [&system.matrix.entries[0].values], |x, [entry]| entry * x);
    } else {
        system.multiply_at_points(x, work);
        copy(work, x);
    }
}
