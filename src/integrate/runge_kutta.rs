//! The integrator of the explicit methods. They share its arrays, so the method may change at any step.

use super::chebyshev::Chebyshev;
use super::explicit::{ExplicitMethod, Stages};
use super::integrator::{Integrator, LocalError, Measure, Norm, Step, StepFailure, StepNorms};
use super::method::Method;
use super::options::ControllerOptions;
use super::semidiscretisation::{Prescribed, Semidiscretisation, Update};
use super::ssp::Ssp;
use crate::grid::{State, zeros_like};
use crate::simd::Isa;

/// Returns a method unless it is implicit. SSP has the `order` of the spatial operator's series.
pub(crate) fn explicit_method(method: Method, order: usize) -> Option<&'static dyn ExplicitMethod> {
    const SSP: [Ssp; 3] = [Ssp { order: 1 }, Ssp { order: 2 }, Ssp { order: 3 }];
    match method {
        Method::Ssp => Some(&SSP[order - 1]),
        Method::Chebyshev => Some(&Chebyshev),
        Method::Rosenbrock | Method::Bdf => None,
    }
}

/// Its arrays are allocated when they are first needed.
pub(crate) struct RungeKutta {
    isa: Isa,
    order: usize,
    /// That of the last try.
    method: &'static dyn ExplicitMethod,
    dudt: State,
    /// f is known at the start of the step, and at its end.
    is_known: [bool; 2],
    /// Once the error has been measured, the second holds f at the end of the step.
    spare: [State; 2],
}

impl RungeKutta {
    /// The states that it holds with fixed SSP steps, and with any others.
    pub const STATES: [usize; 2] = [1, 3];

    pub fn new(isa: Isa, order: usize) -> Self {
        Self { isa, order, method: &Chebyshev, dudt: Vec::new(), is_known: [false; 2], spare: Default::default() }
    }

    /// Lends a state whose values are of no further use to the last try, and f at its end if its error was measured.
    pub fn spare(&mut self) -> (&mut State, &State) {
        let [spare, final_dudt] = &mut self.spare;
        (spare, final_dudt)
    }
}

impl Integrator for RungeKutta {
    fn try_step(
        &mut self,
        f: &mut dyn Semidiscretisation,
        step: Step,
        [u, u_new]: [&mut State; 2],
    ) -> Result<(), StepFailure> {
        self.method = explicit_method(step.method, self.order).expect("implicit methods have their own integrators");
        let keeps_dudt = self.method.keeps_dudt() || step.accuracy.is_controlled;
        let ([first, second], dudt) = (&mut self.spare, &mut self.dudt);
        for state in
            [first, second, dudt].into_iter().take(Self::STATES[usize::from(keeps_dudt)]).filter(|it| it.is_empty())
        {
            *state = zeros_like(u);
        }
        match (keeps_dudt, self.is_known[0]) {
            (true, true) => f.prescribe(Prescribed::Rates(step.time), &mut self.dudt),
            (true, false) => f.evaluate(step.time, u, Update::DUDT, &mut self.dudt),
            (false, _) => {}
        }
        self.is_known = [keeps_dudt, false];
        let stages = Stages { isa: self.isa, u, dudt: keeps_dudt.then_some(&self.dudt), u_new, spare: &mut self.spare };
        self.method.take_stages(f, step.time, step.dt, stages);
        Ok(())
    }

    fn measure(
        &mut self,
        f: &mut dyn Semidiscretisation,
        step: Step,
        [u, u_new]: [&mut State; 2],
        measure: Measure,
    ) -> Result<(), StepFailure> {
        let (final_dudt, [a, b, c, d]) = (&mut self.spare[1], self.method.defect_weights(step.dt));
        f.evaluate(step.time + step.dt, u_new, Update::DUDT, final_dudt);
        self.is_known[1] = true;
        measure(Norm::Dudt, &[(1.0, final_dudt)]);
        measure(Norm::Error, &[(a, u_new), (b, u), (c, &self.dudt), (d, final_dudt)]);
        Ok(())
    }

    fn third_derivative(&self, norms: &StepNorms) -> f64 {
        self.method.third_derivative(norms.error)
    }

    fn local_error(&self, norms: &StepNorms, options: &ControllerOptions) -> LocalError {
        self.method.local_error(norms, options)
    }

    fn accept(&mut self) {
        self.is_known = [self.is_known[1], false];
        if self.is_known[0] {
            std::mem::swap(&mut self.dudt, &mut self.spare[1]);
        }
    }

    fn restart(&mut self) {
        self.is_known[0] = false;
    }
}
