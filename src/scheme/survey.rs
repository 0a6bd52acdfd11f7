//! The one pass and the one reduction of each step: the range of every field and coefficient.

use super::axis::AxisOperator;
use super::budget::Scales;
use super::{Scheme, stiffness};
use crate::case::{Case, Field, Formula, MAX_AXES, Variable};
use crate::expr::{BLOCK, Graph, Id};
use crate::model::{Extremes, Sampler, State, Term, blocks, combine};
use crate::simd::{Isa, Lanes};
use std::mem::offset_of;
use std::time::Instant;

/// Sizes that the integrator wants measured with the next survey.
#[derive(Clone, Copy, Debug, strum::EnumCount)]
pub(crate) enum Measure {
    Change,
    Rate,
    TimeError,
    FreeSeriesError,
    TiedSeriesError,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct FieldSurvey {
    pub value: Extremes,
    pub(super) diffusion: [Extremes; MAX_AXES],
    pub(super) velocity: [Extremes; MAX_AXES],
    pub(super) cross: Extremes,
    pub(super) least_eigenvalue: Extremes,
    /// Of A_ii and v_i by axis: in the second stage, then in the later ones.
    pub(super) peaks: [[[Extremes; 2]; MAX_AXES]; 2],
    measures: [Extremes; <Measure as strum::EnumCount>::COUNT],
}

const PER_FIELD: usize = size_of::<FieldSurvey>() / size_of::<Extremes>();

/// The fields' surveys; then a flag of the caller's, the stiffness, and each divisor in the sources.
#[derive(Clone)]
pub(crate) struct Survey {
    fields: usize,
    entries: Vec<Extremes>,
}

impl Survey {
    pub fn fields(&self) -> &[FieldSurvey] {
        bytemuck::cast_slice(&self.entries[..self.fields * PER_FIELD])
    }

    /// The greatest of the ranks' flags.
    pub fn flag(&self) -> f64 {
        self.entries[self.fields * PER_FIELD].high()
    }

    pub fn stiffness(&self) -> f64 {
        self.entries[self.fields * PER_FIELD + 1].magnitude()
    }

    pub(super) fn divisors(&self) -> &[Extremes] {
        &self.entries[self.fields * PER_FIELD + 2..]
    }

    fn fields_mut(&mut self) -> &mut [FieldSurvey] {
        bytemuck::cast_slice_mut(&mut self.entries[..self.fields * PER_FIELD])
    }
}

impl FieldSurvey {
    /// The largest magnitude; infinite if any value was not finite.
    pub fn measured(&self, measure: Measure) -> f64 {
        let extremes = self.measures[measure as usize];
        if extremes.is_finite() { extremes.magnitude() } else { f64::INFINITY }
    }

    pub(super) fn is_finite(&self) -> bool {
        [self.value, self.cross]
            .iter()
            .chain(&self.diffusion)
            .chain(&self.velocity)
            .all(|extremes| extremes.is_finite())
    }

    fn scales(&self) -> Scales {
        let diffusion = self.diffusion.map(|extremes| extremes.high().max(0.0));
        Scales { diffusion, speed: self.velocity.map(Extremes::magnitude), cross: self.cross.magnitude() }
    }
}

pub(super) struct Surveyor {
    /// Of the state that steps start from.
    pub current: Survey,
    /// Of the state last surveyed.
    pub candidate: Survey,
    pub seconds: f64,
    /// What is known before the pass: constants, peaks and measures.
    pending: Survey,
    constants: Survey,
    sampler: Sampler,
    /// For each of the sampler's formulas, the entries that it fills.
    targets: Vec<Vec<usize>>,
}

impl Surveyor {
    pub fn new(isa: Isa, case: &Case) -> Self {
        let mut graph = case.graph.clone();
        let mut wanted: Vec<(usize, Id)> = Vec::new();
        for (index, field) in case.fields.iter().enumerate() {
            let at = |offset: usize| index * PER_FIELD + offset / size_of::<Extremes>();
            for axis in 0..case.axes.len() {
                wanted.push((at(offset_of!(FieldSurvey, diffusion)) + axis, field.diffusion[axis][axis].id));
                wanted.push((at(offset_of!(FieldSurvey, velocity)) + axis, field.velocity[axis].id));
            }
            if field.has_cross_terms() {
                wanted.push((at(offset_of!(FieldSurvey, cross)), cross_size(&mut graph, field)));
                wanted.push((at(offset_of!(FieldSurvey, least_eigenvalue)), least_eigenvalue(&mut graph, field)));
            }
        }
        let sources: Vec<Id> = case.fields.iter().map(|field| field.source.id).collect();
        let mut divisors = graph.divisors(&sources);
        divisors.retain(|&id| {
            graph.inputs(&[id]).into_iter().any(|slot| matches!(Variable::in_slot(slot), Variable::Field(_)))
        });
        let first = case.fields.len() * PER_FIELD + 1;
        let mut constants =
            Survey { fields: case.fields.len(), entries: vec![Extremes::EMPTY; first + 1 + divisors.len()] };
        wanted.extend((first..).zip([stiffness::formula(&mut graph, case)].into_iter().chain(divisors)));

        let mut varying = std::collections::BTreeMap::<Id, Vec<usize>>::new();
        for (entry, id) in wanted {
            match graph.value(id) {
                Some(value) => constants.entries[entry].include(isa, &[Lanes::splat(value)]),
                None => varying.entry(id).or_default().push(entry),
            }
        }
        let (formulas, targets): (Vec<Id>, _) = varying.into_iter().unzip();
        let [current, candidate, pending] = std::array::from_fn(|_| constants.clone());
        let sampler = Sampler::new(isa, &graph, &formulas);
        Self { current, candidate, pending, constants, sampler, targets, seconds: 0.0 }
    }

