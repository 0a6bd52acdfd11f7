//! Carries out each command, and turns its outcome into an exit status.

use super::arguments::{CaseArguments, Command, CommandLine, ConvergeArguments, NewArguments, PlotArguments};
use super::shipped;
use crate::case::json_schema;
use crate::error::{Error, Failure, Result};
use crate::output::{Existing, Status};
use crate::parallel::{Communicator, Session, abort_on_panic, library_version};
use crate::picture::plot;
use crate::report::Log;
use crate::run::{CaughtSignals, Source, catch_early_warning, check, converge, run};
use crate::solve::hypre_version;
use crate::text::did_you_mean;
use clap::{CommandFactory, FromArgMatches};
use std::process::ExitCode;

/// A run that was stopped, and can be resumed, ends with this exit status.
const STOPPED_EARLY: u8 = 5;

/// Does what this process's arguments say, as the `kernmpi` program does, and gives its exit status.
pub fn command_line() -> ExitCode {
    catch_early_warning();
    // MPI starts first, so that only one rank complains about the arguments.
    let session = Session::start();
    abort_on_panic();
    let world = &session.world;
    let (major, minor, patch) = hdf5::library_version();
    let hypre = hypre_version().map_or("without hypre".into(), |version| format!("hypre {version}"));
    let version = format!(
        "{} ({}, parallel HDF5 {major}.{minor}.{patch}, {hypre})",
        env!("CARGO_PKG_VERSION"),
        library_version()
    );
    let command = CommandLine::command().version(version);
    let mut is_json = false;
    let parsed = match unknown_command(&command) {
        Some(error) => Ok(Err(error)),
        None => {
            command.try_get_matches().and_then(|matches| CommandLine::from_arg_matches(&matches)).map(|arguments| {
                is_json = arguments.json;
                execute(&session, arguments)
            })
        }
    };
    let status = match parsed {
        Ok(Ok(status)) => status,
        Ok(Err(error)) => {
            Log::new(world, false).with_json(is_json).fail(&error);
            error.exit_status()
        }
        Err(usage) => {
            if world.is_root() {
                let _ = usage.print();
            }
            usage.exit_code() as u8
        }
    };
    session.end(status)
}

/// Refuses a first word that is no command, as in `kernmpi run case.toml`, where it would be taken for the case.
fn unknown_command(command: &clap::Command) -> Option<Error> {
    let words: Vec<String> = std::env::args_os().skip(1).take(2).map(|word| word.to_string_lossy().into()).collect();
    let [word, next] = &words[..] else { return None };
    let names = || command.get_subcommands().map(clap::Command::get_name);
    if !word.chars().all(char::is_alphabetic)
        || next.starts_with('-')
        || names().chain(["help"]).any(|name| name == word)
    {
        return None;
    }
    let remedy = did_you_mean(word, names());
    Some(Error::bad_input(format!(
        "there is no command `{word}`\nhelp: to run a case, write `kernmpi {next}`; otherwise, {remedy}"
    )))
}

fn execute(session: &Session, arguments: CommandLine) -> Result<u8> {
    let solves = matches!(arguments.command, None | Some(Command::Check(_) | Command::Converge(_)));
    match session.foreign_launcher().filter(|_| solves) {
        Some(launcher) if launcher.rank == 0 => return launcher.refuse(),
        Some(_) => {
            // The first process tells the user. The launcher may kill it as soon as another one ends.
            std::thread::sleep(std::time::Duration::from_secs(2));
            return Ok(Failure::BadInput as u8);
        }
        None => {}
    }
    let world = &session.world;
    let open = |case: &CaseArguments| {
        let mut source = Source::load(world, &case.path, &case.overrides)?;
        source.path = arguments.as_if_at.clone().unwrap_or(source.path);
        Ok((source.case(&[])?, Log::new(world, case.quiet).with_json(arguments.json)))
    };
    match arguments.command {
        Some(Command::New(arguments)) => new_case(world, arguments).map(|()| 0),
        Some(Command::Check(case)) => open(&case).and_then(|(case, mut log)| check(world, &case, &mut log)).map(|()| 0),
        Some(Command::Converge(arguments)) => study(world, arguments),
        Some(Command::Plot(arguments)) => pictures(world, arguments).map(|()| 0),
        Some(Command::Schema) => {
            Log::new(world, false).say(&json_schema());
            Ok(0)
        }
        None => {
            let (case, mut log) = open(&arguments.case.expect("clap requires a case or a command"))?;
            let existing = match (arguments.resume, arguments.overwrite) {
                (true, _) => Existing::Resume,
                (_, true) => Existing::Overwrite,
                _ => Existing::SetAside,
            };
            let default = arguments.default_output.filter(|_| !case.output.directory_is_given);
            let directory = arguments.output.as_ref().or(default.as_ref()).unwrap_or(&case.output.directory);
            let summary = stoppable(|| run(world, &case, directory, existing, &mut log))?;
            Ok(if summary.status == Status::Stopped { STOPPED_EARLY } else { 0 })
        }
    }
}

/// Signals ask the runs of `task` to stop, in place of ending the process, once they are set up.
fn stoppable<T>(task: impl FnOnce() -> T) -> T {
    let signals = CaughtSignals::install_for_the_program();
    let outcome = task();
    signals.keep_if_signalled();
    outcome
}

fn study(
    world: &Communicator,
    ConvergeArguments { case, refine, levels, csv, output }: ConvergeArguments,
) -> Result<u8> {
    let source = Source::load(world, &case.path, &case.overrides)?;
    let directory = output.unwrap_or(source.case(&[])?.output.directory.join("converge"));
    let mut log = Log::new(world, case.quiet || csv);
    let Some(study) = stoppable(|| converge(world, &source, (refine, levels), &directory, &mut log))? else {
        return Ok(STOPPED_EARLY);
    };
    Log::new(world, false).say(if csv { study.csv() } else { study.table() }.trim_end());
    log.say(&format!("also written to {}", directory.join("convergence.csv").display()));
    Ok(0)
}

fn new_case(world: &Communicator, NewArguments { file, from, list }: NewArguments) -> Result<()> {
    let mut log = Log::new(world, false);
    if list {
        log.say(&shipped::list());
    } else {
        let path = world.on_root(|| shipped::copy(from, file).map(|path| shipped::as_argument(&path)))?;
        log.say(&format!("wrote {path}; run it with: kernmpi {path}"));
    }
    Ok(())
}

fn pictures(world: &Communicator, PlotArguments { directory, wishes, output, quiet }: PlotArguments) -> Result<()> {
    world.on_root(|| plot(&directory, output.as_ref().unwrap_or(&directory), &wishes, &mut Log::new(world, quiet)))
}
