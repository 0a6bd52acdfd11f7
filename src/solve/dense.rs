//! Small square matrices, one or eight at a time, stored row by row.

use super::number::Number;
use crate::simd::{Arithmetic, Lanes};
use pulp::Simd;

#[inline(always)]
pub(super) fn reciprocal<T: Number>(value: T) -> T {
    value.map(|value| 1.0 / value)
}

/// Inverts by Gauss–Jordan elimination, and returns a value with the sign of the determinant. The lanes could not agree
/// on exchanges of rows, so there are none; the result then does not depend on the units of the fields either.
#[inline(always)]
pub(super) fn invert<S: Simd, T: Number>(ops: Arithmetic<S>, size: usize, matrix: &mut [T]) -> T {
    let mut sign = T::splat(1.0);
    for pivot in 0..size {
        let (before, rest) = matrix[..size * size].split_at_mut(pivot * size);
        let (own, after) = rest.split_at_mut(size);
        let inverse = reciprocal(std::mem::replace(&mut own[pivot], T::splat(1.0)));
        sign = T::mul(ops, sign, inverse.map(|inverse| 1f64.copysign(inverse)));
        for entry in own.iter_mut() {
            *entry = T::mul(ops, *entry, inverse);
        }
        for rows in [before, after] {
            for row in rows.chunks_exact_mut(size) {
                let factor = T::sub(ops, T::ZERO, std::mem::take(&mut row[pivot]));
                // Networks of reactions are sparse.
                if size > 2 && factor == T::ZERO {
                    continue;
                }
                for (entry, own) in row.iter_mut().zip(&*own) {
                    *entry = T::mul_add(ops, factor, *own, *entry);
                }
            }
        }
    }
    sign
}

/// Adds `weight`·`matrix`·`other` to `out`. The other factor has `size` rows, and may be a vector.
#[inline(always)]
pub(super) fn add_product<S: Simd>(
    ops: Arithmetic<S>,
    size: usize,
    weight: f64,
    [matrix, other]: [&[Lanes]; 2],
    out: &mut [Lanes],
) {
    let columns = out.len() / size;
    for (row, out) in matrix.chunks_exact(size).zip(out.chunks_exact_mut(columns)) {
        for (entry, other) in row.iter().zip(other.chunks_exact(columns)) {
            let entry = ops.scale(weight, *entry);
            for (out, other) in out.iter_mut().zip(other) {
                *out = ops.mul_add(entry, *other, *out);
            }
        }
    }
}

pub(super) fn are_positive(signs: Lanes) -> bool {
    signs.0.iter().all(|&sign| sign > 0.0)
}
