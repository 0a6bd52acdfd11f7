//! How many arrays of the grid's size the solves need for a group of fields.

use super::krylov::{DIRECTIONS, MOST_DIRECTIONS};
use crate::grid::Grid;

/// hypre's matrices and vectors on all its grids come to so many arrays, with those that feed it, and the second
/// number more for each axis. They are fitted to the peaks of runs in 2D and 3D.
const HIERARCHY: [f64; 2] = [5.0, 7.3];

/// Iterating with the true Jacobian takes so many more arrays for each field.
pub(crate) const MATRIX_FREE_ARRAYS: usize = 2 * MOST_DIRECTIONS + 4;

/// Each field has three increments, two arrays of its own in the linearisation and eight for work. Along each axis, it
/// has three weights, of which the factor keeps two beside its blocks.
pub(crate) fn sweep_arrays(fields: usize, axes: usize) -> usize {
    13 * fields + axes * (5 * fields + fields * fields)
}

/// Transposes need the records of one factor twice, each field on whole lines, and three buffers.
pub(crate) fn transpose_arrays(fields: usize) -> usize {
    fields * (fields + 3) + 3
}

/// Returns how many points multigrid has for each of the grid's.
pub(crate) fn multigrid_split(grid: &Grid) -> f64 {
    let rings = grid.axes().iter().filter(|axis| !axis.walls);
    rings.map(|axis| axis.cells.next_power_of_two() as f64 / axis.cells as f64).product()
}

/// The iterations take their arrays as they need them, and come to use this `share` of their directions.
pub(crate) fn multigrid_arrays(fields: usize, grid: &Grid, share: f64) -> f64 {
    let (hierarchies, for_coupling) = if fields > 1 { (2 * fields, fields * (fields + 3)) } else { (1, 0) };
    share * (2 * DIRECTIONS * fields) as f64
        + for_coupling as f64
        + hierarchies as f64 * multigrid_split(grid) * (HIERARCHY[0] + HIERARCHY[1] * grid.dimensions() as f64)
}
