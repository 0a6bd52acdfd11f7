//! A case and its options.

use crate::case::{Case, decode};
use crate::error::Result;
use crate::output::Existing;
use crate::parallel::Communicator;
use crate::run::Source;
use std::path::PathBuf;
use std::rc::Rc;

/// A case, and the options that the command line would give with it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Job {
    path: PathBuf,
    /// Without it, the case is read from `path`.
    text: Option<String>,
    overrides: Vec<String>,
    pub(super) output: Option<PathBuf>,
    pub(super) existing: Existing,
    pub(super) quiet: bool,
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

    /// Reads `text` as if it were in the file `case.toml` of the working directory.
    pub fn from_toml(text: impl Into<String>) -> Self {
        Self { text: Some(text.into()), ..Self::from_file("case.toml") }
    }

    /// Overrides a key, as `--set` does: `"time.end=2"`.
    pub fn set(mut self, assignment: impl Into<String>) -> Self {
        self.overrides.push(assignment.into());
        self
    }

    /// Says where to write, as `--output` does.
    pub fn output(self, directory: impl Into<PathBuf>) -> Self {
        Self { output: Some(directory.into()), ..self }
    }

    /// Says what to do about an earlier run there.
    pub fn existing(self, existing: Existing) -> Self {
        Self { existing, ..self }
    }

    /// Says whether to print nothing but warnings.
    pub fn quiet(self, quiet: bool) -> Self {
        Self { quiet, ..self }
    }

    pub(super) fn case(&self, world: &Communicator) -> Result<Rc<Case>> {
        let source = match &self.text {
            Some(text) => {
                Source { path: self.path.clone(), text: decode(text.as_bytes()), overrides: self.overrides.clone() }
            }
            None => Source::load(world, &self.path, &self.overrides)?,
        };
        source.case(&[])
    }
}
