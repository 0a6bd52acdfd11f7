//! Arithmetic on whole arrays, point by point.

use super::lines::Layout;
use crate::grid::{BatchedArray, MinMax};
use crate::simd::{Isa, LANES, Lanes, combine, dispatch};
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

/// Returns this rank's Σ (weight·a)·(weight·b) over its points alone, so that the ranks' parts add up to the same
/// however the grid is cut.
pub(super) fn dot(Layout { isa, storage, .. }: &Layout, weight: f64, [a, b]: [&BatchedArray; 2]) -> f64 {
    let (term, shape) = (|[a, b]: [f64; 2]| (weight * a) * (weight * b), a.shape());
    let of_spare_lanes = |batch: usize| -> f64 {
        let ([a, b], used) = ([a, b].map(|array| array.batch(batch)), |point| storage.lanes_in_use_at(batch, point));
        // Only the last vectors have spare lanes, if not all do.
        let points = (0..shape.points).rev().take_while(|&point| used(point) < LANES);
        points.flat_map(|point| (used(point)..LANES).map(move |lane| term([a[point].0[lane], b[point].0[lane]]))).sum()
    };
    sum(*isa, [a, b], term) - (0..storage.batches()).map(of_spare_lanes).sum::<f64>()
}

/// Returns this rank's greatest magnitude, which is infinite if any value is not finite.
pub(super) fn magnitude(isa: Isa, array: &BatchedArray) -> f64 {
    let mut range = MinMax::EMPTY;
    (0..array.shape().batches()).for_each(|batch| range.include(isa, array.batch(batch)));
    if range.is_finite() { range.magnitude() } else { f64::INFINITY }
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

/// Adds `weight` times `from` to `to`.
pub(super) fn add(isa: Isa, weight: f64, from: &[BatchedArray], to: &mut [BatchedArray]) {
    from.iter().zip(to).for_each(|(from, to)| update(isa, to, [from], |to, [from]| to + weight * from));
}

/// Adds Σ weight·vector to `to`.
pub(super) fn add_all<'a>(
    isa: Isa,
    terms: impl Iterator<Item = (f64, &'a [BatchedArray])> + Clone,
    to: &mut [BatchedArray],
) {
    /// So many terms are added in one pass.
    const AT_ONCE: usize = 6;
    for (field, to) in to.iter_mut().enumerate() {
        for first in (0..terms.clone().count()).step_by(AT_ONCE) {
            for batch in 0..to.shape().batches() {
                let parts = terms.clone().skip(first).take(AT_ONCE);
                combine(isa, 1.0, to.batch_mut(batch), parts.map(|(weight, from)| (weight, from[field].batch(batch))));
            }
        }
    }
}
