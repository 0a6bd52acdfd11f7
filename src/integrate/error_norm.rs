//! The one norm in which every error of a step is measured: the greatest over the fields and the grid of
//! |error|/(the field's scale · the step's share of the tolerance).

use super::bdf::Bdf;
use super::integrator::{Integrator, LocalError, StepNorms};
use super::method::Method;
use super::options::{ControllerOptions, REJECTION};
use super::runge_kutta::explicit_method;
use super::semidiscretisation::Spectrum;
use super::series::{SeriesDemand, SeriesErrors};
use strum::{EnumCount, VariantArray};

/// However short a step is, rounding may give it an error of this part of the field. No step is asked for less.
pub(crate) const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// The errors of explicit steps may add up to so many tolerances over a run, since most of them decay.
const ACCUMULATED: f64 = 2.0;
/// Each growth of the elapsed time by e may add so many tolerances more, which lets rough data start.
const AT_A_START: f64 = 0.2;
/// Any explicit step may add this part of the tolerance, however short it is.
const LEAST_SHARE: f64 = 3e-4;
/// Where steps cross jumps, one that changes no field by more than so many tolerances may err by a whole one. A smooth
/// solution has no need of such short steps, and each jump errs at one point or is undone by the next.
const CROSSING_CHANGE: f64 = 10.0;

/// What was measured of one field in a step. Each size is a maximum over the grid, in the field's units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FieldNorms {
    /// Errors are measured against this.
    pub scale: f64,
    /// The scale has gained this part of itself in the step, and errors do not grow with it. An explicit step may err by the
    /// tolerance times that gain, since all such errors add up to one tolerance of the final scale.
    pub growth: f64,
    /// The greatest magnitude of the field.
    pub size: f64,
    /// The error's vector at the next lower order, at the step's own, and at the next higher.
    pub errors: [f64; 3],
    pub third_difference: f64,
    pub dudt: f64,
    /// They are there if the step estimated them.
    pub series: Option<SeriesErrors>,
}

/// Where a step lies in the run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RunProgress {
    pub method: Method,
    pub dt: f64,
    /// The step was cut from this one, if that is longer.
    pub planned: f64,
    /// This much of the run came before the step.
    pub elapsed: f64,
    /// The formulas have jumped this often, the last time so long before the step.
    pub jumps: u64,
    pub since_jump: f64,
}

impl RunProgress {
    /// Returns the error that an explicit step may add, relative to a field's scale. The n-th jump is a new start with 1/n
    /// of the share, so that the errors of many add up only to the logarithm of their number.
    pub fn local_tolerance(self, options: &ControllerOptions) -> f64 {
        let Self { dt, elapsed, jumps, since_jump, .. } = self;
        let after_a_jump = if jumps > 0 { dt / (since_jump + dt) / jumps as f64 } else { 0.0 };
        let after_a_start = AT_A_START * after_a_jump.max(dt / (elapsed + dt));
        options.tolerance * (ACCUMULATED * dt / options.duration + after_a_start + LEAST_SHARE)
    }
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
}

impl ErrorEstimate {
    /// That of a try whose errors say nothing.
    pub const UNKNOWN: Self = Self {
        ratio: 0.0,
        worst_field: 0,
        is_a_crossing: false,
        longest_steps: [f64::INFINITY; Method::COUNT],
        series: None,
    };

    pub fn is_accurate(&self) -> bool {
        self.ratio <= REJECTION
    }
}

/// Weighs the errors of the `integrator`'s last try, and lets it plan the next.
pub(crate) fn error_norm(
    options: &ControllerOptions,
    integrator: &mut dyn Integrator,
    spectrum: &Spectrum,
    progress: RunProgress,
    fields: impl Iterator<Item = FieldNorms>,
) -> ErrorEstimate {
    let (dt, local_tolerance) = (progress.dt, progress.local_tolerance(options));
    let (mut estimate, mut worst) = (ErrorEstimate::UNKNOWN, LocalError::default());
    for (index, field) in fields.enumerate() {
        let [lower_order, error, higher_order] = field.errors.map(|error| error / field.scale);
        let mut norms = StepNorms {
            error,
            lower_order,
            higher_order,
            third_derivative: field.third_difference / field.scale,
            change: dt * field.dudt / field.scale,
            stiffness: dt * spectrum.stiffness,
            local_tolerance: local_tolerance
                .max(field.growth * options.tolerance)
                .max(ROUNDING * field.size / field.scale),
        };
        norms.third_derivative = integrator.third_derivative(&norms);
        let as_a_crossing = match options.crosses_jumps {
            true => error.max(norms.change / CROSSING_CHANGE) / options.tolerance,
            false => f64::INFINITY,
        };
        let relax = |error: LocalError| {
            let [lower, same, higher] = error.by_order;
            let factor = if as_a_crossing < error.ratio { as_a_crossing / error.ratio } else { 1.0 };
            LocalError { ratio: factor * error.ratio, by_order: [lower, same, higher].map(|it| factor * it), ..error }
        };
        for (&method, longest) in Method::VARIANTS.iter().zip(&mut estimate.longest_steps) {
            *longest = longest.min(match explicit_method(method, options.order) {
                Some(method) => relax(method.local_error(&norms, options)).longest_step(dt),
                None => Bdf::forecast(&norms, dt, options),
            });
        }
        let smooth = integrator.local_error(&norms, options);
        estimate.is_a_crossing |= smooth.ratio > REJECTION;
        let own = relax(smooth);
        worst = LocalError { by_order: std::array::from_fn(|it| own.by_order[it].max(worst.by_order[it])), ..own };
        let of_the_series = field.series.map_or(0.0, |errors| {
            let demand = estimate.series.get_or_insert(SeriesDemand::NONE);
            demand.include(options, spectrum, &errors, dt, field.scale * norms.local_tolerance)
        });
        let ratio = own.ratio + of_the_series;
        if ratio > estimate.ratio || ratio.is_nan() {
            (estimate.ratio, estimate.worst_field) = (ratio, index);
        }
    }
    if estimate.ratio.is_finite() {
        let worst = LocalError { ratio: estimate.ratio, ..worst };
        estimate.longest_steps[progress.method as usize] = integrator.plan(&worst, dt, progress.planned);
    }
    estimate
}
