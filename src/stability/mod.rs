//! Bounds on the fields and their coefficients, and from them the α and β that keep a step stable.

mod alpha;
mod bounds;
mod frozen;
mod parameters;
mod reducer;
mod symbol;
#[cfg(test)]
mod tests;
mod walls;

pub(crate) use alpha::AlphaSelector;
pub(crate) use bounds::{AxisMaxima, GlobalBounds, StageMaxima};
pub(crate) use frozen::FrozenBounds;
pub(crate) use parameters::{AdvectionParameters, AxisParameters, DiffusionParameters, TruncationEstimate, Tuning};
pub(crate) use reducer::BoundsReducer;
pub(crate) use symbol::NYQUIST_RATE;
pub(crate) use walls::{WallFits, reflections};
