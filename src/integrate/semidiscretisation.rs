//! What an integrator knows of the equations.

use crate::grid::{State, Weighted};
use crate::solve::{Function, Linearisation, Mass};

/// M·u′ = f(t, u), where u holds the fields and then any scalars.
pub(crate) trait Semidiscretisation {
    /// Sets `out` from `u` and f(`time`, `u`), as `update` says. `u` is mutable for its ghosts alone.
    fn evaluate(&mut self, time: f64, u: &mut State, update: Update, out: &mut State);

    /// Only BDF steps take a singular one.
    fn mass(&self) -> &Mass;

    fn spectrum(&self) -> Spectrum;

    /// Brings a cheap approximation of ∂f/∂u up to date, for the preconditioners.
    fn linearise(&mut self, time: f64, u: &State, to: &mut Linearisation);

    /// Overwrites the entries of a state at the nodes that walls prescribe.
    fn prescribe(&mut self, what: Prescribed, state: &mut State);

    /// Turns the limiters on or off, if there are any. They change f only where the fields are rough.
    fn set_limiters(&mut self, _are_on: bool) {}
}

#[derive(Clone, Copy)]
pub(crate) enum Prescribed {
    /// Their values at this time.
    Values(f64),
    /// Their f at this time, which depends on the step that is under way.
    Rates(f64),
    Zero,
}

/// The equations at one time, as the solves see them.
pub(super) struct AtTime<'a>(pub &'a mut dyn Semidiscretisation, pub f64);

impl Function for AtTime<'_> {
    fn evaluate(&mut self, u: &mut State, rhs_weight: f64, others: &[Weighted], out: &mut State) {
        self.0.evaluate(self.1, u, Update { rhs_weight, others, ..Update::DUDT }, out);
    }

    fn linearise(&mut self, u: &State, to: &mut Linearisation) {
        self.0.linearise(self.1, u, to);
    }

    fn mass(&self) -> &Mass {
        self.0.mass()
    }

    fn clear_prescribed(&mut self, x: &mut State) {
        self.0.prescribe(Prescribed::Zero, x);
    }
}

/// An evaluation gives `rhs_weight`·f(t, u) + `input_weight`·u + Σ `others`.
#[derive(Clone, Copy)]
pub(crate) struct Update<'a> {
    pub rhs_weight: f64,
    pub input_weight: f64,
    pub others: &'a [Weighted<'a>],
    /// The input of a step's second stage is sound even if the step turns out to be unstable.
    pub is_second_stage: bool,
}

impl Update<'_> {
    /// This update gives f(t, u) alone.
    pub const DUDT: Self = Self { rhs_weight: 1.0, input_weight: 0.0, others: &[], is_second_stage: false };

    /// Returns the update of one step of Euler's method.
    pub const fn euler(dt: f64) -> Self {
        Self { rhs_weight: dt, input_weight: 1.0, ..Self::DUDT }
    }
}

/// Bounds on the eigenvalues of ∂f/∂u. The kernel series fit theirs to the step, by the choice of α.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Spectrum {
    /// This bounds what no α slows down: the sources, and the walls' hold on the mean of a field.
    pub stiffness: f64,
    /// This is the walls' part of the stiffness.
    pub wall_rate: f64,
    /// This bounds the spatial terms along the real axis, as they were last tuned.
    pub spectral_radius: f64,
    /// This is the part of that bound which no α changes. It is all of it for the local operator.
    pub grid_radius: f64,
    /// No mode of the grid relaxes faster than this, however the series are tuned.
    pub fastest_rate: f64,
    /// Under the local operator, advection crosses cells at this rate where diffusion does not damp it. An explicit step
    /// may cross one cell.
    pub crossing_rate: f64,
    /// Diffusion may use this part of a fixed stable interval, when there is no source.
    pub diffusive_share: f64,
    /// The α of diffusion can be chosen apart from the step.
    pub has_step_independent_series: bool,
    /// Some α shrinks as the step grows.
    pub has_step_dependent_series: bool,
    /// Some eigenvalues lie off the real axis.
    pub has_advection: bool,
}

impl Spectrum {
    pub fn has_series(&self) -> bool {
        self.has_step_independent_series || self.has_step_dependent_series
    }
}