    pub fn note_peaks<'a: 'b, 'b>(
        &mut self,
        is_early: bool,
        operators: impl Iterator<Item = &'b mut AxisOperator<'a>>,
    ) {
        let stages = usize::from(!is_early);
        for operator in operators {
            for (field, seen) in self.pending.fields_mut().iter_mut().zip(&mut operator.peaks) {
                for (peak, seen) in field.peaks[stages][operator.frame.along].iter_mut().zip(seen) {
                    peak.merge(std::mem::replace(seen, Extremes::EMPTY));
                }
            }
        }
    }
}

impl Scheme<'_> {
    /// Has the next survey report the size of Σ weight·state.
    pub fn measure(&mut self, measure: Measure, terms: &[Term]) {
        let (clock, mut sum) = (Instant::now(), [Lanes::ZERO; BLOCK]);
        for (index, field) in self.surveyor.pending.fields_mut().iter_mut().enumerate() {
            for block in blocks(&self.frame, 0.0, &[], 0..self.frame.batches()) {
                let sum = &mut sum[..block.points.len()];
                let parts = terms
                    .iter()
                    .map(|(weight, state)| (*weight, &state[index].batch(block.batch)[block.points.clone()]));
                combine(self.isa, 0.0, sum, parts);
                field.measures[measure as usize].include(self.isa, sum);
            }
        }
        self.surveyor.seconds += clock.elapsed().as_secs_f64();
    }

    /// Collective. `flag` rides along with the reduction.
    pub fn survey(&mut self, time: f64, state: &State, flag: f64) -> &Survey {
        let clock = Instant::now();
        let Surveyor { candidate, pending, constants, sampler, targets, .. } = &mut self.surveyor;
        std::mem::swap(candidate, pending);
        pending.entries.copy_from_slice(&constants.entries);
        for block in blocks(&self.frame, time, state, 0..self.frame.batches()) {
            for (field, values) in candidate.fields_mut().iter_mut().zip(state) {
                field.value.include(self.isa, &values.batch(block.batch)[block.points.clone()]);
            }
            sampler.evaluate(&block);
            for (formula, entries) in targets.iter().enumerate() {
                candidate.entries[entries[0]].include(self.isa, sampler.result(formula));
            }
        }
        for entries in targets.iter() {
            entries[1..].iter().for_each(|&entry| candidate.entries[entry] = candidate.entries[entries[0]]);
        }
        candidate.entries[candidate.fields * PER_FIELD].include(self.isa, &[Lanes::splat(flag)]);
        self.world.maximise(bytemuck::cast_slice_mut(&mut candidate.entries));
        self.surveyor.seconds += clock.elapsed().as_secs_f64();
        &self.surveyor.candidate
    }

    pub fn last_survey(&self) -> &Survey {
        &self.surveyor.candidate
    }

    pub fn accepted_survey(&self) -> &Survey {
        &self.surveyor.current
    }

    /// Makes the state last surveyed the one that steps start from.
    pub fn accept(&mut self) {
        self.surveyor.current.entries.copy_from_slice(&self.surveyor.candidate.entries);
        self.forget_peaks();
    }

    /// Holds the coefficients at their sizes in the state that steps start from.
    pub fn forget_peaks(&mut self) {
        self.held.iter_mut().zip(self.surveyor.current.fields()).for_each(|(held, field)| *held = field.scales());
    }
}

/// Constant cross terms act only through their sum.
fn cross_size(graph: &mut Graph, field: &Field) -> Id {
    let pair = [&field.diffusion[0][1], &field.diffusion[1][0]];
    let are_constant = pair.iter().all(|element| element.value.is_some());
    graph.combine(if are_constant { "a + b" } else { "abs(a) + abs(b)" }, &pair.map(|element| element.id))
}

/// Of the symmetric part of the tensor.
pub(super) fn least_eigenvalue(graph: &mut Graph, field: &Field) -> Id {
    let elements: Vec<Id> = field.diffusion.iter().flatten().map(|element: &Formula| element.id).collect();
    graph.combine("0.5*(a + d - sqrt((a - d)^2 + (b + c)^2))", &elements)
}
