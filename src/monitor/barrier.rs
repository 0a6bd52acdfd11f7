//! Warns of a barrier of low diffusion that is so thin that the stencils reach across it.

use super::contract::{Finding, Monitor, StepContext};
use crate::case::{Boundary, Field};
use crate::equations::Problem;
use crate::grid::AXIS_NAMES;
use crate::kernel::stencil_radius;
use crate::line::{GhostedLines, Reflection};
use crate::simd::{LANES, Lanes};

/// A barrier counts if its diffusion is this many times lower than on both sides, within `REACH` points.
const CONTRAST: f64 = 20.0;
const REACH: usize = stencil_radius(2);
/// Fewer points than this along each other axis are only the tips of thick obstacles.
const FEWEST_POINTS: usize = 32;
/// The side of a barrier makes this part of its rise within one cell.
const STEEPNESS: f64 = 0.75;

/// It looks at the diffusions that read no field.
pub(super) struct ThinBarrier;

impl Monitor for ThinBarrier {
    fn at_start(&mut self, step: &mut StepContext) -> Option<Finding> {
        let case = &step.problem.case;
        if case.scheme.is_local() {
            return None;
        }
        for (field, bounds) in
            case.fields.iter().zip(step.bounds.fields()).filter(|(field, _)| !field.diffusion_is_nonlinear)
        {
            for (axis, range) in bounds.diffusion.iter().enumerate().take(case.grid.dimensions()) {
                if range.high() > CONTRAST * range.low().max(0.0)
                    && let Some(place) = find_barrier(step.problem, field, axis, step.time)
                {
                    return Some(Finding::Warning(format!(
                        "{} has a barrier at {place} that is under {} cells thick along {}, and will let too \
                         much through; use scheme.operator = \"local\", or more cells",
                        field.diffusion[axis][axis],
                        2 * REACH,
                        AXIS_NAMES[axis]
                    )));
                }
            }
        }
        None
    }
}

fn find_barrier(problem: &Problem, field: &Field, axis: usize, time: f64) -> Option<String> {
    let Problem { case, isa, ranks, .. } = problem;
    let table = problem.tabulate(&case.graph, field.diffusion[axis][axis].id, time, &[]);
    let (mut lines, mut found) = (GhostedLines::new(ranks, *isa, axis, REACH, Reflection::EVEN), Vec::new());
    lines.for_each(&table, |batch, line| found.extend(barriers(line).map(|(point, lane)| [batch, lane, point])));
    let (mut first, mut count, along) = (usize::MAX, [0.0], case.grid.axis(axis));
    for indices in found.into_iter().filter_map(|[batch, lane, point]| lines.indices(batch, lane, point)) {
        // Only where a wall has a value does the diffusion on it decide the flux.
        let mut walls = field.walls[axis].iter().flatten().zip([0, along.cells]);
        if !walls.any(|(wall, place)| place == indices[axis] && !matches!(wall, Boundary::Dirichlet(_))) {
            (first, count[0]) = (first.min(case.grid.point_number(indices)), count[0] + 1.0);
        }
    }
    ranks.world.all_reduce_sum(&mut count);
    let place = ranks.world.earliest((first < usize::MAX).then(|| (first, case.grid.describe(first))));
    let across = case.grid.axes().iter().enumerate().filter(|(other, _)| *other != axis);
    place.filter(|_| count[0] >= across.map(|(_, other)| other.points().min(FEWEST_POINTS) as f64).product())
}

/// Returns the point and the lane of each barrier, on a line with `REACH` ghosts. Its sides must be steps: a smooth
/// zero, as of x², is resolved.
fn barriers(line: &[Lanes]) -> impl Iterator<Item = (usize, usize)> {
    let places = (0..line.len() - 2 * REACH).flat_map(|point| (0..LANES).map(move |lane| (point, lane)));
    places.filter(move |&(point, lane)| {
        [-1, 1].into_iter().all(|way: isize| {
            let at = |distance: usize| line[(point + REACH).wrapping_add_signed(way * distance as isize)].0[lane];
            let top = (1..=REACH).map(at).fold(0.0, f64::max);
            top > CONTRAST * at(0) && (1..=REACH).any(|distance| at(distance) - at(distance - 1) > STEEPNESS * top)
        })
    })
}
