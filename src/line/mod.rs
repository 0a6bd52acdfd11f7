//! Makes whole lines from the pieces that the ranks hold, and continues them beyond their walls.

mod ghosted;
mod ghosts;
mod joint;
mod scan;
mod windows;

pub(crate) use ghosted::GhostedLines;
pub(crate) use ghosts::{Ghosts, Reflection};
pub(crate) use scan::LineScan;
pub(crate) use windows::{WINDOW, WindowRanges};
