//! Gathers the figures of a run from all ranks.

use super::stepping::Run;
use crate::case::Method;
use crate::error::Result;
use crate::model::{Extremes, Integral, Sampler, blocks};
use crate::output::{FieldSummary, Status, Summary};
use crate::simd::flat_mut;

impl Run<'_> {
    /// Collective.
    pub fn summarise(&mut self, outcome: &Result<Status>) -> Summary {
        let case = self.integrator.scheme.case;
        let fields = (0..case.fields.len()).map(|index| (case.fields[index].name.clone(), self.field(index))).collect();
        let (scheme, progress, costs) = (&self.integrator.scheme, &self.integrator.progress, &self.costs);
        let own = [
            ("set_up", costs.set_up),
            ("solve", costs.solve),
            ("messages", costs.traffic.seconds),
            ("output", costs.output),
        ];
        let (names, mut figures): (Vec<&str>, Vec<f64>) =
            own.into_iter().chain(scheme.seconds()).chain([("total", costs.clock.elapsed().as_secs_f64())]).unzip();
        let steps = costs.steps.max(1) as f64;
        figures.extend([costs.traffic.messages / steps, costs.traffic.bytes / steps, super::memory::peak()]);
        scheme.world.maximise(&mut figures);
        Summary {
            status: *outcome.as_ref().unwrap_or(&Status::Failed),
            time: progress.time,
            steps: progress.steps,
            evaluations: progress.evaluations,
            fields,
            steady: self.integrator.is_steady(),
            rejected_steps: progress.rejected,
            // The one that took most of the steps.
            method: if 2 * progress.chebyshev_steps > progress.steps { Method::Chebyshev } else { Method::Ssp }.into(),
            ranks: scheme.world.size,
            exchange: crate::scheme::exchange_in_use(scheme.world.size, case).into(),
            simd: scheme.isa.name(),
            messages_per_step: figures[names.len()],
            bytes_per_step: figures[names.len() + 1],
            peak_memory_bytes: figures[names.len() + 2],
            seconds: names.into_iter().zip(figures).collect(),
            warnings: self.log.warnings.clone(),
            error: outcome.as_ref().err().map(|error| error.message.clone()),
        }
    }

    fn field(&mut self, index: usize) -> FieldSummary {
        let (scheme, state, time) = (&self.integrator.scheme, self.integrator.state(), self.integrator.progress.time);
        let (isa, frame, exact) = (scheme.isa, &scheme.frame, scheme.case.fields[index].exact.as_ref());
        let (mut errors, mut squares) = ([Extremes::EMPTY], Integral::default());
        if let Some(exact) = exact {
            let mut graph = scheme.case.graph.clone();
            let field = graph.input(crate::case::Variable::Field(index).slot());
            let error = graph.combine("a - b", &[field, exact.id]);
            let mut sampler = Sampler::new(isa, &graph, &[error]);
            for block in blocks(frame, time, state, 0..frame.batches()) {
                sampler.evaluate(&block);
                let mut values = sampler.result(0).to_vec();
                errors[0].include(isa, &values);
                flat_mut(&mut values).iter_mut().for_each(|value| *value *= *value);
                squares.add(isa, &block, &values);
            }
            scheme.world.maximise(bytemuck::cast_slice_mut(&mut errors));
            if let Some(place) = (!errors[0].is_finite())
                .then(|| scheme.locate(&graph, exact.id, time, state, |value| !value.is_finite()))
                .flatten()
            {
                self.log.warn(vec![format!("no error is reported, because {exact} is {place}")]);
            }
        }
        let mut sums = [Integral::of(isa, frame, &state[index]), squares.value(frame)];
        scheme.world.add_up(&mut sums);
        let (range, has_errors) =
            (scheme.accepted_survey().fields()[index].value, exact.is_some() && errors[0].is_finite());
        FieldSummary {
            min: range.low(),
            max: range.high(),
            integral: sums[0],
            error_max: has_errors.then(|| errors[0].magnitude()),
            error_l2: has_errors.then(|| sums[1].sqrt()),
        }
    }
}
