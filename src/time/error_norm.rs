//! The one weighted norm, in which every error of a step is measured: the greatest over the fields and the grid of
//! |error|/(the field's scale · the step's share of the tolerance).

use super::method::Method;
use super::options::ControllerOptions;
use super::rhs::Spectrum;
use super::series::{SeriesDemand, SeriesErrors};
use super::stepper::{DefectNorms, ErrorRatio, Unsolved};
use super::steppers::Steppers;
use strum::{EnumCount, VariantArray};

/// What was measured of one field in a step. Each size is a maximum over the grid.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FieldNorms {
    /// Errors are measured against this.
    pub scale: f64,
    /// This is the greatest magnitude of the field.
    pub size: f64,
    pub defect: f64,
    /// This is the size of the stepper's own error vector, if it has one.
    pub embedded: Option<f64>,
    pub unsolved: Unsolved,
    pub dudt: f64,
    /// A small seed has grown by so many factors of e.
    pub log_growth: f64,
    /// These are there if the step estimated them.
    pub series: Option<SeriesErrors>,
}

/// However short a step is, rounding gives it an error of up to this part of the field. No step is asked for less.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Where a step lies in the run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RunProgress {
    pub method: Method,
    pub dt: f64,
    /// This much of the run came before the step.
    pub elapsed: f64,
    /// The formulas have jumped this often, the last time so long before the step.
    pub jumps: u64,
    pub since_jump: f64,
    /// Nobody sees the fields for this long after the step.
    pub unseen: f64,
}

/// A step's errors over what it is allowed, and what they mean for the next step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ErrorEstimate {
    pub ratio: f64,
    pub worst_field: usize,
    /// The step is accurate enough only as one that crosses a jump.
    pub is_a_crossing: bool,
    /// Each method's own error allows a step of this length.
    pub(super) longest_steps: [f64; Method::COUNT],
    pub(super) series: Option<SeriesDemand>,
    /// After an implicit step, sweeps alone would serve one of this length.
    pub(super) swept_step: Option<f64>,
}

impl ErrorEstimate {
    /// Takes in the errors of an implicit step's solves, over the allowed ones: that which sweeps alone would have left,
    /// and that which was left.
    pub fn with_solves(mut self, options: &ControllerOptions, dt: f64, [factoring, remaining]: [f64; 2]) -> Self {
        /// The error of factoring grows as the cube of a short step, and not at all with a very long one.
        const POWER: f64 = 2.0;
        /// A step aims at this part of the error at which sweeps are given up.
        const SHARE: f64 = 0.6;
        let allowed = |ratio: f64| (dt * (SHARE / ratio).powf(1.0 / POWER)).min(options.duration);
        self.swept_step = Some(allowed(factoring));
        if remaining > 1.0 {
            let longest = &mut self.longest_steps[Method::Rosenbrock as usize];
            (*longest, self.ratio) = (longest.min(allowed(remaining)), self.ratio + remaining);
        }
        self
    }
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
        is_a_crossing: false,
        longest_steps: [f64::INFINITY; Method::COUNT],
        series: None,
        swept_step: None,
    };
    for (index, field) in fields.enumerate() {
        let local_tolerance = local_tolerance.max(ROUNDING * field.size / field.scale);
        let (defect, embedded) = (field.defect / field.scale, field.embedded.map(|error| error / field.scale));
        let norms = DefectNorms {
            defect,
            embedded,
            third_derivative: steppers.get(progress.method).third_derivative(defect, embedded),
            change: dt * field.dudt / field.scale,
            log_growth: field.log_growth,
            stiffness: dt * spectrum.stiffness,
            local_tolerance,
            unsolved: Unsolved {
                in_the_step: field.unsolved.in_the_step / field.scale,
                in_all: field.unsolved.in_all / field.scale,
            },
            exposure: dt / progress.unseen,
        };
        let mut ratio = field.series.map_or(0.0, |errors| {
            let demand = estimate.series.get_or_insert(SeriesDemand::NONE);
            demand.include(options, spectrum, &errors, dt, field.scale * local_tolerance)
        });
        let as_a_crossing = crossing_ratio(options, &norms);
        for (&method, longest) in Method::VARIANTS.iter().zip(&mut estimate.longest_steps) {
            let error = steppers.get(method).local_error(&norms, options);
            let allowed = |ErrorRatio { ratio, power }| dt * (options.stepper_share / ratio).powf(1.0 / power);
            let smooth = error.limits.map(allowed).into_iter().fold(f64::INFINITY, f64::min);
            *longest = longest.min(smooth.max(allowed(ErrorRatio { ratio: as_a_crossing, power: 1.0 })));
            if method == progress.method {
                estimate.is_a_crossing |= error.ratio > options.rejection_ratio;
                ratio += if as_a_crossing < error.ratio { as_a_crossing } else { error.ratio };
            }
        }
        if ratio > estimate.ratio || ratio.is_nan() {
            (estimate.ratio, estimate.worst_field) = (ratio, index);
        }
    }
    estimate
}

/// Returns the error over what is allowed, if the step is taken to cross a jump.
fn crossing_ratio(options: &ControllerOptions, norms: &DefectNorms) -> f64 {
    let change = norms.change.max(norms.log_growth) / options.crossing_tolerances;
    let error = norms.embedded.unwrap_or(norms.defect);
    if options.crosses_jumps { change.max(error) / options.tolerance } else { f64::INFINITY }
}

/// Returns the error that a step may add, relative to a field's scale. The n-th jump is a new start with 1/n of the
/// share, so that the errors of many add up only to the logarithm of their number.
fn local_tolerance(options: &ControllerOptions, progress: RunProgress) -> f64 {
    let RunProgress { dt, elapsed, jumps, since_jump, .. } = progress;
    let after_a_jump = if jumps > 0 { dt / (since_jump + dt) / jumps as f64 } else { 0.0 };
    let after_a_start = options.start_tolerances * after_a_jump.max(dt / (elapsed + dt));
    let share = options.accumulated_tolerances * dt / options.duration + after_a_start;
    options.tolerance * (share / options.amplification + options.least_share)
}
