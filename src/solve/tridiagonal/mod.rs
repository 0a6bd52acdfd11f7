//! Block tridiagonal systems along the lines of the grid, across ranks and round periodic axes.

mod blocks;
mod carries;
mod factor;
mod pencils;

pub(super) use factor::Factor;
