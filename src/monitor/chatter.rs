//! Warns when a term that jumps with the fields keeps the steps short.

use super::contract::{Finding, Monitor, StepContext};
use crate::case::{Case, Field, Formula, Stepping, Variable};
use crate::equations::Problem;
use crate::expr::jumps;
use crate::time::{ControllerOptions, chatter_factor};

const KIND: &str = "chatter";
/// A run counts as slow after so many rejections, or so many steps.
const MANY_REJECTIONS: u64 = 5000;
const MANY_STEPS: u64 = 50_000;
/// The warning is given once the controller has loosened its least allowed error by this factor.
const LOOSENING: f64 = 10.0;

/// Returns a term that jumps as the fields change, if there is one.
pub(crate) fn jumping_term(case: &Case) -> Option<&Formula> {
    let is_field = |slot| matches!(Variable::in_slot(slot), Variable::Field(_));
    case.fields.iter().flat_map(Field::terms).find(|term| jumps(&case.graph, term.id, is_field))
}

pub(super) struct Chatter {
    term: Option<Formula>,
}

impl Chatter {
    pub fn new(problem: &Problem) -> Self {
        Self { term: jumping_term(&problem.case).cloned() }
    }
}

impl Monitor for Chatter {
    fn after_step(&mut self, step: &mut StepContext) -> Option<Finding> {
        let schedule = &step.problem.case.time;
        let (Some(term), Stepping::Tolerance(tolerance)) = (&self.term, schedule.stepping) else { return None };
        let factor = chatter_factor(
            &ControllerOptions::new(tolerance, schedule.end - schedule.start),
            step.steps,
            step.rejected,
        );
        let is_slow = step.rejected > MANY_REJECTIONS || step.steps > MANY_STEPS;
        (is_slow && factor > LOOSENING && !step.warnings.has_given(KIND)).then(|| Finding::Lasting {
            kind: KIND,
            text: format!(
                "{term} jumps as the fields change, which keeps the steps short and may take the error beyond \
                 time.tolerance; a smooth switch, as with tanh, is far faster"
            ),
        })
    }
}
