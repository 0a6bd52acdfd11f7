//! How much memory a simulation needs.

use super::solve_plan::SolvePlan;
use crate::case::{Case, Stepping};
use crate::equations::Problem;
use crate::integrate::{Method, RungeKutta};
use crate::report::MemoryForecast;

/// The program and its libraries take about this many bytes, with Open MPI on Debian.
const PROGRAM: f64 = (32 << 20) as f64;
/// The buffers of the output and the monitors take so many arrays, up to so many bytes.
const BUFFERS: (f64, f64) = (3.0, (11 << 20) as f64);

/// Counts the present solution, the candidate, and the states of the explicit steps.
fn states_needed(case: &Case) -> usize {
    let is_plain = matches!(case.time.stepping, Stepping::Fixed(_))
        && case.time.method.map_or(!case.scheme.is_local(), |method| method == Method::Ssp);
    2 + if case.time.method.is_some_and(Method::is_implicit) { 0 } else { RungeKutta::STATES[usize::from(!is_plain)] }
}

/// Returns the bytes that this rank cannot do without. The problem's data need not be loaded yet.
pub(crate) fn memory_needed(problem: &Problem) -> f64 {
    let is_implicit = problem.case.time.method.is_some_and(Method::is_implicit);
    let for_solves = is_implicit.then(|| SolvePlan::new(problem)).flatten().map_or(0.0, |plan| plan.bytes);
    let buffers = (BUFFERS.0 * problem.largest_array()).min(BUFFERS.1);
    crate::space::memory_needed(problem, states_needed(&problem.case)) + for_solves + buffers + PROGRAM
}

/// Returns that with the records, which are read beforehand, and with what the run may take later.
pub(super) fn forecast(problem: &Problem) -> MemoryForecast {
    let (least, plan) = (memory_needed(problem) + problem.case.graph.record_bytes() as f64, SolvePlan::new(problem));
    let is_named = problem.case.time.method.is_some();
    let with_implicit_steps = plan.filter(|_| !is_named).map(|plan| least + plan.bytes);
    let multigrid = plan.filter(|plan| plan.resources.has_multigrid).map(|plan| plan.multigrid_bytes);
    let with_multigrid = multigrid.map(|more| with_implicit_steps.unwrap_or(least) + more);
    MemoryForecast { least, with_implicit_steps, with_multigrid }
}
