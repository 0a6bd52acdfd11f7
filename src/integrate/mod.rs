//! Integrators and the step controller. They see M·u′ = f(t, u) and its spectrum, and no case, formula or rank.

mod bdf;
mod chebyshev;
mod choice;
mod controller;
mod error_norm;
mod explicit;
mod integrator;
mod method;
mod options;
mod rosenbrock;
mod runge_kutta;
mod semidiscretisation;
mod series;
mod ssp;
#[cfg(test)]
mod tests;

pub(crate) use bdf::Bdf;
pub(crate) use chebyshev::Chebyshev;
pub(crate) use controller::{ControllerState, Outcome, Trial, propose};
pub(crate) use error_norm::{ErrorEstimate, FieldNorms, ROUNDING, RunProgress, error_norm};
pub(crate) use explicit::{ExplicitMethod, RealExtent, StabilityRegion};
pub(crate) use integrator::{Integrator, Norm, Step, StepFailure, StepNorms};
pub(crate) use method::Method;
pub(crate) use options::{ControllerOptions, IMPLICIT_SHARE};
pub(crate) use rosenbrock::Rosenbrock;
pub(crate) use runge_kutta::{RungeKutta, explicit_method};
pub(crate) use semidiscretisation::{Prescribed, Semidiscretisation, Spectrum, Update};
pub(crate) use series::{SeriesControl, SeriesErrors, SeriesRates};
