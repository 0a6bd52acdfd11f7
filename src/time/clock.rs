//! Keeps a step from leaping over a short pulse in the parts of the formulas that depend on t alone.

use crate::case::{Case, Variable};
use crate::expr::{BLOCK, Id, Machine};
use crate::simd::{Isa, LANES, Lanes, flat, flat_mut};

pub(super) struct Clock {
    machine: Machine,
    signals: usize,
    times: Vec<Lanes>,
}

impl Clock {
    pub fn new(isa: Isa, case: &Case) -> Self {
        let terms: Vec<Id> = case.fields.iter().flat_map(|field| field.terms()).map(|term| term.id).collect();
        let signals = case.graph.parts_in_one_input(&terms, Variable::Time.slot());
        Self {
            machine: Machine::new(isa, &case.graph, &signals),
            signals: signals.len(),
            times: vec![Lanes::ZERO; BLOCK],
        }
    }

    pub fn is_read(&self) -> bool {
        self.signals > 0
    }

    /// If some signal strays far more within the step than its ends show, the length of
    /// a step that ends where it strays most.
    pub fn hidden_pulse(&mut self, time: f64, step: f64) -> Option<f64> {
        const LAST: usize = BLOCK * LANES - 1;
        if !self.is_read() {
            return None;
        }
        let offset = |sample: usize| step * sample as f64 / LAST as f64;
        flat_mut(&mut self.times).iter_mut().enumerate().for_each(|(sample, to)| *to = time + offset(sample));
        self.machine.run(BLOCK, &|_| &self.times);
        let strays = (0..self.signals).filter_map(|signal| {
            let values = flat(self.machine.result(signal));
            let (low, high) = (values[0].min(values[LAST]), values[0].max(values[LAST]));
            let allowed = (high - low) + 1e-9 * high.max(-low) + 1e-100;
            let beyond = values.iter().map(|value| (value - high).max(low - value)).enumerate();
            beyond.filter(|(_, beyond)| *beyond > allowed).min_by(|a, b| b.1.total_cmp(&a.1)).map(|(sample, _)| sample)
        });
        strays.min().map(offset)
    }
}
