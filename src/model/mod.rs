//! The grid, the fields on it, and the case's formulas at its points.

mod frame;
mod integral;
mod rows;
mod sampler;
mod state;

pub(crate) use frame::Frame;
pub(crate) use integral::Integral;
pub(crate) use rows::{copy_rows, fill_rows};
pub(crate) use sampler::{Block, Extremes, Sampler, blocks, wall_blocks};
pub(crate) use state::{State, Term, combine};
