//! Steps chosen to meet a tolerance.
//!
//! The method's error comes from the defect of the trapezoid rule, u₁ − u₀ − Δt (H₀ + H₁)/2. That
//! cannot see the truncated kernel series, whose error is found by evaluating H₁ with another α.

use super::control::{Control, Limits, MAX_GROWTH, SERIES_SHARE, TIME_SHARE, rung};
use super::fixed::MAX_REPEATS;
use super::{Arrays, Integrator};
use crate::case::Method;
use crate::error::{Error, Result};
use crate::scheme::{Measure, Probe, Tuning, Update};
use crate::text::short;

/// The series are probed at least this often, and whenever α has fallen.
const PROBE_INTERVAL: u32 = 8;

/// A step's errors over what it is allowed, and what they mean for the next.
struct Verdict {
    ratio: f64,
    worst_field: usize,
    limits: Limits,
}

impl Integrator<'_> {
    pub(super) fn adaptive_step(&mut self, tolerance: f64, target: f64) -> Result<()> {
        let (case, time) = (self.scheme.case, self.progress.time);
        let (order, duration) = (case.scheme.order, case.time.end - case.time.start);
        // Below third order, SSP has nothing over the Chebyshev method.
        let method = case.time.method.or((order < 3).then_some(Method::Chebyshev));
        let first = || Control::first(Method::Ssp, (1e-4 * duration).min(0.1 / self.scheme.outlook().stiffness));
        let mut control = self.progress.control.unwrap_or_else(first);
        control.method = method.unwrap_or(control.method);
        let shortest = 1e-13 * time.abs().max(1e-30 * duration);
        let longest = duration / if self.clock.is_read() { 16.0 } else { 4.0 };
        let mut repeats = 0;
        loop {
            let (step, end) = self.fit_step(control.step.max(shortest), shortest, target);
            let tuning = self.tuning(control.method, step, control.chebyshev_rate());
            self.attempt(tuning, end);
            let probed = self.measure_errors(tuning, end, &control);
            let was_limited = self.limit_and_survey(end);
            if repeats < MAX_REPEATS && self.scheme.outgrew_its_scales() {
                (repeats, self.progress.rejected) = (repeats + 1, self.progress.rejected + 1);
                continue;
            }
            let is_finite = self.scheme.survey_is_finite();
            let mut updated = control;
            let verdict = self.judge(tolerance, step, probed, &mut updated);
            let fields = self.scheme.last_survey().fields();
            let fastest = fields.iter().map(|field| field.measured(Measure::Rate)).fold(0.0, f64::max);
            let is_sound = is_finite && verdict.ratio.is_finite();
            if is_sound && verdict.ratio <= 1.5 && self.find_pole(step).is_none() {
                self.accept(end, tuning)?;
                std::mem::swap(&mut self.arrays.rate, &mut self.arrays.work[1]);
                self.rate_is_known = !was_limited;
                self.is_steady = case.time.steady.is_some_and(|limit| fastest < limit);
                updated.since_switch += 1;
                // A step cut short to land says little about longer ones, and after a failure we wait.
                let longest = if step < 0.4 * control.step || repeats > 0 { control.step } else { longest };
                let limits = if step < 0.1 * control.step {
                    Limits { ssp: longest, chebyshev: longest }
                } else {
                    verdict.limits
                };
                updated.plan(limits, self.scheme.outlook(), order, longest, method.is_none());
                self.progress.control = Some(updated);
                return Ok(());
            }
            if step <= 2.0 * shortest {
                return Err(if is_sound {
                    self.explain_collapse(verdict.worst_field, step)
                } else {
                    self.explain_non_finite(tuning)
                });
            }
            (repeats, self.progress.rejected) = (repeats.max(1), self.progress.rejected + 1);
            self.scheme.forget_peaks();
            if is_sound && verdict.ratio > 1.5 {
                control = updated;
                control.plan(verdict.limits, self.scheme.outlook(), order, 0.9 * step, false);
                control.step = control.step.max(rung(0.05 * step, f64::floor));
            } else {
                control.step = rung(0.2 * step, f64::floor);
            }
            control.since_probe = PROBE_INTERVAL;
        }
    }

    /// The length and the end of a step of about `wanted` that lands well and hides no pulse.
    fn fit_step(&mut self, wanted: f64, shortest: f64, target: f64) -> (f64, f64) {
        let (time, remaining) = (self.progress.time, target - self.progress.time);
        let mut step = if remaining <= wanted * 1.001 { remaining } else { wanted.min(0.5 * remaining) };
        while let Some(shorter) = self.clock.hidden_pulse(time, step).filter(|&shorter| shorter > shortest) {
            step = shorter;
        }
        (step, if step == remaining { target } else { time + step })
    }

    /// Leaves H₁ in `work[1]`. Returns whether the series were probed.
    fn measure_errors(&mut self, tuning: Tuning, end: f64, control: &Control) -> bool {
        let (scheme, Arrays { now, next, work: [other, final_rate], rate }) = (&mut self.scheme, &mut self.arrays);
        let (half, outlook) = (0.5 * tuning.step, scheme.outlook());
        scheme.stage(end, next, Update::RATE, final_rate);
        scheme.measure(Measure::Rate, &[(1.0, final_rate)]);
        if control.method == Method::Ssp && scheme.case.scheme.order == 2 {
            // This method is the trapezoid rule, so compare it with Euler's.
            scheme.measure(Measure::TimeError, &[(half, final_rate), (-half, rate)]);
        } else {
            scheme.measure(Measure::TimeError, &[(1.0, next), (-1.0, now), (-half, rate), (-half, final_rate)]);
        }
        let diffusion_rate = scheme.series.iter().map(|series| series.rate).fold(0.0, f64::max);
        let is_due = control.since_probe >= PROBE_INTERVAL
            || (outlook.has_tied_terms && tuning.step > 1.1 * control.probed[0])
            || (outlook.has_free_diffusion && (control.probed[1] == 0.0 || diffusion_rate < 0.9 * control.probed[1]));
        let probes = [
            (outlook.has_free_diffusion, Probe::Free, Measure::FreeSeriesError),
            (outlook.has_tied_terms, Probe::Tied, Measure::TiedSeriesError),
        ];
        for (_, probe, measure) in probes.into_iter().filter(|probe| is_due && probe.0) {
            scheme.tune(Tuning { probe, ..tuning });
            scheme.stage(end, next, Update { others: &[(-1.0, final_rate)], ..Update::RATE }, other);
            scheme.measure(measure, &[(1.0, other)]);
        }
        if is_due {
            scheme.tune(tuning);
        }

        is_due
    }

    /// The error that a step may add, relative to a field's scale. Over a run the first term sums
    /// to two tolerances, of which most decays. The second, which sums to a logarithm, lets rough data start; the third lets
    /// a step cross a jump.
    fn allowance(&self, tolerance: f64, step: f64) -> f64 {
        let schedule = &self.scheme.case.time;
        let elapsed = self.progress.time - schedule.start + step;
        tolerance * (2.0 * step / (schedule.end - schedule.start) + 0.2 * step / elapsed + 3e-4)
    }

    fn judge(&self, tolerance: f64, step: f64, probed: bool, control: &mut Control) -> Verdict {
        let (case, outlook) = (self.scheme.case, self.scheme.outlook());
        let (order, allowed) = (case.scheme.order as f64, self.allowance(tolerance, step));
        let series_share = SERIES_SHARE / if outlook.has_free_diffusion && outlook.has_tied_terms { 1.5 } else { 1.0 };
        let mut verdict =
            Verdict { ratio: 0.0, worst_field: 0, limits: Limits { ssp: f64::INFINITY, chebyshev: f64::INFINITY } };
        let (mut rate, mut tied_step, mut greatest_rate) = (0.0f64, MAX_GROWTH * step.max(control.step), 0.0f64);
        for (index, (field, series)) in self.scheme.last_survey().fields().iter().zip(&self.scheme.series).enumerate() {
            // A field that starts at zero is measured against a little of where it is heading.
            let heading = 1e-4 * field.measured(Measure::Rate) * (case.time.end - case.time.start);
            let scale = self.scale(index).max(if self.progress.starts_at_zero[index] { heading } else { 0.0 });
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

            let [free, tied] =
                [Measure::FreeSeriesError, Measure::TiedSeriesError].map(|measure| per_step(measure) / allowed);
            let factor = (free / series_share).powf(1.0 / order).clamp(1.0 / MAX_GROWTH, 30.0);
            // To leave an infinite α disturbs the solution, which is worth it only for a clear gain.
            let factor = if series.is_saturated && factor > 0.5 { 1.0 } else { factor };
            rate = rate.max((series.rate * factor).min(series.grid_rate));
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

    fn explain_collapse(&self, field: usize, step: f64) -> Error {
        let (name, time) = (&self.scheme.case.fields[field].name, self.progress.time);
        let place = self.scheme.find_peak(field, time, &self.arrays.now);
        Error::numerical(format!(
            "the solution blows up or is singular: {name} is {place}, and even a step of {} is too long\n\
             help: if the equation should not blow up, check the signs of its terms; otherwise end the run before t = {}",
            crate::text::rounded(step, 2),
            short(time)
        ))
    }
}
