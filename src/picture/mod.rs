//! Pictures of the snapshots in a directory: a colour map of each field in 2D, a curve in 1D.

mod canvas;
mod curve;
mod encode;
mod figure;
mod lettering;
mod map;
mod plot;
mod scale;
mod series;
mod sketch;

pub(crate) use plot::plot;
