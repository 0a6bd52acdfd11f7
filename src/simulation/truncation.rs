//! Measures the truncation of the kernel series, by evaluating the end of a step with another α.

use super::system::{Attempt, System};
use crate::integrate::{Norm, Semidiscretisation, SeriesControl, SeriesErrors, Update};
use crate::stability::{TruncationEstimate, Tuning};

/// Measures it if an estimate is due, and returns whether it was. The error of the step must have been measured.
pub(super) fn measure_truncation(
    system: &mut System,
    control: SeriesControl,
    &Attempt { span: [_, end], tuning, .. }: &Attempt,
) -> bool {
    let spectrum = system.equations.spectrum();
    let radius = system.equations.operator.series().iter().map(|series| series.diffusive_rate).fold(0.0, f64::max);
    if !control.wants_estimate(&spectrum, tuning.dt, radius) {
        return false;
    }
    let estimates = [
        (spectrum.has_step_independent_series, TruncationEstimate::StepIndependent, Norm::StepIndependentSeries),
        (spectrum.has_step_dependent_series, TruncationEstimate::StepDependent, Norm::StepDependentSeries),
    ];
    for (_, estimate, norm) in estimates.into_iter().filter(|(is_present, ..)| *is_present) {
        system.tune(Tuning { estimate, ..tuning });
        let (u_new, (difference, final_dudt)) = (&mut system.candidate.fields, system.integrators.explicit.spare());
        system.equations.evaluate(end, u_new, Update { others: &[(-1.0, final_dudt)], ..Update::DUDT }, difference);
        system.reducer.measure(norm, &[(1.0, difference)], &[]);
    }
    system.tune(tuning);
    true
}

/// Returns what the last reduction found for one field.
pub(super) fn truncation_errors(system: &System, field: usize) -> SeriesErrors {
    let bounds = &system.reducer.candidate.fields()[field];
    SeriesErrors {
        step_independent: bounds.norm(Norm::StepIndependentSeries),
        step_dependent: bounds.norm(Norm::StepDependentSeries),
        rates: system.equations.operator.series()[field],
    }
}
