//! Steps chosen to meet a tolerance.
//!
//! The method's error comes from the defect of the trapezoid rule, u₁ − u₀ − Δt (H₀ + H₁)/2. That
//! cannot see the truncated kernel series, whose error is found by evaluating H₁ with another α.

use super::control::{Control, Limits, rung};
use super::fixed::MAX_REPEATS;
use super::{Arrays, Integrator};
use crate::case::Method;
use crate::error::{Error, Result};
use crate::scheme::{Measure, Probe, Tuning, Update};
use crate::text::short;

/// The series are probed at least this often, and whenever α has fallen or the step has grown.
const PROBE_INTERVAL: u32 = 8;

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
                self.check_steadiness(fastest);
                self.warn_of_chatter();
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
            || tuning.step > control.probed[0] * if outlook.has_tied_terms { 1.1 } else { 4.0 }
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

    fn explain_collapse(&self, field: usize, step: f64) -> Error {
        let (name, time) = (&self.scheme.case.fields[field].name, self.progress.time);
        let schedule = &self.scheme.case.time;
        if schedule.start.abs() > 1e3 * (schedule.end - schedule.start) {
            return Error::numerical(format!(
                "{name} needs steps shorter than {}, which are lost in the rounding of t = {time}\n\
                 help: count the time from 0, in place of time.start = {}",
                crate::text::rounded(step, 2),
                schedule.start
            ));
        }
        let place = self.scheme.find_peak(field, time, &self.arrays.now);
        Error::numerical(format!(
            "the solution blows up or is singular: {name} is {place}, and even a step of {} is too long\n\
             help: if the equation should not blow up, check the signs of its terms; otherwise end the run before t = {}",
            crate::text::rounded(step, 2),
            short(time)
        ))
    }
}
