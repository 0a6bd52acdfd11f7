//! The contract that every integrator keeps.

use super::options::ControllerOptions;
use super::rhs::{Rhs, Spectrum};
use crate::grid::State;

/// The copies of the fields that a step works on. Those that a run does not need are empty.
pub(crate) struct Registers {
    pub u: State,
    pub u_new: State,
    pub stage: [State; 2],
    /// If this is kept, it holds f(t, u) when a step begins.
    pub dudt: State,
    /// These are empty until the first implicit step.
    pub increments: [State; 3],
}

impl Registers {
    pub const MOST: usize = 5;

    /// Makes `count` registers in all, of which `u` is the first.
    pub fn new(u: State, count: usize, new_state: impl Fn() -> State) -> Self {
        let [u_new, first, second, dudt] =
            [1, 2, 3, 4].map(|index| if index < count { new_state() } else { Vec::new() });
        Self { u, u_new, stage: [first, second], dudt, increments: Default::default() }
    }
}

/// The eigenvalues that a step can hold. The spatial operator chooses α to fit inside.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StabilityRegion {
    /// The stepper's order says how fast it amplifies waves.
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

/// What an implicit step may err by, through terms that its solves leave out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Unsolved {
    pub in_the_step: f64,
    /// Before they fade, the errors of many such steps add up to at most this.
    pub in_all: f64,
}

/// The sizes of one field over a step, relative to its scale.
pub(crate) struct DefectNorms {
    /// This is the size of the combination that [`Stepper::defect_weights`] gives.
    pub defect: f64,
    /// This is the size of [`Stepper::embedded_error`], if the method that took the step has one.
    pub embedded: Option<f64>,
    /// This estimates Δt³ u‴.
    pub third_derivative: f64,
    pub unsolved: Unsolved,
    /// This is Δt·|du/dt|.
    pub change: f64,
    /// A small seed has grown by so many factors of e.
    pub log_growth: f64,
    /// This is Δt times the stiffness.
    pub stiffness: f64,
    /// The step may add this error.
    pub local_tolerance: f64,
    /// This is the step over the time that is left after it until anyone sees the fields.
    pub exposure: f64,
}

/// An error over what is allowed, which grows as the step to the `power`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ErrorRatio {
    pub ratio: f64,
    pub power: f64,
}

pub(crate) struct LocalError {
    /// This ratio decides whether the step is accepted.
    pub ratio: f64,
    /// Each of these limits the next step.
    pub limits: [ErrorRatio; 3],
}

pub(crate) trait Stepper {
    /// Returns how many registers a step needs, without an estimate of its error.
    fn registers(&self) -> usize;

    /// `diffusive_rate` is the spectral radius that would make the series of diffusion accurate enough.
    fn region(&self, diffusive_rate: f64) -> StabilityRegion;

    /// Returns the greatest Δt·λ of a source that a fixed step can hold.
    fn real_stability_limit(&self) -> f64;

    fn longest_stable_step(&self, spectrum: &Spectrum, diffusive_rate: f64) -> f64;

    /// Returns the number of evaluations in a step.
    fn cost(&self, dt: f64, spectrum: &Spectrum, diffusive_rate: f64) -> f64;

    /// Sets `u_new` to the state at `time + dt`. It leaves `u` and `dudt` as they were.
    fn step(&self, rhs: &mut dyn Rhs, time: f64, dt: f64, registers: &mut Registers);

    /// Returns the weights of u₁, u₀, f₀ and f₁ in the defect that shows the error. By default it is that of the
    /// trapezoid rule, u₁ − u₀ − Δt (f₀ + f₁)/2.
    fn defect_weights(&self, dt: f64) -> [f64; 4] {
        trapezoid_defect(dt)
    }

    /// Returns the register in which the step has left its own estimate of its error, if the method has one.
    fn embedded_error<'r>(&self, _registers: &'r Registers) -> Option<&'r State> {
        None
    }

    /// Returns Δt³ u‴ from the sizes of the defect and the embedded error of this method's own step. The other methods
    /// predict their errors from it.
    fn third_derivative(&self, defect: f64, embedded: Option<f64>) -> f64;

    /// Returns the error that this method would have made in a step with these norms.
    fn local_error(&self, norms: &DefectNorms, options: &ControllerOptions) -> LocalError;
}

pub(super) fn trapezoid_defect(dt: f64) -> [f64; 4] {
    [1.0, -1.0, -0.5 * dt, -0.5 * dt]
}
