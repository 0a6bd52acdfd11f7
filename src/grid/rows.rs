//! Copies between a field's batches and arrays in the order of files.
//!
//! A row holds one point of every line of this rank: a single value in 1D, those of one y in 2D, and of one z in 3D.

use super::array::BatchedArray;
use super::line_set::LineSet;
use crate::simd::{LANES, Lanes, Packing, flat, flat_mut};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};
use std::ops::Range;

/// Returns `rows`, which count from the start of the `lines`.
pub(crate) fn read_rows(lines: &LineSet, array: &BatchedArray, rows: Range<usize>) -> Array2<f64> {
    let mut values = Array2::zeros((rows.len(), lines.count()));
    read_rows_into(lines, array, rows.start, values.view_mut());
    values
}

/// Fills `values` from row `first` of the lines on.
fn read_rows_into(lines: &LineSet, array: &BatchedArray, first: usize, mut values: ArrayViewMut2<f64>) {
    assert_eq!(values.ncols(), lines.count());
    let rows = values.nrows();
    if let packing @ Packing::Folded { .. } = lines.packing() {
        return (first..).zip(values).for_each(|(point, value)| *value = packing.value(array.batch(0), 0, point));
    }
    for (batch, columns) in columns(lines) {
        let stored = ArrayView2::from_shape((rows, LANES), flat(&array.batch(batch)[first..][..rows]));
        let stored = stored.expect("eight lanes at each point");
        values.slice_mut(s![.., columns.clone()]).assign(&stored.slice(s![.., ..columns.len()]));
    }
}

/// Does as [`read_rows_into`] does for a field, with NaN at the points outside the shape of its `lines`.
pub(crate) fn read_field_into(lines: &LineSet, field: &BatchedArray, first: usize, mut values: ArrayViewMut2<f64>) {
    read_rows_into(lines, field, first, values.view_mut());
    if let Some(inside) = &lines.inside {
        let fractions = read_rows(lines, inside, first..first + values.nrows());
        values.zip_mut_with(&fractions, |value, &fraction| *value = if fraction > 0.0 { *value } else { f64::NAN });
    }
}

/// Stores `values` from row `first` of the lines on.
pub(crate) fn write_rows(lines: &LineSet, array: &mut BatchedArray, first: usize, values: ArrayView2<f64>) {
    assert_eq!(values.ncols(), lines.count());
    if let packing @ Packing::Folded { .. } = lines.packing() {
        let set = |(point, &value)| packing.set(array.batch_mut(0), 0, point, Lanes::splat(value));
        return (first..).zip(values).for_each(set);
    }
    for (batch, columns) in columns(lines) {
        let columns = values.slice(s![.., columns]);
        let (rows, used) = columns.dim();
        let stored = ArrayViewMut2::from_shape((rows, LANES), flat_mut(&mut array.batch_mut(batch)[first..][..rows]));
        let (mut own, mut spare) = stored.expect("eight lanes at each point").split_at(ndarray::Axis(1), used);
        own.assign(&columns);
        spare.assign(&columns.slice(s![.., used - 1..]));
    }
}

/// Returns each batch, with the places of its lines in a row.
fn columns(lines: &LineSet) -> impl Iterator<Item = (usize, Range<usize>)> {
    (0..lines.batches()).scan(0, |next, batch| {
        let first = std::mem::replace(next, *next + lines.lanes_in_use(batch));
        Some((batch, first..*next))
    })
}
