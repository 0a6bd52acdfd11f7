//! What the errors in each field are measured against, including values that are too small to count now but that a
//! source can make large.

use super::newborn::{Rise, age, orders_of_rise};
use super::system::{Attempt, System};
use crate::equations::{ForcingNoise, Growth, Problem, depends_on_time};
use crate::stability::Norm;
use crate::time::{ControllerOptions, FieldNorms, Rhs};

/// A nearly uniform field is measured against this part of its size.
const LEAST_VARIATION: f64 = 1e-3;
/// This keeps the scale of a field that is zero everywhere above zero.
pub(super) const LEAST_SCALE: f64 = 1e-200;
/// Where formulas read t, less than this in a field that starts at zero is the far tail of a pulse that is yet to come.
const TAIL: f64 = 1e-40;
/// A forecast is not worth a search of the formulas unless it raises a scale by this factor.
const LEAST_GAIN: f64 = 1.5;
/// What is below this part of a field's scale counts as zero.
const NEGLIGIBLE: f64 = 1e-30;
/// The sweeps spread rounding errors of this part of a field's size over it.
const NOISE: f64 = 1e-15;
/// A pattern below this part of a field's scale may be rounding.
const FAINTEST_PATTERN: f64 = 1e-9;
/// A field counts as positive if it has gone below zero by no more than this part of its greatest value.
const SLIGHT_UNDERSHOOT: f64 = 1e-3;
/// A field that passes through zero is measured by how far it moves in at most this part of the run.
const PASSING_TIME: f64 = 0.1;

/// Returns half the range of the values that a field has had, so that a small pattern on a large background is followed
/// as closely as a large one.
pub(super) fn scale(system: &System, field: usize) -> f64 {
    let ([low, high], now) = (system.state.ranges[field], system.reducer.candidate.fields()[field].value);
    let (low, high) = (low.min(now.low()), high.max(now.high()));
    (0.5 * (high - low)).max(LEAST_VARIATION * high.max(-low)).max(LEAST_SCALE)
}

pub(super) struct ErrorWeights {
    growth: Vec<Growth>,
    /// A field that starts at zero is measured against at least this.
    zero: f64,
    /// These are the orders of rise, and the fields at zero for which they were found.
    orders: Vec<f64>,
    starts_at_zero: Vec<bool>,
    /// The formulas go on much as they are for this long after the start of the step.
    calm: f64,
    forcing_noise: ForcingNoise,
    /// The rounding of the forcing adds this error to each field in the step.
    noise: Vec<f64>,
}

impl ErrorWeights {
    pub fn new(problem: &Problem) -> Self {
        let (growth, zero) =
            (Growth::of_each_field(&problem.case), if depends_on_time(&problem.case) { TAIL } else { LEAST_SCALE });
        Self {
            growth,
            zero,
            orders: Vec::new(),
            starts_at_zero: Vec::new(),
            calm: 0.0,

            forcing_noise: ForcingNoise::new(problem),
            noise: vec![0.0; problem.case.fields.len()],
        }
    }

    /// Prepares the forecasts for the step that was reduced last. None reaches beyond the `target`, at which
    /// the fields are seen.
    pub fn look_ahead(&mut self, system: &mut System, options: &ControllerOptions, attempt: &Attempt, target: f64) {
        if !system.state.starts_at_zero.contains(&true) {
            return;
        }
        if self.starts_at_zero != system.state.starts_at_zero {
            self.starts_at_zero.clone_from(&system.state.starts_at_zero);
            self.orders = orders_of_rise(&system.problem.case, &self.starts_at_zero);
        }
        let (dt, bounds) = (attempt.tuning.dt, &system.reducer.candidate);
        let ranges = |field: usize| bounds.all_fields()[field].range();
        self.forcing_noise.measure(attempt.span[1], dt / (1.0 + dt * bounds.stiffness()), ranges, &mut self.noise);
        for (index, field) in system.problem.case.evolving().iter().enumerate() {
            let noise = if self.starts_at_zero[index] { self.noise[index] / options.least_share } else { 0.0 };
            system.error_floors[index] = field.absolute_tolerance.max(noise);
        }
        self.calm = target - system.state.time;
        let gains = |field| {
            self.rise(system, field, dt).forecast(self.calm, options) > LEAST_GAIN * scale(system, field).max(self.zero)
        };
        let is_needed = (0..self.orders.len()).filter(|&field| self.starts_at_zero[field]).any(gains);
        self.calm = if is_needed { system.events.calm_until(target) - system.state.time } else { 0.0 };
    }

