//! The figures of a simulation that a run reports.

use super::driver::Simulation;
use super::memory::forecast;
use crate::case::Variable;
use crate::equations::{Evaluator, Problem, locate};
use crate::grid::{Integral, MinMax};
use crate::output::FieldSummary;
use crate::report::Plan;
use crate::simd::flat_mut;

/// Returns how the case will be solved.
pub(crate) fn plan(Simulation { system, policy, .. }: &Simulation) -> Plan {
    let (ranks, equations) = (system.problem.world().size, &system.equations);
    let (damping, betas) = equations.operator.kernel_parameters(&equations.frozen_bounds, policy.first_tuning(system));
    Plan {
        ranks,
        process_grid: system.problem.ranks.shape(),
        exchange: system.problem.exchange,
        simd: system.problem.isa.name(),
        memory: forecast(&system.problem),
        damping,
        betas,
    }
}

/// Returns the seconds so far in each part of the work, by its name in `summary.json`.
pub(crate) fn seconds(Simulation { system, .. }: &Simulation) -> impl Iterator<Item = (&'static str, f64)> {
    let solves = system.solve_seconds.map(|seconds| ("linear_solves", seconds));
    system.equations.operator.seconds().into_iter().chain(solves).chain([("survey", system.reducer.seconds)])
}

/// Returns each field's least and greatest value, and this rank's part of its integral.
pub(crate) fn history_row(simulation: &Simulation) -> impl Iterator<Item = [f64; 3]> {
    let Problem { case, isa, lines, .. } = simulation.problem();
    let fields =
        simulation.system.reducer.accepted.all_fields().iter().zip(simulation.fields()).take(case.named().len());
    fields.map(|(bounds, values)| [bounds.value.low(), bounds.value.high(), Integral::of(*isa, lines, values)])
}

/// It warns if the exact solution is not finite.
pub(crate) fn field_summary(simulation: &mut Simulation, index: usize) -> FieldSummary {
    let (problem, state, time) = (simulation.problem(), simulation.fields(), simulation.state().time);
    let (isa, exact) = (problem.isa, problem.case.fields[index].exact.as_ref());
    let (mut errors, mut squares, mut warning) = ([MinMax::EMPTY], Integral::default(), None);
    if let Some(exact) = exact {
        let mut graph = problem.case.graph.clone();
        let field = graph.input(Variable::Field(index).slot());
        let error = graph.combine("a - b", &[field, exact.id]);
        let mut evaluator = Evaluator::new(isa, &graph, &[error]);
        for block in problem.blocks(time, state) {
            evaluator.evaluate(&block);
            let mut values = evaluator.result(0).to_vec();
            errors[0].include(isa, &values);
            flat_mut(&mut values).iter_mut().for_each(|value| *value *= *value);
            squares.add(isa, &block, &values);
        }
        problem.world().all_reduce_max(bytemuck::cast_slice_mut(&mut errors));
        if !errors[0].is_finite() {
            let place = locate(problem, (&graph, exact.id), time, state, |value| !value.is_finite());
            warning = place.map(|place| format!("no error is reported, because {exact} is {place}"));
        }
    }
    let mut sums = [Integral::of(isa, &problem.lines, &state[index]), squares.value()];
    problem.world().all_reduce_sum(&mut sums);
    let ([min, max], has_errors) =
        (simulation.system.reducer.accepted.all_fields()[index].range(), exact.is_some() && errors[0].is_finite());
    warning.into_iter().for_each(|warning| simulation.warnings().push(warning));
    FieldSummary {
        min,
        max,
        integral: sums[0],
        error_max: has_errors.then(|| errors[0].magnitude()),
        error_l2: has_errors.then(|| sums[1].sqrt()),
    }
}
