//! Runs compiled formulas over a block of points.
//!
//! A value of length 1 stands for the whole block. So whatever depends only on constants, the time
//! and the coordinate across the lines is computed once a block, not once a point.

use super::loops::{binary, choice, multiply_add, unary};
use super::program::{Operand, Operation, Program};
use super::{Graph, Id};
use crate::simd::{BLOCK, Isa, LANES, Lanes, dispatch};

/// So many blocks fit the first-level cache beside the inputs. A program with fewer registers may take several blocks at
/// once, which spreads the cost of each call.
const REGISTERS_IN_CACHE: usize = 4;

pub(crate) struct Interpreter {
    isa: Isa,
    program: Program,
    constants: Vec<Lanes>,
    registers: Vec<Vec<Lanes>>,
    lengths: Vec<usize>,
}

impl Interpreter {
    pub fn new(isa: Isa, graph: &Graph, formulas: &[Id]) -> Self {
        let program = Program::compile(graph, formulas);
        Self {
            isa,
            constants: program.constants.iter().map(|&value| Lanes::splat(value)).collect(),
            registers: vec![vec![Lanes::ZERO; longest_block(&program)]; program.registers],
            lengths: vec![0; program.registers],
            program,
        }
    }

    /// Returns the most vectors that one run may take. It is at least [`BLOCK`].
    pub fn longest_block(&self) -> usize {
        longest_block(&self.program)
    }

    /// `input` gives the values of a slot: `length` of them, or one for all.
    pub fn run<'a>(&mut self, length: usize, input: &dyn Fn(usize) -> &'a [Lanes]) {
        for instruction in &self.program.instructions {
            let mut target = std::mem::take(&mut self.registers[instruction.target]);
            let operand = |index: usize| match instruction.operands[index] {
                Operand::Register(register) => &self.registers[register][..self.lengths[register]],
                Operand::Input(slot) => input(slot),
                Operand::Constant(index) => &self.constants[index..=index],
            };
            self.lengths[instruction.target] = match instruction.operation {
                Operation::Copy => {
                    let from = operand(0);
                    target[..from.len()].copy_from_slice(from);
                    from.len()
                }
                Operation::Unary(operation) => {
                    dispatch!(self.isa, ops => unary(ops, operation, operand(0), &mut target))
                }
                Operation::Binary(operation) => {
                    dispatch!(self.isa, ops => binary(ops, operation, [operand(0), operand(1)], &mut target))
                }
                Operation::MultiplyAdd(signs) => {
                    dispatch!(self.isa, ops => multiply_add(ops, signs, [operand(0), operand(1), operand(2)], &mut target))
                }
                Operation::Lookup(ref record, slopes) => {
                    record.evaluate(slopes, std::array::from_fn(operand), &mut target)
                }
                Operation::If => {
                    dispatch!(self.isa, _ops => choice([operand(0), operand(1), operand(2)], &mut target))
                }
            };
            self.registers[instruction.target] = target;
        }
        for &register in &self.program.results {
            if self.lengths[register] < length {
                let values = &mut self.registers[register][..length];
                dispatch!(self.isa, _ops => values.fill(values[0]));
                self.lengths[register] = length;
            }
        }
    }

    /// Lets `change` edit each result of the last run.
    pub fn results_mut(&mut self, mut change: impl FnMut(&mut [Lanes])) {
        self.program
            .results
            .iter()
            .for_each(|&register| change(&mut self.registers[register][..self.lengths[register]]));
    }

    /// Returns the values that the last run gave to the formula at this position in the list.
    #[inline(always)]
    pub fn result(&self, formula: usize) -> &[Lanes] {
        let register = self.program.results[formula];
        &self.registers[register][..self.lengths[register]]
    }
}

fn longest_block(program: &Program) -> usize {
    BLOCK * (REGISTERS_IN_CACHE / program.registers.max(1)).max(1)
}

/// Returns the values of a formula at `count` points, where `input(slot, point)` gives those of its inputs.
pub(crate) fn sample(graph: &Graph, formula: Id, count: usize, input: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let (mut interpreter, slots) = (Interpreter::new(Isa::Scalar, graph, &[formula]), graph.inputs(&[formula]));
    let mut values = Vec::with_capacity(count + LANES);
    for first in (0..count).step_by(LANES) {
        let lanes = |&slot: &usize| Lanes(std::array::from_fn(|lane| input(slot, (first + lane).min(count - 1))));
        let inputs: Vec<Lanes> = slots.iter().map(lanes).collect();
        interpreter.run(1, &|slot| &inputs[slots.iter().position(|&known| known == slot).expect("an input")..][..1]);
        values.extend(interpreter.result(0)[0].0);
    }
    values.truncate(count);
    values
}
