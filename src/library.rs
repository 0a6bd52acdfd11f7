//! The solver for other Rust programs.

use crate::case::decode;
use crate::error::{Error, Failure};
use crate::output::{Existing, Summary};
use crate::parallel::Session;
use crate::report::Log;
use crate::run::{Source, run};
use std::path::PathBuf;

/// A case, and the options that the command line would give with it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Job {
    path: PathBuf,
    /// Or else it is read from `path`.
    text: Option<String>,
    overrides: Vec<String>,
    output: Option<PathBuf>,
    existing: Existing,
    quiet: bool,
}

impl Job {
    /// The file is read when the job runs.
    pub fn from_file(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            text: None,
            overrides: Vec::new(),
            output: None,
            existing: Existing::default(),
            quiet: false,
        }
    }

    /// As if `text` were in the file `case.toml` of the working directory.
    pub fn from_toml(text: impl Into<String>) -> Self {
        Self { text: Some(text.into()), ..Self::from_file("case.toml") }
    }

    /// Overrides a key, as `--set` does: `"time.end=2"`.
    pub fn set(mut self, assignment: impl Into<String>) -> Self {
        self.overrides.push(assignment.into());
        self
    }

    /// Where to write, as `--output` says.
    pub fn output(self, directory: impl Into<PathBuf>) -> Self {
        Self { output: Some(directory.into()), ..self }
    }

    /// What to do about an earlier run there.
    pub fn existing(self, existing: Existing) -> Self {
        Self { existing, ..self }
    }

    /// Whether to print nothing but warnings.
    pub fn quiet(self, quiet: bool) -> Self {
        Self { quiet, ..self }
    }
}

/// Runs jobs on all the ranks of the program. MPI ends when this is dropped, and cannot start again.
pub struct Solver(Session);

impl Solver {
    /// Starts MPI, or joins it if the program has started it. Call it before starting any thread.
    /// From here on, a panic on any rank ends them all.
    pub fn start() -> Result<Self, Error> {
        if Session::has_ended() {
            return Err(Error::new(
                Failure::Internal,
                "MPI has ended, and cannot start again\nhelp: keep one Solver for every job",
            ));
        }
        Ok(Self(Session::start()))
    }

    /// This process's rank, from 0.
    pub fn rank(&self) -> usize {
        self.0.world.rank
    }

    /// Every rank must call it with the same job, and all get the same outcome. SIGINT, SIGTERM and
    /// SIGUSR1 stop the job early; that is no error, and its summary says so.
    pub fn run(&self, job: &Job) -> Result<Summary, Error> {
        let world = &self.0.world;
        let source = match &job.text {
            Some(text) => {
                Source { path: job.path.clone(), text: decode(text.as_bytes()), overrides: job.overrides.clone() }
            }
            None => Source::load(world, &job.path, &job.overrides)?,
        };
        let case = source.case(&[])?;
        run(
            world,
            &case,
            job.output.as_ref().unwrap_or(&case.output.directory),
            job.existing,
            &mut Log::new(world, job.quiet),
        )
    }
}
