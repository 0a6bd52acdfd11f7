//! Strong-stability-preserving Runge–Kutta methods of orders 1 to 3.

use super::explicit::{ExplicitMethod, RealExtent, StabilityRegion, Stages, trapezoid_defect};
use super::integrator::{LocalError, StepNorms};
use super::options::ControllerOptions;
use super::semidiscretisation::{Semidiscretisation, Spectrum, Update};
use crate::grid::combine_states;

/// The methods are stable on the real axis down to minus these, by order.
const REAL_LIMITS: [f64; 3] = [2.0, 2.0, 2.5127];
/// These are the paper's limits on β for transport, by order.
const TRANSPORT_LIMITS: [f64; 3] = [2.0, 1.0, 1.243];
/// The sources may take this part of the stable interval, so that some is left for the other terms.
const SOURCE_SHARE: f64 = 0.8;

pub(super) struct Ssp {
    pub order: usize,
}

impl ExplicitMethod for Ssp {
    fn keeps_dudt(&self) -> bool {
        false
    }

    fn region(&self, _diffusive_rate: f64) -> StabilityRegion {
        let real = RealExtent::Fixed { limit: self.real_stability_limit() };
        StabilityRegion { order: self.order, real, transport_limits: TRANSPORT_LIMITS }
    }

    fn real_stability_limit(&self) -> f64 {
        REAL_LIMITS[self.order - 1]
    }

    fn longest_stable_step(&self, spectrum: &Spectrum, diffusive_rate: f64) -> f64 {
        let limit = self.real_stability_limit();
        let source = spectrum.stiffness / limit;
        (1.0 / (diffusive_rate / (limit * spectrum.diffusive_share) + source))
            .min(SOURCE_SHARE / source)
            .min(1.0 / spectrum.crossing_rate)
    }

    fn cost(&self, _dt: f64, _spectrum: &Spectrum, _diffusive_rate: f64) -> f64 {
        self.order as f64
    }

    /// ```text
    /// u¹ = u + Δt f(t, u)
    /// order 2:  ½u + ½(u¹ + Δt f(t + Δt, u¹))
    /// order 3:  u² = ¾u + ¼(u¹ + Δt f(t + Δt, u¹)),  then  ⅓u + ⅔(u² + Δt f(t + Δt/2, u²))
    /// ```
    fn take_stages(&self, f: &mut dyn Semidiscretisation, time: f64, dt: f64, stages: Stages) {
        let Stages { isa, u, dudt, u_new, spare: [stage, _] } = stages;
        match dudt {
            Some(dudt) => combine_states(isa, &[(1.0, u), (dt, dudt)], u_new),
            None => f.evaluate(time, u, Update::euler(dt), u_new),
        }
        // Each later stage has the weight of its Euler step, and its time as a fraction of the step.
        let stages: &[(f64, f64)] = match self.order {
            1 => &[],
            2 => &[(0.5, 1.0)],
            _ => &[(0.25, 1.0), (2.0 / 3.0, 0.5)],
        };
        for (index, &(weight, fraction)) in stages.iter().enumerate() {
            let others = &[(1.0 - weight, &*u)];
            let update = Update { rhs_weight: weight * dt, input_weight: weight, others, is_second_stage: index == 0 };
            f.evaluate(time + fraction * dt, u_new, update, stage);
            std::mem::swap(u_new, stage);
        }
    }

    /// The second-order method is the trapezoid rule itself, so it is compared with Euler's.
    fn defect_weights(&self, dt: f64) -> [f64; 4] {
        if self.order == 2 { [0.0, 0.0, -0.5 * dt, 0.5 * dt] } else { trapezoid_defect(dt) }
    }

    /// The defect of the trapezoid rule on the exact solution is Δt³ u‴/12.
    fn third_derivative(&self, defect: f64) -> f64 {
        12.0 * defect
    }

    /// The local error is Δt^(k+1) u^(k+1)/(k+1)!. Each higher derivative is taken to grow as the last one did.
    /// At second order the defect is d = Δt² u″/2, so the error Δt³ u‴/6 is 2/3 of d²/(Δt u′).
    fn local_error(&self, norms: &StepNorms, options: &ControllerOptions) -> LocalError {
        let StepNorms { error: defect, third_derivative, change, local_tolerance, .. } = *norms;
        let (of_defect, local) = match self.order {
            1 => (0.0, defect),
            2 => (defect, 2.0 / 3.0 * defect * (defect / change).min(1.0)),
            _ => (third_derivative / 12.0, third_derivative * (third_derivative / change).sqrt().min(1.0) / 24.0),
        };
        LocalError::one_step((of_defect / options.tolerance).max(local / local_tolerance), self.order as f64)
    }
}
