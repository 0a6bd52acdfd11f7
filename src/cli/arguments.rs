//! The commands and their options. The comments on them are the text of `--help`.

use crate::picture::Wishes;
use crate::run::Refine;
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;

/// Solves nonlinear parabolic equations on 1D, 2D and 3D grids, alone or under mpirun.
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
pub(super) struct CommandLine {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub case: Option<CaseArguments>,
    /// Where to write [default: output.directory, else out/<case name>]
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Go on from the newest whole snapshot; with none, start afresh
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Delete an earlier run's files, which otherwise move to DIR/previous-N/
    #[arg(long)]
    pub overwrite: bool,
    /// Print the log, progress, warnings and errors as JSON, one event a line, for other programs
    #[arg(long)]
    pub json: bool,
    /// Where to write if neither --output nor the case names a directory
    #[arg(long, value_name = "DIR", hide = true)]
    pub default_output: Option<PathBuf>,
    /// Name the case thus in messages, and find its data from there
    #[arg(long, value_name = "PATH", hide = true)]
    pub as_if_at: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct CaseArguments {
    /// The case, as a TOML file
    #[arg(value_name = "CASE")]
    pub path: PathBuf,
    /// Override a key of the case; the value is TOML, or else a bare string. @FILE reads one override a line
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Write a commented case file to start from
    New(NewArguments),
    /// Validate a case and print how it would be solved, without running it
    Check(CaseArguments),
    /// Run a case at ever finer resolutions, and print its errors and their orders
    Converge(ConvergeArguments),
    /// Draw the fields and the series of a run as PNG and GIF files
    Plot(PlotArguments),
    /// Print a JSON Schema of case files, for editors
    Schema,
}

#[derive(Args)]
pub(super) struct ConvergeArguments {
    #[command(flatten)]
    pub case: CaseArguments,
    /// What each level halves; a tolerance is divided by 8
    #[arg(long, value_enum, default_value = "both", ignore_case = true)]
    pub refine: Refine,
    /// How many runs to make, the case itself first
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u8).range(2..=16))]
    pub levels: u8,
    /// Print CSV alone, in place of the table
    #[arg(long)]
    pub csv: bool,
    /// Where to write the runs and convergence.csv [default: <output.directory>/converge]
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct NewArguments {
    /// The file to write, which must not exist yet, or the name of a case to copy [default: <CASE>.toml]
    pub file: Option<PathBuf>,
    /// Which of the cases that come with kernmpi to copy [default: starter]
    #[arg(long, value_name = "CASE")]
    pub from: Option<String>,
    /// List those cases, and write nothing
    #[arg(long, conflicts_with_all = ["file", "from"])]
    pub list: bool,
}

#[derive(Args)]
pub(super) struct PlotArguments {
    /// The directory that a run wrote
    #[arg(value_name = "DIR")]
    pub directory: PathBuf,
    #[command(flatten)]
    pub wishes: Wishes,
    /// Where to write the pictures [default: beside the snapshots]
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}
