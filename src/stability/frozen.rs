//! The bounds on the coefficients that are held through the stages of a step.

use super::bounds::GlobalBounds;
use super::parameters::CoefficientBounds;
use crate::case::{Case, Quadrature, Stepping};
use crate::grid::AXES;

/// A coefficient may outgrow its bound by this factor, which the margin of the default β covers.
const TOLERATED_GROWTH: f64 = 1.25;
/// With a given β the step is as the user set it, unless a coefficient outgrows its bound by this factor.
const TOLERATED_GROWTH_WITH_BETA: f64 = 10.0;

/// The local operator's radius may grow by the first of these factors in a step. Beyond that, the step is taken again
/// for a radius that is at most the second times as great.
const TOLERATED_GRID_GROWTH: f64 = 1.1;
const RAISED_BY: f64 = 8.0;

pub(crate) struct FrozenBounds {
    pub fields: Vec<CoefficientBounds>,
    /// This bounds the Jacobian of the sources.
    pub stiffness: f64,
    /// These are the local operator's spectral radius, and the rate at which advection crosses cells.
    pub grid_rates: [f64; 2],
    /// The terms along these axes are zero, whatever their coefficients.
    pub is_flat: [bool; AXES],
}

impl FrozenBounds {
    pub fn new(case: &Case, is_flat: [bool; AXES]) -> Self {
        Self {
            fields: vec![CoefficientBounds::default(); case.fields.len()],
            stiffness: 0.0,
            grid_rates: [0.0; 2],
            is_flat,
        }
    }

    /// Holds the coefficients at their sizes in the state that a step starts from.
    pub fn freeze(&mut self, case: &Case, bounds: &GlobalBounds) {
        (self.stiffness, self.grid_rates) = (bounds.stiffness(), bounds.grid_rates());
        self.fields
            .iter_mut()
            .zip(bounds.fields())
            .for_each(|(frozen, field)| *frozen = field.coefficients().without(self.is_flat));
        for ((field, partner, _), slope) in case.couplings().zip(bounds.drifts()) {
            let drift = slope.magnitude() * self.fields[partner].range;
            [field, partner].into_iter().for_each(|index| self.fields[index].cross_diffusion_drift += drift);
        }
    }

    /// Raises each bound that a coefficient outgrew in the step, as one that starts at zero does. If it returns true,
    /// the step must be taken again.
    pub fn raise_to_stage_maxima(&mut self, case: &Case, bounds: &GlobalBounds) -> bool {
        if case.scheme.is_local() {
            // Under a tolerance, the error shows a step that was unstable.
            let (radius, is_fixed) = (bounds.grid_rates()[0], matches!(case.time.stepping, Stepping::Fixed(_)));
            let has_outgrown = is_fixed && radius > TOLERATED_GRID_GROWTH * self.grid_rates[0];
            if has_outgrown {
                // What an unstable step ends with says little, so the bound rises by degrees.
                self.grid_rates[0] =
                    radius.min(RAISED_BY * self.grid_rates[0].max(f64::from(self.grid_rates[0] == 0.0) * radius));
            }
            return has_outgrown;
        }
        let limits = [case.scheme.beta_diffusion, case.scheme.beta_transport, case.scheme.beta_transport]
            .map(|given| if given.is_some() { TOLERATED_GROWTH_WITH_BETA } else { TOLERATED_GROWTH });
        // Once the second stage is unstable, what the later ones saw means nothing.
        (0..2).any(|stages| {
            let mut has_raised = false;
            for (frozen, field) in self.fields.iter_mut().zip(bounds.fields()) {
                for (axis, seen) in field.stage_maxima[stages].iter().enumerate() {
                    let bounds = [&mut frozen.diffusion[axis], &mut frozen.speed[axis], &mut frozen.flux_speed[axis]];
                    let seen = [seen.diffusion, seen.velocity, seen.flux_speed];
                    for ((bound, seen), limit) in bounds.into_iter().zip(seen).zip(limits) {
                        if seen.is_finite() && seen.magnitude() > limit * *bound {
                            (*bound, has_raised) = (seen.magnitude(), true);
                        }
                    }
                }
            }
            has_raised
        })
    }

    /// Returns a field's bounds for the choice of α. Under a tolerance they are rounded up, so that α stays the same
    /// from step to step and du/dt can be reused.
    pub fn rounded(&self, case: &Case, field: usize, is_adaptive: bool) -> CoefficientBounds {
        let (exact, options) = (self.fields[field], case.scheme);
        let range = if options.quadrature == Quadrature::Weno { round_up(exact.range) } else { 0.0 };
        if !is_adaptive || options.beta_diffusion.or(options.beta_transport).is_some() {
            return CoefficientBounds { range, ..exact };
        }
        CoefficientBounds {
            diffusion: exact.diffusion.map(round_up),
            speed: exact.speed.map(round_up),
            flux_speed: exact.flux_speed.map(round_up),
            contrast: exact.contrast.map(round_up),
            contrast_near_walls: exact.contrast_near_walls.map(round_up),
            robin_coefficient: exact.robin_coefficient.map(|ends| ends.map(round_up)),
            cross: exact.cross.map(round_up),
            range,
            ..exact
        }
    }
}

/// Returns the next number that has five significant bits. One that is a rounding error above such a number stays there.
fn round_up(value: f64) -> f64 {
    const DROPPED: u64 = (1 << 48) - 1;
    f64::from_bits(((value * (1.0 - 1e-9)).to_bits() + DROPPED) & !DROPPED)
}
