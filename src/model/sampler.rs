//! Evaluates formulas at the points of a frame.

use super::Block;
use crate::case::Variable;
use crate::expr::{BLOCK, Graph, Id, Machine};
use crate::simd::{Isa, Lanes, dispatch};
use std::array::from_fn;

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
