//! Evaluates formulas at the points of a set of lines.

use crate::case::Variable;
use crate::expr::{Graph, Id, Interpreter, costly_fixed_parts};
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
    stored: Vec<Stored>,
    /// Without stored parts, these are the values of the extra inputs.
    given: Vec<Lanes>,
}

/// A part of the formulas that depends on position alone. It is computed once, as each batch is first met.
struct Stored {
    evaluator: Evaluator,
    /// It reads only the coordinate along the lines, so one batch stands for all.
    is_shared: bool,
    /// It does not change along the lines, so one point stands for all.
    is_level: bool,
    batches: Vec<Vec<Lanes>>,
}

impl Stored {
    fn prepare(&mut self, block: &Block) {
        let (lines, inputs) = (block.lines, &self.evaluator.inputs);
        self.is_shared = *inputs == [Variable::Coordinate(lines.along)];
        self.is_level = inputs.iter().all(|input| matches!(*input, Variable::Coordinate(axis) if axis != lines.along));
        let (index, length) =
            (if self.is_shared { 0 } else { block.batch }, if self.is_level { 1 } else { lines.vectors() });
        self.batches.resize(self.batches.len().max(index + 1), Vec::new());
        while self.batches[index].len() < length {
            let start = self.batches[index].len();
            self.evaluator.run(&Block { points: start..length.min(start + BLOCK), ..block.clone() }, None);
            self.batches[index].extend_from_slice(self.evaluator.result(0));
        }
    }

    fn values(&self, block: &Block) -> &[Lanes] {
        let values = &self.batches[if self.is_shared { 0 } else { block.batch }];
        if self.is_level { values } else { &values[block.points.clone()] }
    }
}

/// Tells whether a part that depends on position alone is stored at every point of the lines along an axis.
pub(crate) fn fills_an_array(graph: &Graph, part: Id, along: usize) -> bool {
    let inputs: Vec<Variable> = graph.inputs(&[part]).into_iter().map(Variable::in_slot).collect();
    inputs != [Variable::Coordinate(along)]
        && !inputs.iter().all(|input| matches!(*input, Variable::Coordinate(axis) if axis != along))
}

impl Evaluator {
    pub fn new(isa: Isa, graph: &Graph, formulas: &[Id]) -> Self {
        let inputs = graph.inputs(formulas).into_iter().map(Variable::in_slot).collect();
        let interpreter = Interpreter::new(isa, graph, formulas);
        let [along, point_numbers] = [(); 2].map(|()| vec![Lanes::ZERO; interpreter.longest_block()]);
        Self { isa, interpreter, inputs, along, point_numbers, stored: Vec::new(), given: Vec::new() }
    }

    /// Makes an evaluator that will be run again and again on the same lines.
    pub fn repeated(isa: Isa, graph: &Graph, formulas: &[Id]) -> Self {
        let (parts, mut reduced) =
            (costly_fixed_parts(graph, formulas, |slot| Variable::in_slot(slot).is_position()), graph.clone());
        parts
            .iter()
            .enumerate()
            .for_each(|(number, &part)| reduced.treat_as_input(part, Variable::extra(number).slot()));
        let store = |&part: &Id| Stored {
            evaluator: Self::new(isa, graph, &[part]),
            is_shared: false,
            is_level: false,
            batches: Vec::new(),
        };
        Self { stored: parts.iter().map(store).collect(), ..Self::new(isa, &reduced, formulas) }
    }

    /// Sets the values of the extra inputs.
    pub fn give(&mut self, values: &[f64]) {
        self.given.clear();
        self.given.extend(values.iter().map(|&value| Lanes::splat(value)));
    }

    pub fn reads(&self, field: usize) -> bool {
        self.inputs.contains(&Variable::Field(field))
    }

    /// Returns the most vectors that a block may have.
    pub fn longest_block(&self) -> usize {
        self.interpreter.longest_block()
    }

    pub fn evaluate(&mut self, block: &Block) {
        self.evaluate_with(block, None);
    }

    /// One field may be `held` at a level, in place of its values.
    pub fn evaluate_with(&mut self, block: &Block, held: Option<(usize, f64)>) {
        self.stored.iter_mut().for_each(|stored| stored.prepare(block));
        self.run(block, held);
        if block.lines.inside.is_some() {
            self.interpreter.results_mut(|values| block.hide_outside(values));
        }
    }

    fn run(&mut self, block: &Block, held: Option<(usize, f64)>) {
        let level = [Lanes::splat(held.map_or(0.0, |(_, level)| level))];
        let Block { lines, batch, .. } = *block;
        let (length, time, mut across) = (block.points.len(), [Lanes::splat(block.time)], [[Lanes::ZERO]; AXES]);
        for input in &self.inputs {
            match *input {
                Variable::Coordinate(axis) if axis == lines.along && lines.is_folded() => {
                    lines.axis().write_coordinates(
                        self.isa,
                        lines.points.clone(),
                        block.points.clone(),
                        &mut self.along,
                    );
                }
                Variable::Coordinate(axis) if axis == lines.along => {
                    let (axis, first) = (lines.axis(), lines.points.start + block.points.start);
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
            variable @ Variable::Data(array) => match variable.as_extra() {
                Some(number) if self.stored.is_empty() => &self.given[number..=number],
                Some(number) => self.stored[number].values(block),
                None => &lines.data[array].batch(batch)[block.points.clone()],
            },
        });
    }

    /// Returns the values of a formula in the last block, by its position in the list.
    #[inline(always)]
    pub fn result(&self, formula: usize) -> &[Lanes] {
        self.interpreter.result(formula)
    }
}
