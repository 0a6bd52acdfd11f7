//! Ends a run that is ill-posed, as it is if its diffusion is negative or indefinite.

use super::contract::{Finding, Monitor, StepContext};
use crate::equations::{SignKind, locate};
use crate::text::short;

const KIND: &str = "undershoot";
const STEEPENING: &str = "steepening";
/// A diffusion that depends on the fields may dip this far below zero, relative to its maximum, as it does where a
/// front undershoots. It then counts as zero.
const UNDERSHOOT: f64 = 0.02;
/// A dip of this part of the allowed one gets a warning.
const NOTICEABLE: f64 = 0.1;
const ROUNDING: f64 = 1e-12;

pub(super) struct NegativeDiffusion;

impl Monitor for NegativeDiffusion {
    fn at_start(&mut self, step: &mut StepContext) -> Option<Finding> {
        self.before_accepting(step)
    }

    fn after_jump(&mut self, step: &mut StepContext) -> Option<Finding> {
        self.before_accepting(step)
    }

    fn before_accepting(&mut self, step: &mut StepContext) -> Option<Finding> {
        let mut warning = None;
        for (sign, range) in step.reducer.signs.iter().zip(step.bounds.signs()) {
            let diffusions = step.bounds.fields()[sign.field].diffusion.iter().map(|range| range.high());
            let largest =
                if sign.kind == SignKind::Diffusion { diffusions.fold(0.0, f64::max) } else { range.high().max(0.0) };
            let low = range.low();
            if low >= -ROUNDING * largest {
                continue;
            }
            // A new front is narrower than a cell, so its dip is set against the maximum that its field will reach.
            let growth =
                sign.vanishes_with.iter().map(|&field| remaining_growth_factor(step, field)).fold(1.0, f64::max);
            let place = || {
                let formula = (&step.reducer.graph, sign.id);
                locate(step.problem, formula, step.time, step.state, |value| value <= low).unwrap_or_default()
            };
            if sign.kind == SignKind::Tangent {
                if low < -UNDERSHOOT * largest && !step.warnings.has_given(STEEPENING) {
                    let text = format!(
                        "{} {}; the flux falls there as the slope steepens, so the result depends on the grid",
                        sign.complaint,
                        place()
                    );
                    warning = Some(Finding::Lasting { kind: STEEPENING, text });
                }
                continue;
            }
            if step.evaluations == 0 || !sign.is_nonlinear || low < -(UNDERSHOOT * growth).min(1.0) * largest {
                let remedy = match sign.kind {
                    SignKind::Damping => {
                        "check the signs: the highest derivative must damp, as laplacian(u) and -laplacian(laplacian(u)) \
                         do; keep its coefficient at or above 0, as with max(0, …)"
                    }
                    _ => {
                        "diffusion that runs backwards has no stable solution; keep it at or above 0, as with \
                         max(0, …), and a tensor positive semi-definite"
                    }
                };
                return Some(Finding::Failure(format!("{} {}\nhelp: {remedy}", sign.complaint, place())));
            }
            if sign.kind == SignKind::Damping {
                continue;
            }
            if low < -NOTICEABLE * UNDERSHOOT * growth * largest && !step.warnings.has_given(KIND) {
                let text = format!(
                    "{} {} at t = {}; it counts as 0 there, and scheme.operator = \"local\" or scheme.quadrature = \"weno\" keeps fronts within their bounds",
                    sign.complaint,
                    short(low),
                    short(step.time)
                );
                warning.get_or_insert(Finding::Lasting { kind: KIND, text });
            }
        }
        warning
    }
}

/// Returns the factor by which a field that started at zero may yet grow, if it goes on as it has so far.
fn remaining_growth_factor(step: &StepContext, field: usize) -> f64 {
    let schedule = &step.problem.case.time;
    let has_begun = step.starts_at_zero[field] && step.time > schedule.start;
    if has_begun { (schedule.end - schedule.start) / (step.time - schedule.start) } else { 1.0 }
}
