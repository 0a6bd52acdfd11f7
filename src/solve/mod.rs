//! The nonlinear and linear systems of implicit steps. It knows arrays and ranks, and no case, formula or time.

mod arrays;
mod conservation;
mod contract;
mod dense;
mod gmres;
mod groups;
mod hypre;
mod jacobian_free;
mod layout;
mod least_squares;
mod linearisation;
mod matrix;
mod memory;
mod newton;
mod norms;
mod number;
mod precondition;
mod stencil;
#[cfg(test)]
mod tests;
mod tridiagonal;

#[cfg(test)]
pub(crate) use contract::SolveCounts;
pub(crate) use contract::{Accuracy, Function, LinearSolver, Mass, PreconditionerKind, Repeat, Unconverged};
pub(crate) use groups::coupled_groups;
pub(crate) use hypre::{has_multigrid, hypre_version};
pub(crate) use jacobian_free::JacobianFree;
pub(crate) use linearisation::{
    CornerCoupling, LineCoupling, LinearField, Linearisation, NonlocalCoupling, PointCoupling, SymbolTerm,
};
pub(crate) use memory::{multigrid_arrays, solver_arrays};
pub(crate) use newton::Newton;
pub(crate) use precondition::Resources;
