//! How much memory a simulation needs.

use super::solve_plan::SolvePlan;
use crate::case::{Case, Stepping};
use crate::equations::Problem;
use crate::time::{Method, Registers, Steppers};

/// The libraries and the buffers for output take about this many bytes.
const OVERHEAD: f64 = (32 << 20) as f64;

pub(super) fn registers_needed(case: &Case) -> usize {
    match case.time.stepping {
        Stepping::Fixed(_) if case.scheme.is_local() && case.time.method.is_none() => Registers::MOST,
        Stepping::Fixed(_) => Steppers::new(case.scheme.order).get(case.time.method.unwrap_or(Method::Ssp)).registers(),
        Stepping::Tolerance(_) => Registers::MOST,
    }
}

/// Returns the bytes for this rank. The problem's data need not be loaded yet.
pub(crate) fn memory_needed(problem: &Problem) -> f64 {
    let is_implicit = problem.case.time.method == Some(Method::Rosenbrock);
    let for_solves = is_implicit.then(|| SolvePlan::new(problem)).flatten().map_or(0.0, |plan| plan.bytes);
    crate::space::memory_needed(problem, registers_needed(&problem.case)) + for_solves + OVERHEAD
}
