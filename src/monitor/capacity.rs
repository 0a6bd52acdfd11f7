//! Ends a run whose capacity is not positive.

use super::contract::{Finding, Monitor, StepContext};
use crate::equations::locate;

/// A capacity that depends on its field may be 0, and below that by this part of its greatest value, for rounding.
const ROUNDING: f64 = 1e-9;

pub(super) struct PositiveCapacity;

impl Monitor for PositiveCapacity {
    fn at_start(&mut self, step: &mut StepContext) -> Option<Finding> {
        self.before_accepting(step)
    }

    fn after_jump(&mut self, step: &mut StepContext) -> Option<Finding> {
        self.before_accepting(step)
    }

    fn before_accepting(&mut self, step: &mut StepContext) -> Option<Finding> {
        let case = &step.problem.case;
        let mut fields = case.fields.iter().zip(step.bounds.fields()).enumerate();
        let (index, (field, bounds)) = fields.find(|(index, (_, bounds))| match bounds.capacity.low() {
            low if low > 0.0 => false,
            low => !case.has_storage(*index) || low < -ROUNDING * bounds.capacity.high().abs(),
        })?;
        let low = bounds.capacity.low();
        let place = locate(step.problem, (&case.graph, field.capacity.id), step.time, step.state, |value| value <= low);
        let remedy = match case.has_storage(index) {
            true => "what is stored must not fall as the field rises; keep it at or above 0, as with max(0, …)",
            false => {
                "it must be above 0; give a small one where nothing is stored, or leave that part out with domain.inside"
            }
        };
        Some(Finding::Failure(format!("{} is {}\nhelp: {remedy}", field.capacity, place.unwrap_or_default())))
    }
}
