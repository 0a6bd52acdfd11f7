//! The geometry of the grid, and the storage of values on it. It knows nothing of ranks or formulas.

mod array;
mod axis;
mod bands;
mod block;
mod direction;
mod geometry;
mod integral;
mod line_set;
mod metric;
mod min_max;
mod padded;
mod rows;
pub(crate) mod stencils;
mod subdomain;

pub(crate) use array::{BatchedArray, Shape, State, Weighted, accumulate_states, combine_states, zeros_like};
pub(crate) use axis::{AXES, AXIS_NAMES, AXIS_PAIRS, Axis, Side};
pub(crate) use bands::{gather_band_from, scatter_band_from};
pub(crate) use block::{Block, blocks, wall_blocks};
pub(crate) use direction::Direction;
pub(crate) use geometry::Grid;
pub(crate) use integral::Integral;
pub(crate) use line_set::LineSet;
pub(crate) use metric::{AxisRule, Geometry, MetricPoint};
pub(crate) use min_max::MinMax;
pub(crate) use padded::{PaddedArray, PaddedBox};
pub(crate) use rows::{read_field_into, read_rows, write_rows};
pub(crate) use subdomain::Subdomain;
