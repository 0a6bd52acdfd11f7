//! Approximate inverses of M − γJ. Any of them gives the right answer, so the choice affects only the cost.

mod band_lu;
mod block;
mod by_hypre;
mod choice;
mod constraints;
mod contract;
mod diffusion_solve;
mod fourth_order;
mod harmonics;
mod low_rank;
mod multigrid;
mod point_blocks;
mod seams;
mod sparse;
mod sweeps;
#[cfg(test)]
mod tests;
mod transform;

pub(super) use block::BlockPreconditioner;
pub(crate) use choice::Resources;
