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
/// Of a field's scale: a step that changes it by less is seldom examined.
const SMALL_CHANGE: f64 = 0.02;
/// A state that seems settled is tried under the operators of a step so many times shorter, for so many evaluations.
const SHORTENING: f64 = 8.0;
const TRIAL_EVALUATIONS: usize = 64;

impl Integrator<'_> {
    /// Follows a step whose change was measured. One that has changed little adds little error, unless
    /// the operators are too weak to change it; but it may have settled on a wrong state.
    pub(super) fn check_accuracy(&mut self, tuning: Tuning, is_thorough: bool) {
        let is_gentle = self.largest(Measure::Change).0 < SMALL_CHANGE;
        let is_awake = self.scheme.damping() > 0.0 && !self.scheme.series.iter().any(|series| series.is_numb);
        if self.scheme.warnings.has_given("error") || (is_gentle && is_awake && !is_thorough) {
            return;
        }
        let (pace, steps) = (self.largest(Measure::Change).0 / tuning.step, self.progress.steps as f64);
        let defect = self.measure_defect(tuning);
        // Euler's method, which tries a settled state, would make waves grow.
        if is_gentle && is_awake && !self.scheme.outlook().has_transport {
            if steps * defect > self.large_error() {
                self.try_settled_state(tuning, pace);
            }
        } else if steps.min(100.0) * defect > self.large_error() {
            // Errors add up over many steps, but not for ever: old ones decay or are carried away.
            self.weigh_defect(tuning, steps.min(100.0));
        }
    }

    /// How far the step just taken is from the trapezoid rule on much sharper operators. It is left in `arrays.next`.
    fn measure_defect(&mut self, tuning: Tuning) -> f64 {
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
        self.largest(Measure::TimeError).0
    }

    /// How fast the equation acts on the defect in `arrays.next` says how many steps' worth of it add up.
    fn weigh_defect(&mut self, tuning: Tuning, most_steps: f64) {
        let (time, Arrays { now, next: defect, work: [work, _], .. }) = (self.progress.time, &mut self.arrays);
        self.scheme.measure(Measure::TimeError, &[(1.0, defect)]);
        self.scheme.tune(tuning);
        self.scheme.combine(&[(1.0, now), (NUDGE, defect)], work);
        self.scheme.stage(time, work, Update::RATE, defect);
        self.scheme.stage(time, now, Update { others: &[(-1.0, defect)], ..Update::RATE }, work);
        self.scheme.measure(Measure::Rate, &[(tuning.step / NUDGE, work)]);
        self.scheme.survey(time, now, (self.flag)());
        for index in 0..self.scheme.case.fields.len() {
            let [defect, decay] = [Measure::TimeError, Measure::Rate]
                .map(|measure| self.scheme.last_survey().fields()[index].measured(measure));
            let error = most_steps.min((LIFETIMES * defect / decay).max(1.0)) * defect / self.scale(index);
            self.warn_if_large(tuning, error, index);
        }
    }

    /// Sees how far sharper operators move a copy of the state, beyond its own `pace`, and where that is heading.
    fn try_settled_state(&mut self, tuning: Tuning, pace: f64) {
        let (time, Arrays { now, next: rate, .. }) = (self.progress.time, &mut self.arrays);
        // Over a turning point, a step changes less than the rate at its end would have it.
        self.scheme.tune(tuning);
        self.scheme.stage(time, now, Update::RATE, rate);
        self.scheme.measure(Measure::Rate, &[(1.0, rate)]);
        self.scheme.survey(time, now, (self.flag)());
        let pace = pace.max(self.largest(Measure::Rate).0);
        let greatest_rate = self.scheme.tune(self.fixed_tuning(tuning.step / SHORTENING)).rate;
        let step = (1.0 / (greatest_rate + self.scheme.outlook().stiffness)).min(tuning.step);
        self.scheme.combine(&[(1.0, &self.arrays.now)], &mut self.arrays.next);
        let [midway, last] = [(); 2].map(|()| {
            let Arrays { now, next: copy, work: [before, _], .. } = &mut self.arrays;
            for _ in 0..TRIAL_EVALUATIONS / 2 {
                self.scheme.stage(time, copy, Update { rate: step, input: 1.0, ..Update::RATE }, before);
                std::mem::swap(copy, before);
            }
            self.scheme.measure(Measure::Rate, &[(1.0 / step, copy), (-1.0 / step, before)]);
            self.scheme.measure(Measure::TimeError, &[(1.0, copy), (-1.0, now)]);
            self.scheme.survey(time, now, (self.flag)());
            self.largest(Measure::Rate).0
        });
        let (span, (drift, index)) = (step * TRIAL_EVALUATIONS as f64, self.largest(Measure::TimeError));
        let lifetime = (0.5 * span / (midway / last).ln().max(0.0)).min(time - self.scheme.case.time.start);
        self.warn_if_large(
            tuning,
            (drift - 2.0 * pace * span).max(0.0) + (last - 2.0 * pace).max(0.0) * lifetime,
            index,
        );
    }

    /// Over the fields' scales in the last survey, and which field has it.
    fn largest(&self, measure: Measure) -> (f64, usize) {
        let fields = self.scheme.last_survey().fields().iter().enumerate();
        let sizes = fields.map(|(index, field)| (field.measured(measure) / self.scale(index), index));
        sizes.fold((0.0, 0), |largest, size| if size.0 > largest.0 { size } else { largest })
    }

    /// A front that moves by a fraction of its width is a large error in this norm.
    fn large_error(&self) -> f64 {
        LARGE_ERROR * if self.scheme.case.scheme.quadrature == Quadrature::Weno { 10.0 } else { 1.0 }
    }

    fn warn_if_large(&mut self, tuning: Tuning, error: f64, index: usize) {
        if error > self.large_error() && error.is_finite() {
            self.scheme.warnings.once("error", || {
                format!(
                    "the step {} is too long to be accurate: near t = {}, the estimated error in {} is {} of its variation; \
                     use a shorter step, or give time.tolerance in its place",
                    short(tuning.step),
                    short(self.progress.time),
                    self.scheme.case.fields[index].name,
                    if error > 1.0 { "over 100%".into() } else { format!("{:.0}%", 100.0 * error) }
                )
            });
        }
    }
}
