//! What happens when even the shortest step that the clock can show is not accurate enough.

use super::system::{Attempt, System};
use crate::case::Variable;
use crate::equations::{explain_non_finite, jumping_term, locate};
use crate::error::{Error, Result};
use crate::expr::Graph;
use crate::integrate::{Norm, Outcome, Trial};
use crate::text::{rounded, short};

/// For so many of the shortest steps after a jump or a start from zero, the fields may change too fast to be followed.
const UNRESOLVED_STEPS: f64 = 1e4;
/// A source that blows up is stiffer than this, times the step that fails.
const MILD_SOURCE: f64 = 1e-6;
/// If the start is so many durations from zero, it is the rounding of the time that limits the steps.
const DISTANT_START: f64 = 1e3;

/// Lets a try of the `shortest` length pass where its error will not last, and otherwise ends the run. What is so fast
/// after a jump soon dies away, and a field that has just left zero outgrows its errors.
pub(super) fn pass_or_fail(system: &mut System, attempt: &Attempt, trial: &Trial, shortest: f64) -> Result<()> {
    if !system.reducer.candidate.is_finite() || !trial.estimate.ratio.is_finite() {
        return Err(system.explain_non_finite(attempt));
    }
    let (state, field, recently) = (&system.state, trial.estimate.worst_field, UNRESOLVED_STEPS * shortest);
    let is_sound = trial.outcome != Outcome::Failed && trial.dt <= system.stable_step(attempt.method);
    let Some(jump) = state.events.last_jump.filter(|jump| state.time - jump < recently) else {
        let ([low, high], bounds) = (state.ranges[field], &system.reducer.candidate);
        let has_just_left_zero = state.starts_at_zero[field]
            && high - low < recently * bounds.fields()[field].norm(Norm::Dudt)
            && trial.dt * bounds.stiffness() < MILD_SOURCE
            && state.time > system.problem.case.time.start;
        return if is_sound && has_just_left_zero { Ok(()) } else { Err(explain_collapse(system, field, trial.dt)) };
    };
    let cause = || {
        let (name, dt) = (&system.problem.case.fields[field].name, rounded(trial.dt, 2));
        format!(
            "after the jump at t = {jump}, {name} needs steps shorter than {dt}, which are lost in the rounding of t"
        )
    };
    const REMEDY: &str = "shift the times of the case so that the jump is near t = 0, or make it gradual";
    if !is_sound {
        return Err(Error::numerical(format!("{}\nhelp: {REMEDY}", cause())));
    }
    system.warnings.once("unresolved", || format!("{}, so its first moments are not followed; {REMEDY}", cause()));
    Ok(())
}

/// Says why a try of the shortest length could not be solved.
pub(super) fn explain_failure(system: &mut System, attempt: &Attempt) -> Error {
    if let Some(finding) = system.trace_non_finite(attempt) {
        return Error::numerical(explain_non_finite(Some(finding), system.state.time));
    }
    let rates = system.reducer.accepted.fields().iter().zip(&system.state.error_scales);
    let fastest =
        rates.map(|(bounds, scale)| bounds.norm(Norm::Dudt) / scale).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
    explain_collapse(system, fastest.map_or(0, |fastest| fastest.0), attempt.dt)
}

fn explain_collapse(system: &System, field: usize, dt: f64) -> Error {
    let (case, time) = (&system.problem.case, system.state.time);
    let name = &case.fields[field].name;
    if case.time.start.abs() > DISTANT_START * (case.time.end - case.time.start) {
        return Error::numerical(format!(
            "{name} needs steps shorter than {}, which are lost in the rounding of t = {time}\n\
             help: count the time from 0, in place of time.start = {}",
            rounded(dt, 2),
            case.time.start
        ));
    }
    if let Some(term) = jumping_term(case).filter(|_| dt * system.reducer.candidate.stiffness() < MILD_SOURCE) {
        return Error::numerical(format!(
            "{term} jumps, and to follow it {name} needs steps shorter than {}, which are lost in the rounding of \
             t = {time}\nhelp: make the switch gradual, as with tanh, or raise fields.{name}.absolute_tolerance; \
             check also that no formula is infinite at that time",
            rounded(dt, 2)
        ));
    }
    let (mut graph, peak) = (Graph::default(), system.reducer.accepted.fields()[field].value.magnitude());
    let value = graph.input(Variable::Field(field).slot());
    let place = locate(&system.problem, (&graph, value), time, &system.present.fields, |value| value.abs() >= peak);
    Error::numerical(format!(
        "the solution blows up or is singular: {name} is {}, and even a step of {} is too long\n\
         help: if the equation should not blow up, check the signs of its terms; otherwise end the run before t = {}",
        place.unwrap_or_default(),
        rounded(dt, 2),
        short(time)
    ))
}
