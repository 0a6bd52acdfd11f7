//! The local operator: conservative finite volumes about the points of the grid.
//!
//! capacity·volume·du/dt = Σ area·flux + volume·source. Geometry, stretching and shapes only change the volumes, the areas
//! and the distances. Each flux is one that keeps the bounds, with a correction of high order where all is smooth.

mod algebra;
mod averages;
mod border;
mod cells;
mod coefficient;
mod corners;
mod cut_volumes;
mod differences;
mod diffusion;
mod discretisation;
mod equation;
mod extend;
mod facets;
mod halo;
mod indirect;
mod inflow;
mod joints;
mod linearise;
mod links;
mod memory;
mod mixed;
mod nodes;
mod operator;
mod outline;
mod panel;
mod path;
mod reductions;
mod rows;
mod shape;
mod sites;
mod slope;
mod storage;
mod terms;
mod tracer;
mod transport;
mod two_point;
mod upwind;

pub(crate) use cut_volumes::CutVolumes;
pub(super) use memory::memory_needed;
pub(super) use operator::LocalOperator;
pub(crate) use shape::apply_shape;
