//! Advection along one axis, −v (u⁻ + u⁺)/2 + r (u⁺ − u⁻)/2.

use super::weno::Weno;
use crate::case::Case;
use crate::equations::{Evaluator, is_steady};
use crate::expr::Id;
use crate::grid::{BatchedArray, Block, State};
use crate::kernel::{Pair, Pass};
use crate::line::LineScan;
use crate::simd::{Isa, Lanes, dispatch};
use crate::space::paper::groups::LineGroups;
use crate::space::paper::selection::Selection;
use crate::stability::{AdvectionParameters, AxisMaxima};
use std::cell::RefCell;
use std::ops::Range;

struct Term {
    field: usize,
    recurrence: usize,
    is_steady: bool,
    parameters: AdvectionParameters,
    pair: Pair,
    /// These hold (u⁻ + u⁺)/2 and (u⁻ − u⁺)/2 on one segment.
    parts: [Vec<Lanes>; 2],
}

pub(crate) struct Advection {
    isa: Isa,
    order: usize,
    spacing: f64,
    terms: Vec<Term>,
    /// These are the terms' velocities.
    formulas: Evaluator,
    weno: Option<Weno>,
}

impl Advection {
    pub(in crate::space::paper) fn new(
        isa: Isa,
        case: &Case,
        selection: &Selection,
        groups: &LineGroups,
        field_scan: &mut LineScan,
    ) -> Self {
        let lines = &groups.lines;
        let (axis, fields) = (lines.along, &case.fields);
        let term = |field: usize| Term {
            field,
            recurrence: field_scan.add_recurrence(field),
            is_steady: is_steady(&case.graph, fields[field].velocity[axis].id),
            parameters: AdvectionParameters::default(),
            pair: Pass::new(1.0, 1.0, case.scheme.depth()).upwind(1),
            parts: std::array::from_fn(|_| vec![Lanes::ZERO; groups.segment()]),
        };
        let moves = |&field: &usize| !selection.is_flat[axis] && !fields[field].velocity[axis].is_zero();
        let terms: Vec<Term> = (0..fields.len()).filter(moves).map(term).collect();
        let formulas: Vec<Id> = terms.iter().map(|term| fields[term.field].velocity[axis].id).collect();
        let formulas = Evaluator::repeated(isa, &case.graph, &formulas);
        let weno = Weno::new(isa, case, groups, terms.iter().map(|term| term.field).collect());
        Self { isa, weno, order: case.scheme.order, spacing: case.grid.axes()[axis].spacing(), terms, formulas }
    }

    fn acts_on(&self, field: usize) -> bool {
        self.terms.iter().any(|term| term.field == field)
    }

    pub fn reads(&self, field: usize) -> bool {
        self.acts_on(field) || self.formulas.reads(field)
    }

    /// Returns whether anything changed.
    pub fn tune(&mut self, field: usize, parameters: AdvectionParameters, field_scan: &mut LineScan) -> bool {
        let Some(index) = self.terms.iter().position(|term| term.field == field && term.parameters != parameters)
        else {
            return false;
        };
        let term = &mut self.terms[index];
        term.parameters = parameters;
        term.pair = Pass::new(parameters.alpha, self.spacing, term.pair.depth).upwind(self.order);
        self.weno.iter_mut().for_each(|weno| weno.tune(index, parameters.alpha, parameters.range));
        field_scan.set_decay(term.recurrence, term.pair.decay);
        true
    }

    /// The ghosts of `fields` must be filled.
    pub async fn prepare(&mut self, fields: &RefCell<State>, batches: Range<usize>) {
        if let Some(weno) = &mut self.weno {
            weno.prepare(fields, batches).await;
        }
    }

    /// Adds to du/dt of all the fields on the segment `at`, with which `dudt` starts.
    pub fn add_to(&mut self, dudt: &mut [BatchedArray], at: &Block, field_scan: &LineScan, maxima: &mut [AxisMaxima]) {
        let (isa, batch) = (self.isa, at.batch);
        for (index, Term { field, recurrence, pair, parts, .. }) in self.terms.iter_mut().enumerate() {
            let (line, carries) = (at.fields[*field].with_ghosts(batch), field_scan.carries(*recurrence, batch));
            let [odd, even] = parts.each_mut().map(|part| &mut part[..at.points.len()]);
            field_scan.sweeper.split(pair, line, carries, at.points.start, [odd, even]);
            self.weno.iter_mut().for_each(|weno| weno.correct(index, at, line, carries, &mut [odd, even]));
        }
        if self.terms.is_empty() {
            return;
        }
        for block in at.runs(self.formulas.longest_block()) {
            let points = block.points.start - at.points.start..block.points.end - at.points.start;
            self.formulas.evaluate(&block);
            for (index, term) in self.terms.iter().enumerate() {
                let velocity = self.formulas.result(index);
                let dudt = &mut dudt[term.field].batch_mut(batch)[points.clone()];
                let [odd, even] = term.parts.each_ref().map(|part| &part[points.clone()]);
                dispatch!(isa, ops => for (((dudt, &v), &odd), &even) in dudt.iter_mut().zip(velocity).zip(odd).zip(even) {
                    *dudt = ops.sub(*dudt, ops.mul_add(v, odd, ops.scale(term.parameters.speed, even)));
                });
                if !term.is_steady {
                    maxima[term.field].velocity.include(isa, velocity);
                }
            }
        }
    }
}
