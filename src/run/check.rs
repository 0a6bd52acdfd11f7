//! `kernmpi check`: everything that a run does before its first step, and nothing more.

use super::prepare::prepare;
use crate::case::Case;
use crate::error::Result;
use crate::parallel::Communicator;
use crate::report::{Log, set_up};
use crate::simulation::{Simulation, plan};
use std::rc::Rc;

pub(crate) fn check(world: &Communicator, case: &Rc<Case>, log: &mut Log) -> Result<()> {
    let mut simulation = Simulation::new(prepare(world, case, log)?, None, Default::default())?;
    log.say(&set_up(&simulation.problem().case, &plan(&simulation)));
    let first_step = simulation.check_first_step();
    log.warn(simulation.warnings().take());
    first_step?;
    log.say("the case is valid");
    Ok(())
}
