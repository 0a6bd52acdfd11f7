//! What comes before the first allocation of a field.

use crate::case::Case;
use crate::equations::Problem;
use crate::error::Result;
use crate::parallel::Communicator;
use crate::report::Log;
use crate::warnings::Warnings;
use std::rc::Rc;

/// Checks that the case fits in memory, and reads its data. Every rank must call this.
pub(crate) fn prepare(world: &Communicator, case: &Rc<Case>, log: &mut Log) -> Result<Problem> {
    let (mut problem, mut warnings) = (Problem::new(world, case)?, Warnings::default());
    super::memory::check(&problem)?;
    log.warn(case.warnings.clone());
    problem.lines.data = crate::input::load(world, case, &problem.lines, &mut warnings)?.into();
    log.warn(warnings.take());
    Ok(problem)
}
