//! Vectors of eight numbers, and the choice of instruction set at run time.

mod arithmetic;
mod combine;
mod isa;
mod lanes;
mod memory;
mod packing;
mod part;
mod prefetches;
mod subnormals;
mod tile;
mod wide;

pub(crate) use arithmetic::Arithmetic;
pub(crate) use combine::{MAX_TERMS, combine};
pub(crate) use isa::{Isa, dispatch, once};
pub(crate) use lanes::{BLOCK, LANES, Lanes, flat, flat_mut};
pub(crate) use memory::{prefetch, zeros};
pub(crate) use packing::{Fold, Packing};
pub(crate) use part::{Native, Part};
pub(crate) use prefetches::Prefetches;
pub(crate) use subnormals::FlushSubnormals;
pub(crate) use tile::Transpose;
pub(crate) use wide::{Wide, elementwise};
