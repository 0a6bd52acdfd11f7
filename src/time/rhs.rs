//! What a stepper knows of the equations du/dt = f(t, u).

use crate::grid::{State, Weighted};

pub(crate) trait Rhs {
    /// Sets `out` from `u` and f(`time`, `u`), as `update` says. `u` is mutable for its ghosts alone.
    fn stage(&mut self, time: f64, u: &mut State, update: Update, out: &mut State);

    /// Sets `out` to Σ weight·state.
    fn combine(&self, terms: &[Weighted], out: &mut State);

    fn spectrum(&self) -> Spectrum;

    /// Applies (I − θ Δt W)⁻¹ for the implicit step that is under way. W approximates ∂f/∂u, and by default it is 0.
    fn solve(&mut self, _state: &mut State, _is_last_stage: bool) {}
}

/// A stage gives `rhs_weight`·f(t, u) + `input_weight`·u + Σ `others`.
#[derive(Clone, Copy)]
pub(crate) struct Update<'a> {
    pub rhs_weight: f64,
    pub input_weight: f64,
    pub others: &'a [Weighted<'a>],
    /// The input of a step's second stage is sound even if the step turns out to be unstable.
    pub is_second_stage: bool,
    /// It takes away f for the same u at another time, so it gives 0 wherever f does not read the time.
    pub is_a_drift: bool,
}

impl Update<'_> {
    /// This update gives f(t, u) alone.
    pub const DUDT: Self =
        Self { rhs_weight: 1.0, input_weight: 0.0, others: &[], is_second_stage: false, is_a_drift: false };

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
