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
