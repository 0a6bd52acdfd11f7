//! The solves, against matrices that are applied point by point, on threads that stand for ranks.

pub(super) mod example;
mod gmres;
pub(super) mod vectors;
