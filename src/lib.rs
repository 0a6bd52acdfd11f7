//! Solves nonlinear parabolic equations and systems on 1D, 2D and 3D grids, on one core or over MPI.
//!
//! A [`Solver`] runs a [`Job`], which is a case in the format of the `kernmpi` program:
//!
//! ```no_run
//! let solver = kernmpi::Solver::start()?;
//! let summary = solver.run(&kernmpi::Job::from_file("case.toml").set("time.end=2"))?;
//! println!("the peak is {}", summary.fields["u"].max);
//! # Ok::<(), kernmpi::Error>(())
//! ```
//!
//! A [`Simulation`] lets the program take the steps, and read and set the fields in between:
//!
//! ```no_run
//! let solver = kernmpi::Solver::start()?;
//! let mut simulation = kernmpi::Simulation::new(&solver, &kernmpi::Job::from_file("case.toml"))?;
//! simulation.advance_to(0.5)?;
//! let halved = simulation.local_field("u")? / 2.0;
//! simulation.set_field("u", halved.view())?;
//! simulation.advance_to(1.0)?;
//! # Ok::<(), kernmpi::Error>(())
//! ```

mod case;
mod cli;
mod equations;
mod error;
mod expr;
#[cfg(test)]
mod fuzzing;
mod grid;
mod input;
mod integrate;
mod kernel;
mod library;
mod line;
mod monitor;
mod output;
mod parallel;
mod picture;
mod report;
mod run;
mod simd;
mod simulation;
mod solve;
mod space;
mod stability;
#[cfg(test)]
mod testing;
mod text;
mod warnings;

pub use cli::command_line;
pub use error::Error;
pub use library::{Job, Simulation, Solver};
/// The arrays of a [`Simulation`] are those of this version of ndarray.
pub use ndarray;
pub use output::{Existing, FieldSummary, Status, Summary};
pub use simulation::StopReason;
