//! The grid, the fields on it, and the case's formulas at its points.

mod block;
mod extremes;
mod frame;
mod integral;
mod rows;
mod sampler;

pub(crate) use block::{Block, blocks, wall_blocks};
pub(crate) use extremes::Extremes;
pub(crate) use frame::Frame;
pub(crate) use integral::Integral;
pub(crate) use rows::{copy_rows, fill_rows};
pub(crate) use sampler::Sampler;

/// One array for each field.
pub(crate) type State = Vec<crate::kernel::Lines>;

/// A weight and the state that it multiplies.
pub(crate) type Weighted<'a> = (f64, &'a State);
