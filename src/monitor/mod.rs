//! Warnings and reasons to stop, one type each. A monitor looks at the fields, and never changes them.

mod barrier;
mod capacity;
mod contract;
mod memory;
mod negative_diffusion;
mod overshoot;
mod resolution;
mod steady;

pub(crate) use contract::{Finding, Monitor, StepContext};
pub(crate) use memory::MonitorMemory;

/// Returns the monitors of a run, in the order in which they are asked.
pub(crate) fn all(problem: &crate::equations::Problem) -> Vec<Box<dyn Monitor>> {
    vec![
        Box::new(negative_diffusion::NegativeDiffusion),
        Box::new(capacity::PositiveCapacity),
        Box::new(barrier::ThinBarrier),
        Box::new(overshoot::Overshoot::new(problem)),
        Box::new(steady::SteadyState::new(problem)),
        Box::new(resolution::ResolutionMonitor::new(problem)),
    ]
}
