//! Warns when a fixed step is too long to be accurate.

use super::{Arrays, Integrator};
use crate::case::Quadrature;
use crate::scheme::{Measure, Probe, Tuning, Update};
use crate::text::short;

/// Of a field's scale: an estimated error above this is worth a warning.
const LARGE_ERROR: f64 = 0.1;
/// Defects add up for this many times as long as it takes the equation to change one.
const LIFETIMES: f64 = 3.0;
/// The part of a defect that is small enough to act linearly.
const NUDGE: f64 = 1e-3;

impl Integrator<'_> {
    /// How far the step just taken is from the trapezoid rule on much sharper operators.
    pub(super) fn estimate_error(&mut self, tuning: Tuning) {
        if self.scheme.warnings.has_given("error") {
            return;
        }
        let (time, half) = (self.progress.time, 0.5 * tuning.step);
        let Arrays { now, next: before, work: [defect, _], .. } = &mut self.arrays;
        self.scheme.tune(Tuning { probe: Probe::All, ..tuning });
        self.scheme.stage(time - tuning.step, before, Update { rate: -half, input: -1.0, ..Update::RATE }, defect);
        self.scheme.stage(
            time,
            now,
            Update { rate: -half, input: 1.0, others: &[(1.0, defect)], ..Update::RATE },
            before,
        );
        self.scheme.measure(Measure::TimeError, &[(1.0, before)]);
        self.scheme.survey(time, now, (self.flag)());
        // Errors add up over many steps, but not for ever: old ones decay or are carried away.
        let most_steps = self.progress.steps.min(100) as f64;
        // A front that moves by a fraction of its width is a large error in this norm.
        let large = LARGE_ERROR * if self.scheme.case.scheme.quadrature == Quadrature::Weno { 10.0 } else { 1.0 };
        let mut fields = self.scheme.last_survey().fields().iter().enumerate();
        if fields.any(|(index, field)| most_steps * field.measured(Measure::TimeError) > large * self.scale(index)) {
            self.weigh_defect(tuning, most_steps, large);
        }
    }

    /// How fast the equation acts on the defect in `arrays.next` says how many steps' worth of it add up.
    fn weigh_defect(&mut self, tuning: Tuning, most_steps: f64, large: f64) {
        let (time, Arrays { now, next: defect, work: [work, _], .. }) = (self.progress.time, &mut self.arrays);
        self.scheme.measure(Measure::TimeError, &[(1.0, defect)]);
        self.scheme.tune(tuning);
        self.scheme.combine(&[(1.0, now), (NUDGE, defect)], work);
        self.scheme.stage(time, work, Update::RATE, defect);
        self.scheme.stage(time, now, Update { others: &[(-1.0, defect)], ..Update::RATE }, work);
        self.scheme.measure(Measure::Rate, &[(tuning.step / NUDGE, work)]);
        self.scheme.survey(time, now, (self.flag)());
        for (index, field) in self.scheme.case.fields.iter().enumerate() {
            let [defect, decay] = [Measure::TimeError, Measure::Rate]
                .map(|measure| self.scheme.last_survey().fields()[index].measured(measure));
            let error = most_steps.min((LIFETIMES * defect / decay).max(1.0)) * defect / self.scale(index);
            if error > large && error.is_finite() {
                self.scheme.warnings.once("error", || {
                    format!(
                        "the step {} is too long to be accurate: near t = {}, the estimated error in {} is {} of its variation; \
                         use a shorter step, or give time.tolerance in its place",
                        short(tuning.step),
                        short(time),
                        field.name,
                        if error > 1.0 { "over 100%".into() } else { format!("{:.0}%", 100.0 * error) }
                    )
                });
            }
        }
    }
}
