//! A whole run: set up, step, write, report.

use super::prepare::prepare;
use super::signals::{begin_set_up, end_set_up};
use super::stepping::Run;
use super::stop::StopConditions;
use super::summarise::summarise;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::{Earlier, Existing, Output, Share, Status, Summary};
use crate::parallel::Communicator;
use crate::report::{Log, set_up};
use crate::simd::FlushSubnormals;
use crate::simulation::{IntegratorState, Simulation, plan};
use crate::text::short;
use crate::warnings::Warnings;
use std::path::Path;
use std::rc::Rc;
use std::time::Instant;

/// Every rank must call this. A run that is stopped early is no error: its summary says so.
pub(crate) fn run(
    world: &Communicator,
    case: &Rc<Case>,
    directory: &Path,
    existing: Existing,
    log: &mut Log,
) -> Result<Summary> {
    begin_set_up();
    let (clock, stop) = (Instant::now(), Rc::new(StopConditions::start(case)));
    let (problem, mut warnings) = (prepare(world, case, log)?, Warnings::default());
    let case = &problem.case;
    let share = Share { world, case, frame: &problem.lines };

    // A case is tried before the directory is touched, unless its state comes from there.
    let (mut opened, mut resumed) = (None, None);
    if existing == Existing::Resume {
        let mut fields = problem.new_state();
        let outcome = Output::open(share, directory, existing, &mut fields, &mut warnings);
        log.warn(warnings.take());
        if let (_, Some(earlier)) = opened.insert(outcome?) {
            resumed = Some((fields, restore(earlier, directory)?));
        }
    }
    let mut simulation = Simulation::new(problem.clone(), resumed, warnings)?;
    log.say(&set_up(case, &plan(&simulation)));
    end_set_up(world);
    let (mut output, earlier) = match opened {
        Some(opened) => opened,
        None => Output::open(share, directory, existing, &mut Vec::new(), simulation.warnings())?,
    };
    let moved = output.begin(existing, earlier.as_ref(), simulation.warnings())?;
    log.warn(simulation.warnings().take());
    log.output(directory);
    match (&earlier, moved) {
        (Some(earlier), _) => log.say(&format!("  resuming from {} at t = {}", earlier.file_name, short(earlier.time))),
        (None, Some(moved)) => log.say(&format!("  the files of an earlier run are now in {}", moved.display())),
        (None, None) => {}
    }

    let mut run = Run::new(simulation, output, stop, log, clock);
    let outcome = {
        let _flush = FlushSubnormals::new();
        run.go(earlier.is_some())
    };
    let summary = summarise(&mut run, &outcome);
    // The first failure is the one to tell.
    let finished = run.output.finish(&summary);
    outcome.and(finished)?;
    log.say(&crate::report::outcome(&summary));
    if summary.status == Status::Stopped {
        log.say("to go on, run the same command with --resume");
    }
    Ok(summary)
}

fn restore(earlier: &Earlier, directory: &Path) -> Result<IntegratorState> {
    let damaged =
        || Error::output("resume from", &directory.join(&earlier.file_name), "its record of the integrator is damaged");
    let mut state = IntegratorState::restore(&earlier.progress, &earlier.positions).ok_or_else(damaged)?;
    if earlier.may_settle_elsewhere {
        state.monitors.settled_rate = None;
        state.forget_outlook();
    }
    Ok(state)
}
