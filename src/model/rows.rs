//! A slab's values in the order of files: row by row, along x first.

use crate::kernel::Lines;
use crate::simd::{LANES, Lanes};
use std::ops::Range;

/// Appends `rows`, which count from the start of the slab.
pub(crate) fn copy_rows(slab: &Lines, rows: Range<usize>, values: &mut Vec<f64>) {
    let (width, start) = (slab.shape().lines, values.len());
    values.resize(start + width * rows.len(), 0.0);
    for batch in 0..slab.shape().batches() {
        let columns = batch * LANES..width.min((batch + 1) * LANES);
        for (row, lanes) in values[start..].chunks_exact_mut(width).zip(&slab.batch(batch)[rows.clone()]) {
            row[columns.clone()].copy_from_slice(&lanes.0[..columns.len()]);
        }
    }
}

/// Sets the whole rows in `values`, from row `first` of the slab on.
pub(crate) fn fill_rows(slab: &mut Lines, first: usize, values: &[f64]) {
    let width = slab.shape().lines;
    for batch in 0..slab.shape().batches() {
        for (row, lanes) in values.chunks_exact(width).zip(&mut slab.batch_mut(batch)[first..]) {
            *lanes = Lanes(std::array::from_fn(|lane| row[(batch * LANES + lane).min(width - 1)]));
        }
    }
}
