//! Steps of the length that the case gives, with an estimate of their error now and then.

use super::accuracy::{check_accuracy, check_implicit_accuracy};
use super::error_weights::{nudge, scale};
use super::pole::{find_pole, find_stiffest};
use super::policy::{MAX_REPEATS, StepPolicy, Target, Verdict};
use super::system::{Attempt, System, WALL_SHARE};
use crate::error::{Error, Result};
use crate::integrate::{Chebyshev, ExplicitMethod, Method, Norm, Semidiscretisation, StepFailure};
use crate::stability::Tuning;
use crate::text::{at_most, short};

/// With no tolerance to set α, the Chebyshev method takes this many stages, or more for a stiff source.
const CHEBYSHEV_STAGES: usize = 8;
/// Rounding must not add a stage, so this part of their interval is used.
const WITHIN_STAGES: f64 = 0.999;
/// Diffusion keeps this part of that interval, however stiff the source is.
const LEAST_DIFFUSIVE_PART: f64 = 0.5;
/// The error is estimated at the first of these steps, and at every multiple of the second.
const CHECKED_STEPS: [u64; 2] = [16, 64];
/// A short run's last check comes when less than the first part of a full step remains, which allows for rounding. The
/// step must be longer than the second part, or its error says little about the others'.
const FAIR_STEP: [f64; 2] = [0.999, 0.5];
/// A step may be stretched by this part to land on a time.
const LANDING_STRETCH: f64 = 1e-9;
/// A step below this part of the full one changes the fields too little to show how fast they move.
const SLIVER: f64 = 1e-3;
/// A source that takes this part of SSP's stable interval gets a warning.
const NEARLY_TOO_STIFF: f64 = 0.5;
/// The step that a message suggests leaves the source this part of the interval.
const SUGGESTED_PART: f64 = 0.4;
/// A field that has grown by this factor may be blowing up.
const SUSPICIOUS_GROWTH: f64 = 3.0;

/// The bounds of the local operator are safe by at least this factor.
const STABILITY_MARGIN: f64 = 1.1;
/// The solves of an implicit step may err by the first of these parts of the change, or by the second of a field's scale.
const SOLVE_ERRORS: [f64; 2] = [1e-4, 1e-9];

pub(super) struct FixedSteps {
    full_step: f64,
    method: Method,
    /// Each field had this magnitude when the process began.
    first_sizes: Vec<f64>,
    /// The step that is under way has been taken again this often.
    repeats: usize,
    lands: bool,
    /// If the error of this step is estimated, this says whether that is done thoroughly.
    check: Option<bool>,
    /// This is the greatest change of any field in the last try.
    change: f64,
}

impl FixedSteps {
    pub fn new(system: &System, full_step: f64) -> Self {
        let first_sizes = system.reducer.candidate.fields().iter().map(|field| field.value.magnitude()).collect();
        let method = system.problem.case.time.method.unwrap_or(Method::Ssp);
        Self { full_step, method, first_sizes, repeats: 0, lands: false, check: None, change: 0.0 }
    }

    fn tuning(&self, system: &System, dt: f64) -> Tuning {
        let spectrum = system.equations.spectrum();
        let whole = WITHIN_STAGES * Chebyshev::stable_interval(CHEBYSHEV_STAGES, spectrum.has_advection) / dt;
        system.tuning(self.method, dt, (whole - spectrum.stiffness).max(LEAST_DIFFUSIVE_PART * whole))
    }

    /// The local operator has a limit on each explicit method. Unless the case names a method, SSP is used where it is
    /// stable, then the Chebyshev method if it needs few stages, and otherwise the implicit one that needs no start.
    fn fit_method(&mut self, system: &System, dt: f64) -> Result<()> {
        let (case, spectrum) = (&system.problem.case, system.equations.spectrum());
        if !case.scheme.is_local() {
            return Ok(());
        }
        let longest = |method: Method| system.stable_step(method);
        let is_mild = dt <= longest(Method::Chebyshev)
            && Chebyshev.cost(dt, &spectrum, spectrum.grid_radius) <= CHEBYSHEV_STAGES as f64;
        let default = match () {
            _ if dt <= longest(Method::Ssp) => Method::Ssp,
            _ if is_mild || system.integrators.plan.is_none() => Method::Chebyshev,
            _ => Method::Rosenbrock,
        };
        self.method = case.time.method.unwrap_or(default);
        if dt <= longest(self.method) * STABILITY_MARGIN {
            return Ok(());
        }
        Err(Error::numerical(format!(
            "the step {} is too long for the method {} on this grid at t = {}\n\
             help: use time.step = {} or less, or time.method = \"rosenbrock\", or give time.tolerance in its place",
            short(dt),
            <&str>::from(self.method),
            short(system.state.time),
            at_most(longest(self.method))
        )))
    }

