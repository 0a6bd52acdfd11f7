//! Reads the files of `[data]`, and places their values by their coordinates.
//!
//! Each reader describes its file as an [`array::Array`]. `orient` decides which axis of the case each dimension is,
//! `place` where its entries lie, and `sample` reads only those that this rank needs.

mod array;
mod binary;
mod format;
mod load;
mod names;
mod orient;
mod packing;
mod picks;
mod place;
mod sample;
mod text;

pub(crate) use load::Inputs;
