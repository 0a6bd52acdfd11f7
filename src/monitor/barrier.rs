//! Warns of a barrier of low diffusion that is so thin that the stencils reach across it.

use super::contract::{Finding, Monitor, StepContext};
use crate::case::{Boundary, Field};
use crate::equations::Problem;
use crate::grid::{AXIS_NAMES, BatchedArray, gather_band};
use crate::kernel::stencil_radius;
use crate::line::{Ghosts, Reflection};
use crate::simd::{LANES, Lanes};

/// A barrier counts if its diffusion is this many times lower than on both sides, within `REACH` points.
const CONTRAST: f64 = 20.0;
const REACH: usize = stencil_radius(2);
/// Fewer points than this are only the tips of thick obstacles.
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
    let Problem { case, isa, lines, ranks, .. } = problem;
    let table = problem.tabulate(&case.graph, field.diffusion[axis][axis].id, time, &[]);
    let (mut first, mut count, along) = (usize::MAX, [0.0], case.grid.axis(axis));
    let mut note = |line: usize, point: usize| {
        let indices = lines.indices(line / LANES, line % LANES, point);
        // Only where a wall has a value does the diffusion on it decide the flux.
        let mut walls = field.walls[axis].iter().flatten().zip([0, along.cells]);
        let is_harmless = walls.any(|(wall, place)| place == indices[axis] && !matches!(wall, Boundary::Dirichlet(_)));
        if line < lines.across.len() && point < lines.points.len() && !is_harmless {
            (first, count[0]) = (first.min(case.grid.point_number(indices)), count[0] + 1.0);
        }
    };
    if axis != lines.along {
        let (width, mut row) = (lines.across.len(), vec![Lanes::ZERO; lines.across.len()]);
        let period = if along.walls { 2 * (width - 1) } else { width };
        let within = |point: usize| match (point + REACH * (period - 1)) % period {
            inside if inside < width => inside,
            beyond => period - beyond,
        };
        for band in 0..lines.points.len().div_ceil(LANES) {
            gather_band(*isa, &table, band, &mut row);
            let line: Vec<Lanes> = (0..width + 2 * REACH).map(|point| row[within(point)]).collect();
            barriers(&line).for_each(|(point, lane)| note(point, band * LANES + lane));
        }
    } else if lines.batches() > 0 {
        let (mut values, mut ghosts) =
            ([BatchedArray::zeros(lines.shape(REACH))], Ghosts::new(*isa, ranks.along(axis), REACH, 0));
        (0..lines.batches()).for_each(|batch| values[0].batch_mut(batch).copy_from_slice(table.batch(batch)));
        if along.walls {
            ghosts.add_walls([Reflection::EVEN; 2], 0);
        }
        ghosts.fill(&mut values, 0..lines.batches());
        for batch in 0..lines.batches() {
            barriers(values[0].with_ghosts(batch)).for_each(|(point, lane)| note(batch * LANES + lane, point));
        }
    }
    ranks.world.all_reduce_sum(&mut count);
    let place = ranks.world.earliest((first < usize::MAX).then(|| (first, case.grid.describe(first))));
    place.filter(|_| count[0] >= (case.grid.points() / along.points()).min(FEWEST_POINTS) as f64)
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
