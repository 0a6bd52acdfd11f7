//! What goes into the choice of α and β, and what comes out of it.

use crate::case::MAX_AXES;

/// What the integrator asks of the operators for one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    pub step: f64,
    pub room: Room,
    pub probe: Probe,
    /// Lets α be infinite where the grid's own limit on the rate fits the room, and rounds the scales.
    pub is_adaptive: bool,
    /// Below 1 where a step is too long for the inflow through the walls.
    pub inflow_weight: f64,
}

/// Which terms get another α, so that the change in the rate shows the error of their series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Probe {
    None,
    /// Diffusion whose α is chosen apart from the step.
    Free,
    /// Transport, and diffusion with a given β.
    Tied,
    All,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Room {
    /// The source leaves this fraction of the stable region.
    Ssp { free: f64 },
    /// Diffusion may have this greatest rate.
    Chebyshev { rate: f64 },
}

/// The largest coefficients of one field.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Scales {
    pub diffusion: [f64; MAX_AXES],
    /// The greatest A_ii over the least.
    pub contrast: [f64; MAX_AXES],
    pub contrast_near_walls: [f64; MAX_AXES],
    /// Of the cross-diffusions that it takes part in: Σ |∂B/∂u| times the range of c.
    pub drift: f64,
    /// The squared speed of the waves that they form with the sources.
    pub ringing: f64,
    pub speed: [f64; MAX_AXES],
    /// The speed of the flux's waves.
    pub wave: [f64; MAX_AXES],
    /// A bound on |A_12 + A_21|.
    pub cross: f64,
    /// |∂inflow/∂u| by axis and end.
    pub conductance: [[f64; 2]; MAX_AXES],
    /// The width of the field's range.
    pub range: f64,
}

impl Scales {
    pub fn total_speed(&self) -> [f64; MAX_AXES] {
        std::array::from_fn(|axis| self.speed[axis] + self.wave[axis])
    }

    pub fn greatest_conductance(&self, axis: usize) -> f64 {
        self.conductance[axis][0].max(self.conductance[axis][1])
    }
}

/// How the operators of one field are set along one axis.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct AxisChoice {
    pub diffusion: DiffusionChoice,
    pub transport: TransportChoice,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct DiffusionChoice {
    pub alpha: f64,
    /// Added to A_ii under G and under Q, to upwind the flux.
    pub viscosity: [f64; 2],
    pub speed_over_diffusion: f64,
    /// Over the whole grid, and beside the walls.
    pub contrast: [f64; 2],
    pub range: f64,
    pub inflow_weight: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct TransportChoice {
    pub alpha: f64,
    /// r
    pub speed: f64,
    pub range: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Choice {
    /// For diffusion, then for transport.
    pub beta: [f64; 2],
    pub axes: [AxisChoice; MAX_AXES],
    /// A bound on the operator's rates along the real axis.
    pub rate: f64,
    /// The fraction of SSP's stable region that each of the two terms takes.
    pub load: [f64; 2],
    pub series: Series,
}

/// The kernel series of one field.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Series {
    /// The greatest rate of diffusion with the finite α whose error a probe measures.
    pub rate: f64,
    /// The rate that suffices for an infinite α.
    pub grid_rate: f64,
    /// Below this rate the fits at walls fade, and the error leaps.
    pub least_rate: f64,
    /// Whether α is infinite, so that the series has no error.
    pub is_saturated: bool,
    /// Up to this step, α for transport is infinite too.
    pub saturating_step: f64,
    /// Whether α is so small that the weakest diffusion does next to nothing in the whole run.
    pub is_numb: bool,
}
