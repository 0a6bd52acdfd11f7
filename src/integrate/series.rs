//! Controls the truncation of the kernel series, which no estimate of an integrator's error can see.
//!
//! That error is found by evaluating the same state with another α. Where the [`Spectrum`] has no series, nothing here
//! asks for an evaluation, adds to an error or limits a step.

use super::options::{ControllerOptions, EXPLICIT_GROWTH};
use super::semidiscretisation::Spectrum;

/// A step aims to spend this part of its allowed error on the series.
const SHARE: f64 = 0.3;
/// The rate of diffusion rises by at most this factor for each estimate of its error.
const MOST_RISE: f64 = 30.0;
/// The truncation is estimated at least once in so many steps,
const INTERVAL: u32 = 8;
/// and when the step has grown by these factors, where α depends on it and elsewhere. A fall of the rate of diffusion
/// counts as the first.
const CHANGES: [f64; 2] = [1.1, 4.0];

/// The kernel series of one field, as they were tuned.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SeriesRates {
    /// This is the spectral radius of diffusion with the finite α whose truncation is estimated.
    pub diffusive_rate: f64,
    /// This radius suffices for an infinite α.
    pub grid_rate: f64,
    /// Below this radius the extrapolations at walls fade, and the error leaps.
    pub least_rate: f64,
    /// The α of diffusion is infinite, so that its series has no error.
    pub is_finite_difference_limit: bool,
    /// Up to this step, the α of transport is infinite too.
    pub finite_difference_step: f64,
    /// The α is so small that the weakest diffusion does next to nothing in the whole run.
    pub is_overfiltered: bool,
}

/// The greatest errors in du/dt that one field's series make.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SeriesErrors {
    /// This comes from the series whose α is chosen apart from the step.
    pub step_independent: f64,
    /// This comes from the others.
    pub step_dependent: f64,
    pub rates: SeriesRates,
}

/// What the errors of the series ask of the next step.
#[derive(Clone, Copy, Debug)]
pub(super) struct SeriesDemand {
    /// This spectral radius would make the series of diffusion accurate enough.
    wanted_rate: f64,
    /// The series of diffusion had this radius.
    diffusive_rate: f64,
    /// The series that depend on the step allow one of this length.
    longest_step: f64,
}

impl SeriesDemand {
    pub const NONE: Self = Self { wanted_rate: 0.0, diffusive_rate: 0.0, longest_step: f64::INFINITY };

    /// Takes in one field, to which a step of `dt` may add the `allowed` error. Returns the part that its series use.
    pub fn include(
        &mut self,
        options: &ControllerOptions,
        spectrum: &Spectrum,
        errors: &SeriesErrors,
        dt: f64,
        allowed: f64,
    ) -> f64 {
        /// Two kinds of series seldom err most at the same point, so they count as this many.
        const BOTH_SERIES: f64 = 1.5;
        /// To leave an infinite α disturbs the solution, which pays only if the rate falls to this part.
        const CLEAR_GAIN: f64 = 0.5;
        /// A step stays this far inside the range in which the α of transport is infinite.
        const INSIDE_THE_LIMIT: f64 = 0.95;

        let [step_independent, step_dependent] =
            [errors.step_independent, errors.step_dependent].map(|error| dt * error / allowed);
        let (rates, root) = (&errors.rates, 1.0 / options.order as f64);
        let has_both = spectrum.has_step_independent_series && spectrum.has_step_dependent_series;
        let share = SHARE / if has_both { BOTH_SERIES } else { 1.0 };
        let factor = (step_independent / share).powf(root).clamp(1.0 / EXPLICIT_GROWTH, MOST_RISE);
        let factor = if rates.is_finite_difference_limit && factor > CLEAR_GAIN { 1.0 } else { factor };
        let wanted = (rates.diffusive_rate * factor).max(rates.least_rate).min(rates.grid_rate);
        self.wanted_rate = self.wanted_rate.max(wanted);
        self.diffusive_rate = self.diffusive_rate.max(rates.diffusive_rate);
        // With an infinite α, the estimate shows the error of the largest finite one.
        let longest = dt.max(rates.finite_difference_step) * (share / step_dependent).powf(root);
        self.longest_step = self.longest_step.min(longest.max(INSIDE_THE_LIMIT * rates.finite_difference_step));
        let of_transport = if dt <= rates.finite_difference_step { 0.0 } else { step_dependent };
        of_transport + if rates.is_finite_difference_limit { 0.0 } else { step_independent }
    }
}

/// What the controller remembers of the series. Snapshots store it under the names of format 1.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct SeriesControl {
    /// This spectral radius makes the series of diffusion accurate enough.
    #[serde(rename = "rate")]
    wanted_rate: f64,
    /// The series that depend on the step allow one of this length.
    #[serde(rename = "tied_step")]
    longest_step: f64,
    /// These were the step and the radius of diffusion when the truncation was last estimated.
    #[serde(rename = "probed")]
    estimated_at: [f64; 2],
    #[serde(rename = "since_probe")]
    since_estimate: u32,
}

impl SeriesControl {
    pub(super) fn first(step: f64) -> Self {
        Self { wanted_rate: 1.0 / step, longest_step: step, estimated_at: [0.0; 2], since_estimate: 0 }
    }

    /// Says whether a step of `dt`, whose diffusion has this spectral radius, should estimate the truncation.
    pub fn wants_estimate(&self, spectrum: &Spectrum, dt: f64, radius: f64) -> bool {
        let [last_dt, last_radius] = self.estimated_at;
        let has_fallen = last_radius == 0.0 || CHANGES[0] * radius < last_radius;
        let is_due = self.since_estimate >= INTERVAL
            || dt > last_dt * CHANGES[usize::from(!spectrum.has_step_dependent_series)]
            || (spectrum.has_step_independent_series && has_fallen);
        spectrum.has_series() && is_due
    }

    /// Returns the spectral radius that the series of diffusion need.
    pub(super) fn wanted_rate(&self, spectrum: &Spectrum) -> f64 {
        if spectrum.has_step_independent_series { self.wanted_rate } else { 0.0 }
    }

    pub(super) fn longest_step(&self, spectrum: &Spectrum) -> f64 {
        if spectrum.has_step_dependent_series { self.longest_step } else { f64::INFINITY }
    }

    /// Follows a try of `dt`, which may have estimated a `demand`. The series may ask for no step above `longest`.
    pub(super) fn after(self, demand: Option<SeriesDemand>, dt: f64, longest: f64) -> Self {
        match demand {
            None => Self { since_estimate: self.since_estimate.saturating_add(1), ..self },
            Some(demand) => Self {
                wanted_rate: demand.wanted_rate,
                longest_step: demand.longest_step.min(longest),
                estimated_at: [dt, demand.diffusive_rate],
                since_estimate: 0,
            },
        }
    }

    /// Makes the next try estimate the truncation.
    pub(super) fn in_doubt(self) -> Self {
        Self { since_estimate: INTERVAL, ..self }
    }
}
