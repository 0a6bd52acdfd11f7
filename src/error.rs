//! The one error type: what kind of failure, and the message for the user.

use std::path::Path;

/// The kind of a failure. Each has its own exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::FromRepr)]
#[repr(u8)]
pub(crate) enum Failure {
    /// A fault in kernmpi itself.
    Internal = 1,
    BadInput = 2,
    Numerical = 3,
    Io = 4,
}

/// Why a job failed. Its text is the message for the user, with a remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("error: {message}")]
pub struct Error {
    pub(crate) failure: Failure,
    pub(crate) message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(failure: Failure, message: impl Into<String>) -> Self {
        Self { failure, message: message.into() }
    }

    pub(crate) fn bad_input(message: impl Into<String>) -> Self {
        Self::new(Failure::BadInput, message)
    }

    pub(crate) fn numerical(message: impl Into<String>) -> Self {
        Self::new(Failure::Numerical, message)
    }

    /// A failure to `action` (create, write, …) a file of the output.
    pub(crate) fn output(action: &str, path: &Path, cause: impl std::fmt::Display) -> Self {
        Self::new(
            Failure::Io,
            format!(
                "cannot {action} {}: {cause}\n\
                 help: check the free space and permissions there, or choose another directory with --output",
                path.display()
            ),
        )
    }

    /// What the program would exit with: 2 for bad input, 3 for a numerical failure, 4 for an I/O failure.
    pub fn exit_status(&self) -> u8 {
        self.failure as u8
    }
}

/// Warnings on their way to the log. Each kind is given once.
#[derive(Default)]
pub(crate) struct Warnings {
    given: Vec<&'static str>,
    waiting: Vec<String>,
}

impl Warnings {
    pub fn has_given(&self, kind: &str) -> bool {
        self.given.contains(&kind)
    }

    pub fn once(&mut self, kind: &'static str, text: impl FnOnce() -> String) {
        if !self.has_given(kind) {
            self.given.push(kind);
            self.waiting.push(text());
        }
    }

    pub fn push(&mut self, text: String) {
        self.waiting.push(text);
    }

    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.waiting)
    }
}

/// The remedy for an unknown word: the nearest of the `known` ones, or else all of them.
pub(crate) fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let word = word.to_lowercase();
    let distance = |other: &str| match other.to_lowercase() {
        other if word.len().min(other.len()) >= 4 && (other.starts_with(&word) || word.starts_with(&other)) => 1,
        other => strsim::osa_distance(&word, &other),
    };
    match known.iter().min_by_key(|other| distance(other)) {
        Some(nearest) if 3 * distance(nearest) <= word.chars().count() + 1 => {
            format!("did you mean `{nearest}`?")
        }
        _ => format!("use one of: {}", known.join(", ")),
    }
}
