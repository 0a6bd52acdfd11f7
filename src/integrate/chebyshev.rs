//! The second-order Runge–Kutta–Chebyshev method, whose stable interval grows as its stages squared.
//!
//! With s stages it multiplies a mode of rate z/Δt by a + b T_s(w₀ + w₁z), where w₀ = 1 + ε/s².
//! See Verwer, Sommeijer and Hundsdorfer, J. Comput. Phys. 201 (2004) 61.

use super::explicit::{ExplicitMethod, RealExtent, StabilityRegion, Stages};
use super::integrator::{LocalError, StepNorms};
use super::options::{AIM, ControllerOptions};
use super::semidiscretisation::{Semidiscretisation, Spectrum, Update};
use crate::grid::combine_states;

/// Rounding errors grow as the square of the number of stages.
const MAX_STAGES: usize = 2000;
/// A controlled step keeps Δt·λ below this, which takes about half of the most stages.
const LONGEST_INTERVAL: f64 = 0.4 * (MAX_STAGES * MAX_STAGES / 4) as f64;
/// This part of the stable interval is trusted, since the bounds on the spectrum are frozen through a step.
const TRUSTED_PART: f64 = 0.97;
/// These are the largest β for transport by the order of its series, from a scan of the stable region.
const TRANSPORT_LIMITS: [f64; 3] = [1.2, 1.0, 0.4];
/// The local error is this times Δt³ u‴. It tends to 1/15 as the stages grow.
const ERROR_CONSTANT: f64 = 0.07;
/// Errors in stiff modes do not add up from step to step, so each may be this part of the tolerance.
const STIFF_SHARE: f64 = 0.01;
/// Long steps hardly damp what is left of a transient. On the way to a steady state, the defect must therefore stay
/// below this part of the change.
const SETTLING_DEFECT: f64 = 0.05;
/// A relative change below this is rounding.
const LEAST_CHANGE: f64 = 1e-13;

pub(crate) struct Chebyshev;

impl Chebyshev {
    /// Returns how far along the negative real axis a number of stages is trusted.
    pub fn stable_interval(stages: usize, has_advection: bool) -> f64 {
        let [w0, w1] = arguments(stages, has_advection);
        TRUSTED_PART * (1.0 + w0) / w1
    }

    /// Returns the fewest stages that cover `interval`, or more than [`MAX_STAGES`] if none will do.
    fn stages_for(interval: f64, has_advection: bool) -> usize {
        // No damping gives an interval above ⅔ s².
        let least = ((1.5 * interval).sqrt() as usize).max(2 + usize::from(has_advection));
        let covers = |&stages: &usize| Self::stable_interval(stages, has_advection) >= interval;
        if least > MAX_STAGES || covers(&least) {
            return least.min(MAX_STAGES + 1);
        }
        // The interval is nearly in proportion to the square of the stages.
        let guess = least as f64 * (interval / Self::stable_interval(least, has_advection)).sqrt();
        let guess = (guess as usize).clamp(least + 1, MAX_STAGES + 1);
        let fewer = (least + 1..guess).rev().take_while(covers).last();
        fewer.or_else(|| (guess..=MAX_STAGES).find(covers)).unwrap_or(MAX_STAGES + 1)
    }
}

impl ExplicitMethod for Chebyshev {
    fn keeps_dudt(&self) -> bool {
        true
    }

    fn region(&self, diffusive_rate: f64) -> StabilityRegion {
        StabilityRegion {
            order: 2,
            real: RealExtent::Extensible { diffusive_rate },
            transport_limits: TRANSPORT_LIMITS,
        }
    }

    /// Half of the longest interval is left for diffusion.
    fn real_stability_limit(&self) -> f64 {
        0.5 * Self::stable_interval(MAX_STAGES, true)
    }

    fn longest_stable_step(&self, spectrum: &Spectrum, diffusive_rate: f64) -> f64 {
        (LONGEST_INTERVAL / (diffusive_rate + spectrum.stiffness)).min(1.0 / spectrum.crossing_rate)
    }

    fn cost(&self, dt: f64, spectrum: &Spectrum, diffusive_rate: f64) -> f64 {
        Self::stages_for(dt * (diffusive_rate + spectrum.stiffness), spectrum.has_advection) as f64
    }

