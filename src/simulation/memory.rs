//! How much memory a simulation needs.

use super::solve_plan::SolvePlan;
use crate::case::{Case, Stepping};
use crate::equations::Problem;
use crate::report::MemoryForecast;
use crate::time::{Method, Registers, Steppers};

/// The program and its libraries take about this many bytes, with Open MPI on Debian.
const PROGRAM: f64 = (32 << 20) as f64;
/// The buffers of the output and the monitors take so many arrays, up to so many bytes.
const BUFFERS: (f64, f64) = (3.0, (11 << 20) as f64);

pub(super) fn registers_needed(case: &Case) -> usize {
    match case.time.stepping {
        Stepping::Fixed(_) if case.scheme.is_local() && case.time.method.is_none() => Registers::MOST,
        Stepping::Fixed(_) => Steppers::new(case.scheme.order).get(case.time.method.unwrap_or(Method::Ssp)).registers(),
        Stepping::Tolerance(_) => Registers::MOST,
    }
}

/// Returns the bytes that this rank cannot do without. The problem's data need not be loaded yet.
pub(crate) fn memory_needed(problem: &Problem) -> f64 {
    let is_implicit = problem.case.time.method == Some(Method::Rosenbrock);
    let for_solves = is_implicit.then(|| SolvePlan::new(problem)).flatten().map_or(0.0, |plan| plan.bytes);
    let buffers = (BUFFERS.0 * problem.largest_array()).min(BUFFERS.1);
    crate::space::memory_needed(problem, registers_needed(&problem.case)) + for_solves + buffers + PROGRAM
}

/// Returns that with the records, which are read beforehand, and with what the run may take later.
pub(super) fn forecast(problem: &Problem) -> MemoryForecast {
    let (least, plan) = (memory_needed(problem) + problem.case.graph.record_bytes() as f64, SolvePlan::new(problem));
    let is_named = problem.case.time.method.is_some();
    let with_implicit_steps = plan.filter(|_| !is_named).map(|plan| least + plan.bytes);
    let multigrid = plan.filter(|plan| plan.has_multigrid).map(|plan| plan.multigrid_bytes);
    let with_multigrid = multigrid.map(|more| with_implicit_steps.unwrap_or(least) + more);
    MemoryForecast { least, with_implicit_steps, with_multigrid }
}
