//! Transport along one axis, −v (u⁻ + u⁺)/2 + r (u⁺ − u⁻)/2, and on the last axis the source.

use super::choices::TransportChoice;
use super::coefficients::is_steady;
use super::weno::Weno;
use crate::case::Case;
use crate::expr::Id;
use crate::kernel::{Lines, Pair, Pass, Shape, split};
use crate::model::{Block, Extremes, Frame, Sampler, blocks};
use crate::parallel::{Join, Ring};
use crate::simd::{Isa, Lanes, combine, dispatch};

struct Term {
    field: usize,
    track: usize,
    is_steady: bool,
    choice: TransportChoice,
    pair: Pair,
    /// (u⁻ + u⁺)/2 and (u⁻ − u⁺)/2 on one batch.
    parts: [Vec<Lanes>; 2],
}

pub(super) struct Transport<'w> {
    isa: Isa,
    order: usize,
    spacing: f64,
    terms: Vec<Term>,
    /// The fields that have a source.
    sourced: Vec<usize>,
    /// Each term's velocity, then the sources.
    formulas: Sampler,
    weno: Option<Weno<'w>>,
}

impl<'w> Transport<'w> {
    pub fn new(isa: Isa, case: &Case, frame: &Frame, ring: Ring<'w>, group: Shape, field_join: &mut Join) -> Self {
        let (axis, fields) = (frame.along, &case.fields);
        let term = |field: usize| Term {
            field,
            track: field_join.add_track(field),
            is_steady: is_steady(&case.graph, fields[field].velocity[axis].id),
            choice: TransportChoice::default(),
            pair: Pass::new(1.0, 1.0, super::depth(case)).upwind(1),
            parts: std::array::from_fn(|_| vec![Lanes::ZERO; frame.points.len()]),
        };
        let terms: Vec<Term> =
            (0..fields.len()).filter(|&field| !fields[field].velocity[axis].is_zero()).map(term).collect();
        let sourced: Vec<usize> =
            (0..fields.len()).filter(|&field| axis + 1 == case.axes.len() && !fields[field].source.is_zero()).collect();
        let velocities = terms.iter().map(|term| fields[term.field].velocity[axis].id);
        let formulas: Vec<Id> = velocities.chain(sourced.iter().map(|&field| fields[field].source.id)).collect();
        let formulas = Sampler::new(isa, &case.graph, &formulas);
        let weno = Weno::new(isa, case, axis, (ring, group), terms.iter().map(|term| term.field).collect());
        Self { isa, weno, order: case.scheme.order, spacing: case.axes[axis].spacing(), terms, sourced, formulas }
    }

    fn acts_on(&self, field: usize) -> bool {
        self.terms.iter().any(|term| term.field == field)
    }

    pub fn reads(&self, field: usize) -> bool {
        self.acts_on(field) || self.formulas.reads(field)
    }

    /// Returns whether anything changed.
    pub fn tune(&mut self, field: usize, choice: TransportChoice, field_join: &mut Join) -> bool {
        let Some(index) = self.terms.iter().position(|term| term.field == field && term.choice != choice) else {
            return false;
        };
        let term = &mut self.terms[index];
        term.choice = choice;
        term.pair = Pass::new(choice.alpha, self.spacing, term.pair.depth).upwind(self.order);
        self.weno.iter_mut().for_each(|weno| weno.tune(index, choice.alpha, choice.range));
        field_join.set_decay(term.track, term.pair.decay);
        true
    }

    pub fn prepare(&mut self, fields: &[Lines], batches: std::ops::Range<usize>) {
        self.weno.iter_mut().for_each(|weno| weno.prepare(fields, batches.clone()));
    }

    /// Adds to the rates of all the fields on the batch of `at`.
    pub fn add_to(&mut self, rates: &mut [Vec<Lanes>], at: &Block, field_join: &Join, peaks: &mut [[Extremes; 3]]) {
        let (isa, batch) = (self.isa, at.batch);
        for (index, Term { field, track, pair, parts: [odd, even], .. }) in self.terms.iter_mut().enumerate() {
            let (line, carries) = (at.fields[*field].with_ghosts(batch), field_join.carries(*track, batch));
            split(isa, pair, line, carries, [odd, even]);
            self.weno.iter_mut().for_each(|weno| weno.correct((index, batch), line, carries, &mut [odd, even]));
        }
        if self.terms.is_empty() && self.sourced.is_empty() {
            return;
        }
        for block in blocks(at.frame, at.time, at.fields, batch..batch + 1) {
            self.formulas.evaluate(&block);
            for (index, term) in self.terms.iter().enumerate() {
                let (velocity, rate) = (self.formulas.result(index), &mut rates[term.field][block.points.clone()]);
                let [odd, even] = term.parts.each_ref().map(|part| &part[block.points.clone()]);
                dispatch!(isa, ops => for (((rate, &v), &odd), &even) in rate.iter_mut().zip(velocity).zip(odd).zip(even) {
                    *rate = ops.sub(*rate, ops.mul_add(v, odd, ops.scale(term.choice.speed, even)));
                });
                if !term.is_steady {
                    peaks[term.field][1].include(isa, velocity);
                }
            }
            for (index, &field) in self.sourced.iter().enumerate() {
                let source = self.formulas.result(self.terms.len() + index);
                combine(isa, 1.0, &mut rates[field][block.points.clone()], [(1.0, source)]);
            }
        }
    }
}
