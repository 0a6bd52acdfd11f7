//! The list of integrators.

use super::chebyshev::Chebyshev;
use super::method::Method;
use super::rosenbrock::Rosenbrock;
use super::ssp::Ssp;
use super::stepper::Stepper;

pub(crate) struct Steppers {
    ssp: Ssp,
    pub rosenbrock: Rosenbrock,
}

impl Steppers {
    /// SSP has the `order` of the spatial operator's series.
    pub fn new(order: usize) -> Self {
        Self { ssp: Ssp { order }, rosenbrock: Rosenbrock::UNAVAILABLE }
    }

    pub fn get(&self, method: Method) -> &dyn Stepper {
        match method {
            Method::Ssp => &self.ssp,
            Method::Chebyshev => &Chebyshev,
            Method::Rosenbrock => &self.rosenbrock,
        }
    }
}
