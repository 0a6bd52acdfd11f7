//! The right-hand side of the equations. It does not know which integrator calls it.

mod dirichlet;
mod local;
mod memory;
mod operator;
mod paper;
mod semidiscrete;

pub(crate) use local::{CutVolumes, apply_shape};
pub(crate) use memory::memory_needed;
pub(crate) use semidiscrete::Semidiscrete;
