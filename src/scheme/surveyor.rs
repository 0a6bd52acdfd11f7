//! The one pass and the one reduction of each step, which fill a survey.

use super::Scheme;
use super::axis::AxisOperator;
use super::coefficients::{Coefficients, Sign};
use super::mirrors::wall_zone;
use super::survey::{FieldSurvey, Measure, PER_FIELD, Survey};
use crate::case::{Case, Stepping};
use crate::expr::{BLOCK, Graph, Id};
use crate::model::{Block, Extremes, Sampler, State, Weighted, blocks, wall_blocks};
use crate::simd::{Isa, LANES, Lanes, combine};
use std::mem::offset_of;
use std::time::Instant;

pub(super) struct Surveyor {
    /// Of the state that steps start from.
    pub current: Survey,
    /// Of the state last surveyed.
    pub candidate: Survey,
    pub seconds: f64,
    pub signs: Vec<Sign>,
    /// Holds the signs and the stiffness.
    pub graph: Graph,
    pub stiffness: Id,
    /// The entry, the side and the formula of each conductance that varies.
    walls: Vec<(usize, [usize; 2], Sampler)>,
    /// What is known before the pass: constants, peaks and measures.
    pending: Survey,
    constants: Survey,
    sampler: Sampler,
    /// For each of the sampler's formulas, the entries that it fills.
    targets: Vec<Vec<usize>>,
    /// The entry, the side and the sampler's formula of each diffusion that varies between walls.
    zones: Vec<(usize, [usize; 2], usize)>,
}

impl Surveyor {
    pub fn new(isa: Isa, case: &Case) -> Self {
        let (mut coefficients, mut wanted, mut walls) =
            (Coefficients::new(case), Vec::<(usize, Id)>::new(), Vec::new());
        // With a tolerance, the control of the error keeps drift and ringing stable.
        let (is_fixed, mut zones) = (matches!(case.time.stepping, Stepping::Fixed(_)), Vec::new());
        for (index, field) in case.fields.iter().enumerate() {
            let at = |offset: usize| index * PER_FIELD + offset / size_of::<Extremes>();
            for axis in 0..case.axes.len() {
                wanted.push((at(offset_of!(FieldSurvey, diffusion)) + axis, coefficients.diffusion_scale(index, axis)));
                wanted.push((at(offset_of!(FieldSurvey, velocity)) + axis, field.velocity[axis].id));
                wanted.push((at(offset_of!(FieldSurvey, wave)) + axis, coefficients.wave_speed(index, axis)));
            }
            if field.has_cross_terms() {
                wanted.push((at(offset_of!(FieldSurvey, cross)), coefficients.cross_size(field)));
            }
            if is_fixed {
                wanted.push((at(offset_of!(FieldSurvey, ringing)), coefficients.ringing(index)));
            }
            for ([axis, end], _) in field.sides() {
                let near = at(offset_of!(FieldSurvey, near_walls)) + 2 * axis + end;
                zones.push((near, [axis, end], coefficients.diffusion_scale(index, axis)));
                let (entry, id) = (
                    at(offset_of!(FieldSurvey, conductance)) + 2 * axis + end,
                    coefficients.conductance(index, axis, end),
                );
                match coefficients.graph.value(id) {
                    Some(_) => wanted.push((entry, id)),
                    None => walls.push((entry, [axis, end], Sampler::new(isa, &coefficients.graph, &[id]))),
                }
            }
        }
        let signs: Vec<Sign> = (0..case.fields.len()).flat_map(|field| coefficients.signs(field)).collect();
        let couplings = case.couplings().filter(|_| is_fixed);
        let drifts: Vec<Id> = couplings.map(|(field, _, coupling)| coefficients.drift(field, coupling)).collect();
        let mut divisors = case.graph.divisors(&case.fields.iter().map(|field| field.source.id).collect::<Vec<Id>>());
        divisors.retain(|&id| coefficients.reads_a_field(id));
        let (first, stiffness, graph) =
            (case.fields.len() * PER_FIELD + 1, coefficients.stiffness(), coefficients.graph);
        let entries = vec![Extremes::EMPTY; first + 1 + signs.len() + drifts.len() + divisors.len()];
        let mut constants = Survey { fields: case.fields.len(), signs: signs.len(), drifts: drifts.len(), entries };
        wanted.extend(
            (first..)
                .zip([stiffness].into_iter().chain(signs.iter().map(|sign| sign.id)).chain(drifts).chain(divisors)),
        );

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
        let zones = zones
            .into_iter()
            .filter_map(|(entry, side, id)| Some((entry, side, formulas.binary_search(&id).ok()?)))
            .collect();
        Self {
            current,
            candidate,
            pending,
            constants,
            sampler,
            targets,
            zones,
            signs,
            graph,
            stiffness,
            walls,
            seconds: 0.0,
        }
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
    pub fn measure(&mut self, measure: Measure, terms: &[Weighted]) {
        let (clock, mut sum) = (Instant::now(), [Lanes::ZERO; BLOCK]);
        for (index, field) in self.surveyor.pending.fields_mut().iter_mut().enumerate() {
            for block in blocks(&self.frame, 0.0, &[], 0..self.frame.batches()) {
                let sum = &mut sum[..block.points.len()];
                let parts = terms
                    .iter()
                    .map(|(weight, state)| (*weight, &state[index].batch(block.batch)[block.points.clone()]));
                combine(self.isa, 0.0, sum, parts);
                self.value_walls.iter().for_each(|wall| wall.blank(index, &block, sum));
                field.measures[measure as usize].include(self.isa, sum);
            }
        }
        self.surveyor.seconds += clock.elapsed().as_secs_f64();
    }

    /// Collective. `flag` rides along with the reduction.
    pub fn survey(&mut self, time: f64, state: &State, flag: f64) -> &Survey {
        let clock = Instant::now();
        let Surveyor { candidate, pending, constants, sampler, targets, zones, walls, .. } = &mut self.surveyor;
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
            for &(entry, side, formula) in zones.iter() {
                candidate.entries[entry].include(self.isa, in_wall_zone(&block, side, sampler.result(formula)));
            }
        }
        for (entry, side, conductance) in walls {
            for (block, lanes) in wall_blocks(&self.frame, time, state, *side) {
                conductance.evaluate(&block);
                for values in conductance.result(0) {
                    candidate.entries[*entry].include(self.isa, &[values.only(lanes.clone())]);
                }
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
        for ((field, partner, _), slope) in self.case.couplings().zip(self.surveyor.current.drifts()) {
            let drift = slope.magnitude() * self.held[partner].range;
            [field, partner].into_iter().for_each(|index| self.held[index].drift += drift);
        }
    }
}

/// Those of a block's `values` that lie in the zone beside a wall. Across the lines, whole batches count.
fn in_wall_zone<'v>(block: &Block, [axis, end]: [usize; 2], values: &'v [Lanes]) -> &'v [Lanes] {
    let (frame, points) = (block.frame, block.frame.axes[axis].points());
    let width = wall_zone(&frame.axes[axis]).min(points);
    let zone = [0..width, points - width..points][end].clone();
    if axis != frame.along {
        let overlaps = frame.line(block.batch, 0) < zone.end && frame.line(block.batch, LANES - 1) >= zone.start;
        return if overlaps { values } else { &[] };
    }
    let within = |point: usize| point.saturating_sub(frame.points.start + block.points.start).min(values.len());
    &values[within(zone.start)..within(zone.end)]
}
