//! What a linear solver is given, and what it promises.

use super::linearisation::Linearisation;
use crate::grid::{BatchedArray, State, Weighted};
use strum::EnumCount;

/// The f of a system M·x − γ·f(u + x) = b.
pub(crate) trait Function {
    /// Sets `out` to `weight`·f(`u`) + Σ `others`. `u` is mutable for its ghosts alone.
    fn evaluate(&mut self, u: &mut State, weight: f64, others: &[Weighted], out: &mut State);

    /// Brings a cheap approximation of ∂f/∂u up to date.
    fn linearise(&mut self, u: &State, to: &mut Linearisation);

    fn mass(&self) -> &Mass;

    /// Sets to 0 the values that walls prescribe.
    fn clear_prescribed(&mut self, x: &mut State);
}

/// The diagonal matrix M. It is 1 for an unknown that evolves, and 0 for one that obeys a constraint.
#[derive(Clone, Debug, Default)]
pub(crate) struct Mass {
    /// The places in a state of the unknowns with a 0.
    pub constrained: Vec<usize>,
}

/// The errors that the solves of one step are measured against.
#[derive(Debug, Default)]
pub(crate) struct Accuracy {
    /// The error that each unknown is allowed. It is 0 for one whose size is not known yet.
    pub allowed: Vec<f64>,
    /// An unknown is also allowed this part of its greatest correction.
    pub relative: f64,
    /// The least change of each unknown over which a difference of f stands clear of rounding.
    pub nudges: Vec<f64>,
    /// Where an unknown has these, its errors count so many times at each point.
    pub magnifiers: Vec<Option<BatchedArray>>,
    /// Some field is far below its greatest value in places where it could grow, so rounding must not spread.
    pub has_tails: bool,
    /// A failed solve only shortens the step, and the error of the step is tested afterwards.
    pub is_controlled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Unconverged;

/// How a solve follows the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repeat {
    /// It does not. It takes at least one iteration, which shows how far the preconditioner can be trusted.
    No,
    /// It corrects the last, and may find nothing to do.
    Correction,
    /// It has the same matrix.
    SameMatrix,
}

/// Solves (M − γJ) x = b, where J = ∂f/∂u. Every rank must make each call, and all get the same answers.
pub(crate) trait LinearSolver {
    /// Begins a step. Returns whether the preconditioner was rebuilt, about `u`.
    fn prepare(&mut self, f: &mut dyn Function, u: &State, gamma: f64, accuracy: &Accuracy) -> bool;

    /// Has the next step rebuild the preconditioner. Returns false if it was built in this one.
    fn mark_stale(&mut self) -> bool;

    /// Follows the solves of a step that ends at `u`. If a stiff source has weakened so much that the preconditioner would
    /// have held the corrections back, rebuilds it and returns true.
    fn was_too_stiff(&mut self, f: &mut dyn Function, u: &State, accuracy: &Accuracy) -> bool;

    /// Solves to a `share` of the allowed errors, with J taken at the first state of `about`, where f is the second.
    /// Returns the size of x over the allowed errors, or that of its error if it is left at 0.
    fn solve(
        &mut self,
        f: &mut dyn Function,
        about: [&State; 2],
        goal: (&Accuracy, f64),
        repeat: Repeat,
        b_and_x: (&State, &mut State),
    ) -> Result<f64, Unconverged>;

    /// Says whether something grows at a rate above 1/γ, which the step would turn into decay.
    fn hides_growth(&self) -> bool;

    /// Returns the work since the last call.
    fn take_counts(&mut self) -> SolveCounts;
}

/// The preconditioners, as `summary.json` names them. Snapshots count them in this order, so a new one goes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumCount, strum::VariantArray, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum PreconditionerKind {
    PointBlocks,
    Sweeps,
    Transform,
    Pfmg,
    BoomerAmg,
    BandLu,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SolveCounts {
    /// How often each kind of preconditioner was applied.
    pub applications: [u64; PreconditionerKind::COUNT],
    /// A model of what they cost, in evaluations of f.
    pub work: f64,
    /// The time outside the evaluations of f.
    pub seconds: f64,
}
