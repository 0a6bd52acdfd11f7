//! Warns when a fixed step is too long to be accurate. It needs trial states, so it is not a monitor.

use super::error_weights;
use super::system::{Attempt, System, Which};
use crate::case::{DEFAULT_TOLERANCE, Quadrature};
use crate::grid::combine_states;
use crate::integrate::{Norm, Semidiscretisation, StepNorms, Update};
use crate::stability::{TruncationEstimate, Tuning};
use crate::text::short;

const KIND: &str = crate::warnings::LONG_STEP;
/// An estimated error above this part of a field's scale is worth a warning.
const LARGE_ERROR: f64 = 0.1;
/// A front that moves by a fraction of its width is a large error in the max norm, so WENO is allowed this much more.
const FRONT_ALLOWANCE: f64 = 10.0;
/// Defects add up for this many times as long as it takes the equation to change one.
const LIFETIMES: f64 = 3.0;
/// They add up over at most this many steps, since old ones decay or are carried away.
const MOST_STEPS: f64 = 100.0;
/// This part of a defect is small enough to act linearly.
const NUDGE: f64 = 1e-3;
/// A step that changes the fields by less than this part of their scales is seldom examined.
const SMALL_CHANGE: f64 = 0.02;
/// A state that seems settled is tried under the operator of a step so many times shorter, for so many evaluations.
const SHORTENING: f64 = 8.0;
const TRIAL_EVALUATIONS: usize = 64;
/// Implicit steps have damped rough data after so many steps.
const ROUGH_STEPS: f64 = 4.0;

/// Follows a step whose change was measured. One that has changed little adds little error, unless the operator is too
/// weak to change it; but it may have settled on a wrong state. `tuning_for` tunes a step of another length.
pub(super) fn check_accuracy(
    system: &mut System,
    &Attempt { tuning, span, .. }: &Attempt,
    is_thorough: bool,
    tuning_for: impl Fn(&System, f64) -> Tuning,
) {
    let change = largest(system, Norm::Change).0;
    // With a storage, du/dt is that of the stored amount, and cannot be compared with the change in the field.
    let case = &system.problem.case;
    if case.scheme.is_local() && (0..case.fields.len()).any(|field| case.has_storage(field)) {
        return;
    }
    let is_settled = change < SMALL_CHANGE && system.equations.operator.is_damped();
    if system.warnings.has_given(KIND) || (is_settled && !is_thorough) {
        return;
    }
    let (steps, defect) = (system.state.steps as f64, measure_defect(system, tuning, span));
    // Euler's method, which tries a settled state, would make waves grow.
    if is_settled && !system.equations.spectrum().has_advection {
        if steps * defect > large_error(system) {
            let shorter = tuning_for(system, tuning.dt / SHORTENING);
            try_settled_state(system, span[1], [tuning, shorter], change / tuning.dt);
        }
    } else if steps.min(MOST_STEPS) * defect > large_error(system) {
        weigh_defect(system, span[1], tuning, steps.min(MOST_STEPS));
    }
}

/// Follows an implicit step, whose error was measured. That of the first steps after rough data is large, and dies with
/// the roughness, so they count only if they are `checked`. A method with several orders takes the one that erred least.
pub(super) fn check_implicit_accuracy(system: &mut System, &Attempt { dt, .. }: &Attempt, is_checked: bool) {
    let [lower, (error, field), higher] =
        [Norm::LowerOrder, Norm::Error, Norm::HigherOrder].map(|norm| largest(system, norm));
    let norms = StepNorms { lower_order: lower.0, error, higher_order: higher.0, ..StepNorms::default() };
    let error = system.integrators.present().plan_fixed_step(&norms);
    let since_jump = system.state.time - system.state.events.last_jump.unwrap_or(system.problem.case.time.start);
    if is_checked || since_jump > ROUGH_STEPS * dt {
        warn_if_large(system, dt, error, field);
    }
}

/// Returns how far the last step is from the trapezoid rule on a much sharper operator, and leaves that in the candidate.
fn measure_defect(system: &mut System, tuning: Tuning, [start, time]: [f64; 2]) -> f64 {
    let rhs_weight = -0.5 * tuning.dt;
    system.tune(Tuning { estimate: TruncationEstimate::All, ..tuning });
    let (mut u, mut before, (half, _)) =
        (system.present.unknowns(), system.candidate.unknowns(), system.integrators.explicit.spare());
    system.equations.evaluate(start, &mut before, Update { rhs_weight, input_weight: -1.0, ..Update::DUDT }, half);
    system.equations.evaluate(
        time,
        &mut u,
        Update { others: &[(1.0, half)], ..Update::euler(rhs_weight) },
        &mut before,
    );
    system.reducer.measure(Norm::Error, &[(1.0, &before)], &[]);
    drop((u, before));
    system.reduce(time, Which::Present, true);
    largest(system, Norm::Error).0
}

