//! The right-hand side of the equations, built from line operators, and the choice of α and β.

mod axis;
mod budget;
mod choices;
mod coefficients;
mod diagnosis;
mod diffusion;
mod exchange;
mod feedback;
mod fluxes;
mod inflow;
mod layers;
mod limiter;
mod mirrors;
mod phases;
mod roughness;
mod stiffness;
mod survey;
mod surveyor;
mod symbol;
#[cfg(test)]
mod tests;
mod transport;
mod tuning;
mod walls;
mod weno;

pub(crate) use budget::ssp_reach;
pub(crate) use choices::{Probe, Room, Series, Tuning};
pub(crate) use exchange::{exchange_in_use, memory_needed};
pub(crate) use feedback::Feedback;
pub(crate) use phases::Update;
pub(crate) use roughness::Texture;
pub(crate) use survey::Measure;
pub(crate) use tuning::Outlook;

use crate::case::{Case, Operator, Quadrature};
use crate::kernel::{Lines, reach};
use crate::model::{Frame, Sampler, State, Weighted, blocks};
use crate::parallel::{Ring, World};
use crate::simd::{Isa, combine};
use budget::Budget;
use choices::Scales;
use diagnosis::Inquiry;
use limiter::Limiter;
use phases::Phases;
use roughness::Roughness;
use surveyor::Surveyor;
use walls::ValueWall;

pub(crate) struct Scheme<'a> {
    pub world: &'a World,
    pub case: &'a Case,
    pub isa: Isa,
    /// This rank's slab.
    pub frame: Frame,
    pub evaluations: u64,
    /// Of each field, as last tuned.
    pub series: Vec<Series>,
    /// For the log. Each is given once.
    pub warnings: crate::warnings::Warnings,
    phases: Phases<'a>,
    surveyor: Surveyor,
    roughness: Roughness<'a>,
    value_walls: Vec<ValueWall>,
    /// The start and the end of the step under way.
    step: [f64; 2],
    /// One for each field with WENO, and otherwise none.
    limiters: Vec<Limiter>,
    budget: Budget,
    /// The largest coefficients of each field, held through a step.
    held: Vec<Scales>,
    inquiry: Inquiry,
}

impl<'a> Scheme<'a> {
    /// Collective. `frame` is this rank's [`slab`], with its data.
    pub fn new(world: &'a World, isa: Isa, case: &'a Case, frame: Frame) -> Self {
        Self {
            value_walls: ValueWall::all(isa, case),
            step: [0.0, 1.0],
            limiters: case
                .fields
                .iter()
                .filter(|_| case.scheme.quadrature == Quadrature::Weno)
                .map(|field| Limiter::new(isa, case, field))
                .collect(),
            phases: Phases::new(world, isa, case, &frame),
            surveyor: Surveyor::new(isa, case),
            budget: Budget::new(case),
            held: vec![Scales::default(); case.fields.len()],
            series: vec![Series::default(); case.fields.len()],
            roughness: Roughness::new(world, isa, &frame, case),
            inquiry: Inquiry::Closed,
            warnings: Default::default(),
            evaluations: 0,
            world,
            case,
            isa,
            frame,
        }
    }

    pub fn new_state(&self) -> State {
        self.case.fields.iter().map(|_| Lines::zeros(self.frame.shape(reach(depth(self.case))))).collect()
    }

    pub fn set_initial(&self, state: &mut State) {
        let mut values = Lines::zeros(self.frame.shape(reach(depth(self.case))));
        for &field in &self.case.initial_order {
            let mut sampler = Sampler::new(self.isa, &self.case.graph, &[self.case.fields[field].initial.id]);
            for block in blocks(&self.frame, self.case.time.start, state, 0..self.frame.batches()) {
                sampler.evaluate(&block);
                values.batch_mut(block.batch)[block.points].copy_from_slice(sampler.result(0));
            }
            std::mem::swap(&mut state[field], &mut values);
        }
    }

    /// Sets `out` from `input` and its rate of change at `time`.
    pub fn stage(&mut self, time: f64, input: &mut State, update: Update, out: &mut State) {
        self.pursue_inquiry(time, input);
        self.evaluations += 1;
        self.phases.run(time, input, update, out);
        self.advance_walls(time, input, update, out);
        self.surveyor.note_peaks(update.is_second_stage, self.phases.operators());
    }

    /// `out` = Σ weight·state
    pub fn combine(&self, terms: &[Weighted], out: &mut State) {
        for (field, out) in out.iter_mut().enumerate() {
            for batch in 0..self.frame.batches() {
                combine(
                    self.isa,
                    0.0,
                    out.batch_mut(batch),
                    terms.iter().map(|(weight, state)| (*weight, state[field].batch(batch))),
                );
            }
        }
    }

    /// Seconds so far in each part of the work, by its name.
    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.phases.seconds().chain([("survey", self.surveyor.seconds)])
    }
}

pub(crate) fn slab(world: &World, case: &Case) -> Frame {
    Frame::slab(&case.axes, Ring::across(world, &case.axes[case.axes.len() - 1]).piece())
}

/// The recursions that every sweep of a case has from each side.
fn depth(case: &Case) -> usize {
    match case.scheme.operator {
        // WENO looks three points ahead.
        _ if case.scheme.quadrature == Quadrature::Weno => case.scheme.order.max(2),
        Operator::Centred | Operator::Laplacian => case.scheme.order,
        Operator::OneSided | Operator::Averaged => 2 * case.scheme.order,
    }
}
