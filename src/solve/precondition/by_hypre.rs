//! Hands a stencil to one of hypre's multigrid solvers.

use super::sparse::{StencilMatrix, StencilSolver};
use crate::grid::AXES;
use crate::solve::hypre::{BoomerAmg, Pfmg, SparseRows};
use crate::solve::layout::Layout;
use std::ops::Range;

/// It coarsens the box itself, and knows only the neighbours along the axes.
impl StencilSolver for Pfmg {
    fn set_up(&mut self, layout: &Layout, StencilMatrix(entries): StencilMatrix) {
        let along_axes = entries.into_iter().take(1 + 2 * layout.axes.len());
        self.set_matrix(along_axes.map(|(_, values)| values));
    }

    fn solve(&mut self, _layout: &Layout, values: &mut [f64]) {
        self.cycle(values);
    }
}

/// It finds its coarse grids from the matrix, so it follows pores, barriers and the directions of a tensor.
impl StencilSolver for BoomerAmg {
    fn set_up(&mut self, layout: &Layout, matrix: StencilMatrix) {
        let own = layout.storage.subdomain().ranges;
        let (mut rows, mut last) = (SparseRows::starting_at(first_row(layout, &own)), None);
        matrix.for_each(layout, |point, other, value| {
            if last.replace(point) != Some(point) {
                rows.begin_row();
            }
            rows.add(row_number(layout, &own, other), value);
        });
        self.set_matrix(&rows);
    }

    fn solve(&mut self, _layout: &Layout, values: &mut [f64]) {
        self.cycle(values);
    }
}

/// The rows are numbered rank by rank, and within a rank with x running fastest.
fn row_number(layout: &Layout, own: &[Range<usize>; AXES], point: [usize; AXES]) -> usize {
    let piece = |axis: usize| match own[axis].contains(&point[axis]) {
        true => own[axis].clone(),
        false => layout.axes[axis].comm.piece_with(point[axis]),
    };
    let ranges: [Range<usize>; AXES] = std::array::from_fn(piece);
    first_row(layout, &ranges) + (0..AXES).rev().fold(0, |row, a| row * ranges[a].len() + point[a] - ranges[a].start)
}

/// Counts the points of the ranks before the one that holds this box. Ranks are numbered along x first.
fn first_row(layout: &Layout, [xs, ys, zs]: &[Range<usize>; AXES]) -> usize {
    let [nx, ny] = [0, 1].map(|axis| layout.storage.grid.axis(axis).points());
    zs.start * nx * ny + zs.len() * (ys.start * nx + ys.len() * xs.start)
}
