//! Finds a pole of a source that a step has leapt over, which no stage need have noticed.

use super::solution::Solution;
use super::system::{Attempt, System, Which};
use crate::equations::locate;
use crate::grid::{State, combine_states};
use crate::integrate::Semidiscretisation;
use crate::stability::BoundsReducer;

/// Bisection narrows the step down to a millionth.
const BISECTIONS: usize = 20;
/// Near a pole the source grows stiffer by this factor, and near a harmless 0/0 it does not.
const POLE_STIFFNESS: f64 = 1e3;

/// Returns the place of the pole, if the step that was reduced last crossed one.
pub(super) fn find_pole(system: &mut System, attempt: &Attempt) -> Option<String> {
    if !crossed_a_zero_divisor(&system.reducer) {
        return None;
    }
    let (dt, [time, last]) = (attempt.dt, attempt.span);
    let usual = system.equations.spectrum().stiffness.max(system.reducer.candidate.stiffness()).max(1.0 / dt);
    let between = Solution::new(&system.problem, system.problem.new_state());
    let (end, mut bracket, mut place) = (std::mem::replace(&mut system.candidate, between), [0.0, 1.0], None);
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (bracket[0] + bracket[1]);
        let terms = [(1.0 - middle, &system.present.fields), (middle, &end.fields)];
        combine_states(system.problem.isa, &terms, &mut system.candidate.fields);
        system.survey(time + middle * dt, Which::Candidate);
        let stiffness = system.reducer.candidate.stiffness();
        if stiffness > POLE_STIFFNESS * usual {
            place = Some(find_stiffest(system, time + middle * dt, &system.candidate.fields, stiffness));
            break;
        }
        bracket[usize::from(crossed_a_zero_divisor(&system.reducer))] = middle;
    }
    system.candidate = end;
    system.reduce(last, Which::Candidate, true);
    place
}

/// Returns the place where the source has its greatest `stiffness`.
pub(super) fn find_stiffest(
    System { problem, reducer, .. }: &System,
    time: f64,
    state: &State,
    stiffness: f64,
) -> String {
    locate(problem, (&reducer.graph, reducer.stiffness), time, state, |value| value >= stiffness).unwrap_or_default()
}

/// Says whether a divisor in a source had one sign everywhere at the start of the step, and has not now.
fn crossed_a_zero_divisor(reducer: &BoundsReducer) -> bool {
    let mut pairs = reducer.accepted.divisors().iter().zip(reducer.candidate.divisors());
    pairs.any(|(before, now)| (before.low() > 0.0 && now.low() < 0.0) || (before.high() < 0.0 && now.high() > 0.0))
}
