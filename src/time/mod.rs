//! Steppers and the step controller. They see a right-hand side and its spectrum, and no case, formula or rank.

mod chebyshev;
mod choice;
mod controller;
mod error_norm;
mod method;
mod options;
mod rhs;
mod rosenbrock;
mod series;
mod ssp;
mod stepper;
mod steppers;
#[cfg(test)]
mod tests;

pub(crate) use chebyshev::Chebyshev;
pub(crate) use controller::{ControllerState, Outcome, Trial, propose};
pub(crate) use error_norm::{FieldNorms, RunProgress, error_norm};
pub(crate) use method::Method;
pub(crate) use options::ControllerOptions;
pub(crate) use rhs::{Rhs, Spectrum, Update};
pub(crate) use rosenbrock::{ImplicitCosts, Rosenbrock};
pub(crate) use series::{SeriesControl, SeriesErrors, SeriesRates};
pub(crate) use stepper::{RealExtent, Registers, StabilityRegion, Stepper, Unsolved};
pub(crate) use steppers::Steppers;
