//! The case's formulas at the points of the grid, and the formulas that are derived from them.

mod axial;
mod coefficients;
mod decomposition;
mod eigenvalue;
mod evaluator;
mod flat;
mod forcing;
mod growth;
mod invariant;
mod jacobian;
mod locate;
mod mean_symbol;
mod point;
mod probe;
mod problem;
mod pulses;
mod rounding;
mod slopes;
mod switches;
mod symbol;
mod waves;

pub(crate) use axial::{AxialTerm, axial_terms};
pub(crate) use coefficients::{Coefficients, Sign, SignKind, is_steady};
pub(crate) use evaluator::{Evaluator, fills_an_array};
pub(crate) use flat::{flat_axes, without_flat_terms};
pub(crate) use forcing::{EARLIEST_TIME, Forcing, changes_after, depends_on_time, drifts_in_time, jumping_term};
pub(crate) use growth::can_grow_from_seeds;
pub(crate) use invariant::InvariantLevels;
pub(crate) use locate::{explain_non_finite, find_non_finite, locate};
pub(crate) use mean_symbol::MeanSymbol;
pub(crate) use point::Interpolant;
pub(crate) use problem::Problem;
pub(crate) use rounding::ForcingNoise;
pub(crate) use slopes::{SourceSlopes, has_constant_couplings};
pub(crate) use switches::Switch;
pub(crate) use waves::WaveRates;