    /// ```text
    /// Y₁ = Y₀ + b₁w₁ Δt f(Y₀)
    /// Y_j = (1 − μ − ν) Y₀ + μ Y_(j−1) + ν Y_(j−2) + κ Δt (f(Y_(j−1)) − a_(j−1) f(Y₀))
    /// μ = 2w₀ b_j/b_(j−1),  ν = −b_j/b_(j−2),  κ = 2w₁ b_j/b_(j−1)
    /// b_j = T_j″/T_j′²,  b₀ = b₁ = b₂,  a_j = 1 − b_j T_j
    /// ```
    fn take_stages(&self, f: &mut dyn Semidiscretisation, time: f64, dt: f64, stages: Stages) {
        let Stages { isa, u, dudt, u_new: last, spare: [before_last, spare] } = stages;
        let (dudt, Spectrum { spectral_radius, stiffness, has_advection, .. }) =
            (dudt.expect("it asks for it"), f.spectrum());
        let stages = Self::stages_for(dt * (spectral_radius + stiffness), has_advection);
        let [w0, w1] = arguments(stages, has_advection);
        let b2 = 1.0 / (4.0 * w0 * w0);
        combine_states(isa, &[(1.0, u), (b2 * w1 * dt, dudt)], last);
        // Each pair holds the value for the stage before last, then for the last.
        let (mut b, mut fraction, mut a) = ([b2, b2], [0.0, b2 * w1], 1.0 - b2 * w0);
        for (j, [value, slope, curvature]) in polynomials(w0).enumerate().take(stages + 1).skip(2) {
            let bj = curvature / (slope * slope);
            let (mu, nu, kappa) = (2.0 * w0 * bj / b[1], -bj / b[0], 2.0 * w1 * bj / b[1]);
            let others = [(1.0 - mu - nu, &*u), (nu, if j == 2 { u } else { before_last }), (-a * kappa * dt, dudt)];
            let update = Update { rhs_weight: kappa * dt, input_weight: mu, others: &others, is_second_stage: j == 2 };
            f.evaluate(time + fraction[1] * dt, last, update, spare);
            std::mem::swap(before_last, last);
            std::mem::swap(last, spare);
            fraction = [fraction[1], mu * fraction[1] + nu * fraction[0] + kappa * (1.0 - a)];
            (b, a) = ([b[1], bj], 1.0 - bj * value);
        }
    }

    /// The defect holds the method's own error as well as the trapezoid rule's Δt³ u‴/12.
    fn third_derivative(&self, defect: f64) -> f64 {
        6.0 * defect
    }

    fn local_error(&self, norms: &StepNorms, options: &ControllerOptions) -> LocalError {
        let StepNorms { error: defect, third_derivative, change, stiffness, local_tolerance, .. } = *norms;
        // The defect magnifies errors in stiff modes by 1 + Δt·λ/2.
        let relaxed =
            (local_tolerance * (1.0 + 0.5 * stiffness)).min(STIFF_SHARE * options.tolerance).max(local_tolerance);
        let is_settling = options.seeks_steady_state && change > LEAST_CHANGE;
        let ratio = ERROR_CONSTANT * third_derivative / relaxed;
        let of_settling = if is_settling { AIM * defect / (SETTLING_DEFECT * change) } else { 0.0 };
        LocalError { ratio, ..LocalError::one_step(ratio.max(of_settling), 2.0) }
    }
}

/// Returns ε. A larger one widens the stable region round the real axis, which advection needs, and damps stiff modes
/// faster, at the cost of a shorter interval.
fn damping(has_advection: bool) -> f64 {
    if has_advection { 2.0 } else { 0.5 }
}

/// Yields T_j(w₀) and its first two derivatives, for j = 0, 1, 2, …
fn polynomials(w0: f64) -> impl Iterator<Item = [f64; 3]> {
    let following = move |&(a, b): &([f64; 3], [f64; 3])| {
        Some((b, [2.0 * w0 * b[0] - a[0], 2.0 * (b[0] + w0 * b[1]) - a[1], 2.0 * (2.0 * b[1] + w0 * b[2]) - a[2]]))
    };
    std::iter::successors(Some(([1.0, 0.0, 0.0], [w0, 1.0, 0.0])), following).map(|pair| pair.0)
}

/// Returns w₀ and w₁.
fn arguments(stages: usize, has_advection: bool) -> [f64; 2] {
    let w0 = 1.0 + damping(has_advection) / (stages * stages) as f64;
    let [_, slope, curvature] = polynomials(w0).nth(stages).expect("an endless sequence");
    [w0, slope / curvature]
}
