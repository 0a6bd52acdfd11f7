//! Weighs the measured errors of a step against the tolerance.
//!
//! The stepper's error comes from a defect. That cannot see the truncation of the kernel series, whose error is found
//! by evaluating the same state with another α.

use super::method::Method;
use super::options::ControllerOptions;
use super::rhs::Spectrum;
use super::stepper::{DefectNorms, ErrorRatio};
use super::steppers::Steppers;
use strum::{EnumCount, VariantArray};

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

/// What was measured of one field in a step. Each size is a maximum over the grid.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FieldNorms {
    /// Errors are measured against this.
    pub scale: f64,
    pub defect: f64,
    pub dudt: f64,
    /// A small seed has grown by so many factors of e.
    pub log_growth: f64,
    /// This is the error in du/dt of the series whose α is chosen apart from the step.
    pub step_independent_error: f64,
    /// This is that of the other series.
    pub step_dependent_error: f64,
    pub series: SeriesRates,
}

/// Where a step lies in the run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RunProgress {
    pub method: Method,
    pub dt: f64,
    /// This much of the run came before the step.
    pub elapsed: f64,
    /// See [`chatter_factor`].
    pub chatter: f64,
}

/// A step's errors over what it is allowed, and what they mean for the next step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ErrorEstimate {
    pub ratio: f64,
    pub worst_field: usize,
    /// Each method's own error allows a step of this length.
    pub longest_steps: [f64; Method::COUNT],
    /// This spectral radius would make the series of diffusion accurate enough.
    pub wanted_rate: f64,
    /// The series of diffusion had this radius.
    pub diffusive_rate: f64,
    /// The series that depend on the step allow one of this length.
    pub series_step: f64,
}

/// Returns the factor by which the least allowed error grows, where a term that jumps with the fields has steps
/// rejected again and again. Each jump errs at one point, or is undone by the next, so these errors do not add up.
pub(crate) fn chatter_factor(options: &ControllerOptions, steps: u64, rejected: u64) -> f64 {
    /// A sound run may have so many rejections, and one more for every so many of its first steps.
    const USUAL_REJECTIONS: f64 = 50.0;
    const REJECTIONS_PER_STEP: f64 = 0.002;
    /// A field that slides along the jump takes ever more steps with few rejections, so later ones do not count.
    const COUNTED_STEPS: u64 = 50_000;
    let usual = USUAL_REJECTIONS + REJECTIONS_PER_STEP * steps.min(COUNTED_STEPS) as f64;
    (rejected as f64 / usual).powi(3).clamp(1.0, 1.0 / options.least_share)
}

pub(crate) fn error_norm(
    options: &ControllerOptions,
    steppers: &Steppers,
    spectrum: &Spectrum,
    progress: RunProgress,
    fields: impl Iterator<Item = FieldNorms>,
) -> ErrorEstimate {
    let (dt, local_tolerance) = (progress.dt, local_tolerance(options, progress));
    let mut estimate = ErrorEstimate {
        ratio: 0.0,
        worst_field: 0,
        longest_steps: [f64::INFINITY; Method::COUNT],
        wanted_rate: 0.0,
        diffusive_rate: 0.0,
        series_step: f64::INFINITY,
    };
    for (index, field) in fields.enumerate() {
        let defect = field.defect / field.scale;
        let norms = DefectNorms {
            defect,
            third_derivative: defect * steppers.get(progress.method).third_derivative_per_defect(),
            change: dt * field.dudt / field.scale,
            log_growth: field.log_growth,
            stiffness: dt * spectrum.stiffness,
            local_tolerance,
        };
        let errors = [field.step_independent_error, field.step_dependent_error];
        let errors = errors.map(|error| dt * error / field.scale / local_tolerance);
        let mut ratio = weigh_series(options, spectrum, dt, &field.series, errors, &mut estimate);
        for (&method, longest) in Method::VARIANTS.iter().zip(&mut estimate.longest_steps) {
            let error = steppers.get(method).local_error(&norms, options);
            let allowed = |ErrorRatio { ratio, power }| dt * (options.stepper_share / ratio).powf(1.0 / power);
            *longest = error.limits.map(allowed).into_iter().fold(*longest, f64::min);
            ratio += if method == progress.method { error.ratio } else { 0.0 };
        }
        if ratio > estimate.ratio || ratio.is_nan() {
            (estimate.ratio, estimate.worst_field) = (ratio, index);
        }
    }
    estimate
}

/// Returns the error that a step may add, relative to a field's scale.
fn local_tolerance(options: &ControllerOptions, RunProgress { dt, elapsed, chatter, .. }: RunProgress) -> f64 {
    let over_the_run = options.accumulated_tolerances * dt / options.duration;
    options.tolerance * (over_the_run + options.start_tolerances * dt / (elapsed + dt) + options.least_share * chatter)
}

/// Updates what the series ask of the next step, and returns their part of the error ratio.
fn weigh_series(
    options: &ControllerOptions,
    spectrum: &Spectrum,
    dt: f64,
    series: &SeriesRates,
    [step_independent, step_dependent]: [f64; 2],
    estimate: &mut ErrorEstimate,
) -> f64 {
    /// Two kinds of series seldom err most at the same point, so they count as this many.
    const BOTH_SERIES: f64 = 1.5;
    /// To leave an infinite α disturbs the solution, which pays only if the rate falls to this part.
    const CLEAR_GAIN: f64 = 0.5;
    /// A step stays this far inside the range in which the α of transport is infinite.
    const INSIDE_THE_LIMIT: f64 = 0.95;

    let has_both = spectrum.has_step_independent_series && spectrum.has_step_dependent_series;
    let (share, root) =
        (options.series_share / if has_both { BOTH_SERIES } else { 1.0 }, 1.0 / options.series_order as f64);
    let factor = (step_independent / share).powf(root).clamp(1.0 / options.max_growth, options.max_rate_growth);
    let factor = if series.is_finite_difference_limit && factor > CLEAR_GAIN { 1.0 } else { factor };
    let wanted = (series.diffusive_rate * factor).max(series.least_rate).min(series.grid_rate);
    estimate.wanted_rate = estimate.wanted_rate.max(wanted);
    estimate.diffusive_rate = estimate.diffusive_rate.max(series.diffusive_rate);
    // With an infinite α, the estimate shows the error of the largest finite one.
    let allowed = dt.max(series.finite_difference_step) * (share / step_dependent).powf(root);
    estimate.series_step = estimate.series_step.min(allowed.max(INSIDE_THE_LIMIT * series.finite_difference_step));
    let of_transport = if dt <= series.finite_difference_step { 0.0 } else { step_dependent };
    of_transport + if series.is_finite_difference_limit { 0.0 } else { step_independent }
}