    /// The scheme is stable at any step in diffusion and transport, but not in the source.
    fn check_stiffness(&self, system: &mut System, dt: f64) -> Result<()> {
        let (spectrum, time, is_ssp) = (system.equations.spectrum(), system.state.time, self.method == Method::Ssp);
        let stiffness = spectrum.stiffness - if is_ssp { spectrum.wall_rate } else { 0.0 };
        let limit = system.explicit(self.method).map_or(f64::INFINITY, ExplicitMethod::real_stability_limit);
        if self.tuning(system, dt).inflow_weight < 1.0 {
            system.warnings.once("inflow", || {
                format!(
                    "the step {} is too long for the inflow through the walls, which is scaled down to keep the run \
                     stable; use time.step = {} or less, or give time.tolerance in its place",
                    short(dt),
                    at_most(WALL_SHARE * limit / spectrum.wall_rate)
                )
            });
        }
        let remedy = || {
            let (step, other) = (
                at_most(SUGGESTED_PART * limit / stiffness),
                if is_ssp {
                    ", or time.method = \"chebyshev\" or \"rosenbrock\""
                } else {
                    ", or time.method = \"rosenbrock\""
                },
            );
            format!("use time.step = {step} or less{other}, or give time.tolerance in its place")
        };
        if dt * stiffness > limit {
            let place = find_stiffest(system, time, &system.present.fields, system.reducer.accepted.stiffness());
            let mut sizes = system.state.ranges.iter().zip(&self.first_sizes);
            let has_grown = sizes.any(|([low, high], first)| high.max(-low) > SUSPICIOUS_GROWTH * first);
            let aside = if has_grown { "; the solution has been growing, and may blow up" } else { "" };
            let dt = short(dt);
            return Err(Error::numerical(format!(
                "the step {dt} is too long for the source, whose rate is {place}{aside}\nhelp: {}",
                remedy()
            )));
        }
        if dt * stiffness > NEARLY_TOO_STIFF * limit && is_ssp {
            system.warnings.once("stiffness", || {
                format!(
                    "the step {} is close to too long for the source at t = {}; {}",
                    short(dt),
                    short(time),
                    remedy()
                )
            });
        }
        Ok(())
    }
}

impl StepPolicy for FixedSteps {
    fn first_tuning(&self, system: &System) -> Tuning {
        self.tuning(system, self.full_step)
    }

    fn check_first_step(&mut self, system: &mut System) -> Result<()> {
        let schedule = &system.problem.case.time;
        let first = schedule.output_times.get(1).map(|first_output| self.full_step.min(first_output - schedule.start));
        let Some(dt) = first else { return Ok(()) };
        self.fit_method(system, dt)?;
        self.check_stiffness(system, dt)
    }

    fn choose(&mut self, system: &mut System, target: Target) -> Result<Attempt> {
        let (time, stretched) = (system.state.time, self.full_step * (1.0 + LANDING_STRETCH));
        let stop = system.events.next_stop(time, time + stretched, target.time);
        let (state, full_step, schedule) = (&mut system.state, self.full_step, &system.problem.case.time);
        // A resumed run may have been given another step.
        if state.anchor + state.since_anchor as f64 * full_step != state.time {
            (state.anchor, state.since_anchor) = (state.time, 0);
        }
        self.lands = stop.time - time <= stretched;
        let (dt, end) = match self.lands {
            true => (stop.time - time, stop.time),
            false => (full_step, state.anchor + (state.since_anchor + 1) as f64 * full_step),
        };
        // A short run is checked at its last step of a fair length.
        let steps = state.steps + 1;
        let is_last_chance = steps < CHECKED_STEPS[0]
            && schedule.end - end < FAIR_STEP[0] * full_step
            && dt > FAIR_STEP[1] * full_step.min(end - schedule.start);
        let is_checked = steps == CHECKED_STEPS[0] || steps.is_multiple_of(CHECKED_STEPS[1]) || is_last_chance;
        self.check = is_checked.then_some(steps.is_power_of_two() || is_last_chance);
        self.fit_method(system, dt)?;
        self.check_stiffness(system, dt)?;
        system.accuracy.relative = SOLVE_ERRORS[0];
        for (field, bounds) in system.reducer.accepted.fields().iter().enumerate() {
            let (size, scale) = (bounds.value.magnitude(), scale(system, field, bounds.value, SOLVE_ERRORS[1]));
            (system.accuracy.allowed[field], system.accuracy.nudges[field]) =
                (SOLVE_ERRORS[1] * scale, nudge(size, scale));
        }
        let span = system.events.span(end, stop);
        check_for_pulses(system, span, dt);
        let (method, tuning) = (self.method, self.tuning(system, dt));
        let needs_spectrum = !system.problem.case.time.method.is_some_and(Method::is_implicit);
        Ok(Attempt { method, dt, end, span, tuning, is_measured: method.is_implicit(), needs_spectrum })
    }

