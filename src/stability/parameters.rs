//! What goes into the choice of α and β, and what comes out of it.

use crate::grid::{AXES, AXIS_PAIRS};
use crate::integrate::{SeriesRates, StabilityRegion};

/// What a step asks of the spatial operator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    pub dt: f64,
    pub region: StabilityRegion,
    /// The sources leave this part of a fixed stable interval.
    pub free_part: f64,
    pub estimate: TruncationEstimate,
    /// Under a tolerance, α may be infinite where the grid's own spectral radius fits the region.
    pub is_adaptive: bool,
    /// This is below 1 where a step is too long for the inflow through the walls.
    pub inflow_weight: f64,
}

/// Which terms get another α, so that the change in du/dt shows the error of their series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TruncationEstimate {
    None,
    /// This is diffusion whose α is chosen apart from the step.
    StepIndependent,
    /// This is transport, and diffusion with a given β.
    StepDependent,
    All,
}

/// The largest coefficients of one field.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct CoefficientBounds {
    pub diffusion: [f64; AXES],
    /// This is the greatest A_ii over the least.
    pub contrast: [f64; AXES],
    pub contrast_near_walls: [f64; AXES],
    /// This is Σ |∂B/∂u| times the range of c, over the cross-diffusions that the field takes part in.
    pub cross_diffusion_drift: f64,
    /// Cross-diffusions and sources together may form waves.
    pub wave_speed_squared: f64,
    pub speed: [f64; AXES],
    /// The waves of the flux have this speed.
    pub flux_speed: [f64; AXES],
    /// This bounds |A_ij + A_ji| for each pair of axes.
    pub cross: [f64; AXIS_PAIRS.len()],
    /// This is |∂inflow/∂u|, by axis and end.
    pub robin_coefficient: [[f64; 2]; AXES],
    /// This is the width of the field's range.
    pub range: f64,
    /// So many axes have been left out.
    pub flat_axes: usize,
}

impl CoefficientBounds {
    /// Returns the bounds without the terms along each axis that `is_flat`.
    pub fn without(mut self, is_flat: [bool; AXES]) -> Self {
        for axis in (0..AXES).filter(|&axis| is_flat[axis]) {
            (self.diffusion[axis], self.speed[axis], self.flux_speed[axis]) = (0.0, 0.0, 0.0);
            (self.contrast[axis], self.contrast_near_walls[axis]) = (1.0, 1.0);
            let pairs = AXIS_PAIRS.iter().zip(&mut self.cross);
            pairs.filter(|(pair, _)| pair.contains(&axis)).for_each(|(_, cross)| *cross = 0.0);
            self.flat_axes += 1;
        }
        self
    }

    pub fn total_speed(&self) -> [f64; AXES] {
        std::array::from_fn(|axis| self.speed[axis] + self.flux_speed[axis])
    }

    pub fn greatest_robin_coefficient(&self, axis: usize) -> f64 {
        self.robin_coefficient[axis][0].max(self.robin_coefficient[axis][1])
    }
}

/// How the operators of one field are set along one axis.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AxisParameters {
    pub diffusion: DiffusionParameters,
    pub advection: AdvectionParameters,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DiffusionParameters {
    pub alpha: f64,
    /// These are added to A_ii under G and under Q, to upwind the flux.
    pub viscosity: [f64; 2],
    pub speed_over_diffusion: f64,
    /// The first is over the whole grid, and the second beside the walls.
    pub contrast: [f64; 2],
    pub range: f64,
    pub inflow_weight: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct AdvectionParameters {
    pub alpha: f64,
    /// This is r = max |v|.
    pub speed: f64,
    pub range: f64,
}

/// How the operators of one field are set.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct KernelParameters {
    /// The first is for diffusion, and the second for transport.
    pub beta: [f64; 2],
    pub axes: [AxisParameters; AXES],
    /// This bounds the eigenvalues along the real axis.
    pub spectral_radius: f64,
    /// The two terms take this part of a fixed stable region.
    pub load: f64,
    pub series: SeriesRates,
}
