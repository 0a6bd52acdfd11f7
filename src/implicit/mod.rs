//! The linear systems of implicit steps. It knows arrays and ranks, and no case or formula.

mod arrays;
mod carries;
mod conservation;
mod dense;
mod factor;
mod groups;
mod hypre;
mod krylov;
mod linearisation;
mod lines;
mod low_rank;
mod matrix;
mod matrix_free;
mod memory;
mod multigrid;
mod norm;
mod number;
mod pencils;
mod preconditioner;
mod seams;
mod solver;
mod stencil;
mod stiffness;
mod sweeps;
#[cfg(test)]
mod tests;
mod tridiagonal;

pub(crate) use groups::coupled_groups;
pub(crate) use hypre::{has_multigrid, hypre_version};
pub(crate) use linearisation::{LineCoupling, LinearField, Linearisation, NonlocalCoupling, PointCoupling};
pub(crate) use matrix_free::MatrixFree;
pub(crate) use memory::{MATRIX_FREE_ARRAYS, multigrid_arrays, multigrid_split, sweep_arrays, transpose_arrays};
pub(crate) use norm::Accuracy;
pub(crate) use solver::{LinearSolver, Means, SolveReport};
pub(crate) use stiffness::weigh_defect;
