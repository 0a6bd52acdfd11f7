//! The integrators and the controller, on small systems whose solutions are known.

mod constraints;
mod control;
mod failures;
mod ode;
mod orders;
mod run;
mod stability;
