//! What an explicit Runge–Kutta method states: its stages, its stable region, its cost and its error.

use super::integrator::{LocalError, StepNorms};
use super::options::ControllerOptions;
use super::semidiscretisation::{Semidiscretisation, Spectrum};
use crate::grid::State;
use crate::simd::Isa;

/// The eigenvalues that a step can hold. The spatial operator chooses α to fit inside.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StabilityRegion {
    /// The method's order says how fast it amplifies waves.
    pub order: usize,
    pub real: RealExtent,
    /// This is the largest stable β for transport along one axis, by the order of the upwind series.
    pub transport_limits: [f64; 3],
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum RealExtent {
    /// It is stable while Δt·λ ≥ −`limit`, and all the terms share that interval.
    Fixed { limit: f64 },
    /// It adds stages as they are needed, so diffusion may have this spectral radius.
    Extensible { diffusive_rate: f64 },
}

/// The arrays of a step.
pub(crate) struct Stages<'a> {
    pub isa: Isa,
    pub u: &'a mut State,
    /// f(t, u), if the method asks for it or it is known.
    pub dudt: Option<&'a State>,
    pub u_new: &'a mut State,
    pub spare: &'a mut [State; 2],
}

pub(crate) trait ExplicitMethod {
    /// Says whether the stages need f(t, u) and both spare states. Otherwise one spare state is enough.
    fn keeps_dudt(&self) -> bool;

    /// `diffusive_rate` is the spectral radius that would make the series of diffusion accurate enough.
    fn region(&self, diffusive_rate: f64) -> StabilityRegion;

    /// Returns the greatest Δt·λ of a source that a fixed step can hold.
    fn real_stability_limit(&self) -> f64;

    fn longest_stable_step(&self, spectrum: &Spectrum, diffusive_rate: f64) -> f64;

    /// Returns the number of evaluations in a step.
    fn cost(&self, dt: f64, spectrum: &Spectrum, diffusive_rate: f64) -> f64;

    /// Sets `u_new` to the state at `time + dt`.
    fn take_stages(&self, f: &mut dyn Semidiscretisation, time: f64, dt: f64, stages: Stages);

    /// Returns the weights of u₁, u₀, f₀ and f₁ in the defect that shows the error. By default it is that of the
    /// trapezoid rule, u₁ − u₀ − Δt (f₀ + f₁)/2.
    fn defect_weights(&self, dt: f64) -> [f64; 4] {
        trapezoid_defect(dt)
    }

    /// Returns Δt³ u‴ from the size of the defect of this method's own step.
    fn third_derivative(&self, defect: f64) -> f64;

    /// Returns the error that this method would have made in a step with these norms.
    fn local_error(&self, norms: &StepNorms, options: &ControllerOptions) -> LocalError;
}

pub(super) fn trapezoid_defect(dt: f64) -> [f64; 4] {
    [1.0, -1.0, -0.5 * dt, -0.5 * dt]
}
