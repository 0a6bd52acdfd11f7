//! A run with files: output times, restarts, `check` and `converge`.

mod check;
mod converge;
mod load;
mod memory;
mod prepare;
mod signals;
mod stepping;
mod stop;
mod summarise;
mod whole;

pub(crate) use check::check;
pub(crate) use converge::{Refine, converge};
pub(crate) use load::Source;
pub(crate) use prepare::prepare;
pub(crate) use signals::{CaughtSignals, catch_early_warning};
pub(crate) use stepping::metadata;
pub(crate) use whole::run;
