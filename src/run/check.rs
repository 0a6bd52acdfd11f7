//! `kernmpi check`: everything that a run does before its first step, and nothing more.

use super::memory;
use crate::case::Case;
use crate::error::Result;
use crate::parallel::World;
use crate::report::{Log, Plan, set_up};
use crate::time::Integrator;

pub(crate) fn check(world: &World, case: &Case, log: &mut Log) -> Result<()> {
    let scheme = super::prepare(world, case, log)?;
    let mut state = scheme.new_state();
    scheme.set_initial(&mut state);
    let mut integrator = Integrator::start(scheme, state, None, &|| 0.0)?;
    log.say(&describe(&integrator));
    let first_step = integrator.check_first_step();
    log.warn(integrator.scheme.warnings.take());
    first_step?;
    log.say("the case is valid");
    Ok(())
}

pub(super) fn describe(integrator: &Integrator) -> String {
    let scheme = &integrator.scheme;
    let plan = Plan {
        ranks: scheme.world.size,
        exchange: crate::scheme::exchange_in_use(scheme.world.size, scheme.case),
        simd: scheme.isa.name(),
        bytes_per_rank: memory::needed(scheme.world, scheme.case),
        damping: scheme.damping(),
        betas: scheme.betas(integrator.first_tuning()),
    };
    set_up(scheme.case, &plan)
}
