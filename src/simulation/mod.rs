//! One step: choose, attempt, measure, accept. It knows nothing of files, and every rank must make each call.

mod accuracy;
mod adaptive;
mod collapse;
mod driver;
mod error_weights;
mod events;
mod figures;
mod fixed;
mod integrators;
mod memory;
mod pole;
mod policy;
mod series;
mod solution;
mod solve_plan;
mod state;
mod system;
#[cfg(test)]
mod tests;
mod truncation;

pub(crate) use driver::Simulation;
pub use driver::StopReason;
pub(crate) use figures::{field_summary, history_row, plan, seconds};
pub(crate) use memory::memory_needed;
pub(crate) use policy::Target;
pub(crate) use state::IntegratorState;

pub(crate) use crate::space::apply_shape;
