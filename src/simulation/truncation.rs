//! Measures the truncation of the kernel series, by evaluating the end of a step with another α.

use super::system::{Attempt, System};
use crate::stability::{Norm, TruncationEstimate, Tuning};
use crate::time::{ControllerOptions, Registers, Rhs, SeriesControl, SeriesErrors, Update};

/// Measures it if an estimate is due, and returns whether it was. `stage[1]` must hold du/dt at the end of the step.
pub(super) fn measure_truncation(
    system: &mut System,
    options: &ControllerOptions,
    control: SeriesControl,
    &Attempt { span: [_, end], tuning, .. }: &Attempt,
) -> bool {
    let spectrum = system.operator.spectrum();
    let radius = system.operator.series.iter().map(|series| series.diffusive_rate).fold(0.0, f64::max);
    if !control.wants_estimate(options, &spectrum, tuning.dt, radius) {
        return false;
    }
    let estimates = [
        (spectrum.has_step_independent_series, TruncationEstimate::StepIndependent, Norm::StepIndependentError),
        (spectrum.has_step_dependent_series, TruncationEstimate::StepDependent, Norm::StepDependentError),
    ];
    for (_, estimate, norm) in estimates.into_iter().filter(|(is_present, ..)| *is_present) {
        system.tune(Tuning { estimate, ..tuning });
        let Registers { u_new, stage: [difference, final_dudt], .. } = &mut system.registers;
        system.operator.stage(end, u_new, Update { others: &[(-1.0, final_dudt)], ..Update::DUDT }, difference);
        system.reducer.measure(norm, &[(1.0, difference)]);
    }
    system.tune(tuning);
    true
}

/// Returns what the last reduction found for one field.
pub(super) fn truncation_errors(system: &System, field: usize) -> SeriesErrors {
    let bounds = &system.reducer.candidate.fields()[field];
    SeriesErrors {
        step_independent: bounds.norm(Norm::StepIndependentError),
        step_dependent: bounds.norm(Norm::StepDependentError),
        rates: system.operator.series[field],
    }
}
