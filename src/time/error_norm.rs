//! The one weighted norm, in which every error of a step is measured: the greatest over the fields and the grid of
//! |error|/(the field's scale · the step's share of the tolerance).

use super::method::Method;
use super::options::ControllerOptions;
use super::rhs::Spectrum;
use super::series::{SeriesDemand, SeriesErrors};
use super::stepper::{DefectNorms, ErrorRatio};
use super::steppers::Steppers;
use strum::{EnumCount, VariantArray};

/// What was measured of one field in a step. Each size is a maximum over the grid.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FieldNorms {
    /// Errors are measured against this.
    pub scale: f64,
    pub defect: f64,
    /// This is the size of the stepper's own error vector, if it has one.
    pub embedded: Option<f64>,
    pub dudt: f64,
    /// A small seed has grown by so many factors of e.
    pub log_growth: f64,
    /// These are there if the step estimated them.
    pub series: Option<SeriesErrors>,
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
    pub(super) longest_steps: [f64; Method::COUNT],
    pub(super) series: Option<SeriesDemand>,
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
    let mut estimate =
        ErrorEstimate { ratio: 0.0, worst_field: 0, longest_steps: [f64::INFINITY; Method::COUNT], series: None };
    for (index, field) in fields.enumerate() {
        let (defect, embedded) = (field.defect / field.scale, field.embedded.map(|error| error / field.scale));
        let norms = DefectNorms {
            defect,
            embedded,
            third_derivative: steppers.get(progress.method).third_derivative(defect, embedded),
            change: dt * field.dudt / field.scale,
            log_growth: field.log_growth,
            stiffness: dt * spectrum.stiffness,
            local_tolerance,
        };
        let mut ratio = field.series.map_or(0.0, |errors| {
            let demand = estimate.series.get_or_insert(SeriesDemand::NONE);
            demand.include(options, spectrum, &errors, dt, field.scale * local_tolerance)
        });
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
