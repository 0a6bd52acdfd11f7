//! A whole run: read the case, set up, step, write, report.

mod check;
mod converge;
mod load;
mod memory;
mod stepping;
mod summarise;
mod watch;

pub(crate) use check::check;
pub(crate) use converge::{Refine, converge};
pub(crate) use load::Source;
pub(crate) use watch::catch_early_warning;

use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::{Existing, Output, Share, Status, Summary};
use crate::parallel::World;
use crate::report::Log;
use crate::scheme::Scheme;
use crate::simd::{FlushSubnormals, Isa};
use crate::text::short;
use crate::time::{Integrator, Progress};
use crate::warnings::Warnings;
use std::path::Path;
use std::time::Instant;
use stepping::Run;
use watch::Watch;

/// Collective. A run that is stopped early is no error: its summary says so.
pub(crate) fn run(world: &World, case: &Case, directory: &Path, existing: Existing, log: &mut Log) -> Result<Summary> {
    let (clock, watch) = (Instant::now(), Watch::start(case));
    let mut scheme = prepare(world, case, log)?;
    let flag = || watch.request() as u8 as f64;

    // A case is tried before the directory is touched, unless its state comes from there.
    let mut state = scheme.new_state();
    let share = Share { world, case, frame: &scheme.frame.clone() };
    let mut opened = None;
    if existing == Existing::Resume {
        let outcome = Output::open(share, directory, existing, &mut state, &mut scheme.warnings);
        log.warn(scheme.warnings.take());
        opened = Some(outcome?);
    }
    let progress = match opened.as_ref().and_then(|(_, earlier)| earlier.as_ref()) {
        Some(earlier) => {
            let mut progress = Progress::restore(&earlier.progress, &earlier.positions).ok_or_else(|| {
                Error::output(
                    "resume from",
                    &directory.join(&earlier.file_name),
                    "its record of the integrator is damaged",
                )
            })?;
            progress.settled_rate.take_if(|_| earlier.may_settle_elsewhere);
            Some(progress)
        }
        None => {
            scheme.set_initial(&mut state);
            None
        }
    };
    let mut integrator = Integrator::start(scheme, state, progress, &flag)?;
    log.say(&check::describe(&integrator));
    let (mut output, earlier) = match opened {
        Some(opened) => opened,
        None => Output::open(share, directory, existing, &mut Vec::new(), &mut integrator.scheme.warnings)?,
    };
    let moved = output.begin(existing, earlier.as_ref())?;
    log.say(&format!("  {:<10}{}", "output", directory.display()));
    match (&earlier, moved) {
        (Some(earlier), _) => log.say(&format!("  resuming from {} at t = {}", earlier.file_name, short(earlier.time))),
        (None, Some(moved)) => log.say(&format!("  the files of an earlier run are now in {}", moved.display())),
        (None, None) => {}
    }

    let mut run = Run::new(integrator, output, &watch, log, clock);
    let outcome = {
        let _flush = FlushSubnormals::new();
        run.go(earlier.is_some())
    };
    let summary = run.summarise(&outcome);
    // The first failure is the one to tell.
    let finished = run.output.finish(&summary);
    outcome.and(finished)?;
    log.say(&crate::report::outcome(&summary));
    if summary.status == Status::Stopped {
        log.say("to go on, run the same command with --resume");
    }
    Ok(summary)
}

/// Collective.
fn prepare<'a>(world: &'a World, case: &'a Case, log: &mut Log) -> Result<Scheme<'a>> {
    let isa = world.agree(Isa::choose())?;
    memory::check(world, case)?;
    log.warn(case.warnings.clone());
    let mut frame = crate::scheme::slab(world, case);
    let mut warnings = Warnings::default();
    frame.data = crate::input::load(world, case, &frame, &mut warnings)?.into();
    log.warn(warnings.take());
    Ok(Scheme::new(world, isa, case, frame))
}
