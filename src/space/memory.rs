//! The memory that the fields and their operator need.

use super::{local, paper};
use crate::equations::Problem;
use crate::kernel::stencil_radius;

/// Returns the bytes that this rank needs with so many `states`. The problem's data need not be loaded yet.
pub(crate) fn memory_needed(problem: &Problem, states: usize) -> f64 {
    let case = &problem.case;
    // The bounds on the coefficients are found on the stored lines.
    let bounded = case.fields.iter().flat_map(|field| {
        let diagonal = field.diffusion.iter().enumerate().map(|(axis, row)| &row[axis]);
        diagonal.chain(&field.velocity).chain([&field.capacity])
    });
    let common = states * case.fields.len() + paper::stored_parts(case, bounded, case.grid.last_axis());
    let array = problem.lines.shape(stencil_radius(case.scheme.depth())).bytes() as f64;
    match case.scheme.is_local() {
        true => (common + case.data.len()) as f64 * array + local::memory_needed(problem),
        false => common as f64 * array + paper::memory_needed(problem),
    }
}
