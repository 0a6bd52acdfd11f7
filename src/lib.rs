//! Solves nonlinear parabolic equations and systems on 1D and 2D grids, on one core or over MPI.
//!
//! A [`Solver`] runs a [`Job`], which is a case in the format of the `kernmpi` program:
//!
//! ```no_run
//! let solver = kernmpi::Solver::start()?;
//! let summary = solver.run(&kernmpi::Job::from_file("case.toml").set("time.end=2"))?;
//! println!("the peak is {}", summary.fields["u"].max);
//! # Ok::<(), kernmpi::Error>(())
//! ```

mod case;
mod cli;
mod error;
mod expr;
#[cfg(test)]
mod fuzzing;
mod input;
mod kernel;
mod library;
mod model;
mod output;
mod parallel;
mod picture;
mod report;
mod run;
mod scheme;
mod simd;
#[cfg(test)]
mod testing;
mod text;
mod time;
mod warnings;

pub use cli::command_line;
pub use error::Error;
pub use library::{Job, Solver};
pub use output::{Existing, FieldSummary, Status, Summary};
