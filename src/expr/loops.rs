//! One vectorised loop for each operation. Each returns the length of its result.

use super::elementary::{Elementary, REDUCIBLE_ANGLE};
use super::functions::{Binary, Unary, choose};
use crate::simd::{Arithmetic, LANES, Lanes, flat, flat_mut};
use pulp::Simd;
use std::iter::repeat;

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
pub(super) fn unary<S: Simd>(ops: Arithmetic<S>, operation: Unary, a: &[Lanes], target: &mut [Lanes]) -> usize {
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
        _ => own_loops!(operation, Unary: Negate Abs Sign Floor Ceil Trunc Sqrt FinitePart, each),
    }
    a.len()
}

#[inline(always)]
pub(super) fn binary<S: Simd>(
    ops: Arithmetic<S>,
    operation: Binary,
    [a, b]: [&[Lanes]; 2],
    target: &mut [Lanes],
) -> usize {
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
pub(super) fn multiply_add<S: Simd>(
    ops: Arithmetic<S>,
    signs: [f64; 2],
    [a, b, c]: [&[Lanes]; 3],
    target: &mut [Lanes],
) -> usize {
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
pub(super) fn choice(operands: [&[Lanes]; 3], target: &mut [Lanes]) -> usize {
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
