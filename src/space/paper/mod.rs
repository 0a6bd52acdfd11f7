//! The paper's operator: kernels along the lines of the grid, as a list of passes.

mod axis;
mod groups;
mod limiter;
mod memory;
mod operator;
mod passes;
mod schedule;
mod selection;
mod series;
mod sources;
mod stream;

pub(super) use memory::{memory_needed, stored_parts};
pub(super) use operator::PaperOperator;