    fn measure(&mut self, system: &mut System, _attempt: &Attempt) {
        if self.check.is_some() || system.problem.case.time.steady.is_some() {
            system.reducer.measure(
                Norm::Change,
                &[(1.0, &system.candidate.fields), (-1.0, &system.present.fields)],
                &[],
            );
        }
    }

    fn judge(&mut self, system: &mut System, attempt: &Attempt) -> Result<Verdict> {
        system.count_solves();
        let has_outgrown = !attempt.method.is_implicit() && system.outgrew_bounds();
        if has_outgrown && self.repeats + 1 < MAX_REPEATS {
            self.repeats += 1;
            return Ok(Verdict::Retry);
        }
        self.repeats = 0;
        if !system.reducer.candidate.is_finite() {
            return Err(system.explain_non_finite(attempt));
        }
        if has_outgrown {
            system.warnings.once("outgrown", || {
                format!(
                    "the step {} is too long at t = {}: the coefficients outgrew their bounds in each of {MAX_REPEATS} \
                     tries, so it may be unstable; use a shorter step, or give time.tolerance in its place",
                    short(attempt.dt),
                    short(system.state.time)
                )
            });
        }
        self.change =
            system.reducer.candidate.fields().iter().map(|field| field.norm(Norm::Change)).fold(0.0, f64::max);
        match find_pole(system, attempt) {
            None => Ok(Verdict::Accept),
            Some(place) => Err(Error::numerical(format!(
                "the step {} is too long for the source: it leaps over a pole, near which the source's rate is {place}\n\
                 help: remove time.step and time.cfl, so that time.tolerance chooses the steps",
                short(attempt.dt)
            ))),
        }
    }

    fn note_failure(&mut self, system: &mut System, attempt: &Attempt, failure: StepFailure) -> Result<()> {
        system.count_solves();
        let cause = match failure {
            StepFailure::Growth => {
                "the fields grow many times over in it, which an implicit step would turn into decay".into()
            }
            StepFailure::Unconverged => match (system.trace_non_finite(attempt), system.integrators.plan) {
                (Some(finding), _) => finding,
                (None, Some(plan)) if !plan.resources.has_multigrid && system.problem.case.grid.dimensions() > 1 => {
                    "its equations could not be solved without multigrid, which needs hypre and memory for it".into()
                }
                (None, _) => "its equations could not be solved".into(),
            },
        };
        Err(Error::numerical(format!(
            "the step {} is too long at t = {}: {cause}\nhelp: use a shorter step, or give time.tolerance in its place",
            short(attempt.dt),
            short(system.state.time)
        )))
    }

    fn conclude(&mut self, system: &mut System, attempt: &Attempt) -> Option<f64> {
        let (state, dt) = (&mut system.state, attempt.dt);
        (state.anchor, state.since_anchor) =
            if self.lands { (attempt.end, 0) } else { (state.anchor, state.since_anchor + 1) };
        if attempt.method.is_implicit() {
            check_implicit_accuracy(system, attempt, self.check.is_some());
        } else if let Some(is_thorough) = self.check {
            check_accuracy(system, attempt, is_thorough, |system, dt| self.tuning(system, dt));
        }
        (dt >= SLIVER * self.full_step).then_some(self.change / dt)
    }
}

/// A fixed step is not cut for a smooth pulse, since it would take many to follow one.
fn check_for_pulses(system: &mut System, span: [f64; 2], dt: f64) {
    const KIND: &str = "pulse";
    if !system.warnings.has_given(KIND)
        && let Some(time) = system.events.hidden_pulse(&mut system.state.events, span)
    {
        system.warnings.once(KIND, || {
            format!(
                "the step {} leaps over a pulse in the formulas near t = {}; \
                 use a shorter step, or give time.tolerance in its place",
                short(dt),
                short(time)
            )
        });
    }
}
