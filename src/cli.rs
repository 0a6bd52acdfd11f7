//! The command line.

use crate::case::json_schema;
use crate::error::Result;
use crate::output::{Existing, Status};
use crate::parallel::{Session, World, library_version};
use crate::report::Log;
use crate::run::{Refine, Source, check, converge, run};
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

const STOPPED_EARLY: u8 = 5;

/// Solves nonlinear parabolic equations on 1D and 2D grids, alone or under mpirun.
#[derive(Parser)]
#[command(
    name = "kernmpi",
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
#[command(
    after_help = "Exit status: 0 done, 2 bad input, 3 numerical failure, 4 I/O failure, 5 stopped early and resumable."
)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    case: Option<CaseArguments>,
    /// Where to write [default: output.directory, else out/<case name>]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Go on from the newest whole snapshot; with none, start afresh
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Delete an earlier run's files, which otherwise move to DIR/previous-N/
    #[arg(long)]
    overwrite: bool,
}

#[derive(Args)]
struct CaseArguments {
    /// The case, as a TOML file
    #[arg(value_name = "CASE")]
    path: PathBuf,
    /// Override a key of the case; the value is TOML, or else a bare string
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    /// Print only warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Validate a case and print how it would be solved, without running it
    Check(CaseArguments),
    /// Run a case at ever finer resolutions, and print its errors and their orders
    Converge(ConvergeArguments),
    /// Print a JSON Schema of case files, for editors
    Schema,
}

#[derive(Args)]
struct ConvergeArguments {
    #[command(flatten)]
    case: CaseArguments,
    /// What each level halves; a tolerance is divided by 8
    #[arg(long, value_enum, default_value = "both", ignore_case = true)]
    refine: Refine,
    /// How many runs to make, the case itself first
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u8).range(2..=16))]
    levels: u8,
    /// Print CSV alone, in place of the table
    #[arg(long)]
    csv: bool,
    /// Where to write the runs and convergence.csv [default: <the case's directory>/converge]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
}

/// Does what this process's arguments say, as the `kernmpi` program does, and gives its exit status.
pub fn command_line() -> ExitCode {
    // MPI starts first, so that only one rank complains about the arguments.
    let session = Session::start();
    let world = &session.world;
    let (major, minor, patch) = hdf5::library_version();
    let version =
        format!("{} ({}, parallel HDF5 {major}.{minor}.{patch})", env!("CARGO_PKG_VERSION"), library_version());
    let parsed = CommandLine::command()
        .version(version)
        .try_get_matches()
        .and_then(|matches| CommandLine::from_arg_matches(&matches));
    let status = match parsed.map(|arguments| execute(world, arguments)) {
        Ok(Ok(status)) => status,
        Ok(Err(error)) => {
            if world.is_first() {
                let _ = writeln!(std::io::stderr(), "{}", crate::text::printable(&error.to_string()));
            }
            error.exit_status()
        }
        Err(usage) => {
            if world.is_first() {
                let _ = usage.print();
            }
            usage.exit_code() as u8
        }
    };
    session.end(status)
}

fn execute(world: &World, arguments: CommandLine) -> Result<u8> {
    let open = |case: &CaseArguments| {
        Ok((Source::load(world, &case.path, &case.overrides)?.case(&[])?, Log::new(world, case.quiet)))
    };
    match arguments.command {
        Some(Command::Check(case)) => open(&case).and_then(|(case, mut log)| check(world, &case, &mut log)).map(|()| 0),
        Some(Command::Converge(arguments)) => study(world, arguments),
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
            let summary =
                run(world, &case, arguments.output.as_ref().unwrap_or(&case.output.directory), existing, &mut log)?;
            Ok(if summary.status == Status::Stopped { STOPPED_EARLY } else { 0 })
        }
    }
}

fn study(world: &World, ConvergeArguments { case, refine, levels, csv, output }: ConvergeArguments) -> Result<u8> {
    let source = Source::load(world, &case.path, &case.overrides)?;
    let directory = output.unwrap_or(source.case(&[])?.output.directory.join("converge"));
    let mut log = Log::new(world, case.quiet || csv);
    let Some(study) = converge(world, &source, (refine, levels), &directory, &mut log)? else {
        return Ok(STOPPED_EARLY);
    };
    Log::new(world, false).say(if csv { study.csv() } else { study.table() }.trim_end());
    log.say(&format!("also written to {}", directory.join("convergence.csv").display()));
    Ok(0)
}
