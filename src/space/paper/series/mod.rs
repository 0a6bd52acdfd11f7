//! The paper's operator: derivatives as series in exponential kernels, computed by sweeps along lines.

mod advection;
mod diffusion;
mod fluxes;
mod inflow;
mod weno;

pub(super) use advection::Advection;
pub(super) use diffusion::Diffusion;
