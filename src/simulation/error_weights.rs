//! What the errors in each field are measured against, including values that are too small to count now but that a
//! source can make large.

use super::system::System;
use crate::equations::{Growth, Problem};
use crate::stability::Norm;
use crate::time::{ControllerOptions, FieldNorms};

/// A nearly uniform field is measured against this part of its size.
const LEAST_VARIATION: f64 = 1e-3;
/// This keeps the scale of a field that is zero everywhere above zero.
const LEAST_SCALE: f64 = 1e-200;
/// A field that starts at zero is measured against this part of where it is heading.
const PART_OF_HEADING: f64 = 1e-4;
/// In such a field, less than this is the far tail of a pulse that is yet to come.
const TAIL: f64 = 1e-40;
/// What is below this part of a field's scale counts as zero.
const NEGLIGIBLE: f64 = 1e-30;
/// The sweeps spread rounding errors of this part of a field's size over it.
const NOISE: f64 = 1e-15;
/// A pattern below this part of a field's scale may be rounding.
const FAINTEST_PATTERN: f64 = 1e-9;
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
    depends_on_time: bool,
}

impl ErrorWeights {
    pub fn new(problem: &Problem, depends_on_time: bool) -> Self {
        Self { growth: Growth::of_each_field(&problem.case), depends_on_time }
    }

    /// Returns what was measured of a field in the step that was reduced last. `stiffness` is Δt times the source's.
    pub fn norms(&self, system: &System, options: &ControllerOptions, field: usize, stiffness: f64) -> FieldNorms {
        let (candidate, bounds) = (&system.reducer.candidate, &system.reducer.candidate.fields()[field]);
        let (dudt, mut scale) = (bounds.norm(Norm::Dudt), scale(system, field));
        if system.state.starts_at_zero[field] {
            scale =
                scale.max(PART_OF_HEADING * dudt * options.duration).max(if self.depends_on_time { TAIL } else { 0.0 });
        }
        let log_growth = self.log_growth(system, field, scale, options.seed_tolerances).clamp(0.0, stiffness);
        if self.can_recover(system, field) {
            let moment = (1.0 / candidate.stiffness()).min(PASSING_TIME * options.duration);
            scale = (options.seed_tolerances * bounds.value.magnitude().max(moment * dudt))
                .clamp(NEGLIGIBLE * scale, scale);
        }
        FieldNorms { scale, defect: bounds.norm(Norm::Defect), dudt, log_growth, ..FieldNorms::default() }
    }

    /// Says whether a field may nearly die out and then return.
    fn can_recover(&self, system: &System, field: usize) -> bool {
        let [low, high] = system.state.ranges[field];
        let keeps_its_sign = low >= 0.0 || high <= 0.0;
        self.growth[field] == Growth::Multiplicative
            || (self.growth[field] == Growth::PartlyMultiplicative && keeps_its_sign)
    }

    /// Returns the logarithm of the factor by which the step has changed a small least value, a faint pattern on a
    /// uniform background, or a slight departure from that background.
    fn log_growth(&self, system: &System, field: usize, scale: f64, seed_tolerances: f64) -> f64 {
        let values = [&system.reducer.accepted, &system.reducer.candidate].map(|bounds| bounds.fields()[field].value);
        let growth = |[before, after]: [f64; 2], least: f64| {
            if before.min(after) > least && seed_tolerances * before < scale { (after / before).ln() } else { 0.0 }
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
            _ if self.can_recover(system, field) => of_the_least.abs().max(of_a_pattern).max(of_a_departure),
            _ => of_the_least.max(of_a_pattern).max(of_a_departure),
        }
    }
}
