//! The solver for other Rust programs.

mod job;
mod simulation;
mod solver;

pub use job::Job;
pub use simulation::Simulation;
pub use solver::Solver;
