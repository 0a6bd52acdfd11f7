//! What the user reads: the set-up, the progress, and the timings.

mod log;
mod outcome;
mod set_up;
mod study;

pub(crate) use log::Log;
pub(crate) use outcome::outcome;
pub(crate) use set_up::{MemoryForecast, Plan, set_up};
pub(crate) use study::{Level, Study};
