//! Decides where the entries of an array lie along each axis of the case.

mod decide;
mod labels;
mod sites;

pub(super) use decide::{Layout, place};
pub(super) use sites::{Basis, Sites};
