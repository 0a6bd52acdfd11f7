//! Why a file cannot be read: the fault of the system, or of what the file holds.

use std::io;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Unreadable {
    /// The file may be whole, and another try or another machine may read it.
    #[error("{0}")]
    System(String),
    /// Its bytes were read, and are not what they should be.
    #[error("{0}")]
    Damage(String),
}

impl Unreadable {
    pub fn damage(cause: impl std::fmt::Display) -> Self {
        Self::Damage(cause.to_string())
    }
}

impl From<io::Error> for Unreadable {
    fn from(cause: io::Error) -> Self {
        Self::System(cause.to_string())
    }
}

/// HDF5's file drivers put "errno = 5," into the description of each system call that fails.
impl From<hdf5::Error> for Unreadable {
    fn from(error: hdf5::Error) -> Self {
        let text = error.to_string();
        let hdf5::Error::HDF5(stack) = error else { return Self::Damage(text) };
        let Ok(frames) = stack.expand() else { return Self::System(text) };
        let number = |description: &str| description.split_once("errno = ")?.1.split(',').next()?.parse().ok();
        if let Some(number) = frames.iter().rev().find_map(|frame| number(frame.desc())) {
            return io::Error::from_raw_os_error(number).into();
        }
        let lacks_filter = frames.iter().find(|frame| frame.desc().starts_with("required filter"));
        match lacks_filter {
            Some(frame) => Self::System(format!("this HDF5 library cannot unpack it: {}", frame.desc())),
            None if frames.contains_minor(hdf5::MinorErrorCode::NoSpace) => Self::System(text),
            None => Self::Damage(text),
        }
    }
}

impl From<Unreadable> for String {
    fn from(cause: Unreadable) -> Self {
        cause.to_string()
    }
}
