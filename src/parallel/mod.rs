//! Slabs, halos, the scan of carries, transposes and reductions: the only user of MPI.

mod agreement;
mod join;
mod partition;
mod ring;
mod session;
mod transpose;
mod world;

pub(crate) use join::{Join, Mirror};
pub(crate) use partition::Partition;
pub(crate) use ring::Ring;
pub(crate) use session::{Session, library_version};
pub(crate) use transpose::Transposer;
pub(crate) use world::{Traffic, World};
