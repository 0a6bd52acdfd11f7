//! What is known of a state on all ranks: the range of every field and coefficient.

use super::parameters::CoefficientBounds;
use crate::grid::{AXES, AXIS_PAIRS, MinMax};
use crate::integrate::Norm;

/// A uniform field counts as having a range of this part of its size.
const LEAST_RANGE: f64 = 1e-6;

/// The ranges of one field's coefficients along one axis, as the stages of a step met them.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct AxisMaxima {
    pub diffusion: MinMax,
    pub velocity: MinMax,
    pub flux_speed: MinMax,
}

impl AxisMaxima {
    pub const EMPTY: Self = Self { diffusion: MinMax::EMPTY, velocity: MinMax::EMPTY, flux_speed: MinMax::EMPTY };

    /// Takes in `other`, and empties it.
    pub fn absorb(&mut self, other: &mut Self) {
        let other = std::mem::replace(other, Self::EMPTY);
        self.diffusion.merge(other.diffusion);
        self.velocity.merge(other.velocity);
        self.flux_speed.merge(other.flux_speed);
    }
}

/// The maxima of one field in a step's second stage, and in its other stages.
pub(crate) type StageMaxima = [[AxisMaxima; AXES]; 2];

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct FieldBounds {
    pub value: MinMax,
    pub diffusion: [MinMax; AXES],
    /// Only the local operator has one.
    pub capacity: MinMax,
    pub(super) velocity: [MinMax; AXES],
    pub(super) flux_speed: [MinMax; AXES],
    pub(super) cross: [MinMax; AXIS_PAIRS.len()],
    pub(super) wave_speed_squared: MinMax,
    /// This is the diffusion in the zone beside each wall, by axis and end.
    pub(super) near_walls: [[MinMax; 2]; AXES],
    pub(super) robin_coefficient: [[MinMax; 2]; AXES],
    /// The local operator bounds its own spectrum, and the rate at which advection crosses cells.
    pub(super) grid_rates: [MinMax; 2],
    pub(super) stage_maxima: StageMaxima,
    pub(super) norms: [MinMax; <Norm as strum::EnumCount>::COUNT],
}

pub(super) const PER_FIELD: usize = size_of::<FieldBounds>() / size_of::<MinMax>();

/// One list, so that one reduction serves it. After the fields come the caller's flag, the stiffness, each sign, the
/// drift of each cross-diffusion, and each divisor in the sources.
#[derive(Clone)]
pub(crate) struct GlobalBounds {
    /// There are so many fields in all, of which so many are named, and so many of those evolve.
    pub(super) fields: usize,
    pub(super) named: usize,
    pub(super) evolving: usize,
    pub(super) signs: usize,
    pub(super) drifts: usize,
    pub(super) entries: Vec<MinMax>,
}

impl GlobalBounds {
    /// Returns those of the evolving fields.
    pub fn fields(&self) -> &[FieldBounds] {
        &self.all_fields()[..self.evolving]
    }

    /// An algebraic field has only the range of its values.
    pub fn all_fields(&self) -> &[FieldBounds] {
        bytemuck::cast_slice(&self.entries[..self.fields * PER_FIELD])
    }

    /// Returns the greatest of the ranks' flags.
    pub fn flag(&self) -> f64 {
        self.entries[self.fields * PER_FIELD].high()
    }

    pub fn stiffness(&self) -> f64 {
        self.entries[self.fields * PER_FIELD + 1].magnitude()
    }

    pub(super) fn grid_rates(&self) -> [f64; 2] {
        [0, 1].map(|kind| self.fields().iter().map(|field| field.grid_rates[kind].magnitude()).fold(0.0, f64::max))
    }

    pub fn signs(&self) -> &[MinMax] {
        &self.entries[self.fields * PER_FIELD + 2..][..self.signs]
    }

    pub fn divisors(&self) -> &[MinMax] {
        &self.entries[self.fields * PER_FIELD + 2 + self.signs + self.drifts..]
    }

    pub fn is_finite(&self) -> bool {
        self.all_fields()[..self.named].iter().all(|field| {
            let coefficients = [&field.diffusion, &field.velocity, &field.flux_speed, &field.cross];
            field.value.is_finite() && coefficients.into_iter().flatten().all(|range| range.is_finite())
        })
    }

    pub(super) fn drifts(&self) -> &[MinMax] {
        &self.entries[self.fields * PER_FIELD + 2 + self.signs..][..self.drifts]
    }

    pub(super) fn fields_mut(&mut self) -> &mut [FieldBounds] {
        bytemuck::cast_slice_mut(&mut self.entries[..self.fields * PER_FIELD])
    }
}

impl FieldBounds {
    /// Returns the largest magnitude, which is infinite if any value was not finite.
    pub fn norm(&self, norm: Norm) -> f64 {
        let range = self.norms[norm as usize];
        if range.is_finite() { range.magnitude() } else { f64::INFINITY }
    }

    pub fn range(&self) -> [f64; 2] {
        [self.value.low(), self.value.high()]
    }

    pub(super) fn coefficients(&self) -> CoefficientBounds {
        CoefficientBounds {
            diffusion: self.diffusion.map(|range| range.high().max(0.0)),
            contrast: self.diffusion.map(contrast),
            contrast_near_walls: self.near_walls.map(|[low, high]| contrast(low).max(contrast(high))),
            cross_diffusion_drift: 0.0,
            wave_speed_squared: self.wave_speed_squared.magnitude(),
            speed: self.velocity.map(MinMax::magnitude),
            flux_speed: self.flux_speed.map(MinMax::magnitude),
            cross: self.cross.map(MinMax::magnitude),
            robin_coefficient: self.robin_coefficient.map(|ends| ends.map(MinMax::magnitude)),
            range: (self.value.high() - self.value.low()).max(LEAST_RANGE * self.value.magnitude()),
            flat_axes: 0,
        }
    }
}

fn contrast(diffusion: MinMax) -> f64 {
    if diffusion.high() > 0.0 { diffusion.high() / diffusion.low().max(0.0).abs() } else { 1.0 }
}
