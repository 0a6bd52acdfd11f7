//! Solves nonlinear parabolic equations and systems on 1D and 2D grids, on one core or over MPI.

mod case;
mod cli;
mod error;
mod expr;
mod input;
mod kernel;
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

pub use cli::command_line;
