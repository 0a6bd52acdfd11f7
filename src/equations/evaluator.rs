//! Evaluates formulas at the points of a set of lines.

use crate::case::Variable;
use crate::expr::{Graph, Id, Interpreter};
use crate::grid::{AXES, Block};
use crate::simd::{BLOCK, Isa, Lanes, dispatch};
use std::array::from_fn;

pub(crate) struct Evaluator {
    isa: Isa,
    interpreter: Interpreter,
    inputs: Vec<Variable>,
    /// This holds the coordinate along the lines.
    along: Vec<Lanes>,
    point_numbers: Vec<Lanes>,
}

impl Evaluator {
    pub fn new(isa: Isa, graph: &Graph, formulas: &[Id]) -> Self {
        let inputs = graph.inputs(formulas).into_iter().map(Variable::in_slot).collect();
        let [along, point_numbers] = [(); 2].map(|()| vec![Lanes::ZERO; BLOCK]);
        Self { isa, interpreter: Interpreter::new(isa, graph, formulas), inputs, along, point_numbers }
    }

    pub fn reads(&self, field: usize) -> bool {
        self.inputs.contains(&Variable::Field(field))
    }

    pub fn evaluate(&mut self, block: &Block) {
        self.evaluate_with(block, None);
    }

    /// One field may be `held` at a level, in place of its values.
    pub fn evaluate_with(&mut self, block: &Block, held: Option<(usize, f64)>) {
        let level = [Lanes::splat(held.map_or(0.0, |(_, level)| level))];
        let Block { lines, batch, .. } = *block;
        let (length, time, mut across) = (block.points.len(), [Lanes::splat(block.time)], [[Lanes::ZERO]; AXES]);
        for input in &self.inputs {
            match *input {
                Variable::Coordinate(axis) if axis == lines.along => {
                    let (axis, first) = (*lines.axis(), lines.points.start + block.points.start);
                    dispatch!(self.isa, _ops => for (to, point) in self.along[..length].iter_mut().zip(first..) {
                        *to = Lanes::splat(axis.coordinate(point));
                    });
                }
                Variable::Coordinate(axis) => {
                    let coordinate = |lane| lines.grid.axis(axis).coordinate(lines.indices(batch, lane, 0)[axis]);
                    across[axis] = [Lanes(from_fn(coordinate))];
                }
                Variable::PointNumber => {
                    for (to, point) in self.point_numbers.iter_mut().zip(block.points.clone()) {
                        *to = Lanes(from_fn(|lane| lines.point_number(batch, lane, point) as f64));
                    }
                }
                Variable::Time | Variable::Field(_) | Variable::Data(_) => {}
            }
        }
        self.interpreter.run(length, &|slot| match Variable::in_slot(slot) {
            Variable::Time => &time,
            Variable::Coordinate(axis) if axis == lines.along => &self.along[..length],
            Variable::Coordinate(axis) => &across[axis],
            Variable::PointNumber => &self.point_numbers[..length],
            Variable::Field(field) if held.is_some_and(|(held, _)| held == field) => &level,
            Variable::Field(field) => &block.fields[field].batch(batch)[block.points.clone()],
            Variable::Data(array) => &lines.data[array].batch(batch)[block.points.clone()],
        });
    }

    /// Returns the values of a formula in the last block, by its position in the list.
    #[inline(always)]
    pub fn result(&self, formula: usize) -> &[Lanes] {
        self.interpreter.result(formula)
    }
}
