//! The right-hand side of the equations, as a list of passes over the grid.

mod axis;
mod dirichlet;
mod groups;
mod limiter;
mod local;
mod memory;
mod operator;
mod passes;
mod schedule;
mod selection;
mod series;
mod sources;
mod stream;

pub(crate) use limiter::Limiter;
pub(crate) use local::LocalOperator;
pub(crate) use local::apply_shape;
pub(crate) use local::{CutVolumes, inflow};
pub(crate) use memory::memory_needed;
pub(crate) use operator::SpatialOperator;
