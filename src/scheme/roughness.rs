//! Notices when a solution that was smooth has developed detail that the grid cannot hold.

use super::Scheme;
use crate::case::{AXIS_NAMES, Case};
use crate::kernel::gather_band;
use crate::model::{Extremes, Frame, State};
use crate::parallel::{Join, Mirror, Ring, World};
use crate::simd::{Isa, LANES, Lanes, combine};
use crate::text::short;

/// The fourth difference over 16 is 1 for the shortest wave, and 0.02 for one of eight cells.
const STENCIL: [f64; 5] = [0.0625, -0.25, 0.375, -0.25, 0.0625];
/// Relative to half the field's range.
const TOO_ROUGH: f64 = 0.04;

/// What the checks so far have seen of a field.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Texture {
    has_been_smooth: bool,
    greatest_half_range: f64,
}

pub(super) struct Roughness<'w> {
    halos: Join<'w>,
    /// One band of x-lines.
    row: Vec<Lanes>,
    differences: Vec<Lanes>,
    /// For each field and axis.
    now: Vec<[Extremes; 2]>,
}

impl<'w> Roughness<'w> {
    pub fn new(world: &'w World, isa: Isa, frame: &Frame, case: &Case) -> Self {
        let (fields, ring) = (case.fields.len(), Ring::across(world, &case.axes[frame.along]));
        let mut halos = Join::new(isa, ring, super::depth(case), fields * frame.batches());
        // This mirror keeps the slope at a wall, whatever holds there.
        (0..fields)
            .filter(|_| case.axes[frame.along].walls)
            .for_each(|_| halos.add_walls([Mirror { parity: -1.0, degree: 0 }; 2], 0));
        Self {
            halos,
            row: vec![Lanes::ZERO; frame.lines.len()],
            differences: vec![Lanes::ZERO; frame.lines.len().max(frame.points.len())],
            now: vec![[Extremes::EMPTY; 2]; fields],
        }
    }

    /// Collective. Sets `now` to the range of what `measure` makes of each five points in a row.
    fn survey(
        &mut self,
        world: &World,
        isa: Isa,
        frame: &Frame,
        state: &mut State,
        measure: impl Fn(&[Lanes], &mut [Lanes]),
    ) {
        let Self { halos, row, differences, now, .. } = self;
        let mut include = |extremes: &mut Extremes, line: &[Lanes]| {
            let differences = &mut differences[..line.len().saturating_sub(4)];
            measure(line, differences);
            extremes.include(isa, differences);
        };
        now.fill([Extremes::EMPTY; 2]);
        if frame.batches() > 0 {
            halos.pass_ghosts(state, 0..frame.batches());
        }
        for (values, now) in state.iter().zip(now.iter_mut()) {
            for batch in 0..frame.batches() {
                include(
                    &mut now[frame.along],
                    &values.with_ghosts(batch)[values.shape().ghosts - 2..][..frame.points.len() + 4],
                );
            }
            for band in (0..frame.points.len().div_ceil(LANES)).filter(|_| frame.along > 0) {
                gather_band(isa, values, band, row);
                include(&mut now[0], row);
            }
        }
        world.maximise(bytemuck::cast_slice_mut(now));
    }
}

impl Scheme<'_> {
    /// Collective. Widens each field's range by as much as a smooth peak may rise between two points.
    pub fn allow_for_peaks(&mut self, state: &mut State, ranges: &mut [[f64; 2]]) {
        if self.limiters.is_empty() {
            return;
        }
        self.roughness.survey(self.world, self.isa, &self.frame, state, |line, peaks| {
            for (peak, w) in peaks.iter_mut().zip(line.windows(5)) {
                *peak = Lanes(std::array::from_fn(|lane| {
                    let [a, b, c] = [0, 1, 2].map(|i| w[i].0[lane] - 2.0 * w[i + 1].0[lane] + w[i + 2].0[lane]);
                    w[2].0[lane] - 0.15 * (a.min(b).min(c).max(0.0) + a.max(b).max(c).min(0.0))
                }));
            }
        });
        for ([low, high], axes) in ranges.iter_mut().zip(&self.roughness.now) {
            *low += axes.iter().map(|axis| (axis.low() - *low).min(0.0)).sum::<f64>();
            *high += axes.iter().map(|axis| (axis.high() - *high).max(0.0)).sum::<f64>();
        }
    }

    /// Collective. `state` is the one that steps start from. With WENO, fronts are expected.
    pub fn check_resolution(&mut self, time: f64, state: &mut State, textures: &mut [Texture]) {
        if self.warnings.has_given("resolution") || !self.limiters.is_empty() {
            return;
        }
        let isa = self.isa;
        self.roughness.survey(self.world, isa, &self.frame, state, |line, differences| {
            combine(isa, 0.0, differences, STENCIL.into_iter().zip((0..5).filter_map(|shift| line.get(shift..))));
        });
        let now = &self.roughness.now;
        for (index, (survey, texture)) in self.surveyor.current.fields().iter().zip(textures).enumerate() {
            let half_range = 0.5 * (survey.value.high() - survey.value.low());
            texture.greatest_half_range = texture.greatest_half_range.max(half_range);
            // A field that is passing through a uniform state shows nothing but its errors.
            if half_range <= 1e-6 * survey.value.magnitude() || half_range < 2e-3 * texture.greatest_half_range {
                continue;
            }
            let axis = usize::from(now[index][1].magnitude() > now[index][0].magnitude());
            let roughness = now[index][axis].magnitude() / half_range;
            texture.has_been_smooth |= roughness < 0.2 * TOO_ROUGH;
            if texture.has_been_smooth && roughness > TOO_ROUGH {
                self.warnings.once("resolution", || {
                    format!(
                        "the grid does not resolve {} along {} at t = {}: it was smooth, and now varies from cell to cell, \
                         where the scheme is inaccurate and can grow; use more cells, more diffusion, or scheme.quadrature = \"weno\"",
                        self.case.fields[index].name,
                        AXIS_NAMES[axis],
                        short(time)
                    )
                });
            }
        }
    }
}
