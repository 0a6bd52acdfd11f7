//! The case's formulas at the points of the grid, and the formulas that are derived from them.

mod coefficients;
mod evaluator;
mod forcing;
mod growth;
mod jacobian;
mod locate;
mod problem;

pub(crate) use coefficients::{Coefficients, Sign, is_steady};
pub(crate) use evaluator::Evaluator;
pub(crate) use forcing::ForcingSampler;
pub(crate) use growth::Growth;
pub(crate) use locate::{explain_non_finite, find_non_finite, locate};
pub(crate) use problem::Problem;
