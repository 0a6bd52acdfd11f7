//! Runs compiled formulas over a block of points, one vectorised loop for each operation.
//!
//! A value of length 1 stands for the whole block. So whatever depends only on constants, the time
//! and the coordinate across the lines is computed once a block, not once a point.

use super::elementary::{Elementary, REDUCIBLE_ANGLE};
use super::functions::{Binary, Unary, choose};

use super::program::{Operand, Operation, Program};
use super::{Graph, Id};
use crate::simd::{Arithmetic, Isa, LANES, Lanes, dispatch, flat, flat_mut};
use pulp::Simd;
use std::iter::repeat;

/// The most [`Lanes`] in a block: several registers of this size fit the first-level cache.
pub(crate) const BLOCK: usize = 64;

pub(crate) struct Machine {
    isa: Isa,
    program: Program,
    constants: Vec<Lanes>,
    registers: Vec<Vec<Lanes>>,
    lengths: Vec<usize>,
}

impl Machine {
    pub fn new(isa: Isa, graph: &Graph, formulas: &[Id]) -> Self {
        let program = Program::compile(graph, formulas);
        Self {
            isa,
            constants: program.constants.iter().map(|&value| Lanes::splat(value)).collect(),
            registers: vec![vec![Lanes::ZERO; BLOCK]; program.registers],
            lengths: vec![0; program.registers],
            program,
        }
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

    /// The values of a formula, by its position in the list, from the last run.
    #[inline(always)]
    pub fn result(&self, formula: usize) -> &[Lanes] {
        let register = self.program.results[formula];
        &self.registers[register][..self.lengths[register]]
    }
}

/// Gives each listed operation its own loop, which the compiler can then vectorise.
macro_rules! own_loops {
    ($operation:expr, $kind:ident: $($name:ident)+, $run:ident) => {
        match $operation {
            $($kind::$name => $run!($kind::$name),)+
            other => $run!(other),
        }
    };
}

#[inline(always)]
fn unary<S: Simd>(ops: Arithmetic<S>, operation: Unary, a: &[Lanes], target: &mut [Lanes]) -> usize {
    let (maths, from, to) = (Elementary(ops), flat(a), flat_mut(target));
    macro_rules! each {
        ($x:ident => $value:expr) => {
            for (to, &$x) in to.iter_mut().zip(from) {
                *to = $value;
            }
        };
        ($operation:expr) => {
            each!(x => $operation.of(x))
        };
    }
    match operation {
        Unary::Exp => each!(x => maths.exp(x)),
        Unary::Log => each!(x => maths.log(x)),
        Unary::Tanh => each!(x => maths.tanh(x)),
        Unary::Sin | Unary::Cos => {
            let quarter_turns = u64::from(operation == Unary::Cos);
            each!(x => maths.sin(x, quarter_turns));
            if from.iter().fold(false, |any, x| any | (x.abs() > REDUCIBLE_ANGLE)) {
                for (to, &x) in to.iter_mut().zip(from).filter(|(_, x)| x.abs() > REDUCIBLE_ANGLE) {
                    *to = operation.of(x);
                }
            }
        }
        _ => own_loops!(operation, Unary: Negate Abs Sign Floor Ceil Trunc Sqrt, each),
    }
    a.len()
}

#[inline(always)]
fn binary<S: Simd>(ops: Arithmetic<S>, operation: Binary, [a, b]: [&[Lanes]; 2], target: &mut [Lanes]) -> usize {
    let length = a.len().max(b.len());
    let target = &mut target[..length];
    macro_rules! each {
        ($x:ident, $y:ident => $value:expr) => {
            if a.len() == b.len() {
                for ((to, &$x), &$y) in flat_mut(target).iter_mut().zip(flat(a)).zip(flat(b)) {
                    *to = $value;
                }
            } else if a.len() == length {
                beside_one(target, a, b[0], #[inline(always)] |$x, $y| $value);
            } else {
                beside_one(target, b, a[0], #[inline(always)] |$y, $x| $value);
            }
        };
        ($operation:expr) => {
            each!(x, y => $operation.of(x, y))
        };
    }
    let maths = Elementary(ops);
    match operation {
        Binary::FractionalPower => each!(x, y => maths.exp(y * maths.log(x))),
        _ => {
            own_loops!(operation, Binary: Add Subtract Multiply Divide Less LessOrEqual Greater GreaterOrEqual Min Max, each)
        }
    }
    length
}

/// `one` stands for the whole block. The compiler vectorises only flat loops well, so if its lanes
/// differ it is first spread over the target.
#[inline(always)]
fn beside_one(target: &mut [Lanes], many: &[Lanes], one: Lanes, operation: impl Fn(f64, f64) -> f64) {
    if one.0.iter().all(|lane| lane.to_bits() == one.0[0].to_bits()) {
        for (to, &value) in flat_mut(target).iter_mut().zip(flat(many)) {
            *to = operation(value, one.0[0]);
        }
    } else {
        target.fill(one);
        for (to, &value) in flat_mut(target).iter_mut().zip(flat(many)) {
            *to = operation(value, *to);
        }
    }
}

/// It rounds twice, as the separate operations would: a·b − a·b must be 0 wherever it is written.
#[inline(always)]
fn multiply_add<S: Simd>(ops: Arithmetic<S>, signs: [f64; 2], [a, b, c]: [&[Lanes]; 3], target: &mut [Lanes]) -> usize {
    let (a, b) = if a.len() < b.len() { (b, a) } else { (a, b) };
    let length = a.len().max(c.len());
    let target = target[..length].iter_mut();
    macro_rules! each {
        ($a:expr, $b:expr, $c:expr) => {
            for (to, ((&a, &b), &c)) in target.zip($a.zip($b).zip($c)) {
                *to = ops.scale_add(signs[0], ops.mul(a, b), ops.scale(signs[1], c));
            }
        };
    }
    match [a, b, c].map(|operand| operand.len() == length) {
        [true, true, true] => each!(a.iter(), b.iter(), c.iter()),
        [true, true, false] => each!(a.iter(), b.iter(), repeat(&c[0])),
        [true, false, true] => each!(a.iter(), repeat(&b[0]), c.iter()),
        [true, false, false] => each!(a.iter(), repeat(&b[0]), repeat(&c[0])),
        [false, ..] => each!(repeat(&a[0]), repeat(&b[0]), c.iter()),
    }
    length
}

#[inline(always)]
fn choice(operands: [&[Lanes]; 3], target: &mut [Lanes]) -> usize {
    let length = operands[0].len().max(operands[1].len()).max(operands[2].len());
    for (index, to) in target[..length].iter_mut().enumerate() {
        let at = |operand: usize| operands[operand][index.min(operands[operand].len() - 1)].0;
        let (condition, then, otherwise) = (at(0), at(1), at(2));
        for lane in 0..LANES {
            to.0[lane] = choose(condition[lane], then[lane], otherwise[lane]);
        }
    }
    length
}
