//! Weighs the measured errors of a step against the tolerance.

use super::Integrator;
use super::control::{Control, Limits, MAX_GROWTH, SERIES_SHARE, TIME_SHARE};
use super::seeds::LOOSENESS;
use crate::case::Method;
use crate::scheme::Measure;

/// The part of the tolerance that any step may add, however short.
const LEAST_SHARE: f64 = 3e-4;
const MANY_STEPS: u64 = 50_000;
/// Less than this, in a field that starts at zero, is the far tail of a pulse that is yet to come.
const TAIL: f64 = 1e-40;

/// A step's errors over what it is allowed, and what they mean for the next.
pub(super) struct Verdict {
    pub ratio: f64,
    pub worst_field: usize,
    pub limits: Limits,
}

impl Integrator<'_> {
    /// The error that a step may add, relative to a field's scale. Over a run the first term sums
    /// to two tolerances, of which most decays. The second, which sums to a logarithm, lets rough data
    /// start; the third lets a step cross a jump.
    fn allowance(&self, tolerance: f64, step: f64) -> f64 {
        let schedule = &self.scheme.case.time;
        let elapsed = self.progress.time - schedule.start + step;
        tolerance * (2.0 * step / (schedule.end - schedule.start) + 0.2 * step / elapsed + LEAST_SHARE * self.chatter())
    }

    /// Above 1 where a term that jumps with the fields has steps rejected again and again. Each jump
    /// errs at one point, or is undone by the next, so these errors do not add up.
    fn chatter(&self) -> f64 {
        // A field that slides along the jump takes ever more steps with few rejections.
        let (steps, rejected) = (self.progress.steps.min(MANY_STEPS) as f64, self.progress.rejected as f64);
        if self.switch.is_some() {
            (rejected / (50.0 + 0.002 * steps)).powi(3).clamp(1.0, 1.0 / LEAST_SHARE)
        } else {
            1.0
        }
    }

    pub(super) fn warn_of_chatter(&mut self) {
        let is_slow = self.progress.rejected > 5000 || self.progress.steps > MANY_STEPS;
        if let Some(term) = self.switch.filter(|_| is_slow && self.chatter() > 10.0) {
            self.scheme.warnings.once("chatter", || {
                format!(
                    "{term} jumps as the fields change, which keeps the steps short and may take the error beyond \
                     time.tolerance; a smooth switch, as with tanh, is far faster"
                )
            });
        }
    }

    pub(super) fn judge(&self, tolerance: f64, step: f64, probed: bool, control: &mut Control) -> Verdict {
        let (case, outlook) = (self.scheme.case, self.scheme.outlook());
        let (order, allowed) = (case.scheme.order as f64, self.allowance(tolerance, step));
        let series_share = SERIES_SHARE / if outlook.has_free_diffusion && outlook.has_tied_terms { 1.5 } else { 1.0 };
        let mut verdict =
            Verdict { ratio: 0.0, worst_field: 0, limits: Limits { ssp: f64::INFINITY, chebyshev: f64::INFINITY } };
        let (mut rate, mut tied_step, mut greatest_rate) = (0.0f64, MAX_GROWTH * step.max(control.step), 0.0f64);
        for (index, (field, series)) in self.scheme.last_survey().fields().iter().zip(&self.scheme.series).enumerate() {
            // A field that starts at zero is measured against a little of where it is heading.
            let heading = 1e-4 * field.measured(Measure::Rate) * (case.time.end - case.time.start);
            let heading = if self.clock.is_read() { heading.max(TAIL) } else { heading };
            let scale = self.scale(index).max(if self.progress.starts_at_zero[index] { heading } else { 0.0 });
            let folds = self.folds_of_a_seed(index, scale, step);
            let scale = self.scale_while_small(index, scale);
            let per_step = |measure| step * field.measured(measure) / scale;
            let (defect, change) = (field.measured(Measure::TimeError) / scale, per_step(Measure::Rate));
            // Δt³ u‴, and from it Δt over the solution's own time scale.
            let third = defect * if control.method == Method::Ssp { 12.0 } else { 6.0 };
            let pace = (third / change).sqrt().min(1.0);
            // Each error over its allowance, and the power of the step that this grows as.
            let ssp = match case.scheme.order {
                1 => [(defect / allowed, 1.0); 2],
                2 => [(defect / tolerance, 2.0), (0.67 * defect * (defect / change).min(1.0) / allowed, 2.0)],
                _ => [(defect / tolerance, 3.0), (third * pace / 24.0 / allowed, 3.0)],
            };
            // The defect magnifies errors in stiff modes, which do not add up from step to step.
            let relaxed = (allowed * (1.0 + 0.5 * step * outlook.stiffness)).min(0.01 * tolerance).max(allowed);
            // Long Chebyshev steps hardly damp what is left, so a run to a steady state keeps resolving it.
            let settling = if case.time.steady.is_some() && change > 1e-13 { defect / (0.05 * change) } else { 0.0 };
            let chebyshev = [(0.07 * third / relaxed, 2.0), (settling * TIME_SHARE, 2.0)];
            let limit =
                |errors: [(f64, f64); 2]| errors.map(|(ratio, power)| step * (TIME_SHARE / ratio).powf(1.0 / power));
            verdict.limits.ssp = limit(ssp).into_iter().fold(verdict.limits.ssp, f64::min);
            verdict.limits.chebyshev = limit(chebyshev).into_iter().fold(verdict.limits.chebyshev, f64::min);
            // The relative errors of the two methods in an exponential.
            let seed_errors = [
                (folds.powf(order + 1.0) / [2.0, 6.0, 24.0][case.scheme.order - 1], order),
                (0.1 * folds.powi(3), 2.0),
            ];
            let [for_ssp, for_chebyshev] =
                limit(seed_errors.map(|(error, power)| (error / (LOOSENESS * allowed), power)));
            verdict.limits =
                Limits { ssp: verdict.limits.ssp.min(for_ssp), chebyshev: verdict.limits.chebyshev.min(for_chebyshev) };

            let [free, tied] =
                [Measure::FreeSeriesError, Measure::TiedSeriesError].map(|measure| per_step(measure) / allowed);
            let factor = (free / series_share).powf(1.0 / order).clamp(1.0 / MAX_GROWTH, 30.0);
            // To leave an infinite α disturbs the solution, which is worth it only for a clear gain.
            let factor = if series.is_saturated && factor > 0.5 { 1.0 } else { factor };
            rate = rate.max((series.rate * factor).max(series.least_rate).min(series.grid_rate));
            greatest_rate = greatest_rate.max(series.rate);
            // A probe of an infinite α shows the error of the largest finite one.
            let reached = step.max(series.saturating_step) * (series_share / tied).powf(1.0 / order);
            tied_step = tied_step.min(reached.max(0.95 * series.saturating_step));
            let tied = if step <= series.saturating_step { 0.0 } else { tied };

            let own = if control.method == Method::Ssp { ssp[0].0.max(ssp[1].0) } else { chebyshev[0].0 };
            let ratio = own + tied + if series.is_saturated { 0.0 } else { free };
            if ratio > verdict.ratio || ratio.is_nan() {
                (verdict.ratio, verdict.worst_field) = (ratio, index);
            }
        }
        control.since_probe += 1;
        if probed {
            (control.rate, control.tied_step, control.probed, control.since_probe) =
                (rate, tied_step, [step, greatest_rate], 0);
        }
        verdict
    }
}
