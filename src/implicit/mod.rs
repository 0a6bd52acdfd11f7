//! The linear systems of implicit steps. It knows arrays and ranks, and no case or formula.

mod linearisation;

pub(crate) use linearisation::{LineCoupling, LinearField, Linearisation, PointCoupling};
