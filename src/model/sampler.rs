//! Evaluates formulas at the points of a frame.

use super::Frame;
use crate::case::Variable;
use crate::expr::{BLOCK, Graph, Id, Machine};
use crate::kernel::Lines;
use crate::simd::{Arithmetic, Isa, Lanes, dispatch};
use pulp::Simd;
use std::array::from_fn;
use std::ops::Range;

/// Some points of one batch of lines, at one time.
#[derive(Clone)]
pub(crate) struct Block<'a> {
    pub frame: &'a Frame,
    pub time: f64,
    pub fields: &'a [Lines],
    pub batch: usize,
    pub points: Range<usize>,
}

/// The blocks of `batches`, in the order of memory.
pub(crate) fn blocks<'a>(
    frame: &'a Frame,
    time: f64,
    fields: &'a [Lines],
    batches: Range<usize>,
) -> impl Iterator<Item = Block<'a>> {
    cut(frame, time, fields, batches, 0..frame.points.len())
}

/// The blocks on the wall at one side, each with the lanes that lie on it.
pub(crate) fn wall_blocks<'a>(
    frame: &'a Frame,
    time: f64,
    fields: &'a [Lines],
    side: [usize; 2],
) -> impl Iterator<Item = (Block<'a>, Range<usize>)> {
    frame.wall(side).into_iter().flat_map(move |(batches, points, lanes)| {
        cut(frame, time, fields, batches, points).map(move |block| (block, lanes.clone()))
    })
}

fn cut<'a>(
    frame: &'a Frame,
    time: f64,
    fields: &'a [Lines],
    batches: Range<usize>,
    points: Range<usize>,
) -> impl Iterator<Item = Block<'a>> {
    let Range { start: first, end } = points;
    batches.flat_map(move |batch| {
        (first..end).step_by(BLOCK).map(move |start| Block {
            frame,
            time,
            fields,
            batch,
            points: start..end.min(start + BLOCK),
        })
    })
}

pub(crate) struct Sampler {
    isa: Isa,
    machine: Machine,
    inputs: Vec<Variable>,
    along: Vec<Lanes>,
    point_numbers: Vec<Lanes>,
}

impl Sampler {
    pub fn new(isa: Isa, graph: &Graph, formulas: &[Id]) -> Self {
        let inputs = graph.inputs(formulas).into_iter().map(Variable::in_slot).collect();
        let scratch = || vec![Lanes::ZERO; BLOCK];
        Self { isa, machine: Machine::new(isa, graph, formulas), inputs, along: scratch(), point_numbers: scratch() }
    }

    pub fn reads(&self, field: usize) -> bool {
        self.inputs.contains(&Variable::Field(field))
    }

    pub fn evaluate(&mut self, block: &Block) {
        self.evaluate_with(block, None);
    }

    /// With one field `held` at a level.
    pub fn evaluate_with(&mut self, block: &Block, held: Option<(usize, f64)>) {
        let level = [Lanes::splat(held.map_or(0.0, |(_, level)| level))];
        let Block { frame, batch, .. } = *block;
        let (length, time, mut across) = (block.points.len(), [Lanes::splat(block.time)], [Lanes::ZERO]);
        for input in &self.inputs {
            match *input {
                Variable::Coordinate(axis) if axis == frame.along => {
                    let (axis, first) = (frame.axes[axis], frame.points.start + block.points.start);
                    dispatch!(self.isa, _ops => for (to, point) in self.along[..length].iter_mut().zip(first..) {
                        *to = Lanes::splat(axis.coordinate(point));
                    });
                }
                Variable::Coordinate(axis) => {
                    across[0] = Lanes(from_fn(|lane| frame.axes[axis].coordinate(frame.line(batch, lane))));
                }
                Variable::PointNumber => {
                    for (to, point) in self.point_numbers.iter_mut().zip(block.points.clone()) {
                        *to = Lanes(from_fn(|lane| frame.point_number(frame.line(batch, lane), point) as f64));
                    }
                }
                Variable::Time | Variable::Field(_) | Variable::Data(_) => {}
            }
        }
        self.machine.run(length, &|slot| match Variable::in_slot(slot) {
            Variable::Time => &time,
            Variable::Coordinate(axis) if axis == frame.along => &self.along[..length],
            Variable::Coordinate(_) => &across,
            Variable::PointNumber => &self.point_numbers[..length],
            Variable::Field(field) if held.is_some_and(|(held, _)| held == field) => &level,
            Variable::Field(field) => &block.fields[field].batch(batch)[block.points.clone()],
            Variable::Data(array) => &frame.data[array].batch(batch)[block.points.clone()],
        });
    }

    /// The values of a formula, by its position in the list, in the last block.
    #[inline(always)]
    pub fn result(&self, formula: usize) -> &[Lanes] {
        self.machine.result(formula)
    }
}

/// The range of some values, in a form that merges by taking the maximum of each member.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Extremes {
    minus_low: f64,
    high: f64,
    /// 1 if any value is NaN or infinite. The range leaves NaNs out.
    broken: f64,
}

impl Extremes {
    pub const EMPTY: Self = Self { minus_low: f64::NEG_INFINITY, high: f64::NEG_INFINITY, broken: 0.0 };

    pub fn low(self) -> f64 {
        -self.minus_low
    }

    pub fn high(self) -> f64 {
        self.high
    }

    pub fn magnitude(self) -> f64 {
        self.high.max(self.minus_low).max(0.0)
    }

    pub fn is_finite(self) -> bool {
        self.broken == 0.0
    }

    pub fn raise(&mut self, value: f64) {
        if value.is_finite() { self.high = self.high.max(value) } else { self.broken = 1.0 }
    }

    pub fn merge(&mut self, other: Self) {
        self.minus_low = self.minus_low.max(other.minus_low);
        self.high = self.high.max(other.high);
        self.broken = self.broken.max(other.broken);
    }

    pub fn include(&mut self, isa: Isa, values: &[Lanes]) {
        dispatch!(isa, ops => self.widen(ops, values))
    }

    #[inline(always)]
    fn widen<S: Simd>(&mut self, ops: Arithmetic<S>, values: &[Lanes]) {
        // Two sets of accumulators hide the latency of each.
        let mut sets = [[Lanes::splat(self.low()), Lanes::splat(self.high), Lanes::ZERO]; 2];
        for (&a, &b) in values[..values.len().div_ceil(2)].iter().zip(&values[values.len() / 2..]) {
            for ([low, high, poison], value) in sets.iter_mut().zip([a, b]) {
                *low = ops.min(value, *low);
                *high = ops.max(value, *high);
                *poison = ops.mul_add(value, Lanes::ZERO, *poison);
            }
        }
        let [[low, high, poison], other] = sets;
        if ops.add(poison, other[2]).0.iter().sum::<f64>().is_nan() {
            self.broken = 1.0;
            // Vector minima and maxima may have lost values beside a NaN.
            for value in crate::simd::flat(values) {
                (self.minus_low, self.high) = (self.minus_low.max(-value), self.high.max(*value));
            }
            return;
        }
        self.minus_low = -ops.min(low, other[0]).0.into_iter().fold(f64::INFINITY, |a, b| if b < a { b } else { a });
        self.high = ops.max(high, other[1]).0.into_iter().fold(f64::NEG_INFINITY, |a, b| if b > a { b } else { a });
    }
}
