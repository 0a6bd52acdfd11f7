//! Copies between a field's batches and arrays in the order of files.
//!
//! A row holds one point of every line: a row of constant y in 2D, and a single value in 1D.

use super::array::BatchedArray;
use super::line_set::LineSet;
use crate::simd::{LANES, flat, flat_mut};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};
use std::ops::Range;

/// Returns `rows`, which count from the start of the slab.
pub(crate) fn read_rows(slab: &BatchedArray, rows: Range<usize>) -> Array2<f64> {
    let mut values = Array2::zeros((rows.len(), slab.shape().lines));
    read_rows_into(slab, rows.start, values.view_mut());
    values
}

/// Fills `values` from row `first` of the slab on.
fn read_rows_into(slab: &BatchedArray, first: usize, mut values: ArrayViewMut2<f64>) {
    assert_eq!(values.ncols(), slab.shape().lines);
    for (batch, mut columns) in values.axis_chunks_iter_mut(ndarray::Axis(1), LANES).enumerate() {
        let (rows, used) = columns.dim();
        let stored = ArrayView2::from_shape((rows, LANES), flat(&slab.batch(batch)[first..][..rows]));
        columns.assign(&stored.expect("eight lanes at each point").slice(s![.., ..used]));
    }
}

/// Does as [`read_rows_into`] does for a field, with NaN at the points outside the shape of its `lines`.
pub(crate) fn read_field_into(lines: &LineSet, field: &BatchedArray, first: usize, mut values: ArrayViewMut2<f64>) {
    read_rows_into(field, first, values.view_mut());
    if let Some(inside) = &lines.inside {
        let fractions = read_rows(inside, first..first + values.nrows());
        values.zip_mut_with(&fractions, |value, &fraction| *value = if fraction > 0.0 { *value } else { f64::NAN });
    }
}

/// Stores `values` from row `first` of the slab on.
pub(crate) fn write_rows(slab: &mut BatchedArray, first: usize, values: ArrayView2<f64>) {
    assert_eq!(values.ncols(), slab.shape().lines);
    for (batch, columns) in values.axis_chunks_iter(ndarray::Axis(1), LANES).enumerate() {
        let (rows, used) = columns.dim();
        let stored = ArrayViewMut2::from_shape((rows, LANES), flat_mut(&mut slab.batch_mut(batch)[first..][..rows]));
        let (mut own, mut spare) = stored.expect("eight lanes at each point").split_at(ndarray::Axis(1), used);
        own.assign(&columns);
        spare.assign(&columns.slice(s![.., used - 1..]));
    }
}