    fn rise(&self, system: &System, field: usize, dt: f64) -> Rise {
        let (state, bounds) = (&system.state, &system.reducer.candidate.fields()[field]);
        let [low, high] = state.ranges[field];
        let (size, age) = (high.max(-low), age(system, field));
        Rise {
            sizes: [size, size.max(bounds.value.magnitude())],
            ages: [age, age + dt],
            dudt: bounds.norm(Norm::Dudt),
            order: self.orders[field],
            last_scale: state.error_scales.get(field).copied().unwrap_or(f64::INFINITY),
            amplification: if self.growth[field] == Growth::None { 0.0 } else { system.reducer.candidate.stiffness() },
        }
    }

    /// Returns what was measured of a field in the step that was reduced last.
    pub fn norms(&self, system: &System, options: &ControllerOptions, field: usize, dt: f64) -> FieldNorms {
        let (candidate, bounds) = (&system.reducer.candidate, &system.reducer.candidate.fields()[field]);
        let (dudt, stiffness) = (bounds.norm(Norm::Dudt), dt * system.operator.spectrum().stiffness);
        let mut scale = scale(system, field);
        let (mut in_a_chain, floor) = (0.0, system.error_floors[field]);
        if system.state.starts_at_zero[field] {
            let rise = self.rise(system, field, dt);
            let forecast = rise.forecast(self.calm, options);
            in_a_chain =
                if forecast > LEAST_GAIN * scale && rise.order > 1.0 { rise.log_growth(self.calm) } else { 0.0 };
            scale = scale.max(forecast).max(self.zero);
        }
        let of_a_seed = self.log_growth(system, field, scale, options.seed_tolerances).clamp(0.0, stiffness);
        let log_growth = of_a_seed.max(if scale * options.tolerance > floor { in_a_chain } else { 0.0 });
        if self.can_recover(system, field) {
            let moment = (1.0 / candidate.stiffness()).min(PASSING_TIME * options.duration);
            scale = (options.seed_tolerances * bounds.value.magnitude().max(moment * dudt))
                .clamp(NEGLIGIBLE * scale, scale);
        }
        let scale = scale.max(floor / options.tolerance);
        let size = bounds.value.magnitude();
        FieldNorms { scale, size, defect: bounds.norm(Norm::Defect), dudt, log_growth, ..FieldNorms::default() }
    }

    /// Says whether a field may nearly die out and then return.
    fn can_recover(&self, system: &System, field: usize) -> bool {
        let [low, high] = system.state.ranges[field];
        let keeps_its_sign = low >= 0.0 || high <= 0.0;
        self.growth[field] == Growth::Multiplicative
            || (matches!(self.growth[field], Growth::PartlyMultiplicative | Growth::Fed) && keeps_its_sign)
    }

    /// Returns the logarithm of the factor by which the step has changed a small least value, a faint pattern on a
    /// uniform background, or a slight departure from that background.
    fn log_growth(&self, system: &System, field: usize, scale: f64, seed_tolerances: f64) -> f64 {
        let values = [&system.reducer.accepted, &system.reducer.candidate].map(|bounds| bounds.fields()[field].value);
        let floor = system.problem.case.fields[field].absolute_tolerance;
        let growth = |[before, after]: [f64; 2], least: f64| {
            if before.min(after) > least.max(floor) && seed_tolerances * before < scale {
                (after / before).ln()
            } else {
                0.0
            }
        };
        let least = (NEGLIGIBLE * scale).max(NOISE * values[0].magnitude());
        let of_the_least = growth(values.map(|values| values.low().max(-values.high())), least);
        let [low, high] = system.state.ranges[field];
        let spreads = [
            values.map(|values| values.high() - values.low()),
            [high - low, high.max(values[1].high()) - low.min(values[1].low())],
        ];
        let [of_a_pattern, of_a_departure] =
            spreads.map(|spread| if high - low < scale { growth(spread, FAINTEST_PATTERN * scale) } else { 0.0 });
        match self.growth[field] {
            Growth::None => 0.0,
            Growth::Fed if system.state.ranges.iter().all(|[low, high]| *low >= -SLIGHT_UNDERSHOOT * high) => {
                of_the_least.max(of_a_pattern).max(of_a_departure)
            }
            _ if self.can_recover(system, field) => of_the_least.abs().max(of_a_pattern).max(of_a_departure),
            _ => of_the_least.max(of_a_pattern).max(of_a_departure),
        }
    }
}
