//! Small square matrices, eight at a time, stored row by row.

use crate::simd::{Arithmetic, Lanes};
use pulp::Simd;

#[inline(always)]
pub(super) fn reciprocal(mut value: Lanes) -> Lanes {
    for value in &mut value.0 {
        *value = 1.0 / *value;
    }
    value
}

/// Inverts by Gauss–Jordan elimination, and returns a value with the sign of the determinant. The lanes could not agree
/// on exchanges of rows, so there are none; the result then does not depend on the units of the fields either.
#[inline(always)]
pub(super) fn invert<S: Simd>(ops: Arithmetic<S>, size: usize, matrix: &mut [Lanes]) -> Lanes {
    let mut sign = Lanes::splat(1.0);
    for pivot in 0..size {
        let (before, rest) = matrix[..size * size].split_at_mut(pivot * size);
        let (own, after) = rest.split_at_mut(size);
        let inverse = reciprocal(std::mem::replace(&mut own[pivot], Lanes::splat(1.0)));
        for (sign, inverse) in sign.0.iter_mut().zip(inverse.0) {
            *sign *= 1f64.copysign(inverse);
        }
        for entry in own.iter_mut() {
            *entry = ops.mul(*entry, inverse);
        }
        for rows in [before, after] {
            for row in rows.chunks_exact_mut(size) {
                let factor = ops.sub(Lanes::ZERO, std::mem::take(&mut row[pivot]));
                // Networks of reactions are sparse.
                if size > 2 && factor == Lanes::ZERO {
                    continue;
                }
                for (entry, own) in row.iter_mut().zip(&*own) {
                    *entry = ops.mul_add(factor, *own, *entry);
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
