//! The contract that every integrator keeps.

use super::method::Method;
use super::options::{AIM, ControllerOptions};
use super::semidiscretisation::Semidiscretisation;
use crate::grid::{State, Weighted};
use crate::solve::{Accuracy, LinearSolver, Unconverged};

/// It owns its history and its scratch arrays. The state at the start of a step is the caller's.
pub(crate) trait Integrator {
    /// Sets the second state to the one a step after the first, which is mutable for its ghosts alone.
    fn try_step(
        &mut self,
        f: &mut dyn Semidiscretisation,
        step: Step,
        states: [&mut State; 2],
    ) -> Result<(), StepFailure>;

    /// Hands over the vectors whose sizes show the error of the last try. The caller finds those sizes, so that they can
    /// share its one reduction.
    fn measure(
        &mut self,
        f: &mut dyn Semidiscretisation,
        step: Step,
        states: [&mut State; 2],
        measure: Measure,
    ) -> Result<(), StepFailure>;

    /// Returns Δt³ u‴ for the last try, from which the other methods forecast their errors.
    fn third_derivative(&self, norms: &StepNorms) -> f64 {
        norms.third_derivative
    }

    /// Weighs the sizes in one field.
    fn local_error(&self, norms: &StepNorms, options: &ControllerOptions) -> LocalError;

    /// Takes the worst error over the fields in a try of `dt`, which was cut from the `planned` step if that is longer.
    /// Returns the longest next step that would be accurate.
    fn plan(&mut self, error: &LocalError, dt: f64, _planned: f64) -> f64 {
        error.longest_step(dt)
    }

    /// Follows a step of a fixed length, and returns its error. A method with several orders picks the one that erred least.
    fn plan_fixed_step(&mut self, norms: &StepNorms) -> f64 {
        norms.error
    }

    /// The next step will start where the last try ended.
    fn accept(&mut self);

    /// The next step will start from a state, or with equations, that owe nothing to the earlier ones.
    fn restart(&mut self);

    /// Returns what it remembers, if it is a multistep method that has taken a step.
    fn history(&mut self) -> Option<&mut dyn History> {
        None
    }

    fn solver(&mut self) -> Option<&mut dyn LinearSolver> {
        None
    }
}

/// The polynomial through the last few states.
pub(crate) trait History {
    /// Sets `out` to the state so long `before` the end of the last accepted step.
    fn interpolate(&self, before: f64, out: &mut State);

    /// Lets `change` rewrite those states in other variables. The latest comes first.
    fn rewrite(&mut self, change: &mut dyn FnMut(&mut [State]));
}

#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub method: Method,
    pub time: f64,
    pub dt: f64,
    /// What any solves are asked for.
    pub accuracy: &'a Accuracy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StepFailure {
    Unconverged,
    /// Something grows so fast that a fixed implicit step would turn it into decay.
    Growth,
}

impl From<Unconverged> for StepFailure {
    fn from(_: Unconverged) -> Self {
        Self::Unconverged
    }
}

/// Takes in a sum whose greatest magnitude in each field is wanted. The greatest of several with one name counts.
pub(crate) type Measure<'a> = &'a mut dyn FnMut(Norm, &[Weighted]);

/// The sizes that a step may have measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumCount)]
pub(crate) enum Norm {
    Change,
    Dudt,
    /// The vector from which a method estimates its error, and those of the next lower and higher orders.
    Error,
    LowerOrder,
    HigherOrder,
    ThirdDifference,
    StepIndependentSeries,
    StepDependentSeries,
}

/// The sizes of one field over a step, relative to its scale.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StepNorms {
    pub error: f64,
    pub lower_order: f64,
    pub higher_order: f64,
    /// Δt³ u‴
    pub third_derivative: f64,
    /// Δt·|du/dt|
    pub change: f64,
    /// Δt times the stiffness of the sources.
    pub stiffness: f64,
    /// The error that an explicit step may add.
    pub local_tolerance: f64,
}

/// Errors over what is allowed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LocalError {
    /// It decides whether the step is accepted.
    pub ratio: f64,
    /// The ratios that limit the next step: at the next lower order, at the same, and at the next higher.
    pub by_order: [f64; 3],
    /// The one at the same order grows as the step to this power.
    pub power: f64,
}

impl LocalError {
    /// For a method that keeps its order.
    pub(super) fn one_step(ratio: f64, power: f64) -> Self {
        Self { ratio, by_order: [f64::INFINITY, ratio, f64::INFINITY], power }
    }

    /// Returns the step that would meet the aim at the same order.
    pub(super) fn longest_step(&self, dt: f64) -> f64 {
        dt * (AIM / self.by_order[1]).powf(1.0 / self.power)
    }
}
