//! Follows values that are too small to count as errors now, but that a source can make large.

use super::Integrator;
use crate::scheme::{Feedback, Measure};

/// Small values are followed to this many tolerances of their own size.
pub(super) const LOOSENESS: f64 = 10.0;
/// Of a field's scale: what is smaller than this counts as zero.
const NEGLIGIBLE: f64 = 1e-30;
/// Of its present size: the sweeps spread so much rounding over it.
const NOISE: f64 = 1e-15;

impl Integrator<'_> {
    fn can_revive(&self, index: usize) -> bool {
        let [low, high] = self.progress.ranges[index];
        let keeps_its_sign = low >= 0.0 || high <= 0.0;
        self.feedback[index] == Feedback::Revives || (self.feedback[index] == Feedback::MayRevive && keeps_its_sign)
    }

    /// A field's `scale`, or less while all of it is small and it may return.
    pub(super) fn scale_while_small(&self, index: usize, scale: f64) -> f64 {
        if !self.can_revive(index) {
            return scale;
        }
        let (field, schedule) = (self.scheme.last_survey().fields()[index], &self.scheme.case.time);
        // One that is only passing through zero is measured by how fast it moves.
        let moment = (1.0 / self.scheme.last_survey().stiffness()).min(0.1 * (schedule.end - schedule.start));
        let size = field.value.magnitude().max(moment * field.measured(Measure::Rate));
        (LOOSENESS * size).clamp(NEGLIGIBLE * scale, scale)
    }

    /// By how many e-folds, of those that the source can account for, the step has changed a small
    /// least value, a faint pattern on a uniform background, or a slight departure from that background.
    pub(super) fn folds_of_a_seed(&self, index: usize, scale: f64, step: f64) -> f64 {
        let values =
            [self.scheme.accepted_survey(), self.scheme.last_survey()].map(|survey| survey.fields()[index].value);
        let folds = |[before, after]: [f64; 2], least: f64| {
            if before.min(after) > least && LOOSENESS * before < scale { (after / before).ln() } else { 0.0 }
        };
        let least = (NEGLIGIBLE * scale).max(NOISE * values[0].magnitude());
        let of_the_least = folds(values.map(|values| values.low().max(-values.high())), least);
        let [low, high] = self.progress.ranges[index];
        let spreads = [
            values.map(|values| values.high() - values.low()),
            [high - low, high.max(values[1].high()) - low.min(values[1].low())],
        ];
        let [of_a_pattern, of_a_departure] =
            spreads.map(|spread| if high - low < scale { folds(spread, 1e-9 * scale) } else { 0.0 });
        let folds = match self.feedback[index] {
            Feedback::None => 0.0,
            _ if self.can_revive(index) => of_the_least.abs().max(of_a_pattern).max(of_a_departure),
            _ => of_the_least.max(of_a_pattern).max(of_a_departure),
        };
        folds.clamp(0.0, step * self.scheme.outlook().stiffness)
    }
}
