//! Each preconditioner against a matrix that is applied point by point, on threads that stand for ranks.
//!
//! hypre needs MPI, which unit tests do not start. Band LU stands in for it in the solves that they share.

mod band_lu;
mod block;
mod fourth_order;
mod harness;
mod sweeps;
mod transform;
