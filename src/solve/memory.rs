//! About how many arrays of the grid's size the solves need.

/// GMRES allocates its basis as it needs it, and seldom needs more vectors than this.
const USUAL_BASIS: usize = 6;
/// BoomerAMG's matrices and vectors on all its levels come to so many arrays for each axis, by the peaks of runs on 384² and
/// 48³. PFMG needs less.
const HIERARCHY: f64 = 27.0;

/// Counts those of a group of fields under any preconditioner but multigrid. Each field has two vectors of work, and six
/// arrays in the linearisation and the conservation. Along each axis it has three weights, of which a factor keeps two
/// beside its blocks.
pub(crate) fn solver_arrays(fields: usize, axes: usize) -> usize {
    (USUAL_BASIS + 8) * fields + axes * (5 * fields + fields * fields)
}

/// Counts those that multigrid adds for a group.
pub(crate) fn multigrid_arrays(fields: usize, axes: usize) -> f64 {
    let (hierarchies, for_coupling) = if fields > 1 { (2 * fields, fields * (fields + 3)) } else { (1, 0) };
    for_coupling as f64 + hierarchies as f64 * HIERARCHY * axes as f64
}
