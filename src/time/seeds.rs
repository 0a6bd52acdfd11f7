//! Follows values that are too small to count as errors now, but that a source can make large.

use super::Integrator;
use crate::model::Extremes;
use crate::scheme::{Feedback, Measure};

/// Small values are followed to this many tolerances of their own size.
pub(super) const LOOSENESS: f64 = 10.0;
/// Of a field's scale: what is smaller than this counts as zero.
const NEGLIGIBLE: f64 = 1e-15;

impl Integrator<'_> {
    /// A field's `scale`, or less while all of it is small and it may return.
    pub(super) fn scale_while_small(&self, index: usize, scale: f64) -> f64 {
        if self.feedback[index] != Feedback::Revives {
            return scale;
        }
        let (field, schedule) = (self.scheme.last_survey().fields()[index], &self.scheme.case.time);
        // One that is only passing through zero is measured by how fast it moves.
        let moment = (1.0 / self.scheme.last_survey().stiffness()).min(0.1 * (schedule.end - schedule.start));
        let size = field.value.magnitude().max(moment * field.measured(Measure::Rate));
        (LOOSENESS * size).clamp(NEGLIGIBLE * scale, scale)
    }

    /// By how many e-folds, of those that the source can account for, the step has changed a small
    /// least value, or a faint pattern on a uniform background.
    pub(super) fn folds_of_a_seed(&self, index: usize, scale: f64, step: f64) -> f64 {
        let (feedback, surveys) = (self.feedback[index], [self.scheme.accepted_survey(), self.scheme.last_survey()]);
        let folds = |size: fn(Extremes) -> f64, least: f64| {
            let [before, after] = surveys.map(|survey| size(survey.fields()[index].value));
            if before.min(after) > least && LOOSENESS * before < scale { (after / before).ln() } else { 0.0 }
        };
        let of_the_least = folds(|values| values.low().max(-values.high()), NEGLIGIBLE * scale);
        let [low, high] = self.progress.ranges[index];
        let of_a_pattern =
            if high - low < scale { folds(|values| values.high() - values.low(), 1e-9 * scale) } else { 0.0 };
        let folds = match feedback {
            Feedback::None => 0.0,
            Feedback::Amplifies => of_the_least.max(of_a_pattern),
            Feedback::Revives => of_the_least.abs().max(of_a_pattern),
        };
        folds.clamp(0.0, step * self.scheme.outlook().stiffness)
    }
}
