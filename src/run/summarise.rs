//! Gathers the figures of a run from all ranks.

use super::stepping::Run;
use crate::error::Result;
use crate::output::{Status, Summary};
use crate::simulation::{field_summary, plan, seconds};

/// Every rank must call this.
pub(super) fn summarise(Run { simulation, log, costs, .. }: &mut Run, outcome: &Result<Status>) -> Summary {
    let case = simulation.problem().case.clone();
    let fields =
        case.named().iter().enumerate().map(|(index, field)| (field.name.clone(), field_summary(simulation, index)));
    let fields = fields.collect();
    let series = case.series.columns.iter().map(|(name, _)| name.clone()).zip(simulation.series()).collect();
    log.warn(simulation.warnings().take());
    let own = [
        ("set_up", costs.set_up),
        ("solve", costs.solve),
        ("messages", costs.traffic.seconds),
        ("output", costs.output),
    ];
    let (names, mut figures): (Vec<&str>, Vec<f64>) =
        own.into_iter().chain(seconds(simulation)).chain([("total", costs.clock.elapsed().as_secs_f64())]).unzip();
    let (steps, state, plan) = (costs.steps.max(1) as f64, simulation.state(), plan(simulation));
    figures.extend([costs.traffic.messages / steps, costs.traffic.bytes / steps, super::memory::peak()]);
    simulation.problem().world().all_reduce_max(&mut figures);
    Summary {
        status: *outcome.as_ref().unwrap_or(&Status::Failed),
        time: state.time,
        steps: state.steps,
        evaluations: state.evaluations,
        fields,
        series,
        overrides: case.overrides.clone(),
        parameters: case.parameters.clone(),
        steady: simulation.is_steady(),
        rejected_steps: state.rejected,
        // The method that took most of the steps is named.
        method: state.steps_by_method().into_iter().rev().max_by_key(|pair| pair.1).map_or("", |pair| pair.0.into()),
        steps_by_method: state.steps_by_method().map(|(method, steps)| (method.into(), steps)).into(),
        sweeps: state.implicit.sweeps(),
        multigrid_cycles: state.implicit.multigrid_cycles(),
        preconditioners: state.implicit.by_preconditioner().map(|(kind, count)| (kind.into(), count)).collect(),
        ranks: plan.ranks,
        process_grid: plan.process_grid,
        exchange: plan.exchange.into(),
        simd: plan.simd,
        messages_per_step: figures[names.len()],
        bytes_per_step: figures[names.len() + 1],
        peak_memory_bytes: figures[names.len() + 2],
        seconds: names.into_iter().zip(figures).collect(),
        warnings: log.warnings.clone(),
        error: outcome.as_ref().err().map(|error| error.message.clone()),
    }
}