/// How fast the equation acts on the defect in the candidate says how many steps' worth of it add up.
fn weigh_defect(system: &mut System, time: f64, tuning: Tuning, most_steps: f64) {
    system.tune(tuning);
    let (mut u, mut defect, (work, _)) =
        (system.present.unknowns(), system.candidate.unknowns(), system.integrators.explicit.spare());
    system.reducer.measure(Norm::Error, &[(1.0, &defect)], &[]);
    combine_states(system.problem.isa, &[(1.0, &u), (NUDGE, &defect)], work);
    system.equations.evaluate(time, work, Update::DUDT, &mut defect);
    system.equations.evaluate(time, &mut u, Update { others: &[(-1.0, &defect)], ..Update::DUDT }, work);
    system.reducer.measure(Norm::Dudt, &[(tuning.dt / NUDGE, work)], &[]);
    drop((u, defect));
    system.reduce(time, Which::Present, true);
    for field in 0..system.problem.case.evolving().len() {
        let [defect, decay] = [Norm::Error, Norm::Dudt].map(|norm| system.reducer.candidate.fields()[field].norm(norm));
        let error = most_steps.min((LIFETIMES * defect / decay).max(1.0)) * defect / scale(system, field);
        warn_if_large(system, tuning.dt, error, field);
    }
}

/// Sees how far the operator of a `shorter` step moves a copy of the state, beyond its own `pace`, and where that is
/// heading.
fn try_settled_state(system: &mut System, time: f64, [tuning, shorter]: [Tuning; 2], pace: f64) {
    // Over a turning point, a step changes less than du/dt at its end would have it.
    system.tune(tuning);
    let (u, dudt) = (&mut system.present.fields, &mut system.candidate.fields);
    system.equations.evaluate(time, u, Update::DUDT, dudt);
    system.reducer.measure(Norm::Dudt, &[(1.0, dudt)], &[]);
    system.reduce(time, Which::Present, true);
    let pace = pace.max(largest(system, Norm::Dudt).0);
    system.tune(shorter);
    let spectrum = system.equations.spectrum();
    let dt = (1.0 / (spectrum.spectral_radius + spectrum.stiffness)).min(tuning.dt);
    combine_states(system.problem.isa, &[(1.0, &system.present.fields)], &mut system.candidate.fields);
    let [midway, last] = [(); 2].map(|()| {
        let (u, copy, (before, _)) =
            (&system.present.fields, &mut system.candidate.fields, system.integrators.explicit.spare());
        for _ in 0..TRIAL_EVALUATIONS / 2 {
            system.equations.evaluate(time, copy, Update::euler(dt), before);
            std::mem::swap(copy, before);
        }
        system.reducer.measure(Norm::Dudt, &[(1.0 / dt, copy), (-1.0 / dt, before)], &[]);
        system.reducer.measure(Norm::Error, &[(1.0, copy), (-1.0, u)], &[]);
        system.reduce(time, Which::Present, true);
        largest(system, Norm::Dudt).0
    });
    let (span, (drift, field)) = (dt * TRIAL_EVALUATIONS as f64, largest(system, Norm::Error));
    let lifetime = (0.5 * span / (midway / last).ln().max(0.0)).min(time - system.problem.case.time.start);
    let error = (drift - 2.0 * pace * span).max(0.0) + (last - 2.0 * pace).max(0.0) * lifetime;
    warn_if_large(system, tuning.dt, error, field);
}

/// Returns the largest norm relative to its field's scale in the last reduction, and which field has it.
fn largest(system: &System, norm: Norm) -> (f64, usize) {
    let fields = system.reducer.candidate.fields().iter().enumerate();
    let sizes = fields.map(|(field, bounds)| (bounds.norm(norm) / scale(system, field), field));
    sizes.fold((0.0, 0), |largest, size| if size.0 > largest.0 { size } else { largest })
}

/// A nearly uniform field is measured as at the default tolerance.
fn scale(system: &System, field: usize) -> f64 {
    error_weights::scale(system, field, system.reducer.candidate.fields()[field].value, DEFAULT_TOLERANCE)
        .max(f64::MIN_POSITIVE)
}

fn large_error(system: &System) -> f64 {
    LARGE_ERROR * if system.problem.case.scheme.quadrature == Quadrature::Weno { FRONT_ALLOWANCE } else { 1.0 }
}

fn warn_if_large(system: &mut System, dt: f64, error: f64, field: usize) {
    if error > large_error(system) && error.is_finite() {
        system.warnings.once(KIND, || {
            format!(
                "the step {} is too long to be accurate: near t = {}, the estimated error in {} is {} of its variation; \
                 use a shorter step, or give time.tolerance in its place",
                short(dt),
                short(system.state.time),
                system.problem.case.fields[field].name,
                if error > 1.0 { "over 100%".into() } else { format!("{:.0}%", 100.0 * error) }
            )
        });
    }
}
