//! Notices when a solution that was smooth has developed detail that the grid cannot hold.

use super::Scheme;
use crate::case::{AXIS_NAMES, Case};
use crate::kernel::{gather_band, reach};
use crate::model::{Extremes, Frame, State, combine};
use crate::parallel::{Join, Ring, World};
use crate::simd::{Isa, LANES, Lanes};
use crate::text::short;

/// The fourth difference over 16 is 1 for the shortest wave, and 0.02 for one of eight cells.
const STENCIL: [f64; 5] = [0.0625, -0.25, 0.375, -0.25, 0.0625];
/// Relative to half the field's range.
const TOO_ROUGH: f64 = 0.04;

pub(super) struct Roughness<'w> {
    halos: Join<'w>,
    /// One band of x-lines.
    row: Vec<Lanes>,
    differences: Vec<Lanes>,
    /// For each field and axis.
    now: Vec<[Extremes; 2]>,
    has_been_smooth: Vec<bool>,
}

impl<'w> Roughness<'w> {
    pub fn new(world: &'w World, isa: Isa, frame: &Frame, case: &Case) -> Self {
        let (fields, ring) = (case.fields.len(), Ring::across(world, case.axes[frame.along].points()));
        Self {
            halos: Join::new(isa, ring, super::depth(case), fields * frame.batches()),
            row: vec![Lanes::ZERO; frame.lines.len()],
            differences: vec![Lanes::ZERO; frame.lines.len().max(frame.points.len())],
            now: vec![[Extremes::EMPTY; 2]; fields],
            has_been_smooth: vec![false; fields],
        }
    }
}

impl Scheme<'_> {
    /// Collective. `state` is the one that steps start from.
    pub fn check_resolution(&mut self, time: f64, state: &mut State) {
        if self.warnings.has_given("resolution") {
            return;
        }
        let (isa, frame, Roughness { halos, row, differences, now, has_been_smooth }) =
            (self.isa, &self.frame, &mut self.roughness);
        let mut include = |extremes: &mut Extremes, line: &[Lanes]| {
            let differences = &mut differences[..line.len().saturating_sub(4)];
            combine(isa, 0.0, differences, STENCIL.into_iter().zip((0..5).filter_map(|shift| line.get(shift..))));
            extremes.include(isa, differences);
        };
        now.fill([Extremes::EMPTY; 2]);
        if frame.batches() > 0 {
            halos.fill_ghosts(state, 0..frame.batches());
        }
        let ghosts = reach(super::depth(self.case));
        for (values, now) in state.iter().zip(now.iter_mut()) {
            for batch in 0..frame.batches() {
                include(&mut now[frame.along], &values.with_ghosts(batch)[ghosts - 2..][..frame.points.len() + 4]);
            }
            for band in (0..frame.points.len().div_ceil(LANES)).filter(|_| frame.along > 0) {
                gather_band(isa, values, band, row);
                include(&mut now[0], row);
            }
        }
        self.world.maximise(bytemuck::cast_slice_mut(now));
        for (index, survey) in self.surveyor.current.fields().iter().enumerate() {
            let half_range = 0.5 * (survey.value.high() - survey.value.low());
            if half_range <= 1e-6 * survey.value.magnitude() {
                continue;
            }
            let axis = usize::from(now[index][1].magnitude() > now[index][0].magnitude());
            let roughness = now[index][axis].magnitude() / half_range;
            has_been_smooth[index] |= roughness < 0.2 * TOO_ROUGH;
            if has_been_smooth[index] && roughness > TOO_ROUGH {
                self.warnings.once("resolution", || {
                    format!(
                        "the grid does not resolve {} along {} at t = {}: it was smooth, and now varies from cell to cell, \
                         where the scheme is inaccurate and can grow; use more cells or more diffusion",
                        self.case.fields[index].name,
                        AXIS_NAMES[axis],
                        short(time)
                    )
                });
            }
        }
    }
}
