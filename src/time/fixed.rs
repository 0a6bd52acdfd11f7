//! Steps of the length that the case gives, with an estimate of their error now and then.

use super::{Integrator, chebyshev};
use crate::case::{Method, Stepping};
use crate::error::{Error, Result};
use crate::scheme::{Measure, Tuning, ssp_reach};
use crate::text::{at_most, short};

/// With no tolerance to set α, the Chebyshev method takes this many stages, or more for a stiff source.
const CHEBYSHEV_STAGES: usize = 8;
/// How often a step is taken again for coefficients that outgrow their maxima.
pub(super) const MAX_REPEATS: usize = 8;

impl Integrator<'_> {
    /// For the first step if steps are fixed, or else for a short SSP step.
    pub fn first_tuning(&self) -> Tuning {
        match self.scheme.case.time.stepping {
            Stepping::Fixed(step) => self.fixed_tuning(step),
            Stepping::Tolerance(_) => self.tuning(Method::Ssp, 1e-4 / self.scheme.outlook().stiffness.max(1.0), 0.0),
        }
    }

    /// Gives the refusal and the warnings that the first step would give before it is taken.
    pub fn check_first_step(&mut self) -> Result<()> {
        let schedule = &self.scheme.case.time;
        if let (Stepping::Fixed(step), Some(first_output)) = (schedule.stepping, schedule.output_times.get(1)) {
            self.check_stiffness(step.min(first_output - schedule.start))?;
        }
        self.scheme.tune(self.first_tuning());
        Ok(())
    }

    pub(super) fn fixed_tuning(&self, step: f64) -> Tuning {
        let outlook = self.scheme.outlook();
        let whole = 0.999 * chebyshev::reach(CHEBYSHEV_STAGES, outlook.has_transport) / step;
        let rate = (whole - outlook.stiffness).max(0.5 * whole);
        self.tuning(self.scheme.case.time.method.unwrap_or(Method::Ssp), step, rate)
    }

    pub(super) fn fixed_step(&mut self, full_step: f64, target: f64) -> Result<()> {
        let (time, schedule) = (self.progress.time, &self.scheme.case.time);
        // A resumed run may have been given another step.
        if self.progress.anchor + self.progress.since_anchor as f64 * full_step != time {
            (self.progress.anchor, self.progress.since_anchor) = (time, 0);
        }
        let lands = target - time <= full_step * (1.0 + 1e-9);
        let count = self.progress.since_anchor + 1;
        let (step, end) =
            if lands { (target - time, target) } else { (full_step, self.progress.anchor + count as f64 * full_step) };
        self.check_stiffness(step)?;
        let tuning = self.fixed_tuning(step);
        let steps = self.progress.steps + 1;
        let is_last_chance =
            steps < 16 && schedule.end - end < 0.999 * full_step && step > 0.5 * full_step.min(end - schedule.start);
        let is_checked = steps == 16 || steps.is_multiple_of(64) || is_last_chance;
        for _ in 0..MAX_REPEATS {
            self.attempt(tuning, end);
            if is_checked || schedule.steady.is_some() {
                self.scheme.measure(Measure::Change, &[(1.0, &self.arrays.next), (-1.0, &self.arrays.now)]);
            }
            self.limit_and_survey(end);
            if !self.scheme.outgrew_its_scales() {
                break;
            }
            self.progress.rejected += 1;
        }
        if !self.scheme.survey_is_finite() {
            return Err(self.explain_non_finite(tuning));
        }
        let change =
            self.scheme.last_survey().fields().iter().map(|field| field.measured(Measure::Change)).fold(0.0, f64::max);
        if let Some(place) = self.find_pole(step) {
            return Err(Error::numerical(format!(
                "the step {} is too long for the source: it leaps over a pole, near which the source's rate is {place}\n\
                 help: remove time.step and time.cfl, so that time.tolerance chooses the steps",
                short(step)
            )));
        }
        self.accept(end, tuning)?;
        if step >= 1e-3 * full_step {
            self.check_steadiness(change / step);
        }
        (self.progress.anchor, self.progress.since_anchor) =
            if lands { (end, 0) } else { (self.progress.anchor, count) };
        if is_checked {
            self.check_accuracy(tuning, steps.is_power_of_two() || is_last_chance);
        }
        Ok(())
    }

    /// The scheme is stable at any step in diffusion and transport, but not in the source.
    fn check_stiffness(&mut self, step: f64) -> Result<()> {
        let (case, outlook, time) = (self.scheme.case, self.scheme.outlook(), self.progress.time);
        let is_ssp = case.time.method != Some(Method::Chebyshev);
        let stiffness = outlook.stiffness - if is_ssp { outlook.wall_rate } else { 0.0 };
        if self.fixed_tuning(step).inflow_weight < 1.0 {
            let longest = super::WALL_SHARE * ssp_reach(case.scheme.order) / outlook.wall_rate;
            self.scheme.warnings.once("inflow", || {
                format!(
                    "the step {} is too long for the inflow through the walls, which is scaled down to keep the run \
                     stable; use time.step = {} or less, or give time.tolerance in its place",
                    short(step),
                    at_most(longest)
                )
            });
        }
        let reach =
            if is_ssp { ssp_reach(case.scheme.order) } else { 0.5 * chebyshev::reach(chebyshev::MAX_STAGES, true) };
        let remedy = || {
            let other = if is_ssp { ", or time.method = \"chebyshev\"" } else { "" };
            format!(
                "use time.step = {} or less{other}, or give time.tolerance in its place",
                at_most(0.4 * reach / stiffness)
            )
        };
        if step * stiffness > reach {
            let place = self.scheme.find_stiffest(time, &self.arrays.now);
            let has_grown = self
                .progress
                .ranges
                .iter()
                .zip(&self.first_ranges)
                .any(|(now, first)| now[1].max(-now[0]) > 3.0 * first[1].max(-first[0]));
            let aside = if has_grown { "; the solution has been growing, and may blow up" } else { "" };
            let message = format!(
                "the step {} is too long for the source, whose rate is {place}{aside}\nhelp: {}",
                short(step),
                remedy()
            );
            return Err(Error::numerical(message));
        }
        if step * stiffness > 0.5 * reach && is_ssp {
            self.scheme.warnings.once("stiffness", || {
                format!(
                    "the step {} is close to too long for the source at t = {}; {}",
                    short(step),
                    short(time),
                    remedy()
                )
            });
        }
        Ok(())
    }
}
