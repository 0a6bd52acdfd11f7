//! Warns when a field without a source leaves the range that it began in.

use super::contract::{Finding, Monitor, StepContext};
use crate::text::short;

const KIND: &str = "growth";
/// Ripples may leave the range by this part of its width, and rounding by this part of the field's size.
const RIPPLES: f64 = 0.5;
const ROUNDING: f64 = 1e-6;

#[derive(Default)]
pub(super) struct MaximumPrinciple {
    first_ranges: Vec<[f64; 2]>,
}

impl Monitor for MaximumPrinciple {
    fn at_start(&mut self, step: &mut StepContext) -> Option<Finding> {
        self.first_ranges = step.bounds.fields().iter().map(|field| field.range()).collect();
        None
    }

    fn after_step(&mut self, step: &mut StepContext) -> Option<Finding> {
        let mut fields = step.problem.case.fields.iter().zip(step.bounds.fields()).zip(&self.first_ranges);
        let ((field, _), _) = fields.find(|((field, now), [low, high])| {
            let excess = (now.value.high() - high).max(low - now.value.low());
            excess > RIPPLES * (high - low) + ROUNDING * now.value.magnitude() && field.is_bounded()
        })?;
        (!step.warnings.has_given(KIND)).then(|| Finding::Lasting {
            kind: KIND,
            text: format!(
                "{} has no source, yet at t = {} it has grown far outside its first range: the grid does not \
                 resolve it, or β is too large; use more cells or more diffusion",
                field.name,
                short(step.time)
            ),
        })
    }
}
