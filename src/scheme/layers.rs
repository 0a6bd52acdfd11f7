//! Notices a barrier of low diffusion that is so thin that the stencils reach across it.

use super::Scheme;
use crate::case::{AXIS_NAMES, Field, Wall};
use crate::kernel::{Lines, gather_band, reach};
use crate::model::{Sampler, blocks};
use crate::parallel::{Join, Mirror, Ring};
use crate::simd::{LANES, Lanes};

/// A barrier counts if its diffusion is this many times lower than on both sides, within `REACH` points.
const CONTRAST: f64 = 20.0;
const REACH: usize = reach(2);
/// Fewer are only the tips of thick obstacles.
const FEWEST_POINTS: usize = 32;

impl Scheme<'_> {
    /// Collective. It looks at the diffusions that read no field.
    pub fn check_layers(&mut self, time: f64) {
        let case = self.case;
        for (index, field) in case.fields.iter().enumerate().filter(|(_, field)| !field.diffusion_is_nonlinear) {
            for (axis, name) in AXIS_NAMES.iter().enumerate().take(case.axes.len()) {
                let diffusion = &field.diffusion[axis][axis];
                if self.held[index].contrast[axis] > CONTRAST
                    && let Some(place) = self.find_barrier(field, axis, time)
                {
                    return self.warnings.push(format!(
                        "{diffusion} has a barrier at {place} that is under {} cells thick along {name}, and will let too \
                         much through; use more cells, or make it thicker with the same thickness over diffusion",
                        2 * REACH
                    ));
                }
            }
        }
    }

    fn find_barrier(&self, field: &Field, axis: usize, time: f64) -> Option<String> {
        let (isa, frame, diffusion) = (self.isa, &self.frame, &field.diffusion[axis][axis]);
        let mut values = [Lines::zeros(frame.shape(REACH))];
        let mut sampler = Sampler::new(isa, &self.case.graph, &[diffusion.id]);
        for block in blocks(frame, time, &[], 0..frame.batches()) {
            sampler.evaluate(&block);
            values[0].batch_mut(block.batch)[block.points].copy_from_slice(sampler.result(0));
        }
        let (mut first, mut count) = (usize::MAX, [0.0]);
        let mut note = |line: usize, point: usize| {
            let index = if axis == frame.along { frame.points.start + point } else { line };
            // Only where a wall has a value does the diffusion on it decide the flux.
            let mut walls = field.walls[axis].iter().flatten().zip([0, frame.axes[axis].cells]);
            let is_harmless = walls.any(|(wall, place)| place == index && !matches!(wall, Wall::Value(_)));
            if line < frame.lines.len() && point < frame.points.len() && !is_harmless {
                (first, count[0]) = (first.min(frame.point_number(line, point)), count[0] + 1.0);
            }
        };
        if axis != frame.along {
            let (width, mut row) = (frame.lines.len(), vec![Lanes::ZERO; frame.lines.len()]);
            let period = if frame.axes[axis].walls { 2 * (width - 1) } else { width };
            let within = |point: usize| match (point + REACH * (period - 1)) % period {
                inside if inside < width => inside,
                beyond => period - beyond,
            };
            for band in 0..frame.points.len().div_ceil(LANES) {
                gather_band(isa, &values[0], band, &mut row);
                let line: Vec<Lanes> = (0..width + 2 * REACH).map(|point| row[within(point)]).collect();
                barriers(&line).for_each(|(point, lane)| note(point, band * LANES + lane));
            }
        } else if frame.batches() > 0 {
            let mut halos = Join::new(isa, Ring::across(self.world, &frame.axes[axis]), 2, frame.batches());
            if frame.axes[axis].walls {
                halos.add_walls([Mirror { parity: 1.0, degree: 0 }; 2], 0);
            }
            halos.pass_ghosts(&mut values, 0..frame.batches());
            for batch in 0..frame.batches() {
                barriers(values[0].with_ghosts(batch)).for_each(|(point, lane)| note(batch * LANES + lane, point));
            }
        }
        self.world.add_up(&mut count);
        let lines = frame.axes.iter().map(|axis| axis.points()).product::<usize>() / frame.axes[axis].points();
        let place = self.world.earliest((first < usize::MAX).then(|| (first, frame.describe(first))));
        place.filter(|_| count[0] >= lines.min(FEWEST_POINTS) as f64)
    }
}

/// The point and the lane of each, on a line with `REACH` ghosts. Its sides must be steps: a smooth
/// zero, as of x², is resolved.
fn barriers(line: &[Lanes]) -> impl Iterator<Item = (usize, usize)> {
    let places = (0..line.len() - 2 * REACH).flat_map(|point| (0..LANES).map(move |lane| (point, lane)));
    places.filter(move |&(point, lane)| {
        [-1, 1].into_iter().all(|way: isize| {
            let at = |distance: usize| line[(point + REACH).wrapping_add_signed(way * distance as isize)].0[lane];
            let top = (1..=REACH).map(at).fold(0.0, f64::max);
            top > CONTRAST * at(0) && (1..=REACH).any(|distance| at(distance) - at(distance - 1) > 0.75 * top)
        })
    })
}
