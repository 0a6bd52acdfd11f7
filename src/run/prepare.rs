//! What comes before the first allocation of a field.

use super::memory;
use crate::case::Case;
use crate::equations::Problem;
use crate::error::Result;
use crate::input::Inputs;
use crate::parallel::Communicator;
use crate::report::Log;
use crate::warnings::Warnings;
use std::rc::Rc;

/// Checks that the case fits in memory, and reads its data. Every rank must call this.
/// From here on, the problem's own case is the one to use, because its formulas look up the records.
pub(crate) fn prepare(world: &Communicator, case: &Rc<Case>, log: &mut Log) -> Result<Problem> {
    let mut warnings = Warnings::default();
    let inputs = Inputs::open(world, case, memory::available_to_a_rank(world), &mut warnings)?;
    let mut problem = Problem::new(world, &inputs.case)?;
    problem.spare_memory = memory::check(&problem)?;
    log.warn(case.warnings.clone());
    log.warn(warnings.take());
    problem.lines.data = inputs.sample(world, &problem.lines)?;
    crate::simulation::apply_shape(&mut problem)?;
    Ok(problem)
}
