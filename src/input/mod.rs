//! Reads the arrays of `[data]`. Each rank keeps only its own slab, and holds no more at any time.

mod cell;
mod csv;
mod hdf;
mod heading;
mod load;
mod npy;
mod table;
mod wanted;

pub(crate) use load::load;
