//! Pictures of the snapshots in a directory: a colour map of each field over two axes, and curves along one.

mod canvas;
mod curve;
mod encode;
mod figure;
mod lettering;
mod map;
mod plot;
mod scale;
mod sketch;
mod snapshots;
mod subject;
mod view;
mod wishes;

pub(crate) use plot::plot;
pub(crate) use wishes::Wishes;
