//! Arithmetic on whole arrays, point by point.

use crate::grid::{BatchedArray, MinMax};
use crate::simd::{Isa, LANES, Lanes, dispatch};
use std::array::from_fn;

/// Replaces each value of `out` by `rule(value, inputs)`.
pub(super) fn update<const N: usize>(
    isa: Isa,
    out: &mut BatchedArray,
    inputs: [&BatchedArray; N],
    rule: impl Fn(f64, [f64; N]) -> f64,
) {
    for batch in 0..out.shape().batches() {
        let out = out.batch_mut(batch);
        let inputs = inputs.map(|input| &input.batch(batch)[..out.len()]);
        dispatch!(isa, _ops => for (point, to) in out.iter_mut().enumerate() {
            let (old, values): (Lanes, [Lanes; N]) = (*to, from_fn(|input| inputs[input][point]));
            let mut new = old;
            for lane in 0..LANES {
                new.0[lane] = rule(old.0[lane], from_fn(|input| values[input].0[lane]));
            }
            *to = new;
        });
    }
}

/// Returns this rank's sum of `term(inputs)`, spare lanes included.
pub(super) fn sum<const N: usize>(isa: Isa, inputs: [&BatchedArray; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    let shape = inputs[0].shape();
    let of_batch = |batch: usize| {
        let inputs = inputs.map(|input| &input.batch(batch)[..shape.points]);
        dispatch!(isa, ops => {
            let mut total = Lanes::ZERO;
            for values in (0..shape.points).map(|point| from_fn::<Lanes, N, _>(|input| inputs[input][point])) {
                let mut terms = Lanes::ZERO;
                for lane in 0..LANES {
                    terms.0[lane] = term(from_fn(|input| values[input].0[lane]));
                }
                total = ops.add(total, terms);
            }
            total
        })
    };
    (0..shape.batches()).map(|batch| of_batch(batch).0.iter().sum::<f64>()).sum()
}

/// Returns this rank's greatest magnitude, which is infinite if any value is not finite.
pub(super) fn magnitude(isa: Isa, array: &BatchedArray) -> f64 {
    let range = range(isa, array);
    if range.is_finite() { range.magnitude() } else { f64::INFINITY }
}

/// Returns this rank's least and greatest value.
pub(super) fn range(isa: Isa, array: &BatchedArray) -> MinMax {
    let mut range = MinMax::EMPTY;
    (0..array.shape().batches()).for_each(|batch| range.include(isa, array.batch(batch)));
    range
}

pub(super) fn copy(from: &[BatchedArray], to: &mut [BatchedArray]) {
    for (from, to) in from.iter().zip(to) {
        (0..to.shape().batches()).for_each(|batch| to.batch_mut(batch).copy_from_slice(from.batch(batch)));
    }
}

pub(super) fn clear(arrays: &mut [BatchedArray]) {
    for array in arrays {
        (0..array.shape().batches()).for_each(|batch| array.batch_mut(batch).fill(Lanes::ZERO));
    }
}
