//! The right-hand side of the equations, as a list of passes over the grid.

mod axis;
mod dirichlet;
mod exchange;
mod groups;
mod limiter;
mod local;
mod operator;
mod passes;
mod series;
mod sources;

pub(crate) use exchange::{exchange_in_use, memory_needed};
pub(crate) use limiter::Limiter;
pub(crate) use local::LocalOperator;
pub(crate) use local::apply_shape;
pub(crate) use local::inflow;
pub(crate) use operator::SpatialOperator;
