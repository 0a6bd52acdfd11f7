//! What is known of a state on all ranks: the range of every field and coefficient.

use super::choices::Scales;
use crate::case::MAX_AXES;
use crate::model::Extremes;

/// Sizes that the integrator wants measured with the next survey.
#[derive(Clone, Copy, Debug, strum::EnumCount)]
pub(crate) enum Measure {
    Change,
    Rate,
    TimeError,
    FreeSeriesError,
    TiedSeriesError,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct FieldSurvey {
    pub value: Extremes,
    pub(super) diffusion: [Extremes; MAX_AXES],
    pub(super) velocity: [Extremes; MAX_AXES],
    pub(super) wave: [Extremes; MAX_AXES],
    pub(super) cross: Extremes,
    pub(super) ringing: Extremes,
    /// The diffusion in the zone beside each wall, by axis and end.
    pub(super) near_walls: [[Extremes; 2]; MAX_AXES],
    /// By axis and end.
    pub(super) conductance: [[Extremes; 2]; MAX_AXES],
    /// Of A_ii, v_i and the wave speed by axis: in the second stage, then in the later ones.
    pub(super) peaks: [[[Extremes; 3]; MAX_AXES]; 2],
    pub(super) measures: [Extremes; <Measure as strum::EnumCount>::COUNT],
}

pub(super) const PER_FIELD: usize = size_of::<FieldSurvey>() / size_of::<Extremes>();

/// The fields' surveys; then a flag of the caller's, the stiffness, each sign, the drift of each
/// cross-diffusion, and each divisor in the sources.
#[derive(Clone)]
pub(crate) struct Survey {
    pub(super) fields: usize,
    pub(super) signs: usize,
    pub(super) drifts: usize,
    pub(super) entries: Vec<Extremes>,
}

impl Survey {
    pub fn fields(&self) -> &[FieldSurvey] {
        bytemuck::cast_slice(&self.entries[..self.fields * PER_FIELD])
    }

    /// The greatest of the ranks' flags.
    pub fn flag(&self) -> f64 {
        self.entries[self.fields * PER_FIELD].high()
    }

    pub fn stiffness(&self) -> f64 {
        self.entries[self.fields * PER_FIELD + 1].magnitude()
    }

    pub(super) fn signs(&self) -> &[Extremes] {
        &self.entries[self.fields * PER_FIELD + 2..][..self.signs]
    }

    pub(super) fn drifts(&self) -> &[Extremes] {
        &self.entries[self.fields * PER_FIELD + 2 + self.signs..][..self.drifts]
    }

    pub(super) fn divisors(&self) -> &[Extremes] {
        &self.entries[self.fields * PER_FIELD + 2 + self.signs + self.drifts..]
    }

    pub(super) fn fields_mut(&mut self) -> &mut [FieldSurvey] {
        bytemuck::cast_slice_mut(&mut self.entries[..self.fields * PER_FIELD])
    }
}

impl FieldSurvey {
    /// The largest magnitude; infinite if any value was not finite.
    pub fn measured(&self, measure: Measure) -> f64 {
        let extremes = self.measures[measure as usize];
        if extremes.is_finite() { extremes.magnitude() } else { f64::INFINITY }
    }

    pub(super) fn is_finite(&self) -> bool {
        [self.value, self.cross]
            .iter()
            .chain(&self.diffusion)
            .chain(&self.velocity)
            .chain(&self.wave)
            .all(|extremes| extremes.is_finite())
    }

    pub(super) fn scales(&self) -> Scales {
        let diffusion = self.diffusion.map(|extremes| extremes.high().max(0.0));
        let [speed, wave] = [self.velocity, self.wave].map(|axes| axes.map(Extremes::magnitude));
        let conductance = self.conductance.map(|ends| ends.map(Extremes::magnitude));
        Scales {
            diffusion,
            contrast: self.diffusion.map(contrast),
            contrast_near_walls: self.near_walls.map(|[low, high]| contrast(low).max(contrast(high))),
            drift: 0.0,
            ringing: self.ringing.magnitude(),
            speed,
            wave,
            cross: self.cross.magnitude(),
            conductance,
            range: (self.value.high() - self.value.low()).max(1e-6 * self.value.magnitude()),
        }
    }
}

fn contrast(diffusion: Extremes) -> f64 {
    if diffusion.high() > 0.0 { diffusion.high() / diffusion.low().max(0.0).abs() } else { 1.0 }
}
