//! The derivatives of the fields near fronts: first pass by WENO + σ · the higher, linear terms.

use crate::case::{Case, Quadrature};
use crate::grid::{BatchedArray, Block, State};
use crate::kernel::{Carries, Pair, Pass, WenoRule};
use crate::line::{LineScan, Reflection};
use crate::simd::{Isa, Lanes, dispatch};
use crate::space::paper::groups::LineGroups;
use crate::stability::reflections;
use std::cell::RefCell;
use std::ops::Range;

struct Term {
    field: usize,
    range: f64,
    rule: WenoRule,
    first_pass: Pair,
    filter: BatchedArray,
}

pub(super) struct Weno {
    isa: Isa,
    spacing: f64,
    terms: Vec<Term>,
    /// Each term has two arrays: the sum and the difference of its corrections.
    arrays: RefCell<State>,
    scan: LineScan,
    scratch: [Vec<Lanes>; 3],
}

impl Weno {
    /// Returns `None` unless the case asks for WENO. It has a term for each of `fields`.
    pub fn new(isa: Isa, case: &Case, groups: &LineGroups, fields: Vec<usize>) -> Option<Self> {
        if case.scheme.quadrature != Quadrature::Weno {
            return None;
        }
        let (depth, axis, LineGroups { comm, shape: group, .. }) = (case.scheme.depth(), groups.lines.along, groups);
        let (mut scan, first_pass) = (
            LineScan::new(isa, groups.lines.packing(), comm, depth, 2 * fields.len() * group.batches()),
            Pass::new(1.0, 1.0, depth).one_sided(1),
        );
        for (array, sign) in (0..2 * fields.len()).zip([1.0, -1.0].into_iter().cycle()) {
            scan.add_recurrence(array);
            if let Some([own, ..]) = reflections(case, fields[array / 2], axis) {
                scan.ghosts
                    .add_walls(own.map(|reflection| Reflection { parity: sign * reflection.parity, degree: 0 }), 0);
            }
        }
        let term = |&field: &usize| Term {
            field,
            range: 1.0,
            rule: WenoRule::new(first_pass.decay, 1.0, depth),
            first_pass,
            filter: BatchedArray::zeros(*group),
        };
        Some(Self {
            terms: fields.iter().map(term).collect(),
            arrays: RefCell::new((0..2 * fields.len()).map(|_| BatchedArray::zeros(*group)).collect()),
            scratch: std::array::from_fn(|_| vec![Lanes::ZERO; groups.segment()]),
            spacing: case.grid.axes()[axis].spacing(),
            isa,
            scan,
        })
    }

    pub fn tune(&mut self, index: usize, alpha: f64, range: f64) {
        let term = &mut self.terms[index];
        term.first_pass = Pass::new(alpha, self.spacing, term.first_pass.depth).one_sided(1);
        term.range = range;
        term.rule = WenoRule::new(term.first_pass.decay, self.spacing, term.first_pass.depth);
        (0..2).for_each(|part| self.scan.set_decay(2 * index + part, term.first_pass.decay));
    }

    /// The ghosts of `fields` must be filled.
    pub async fn prepare(&mut self, fields: &RefCell<State>, batches: Range<usize>) {
        self.find_corrections(&fields.borrow(), batches.clone());
        self.scan.run(&self.arrays, batches).await;
    }

    fn find_corrections(&mut self, fields: &[BatchedArray], batches: Range<usize>) {
        for (term, [sum, difference]) in self.terms.iter_mut().zip(self.arrays.get_mut().as_chunks_mut().0) {
            let mut results = [sum, difference, &mut term.filter];
            results.iter_mut().for_each(|array| array.renumber(batches.start));
            for batch in batches.clone() {
                let line = fields[term.field].with_ghosts(batch);
                self.scan.sweeper.correct(
                    &term.rule,
                    line,
                    term.range,
                    results.each_mut().map(|array| array.batch_mut(batch)),
                );
            }
        }
    }

    /// Returns σ, which is 1 where the field is smooth, and near 0 at a front.
    pub fn filter(&self, index: usize, batch: usize) -> &[Lanes] {
        self.terms[index].filter.batch(batch)
    }

    /// `parts` has the odd part of a linear series on a segment of `line`, and maybe the even part too.
    pub fn correct(
        &mut self,
        index: usize,
        &Block { batch, ref points, .. }: &Block,
        line: &[Lanes],
        carries: Carries,
        parts: &mut [&mut [Lanes]],
    ) {
        let (isa, term) = (self.isa, &self.terms[index]);
        let [odd, even, change] = self.scratch.each_mut().map(|scratch| &mut scratch[..points.len()]);
        let corrections = self.arrays.get_mut();
        self.scan.sweeper.split(&term.first_pass, line, carries, points.start, [odd, even]);
        for (part, (values, first)) in parts.iter_mut().zip([odd, even]).enumerate() {
            let arrays = [2 * index + part, 2 * index + 1 - part];
            let (lines, carries) = (
                arrays.map(|array| corrections[array].with_ghosts(batch)),
                arrays.map(|array| self.scan.carries(array, batch)),
            );
            self.scan.sweeper.merge(&term.rule.sums, lines, carries, points.start, change);
            let (sign, terms) =
                ([1.0, -1.0][part], first.iter().zip(&*change).zip(&term.filter.batch(batch)[points.start..]));
            dispatch!(isa, ops => for (value, ((&first, &change), &filter)) in values.iter_mut().zip(terms) {
                *value = ops.mul_add(filter, ops.sub(*value, first), ops.scale_add(sign, change, first));
            });
        }
    }
}
