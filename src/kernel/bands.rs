//! Turns a band of eight rows into a batch of lines and back, so that one sweep serves both axes.

use super::Lines;
use crate::simd::{Isa, LANES, Lanes, Transpose, dispatch, prefetch};

/// How many tiles ahead to prefetch: tiles of a band lie too far apart for the hardware to do it.
const LOOKAHEAD: usize = 4;

/// Reads points 8·`band`… of every line of `columns`, as lines that run across them.
pub(crate) fn gather_band(isa: Isa, columns: &Lines, band: usize, rows: &mut [Lanes]) {
    let span = span(columns, band);
    dispatch!(isa, ops => {
        for (batch, to) in rows.chunks_mut(LANES).enumerate() {
            prefetch_tile(columns, batch + LOOKAHEAD, &span);
            let tile = ops.transpose(&padded(&columns.batch(batch)[span.clone()]));
            store(&tile, to);
        }
    })
}

/// The reverse of [`gather_band`]: `columns = rows`, or `columns += factor · rows`.
pub(crate) fn scatter_band(isa: Isa, rows: &[Lanes], add_times: Option<f64>, columns: &mut Lines, band: usize) {
    let span = span(columns, band);
    dispatch!(isa, ops => {
        for (batch, from) in rows.chunks(LANES).enumerate() {
            prefetch_tile(columns, batch + LOOKAHEAD, &span);
            let tile = ops.transpose(&padded(from));
            let to = &mut columns.batch_mut(batch)[span.clone()];
            match add_times {
                None => store(&tile, to),
                Some(factor) => {
                    for (to, from) in to.iter_mut().zip(tile) {
                        *to = ops.scale_add(factor, from, *to);
                    }
                }
            }
        }
    })
}

fn span(columns: &Lines, band: usize) -> std::ops::Range<usize> {
    band * LANES..columns.shape().points.min((band + 1) * LANES)
}

#[inline(always)]
fn prefetch_tile(columns: &Lines, batch: usize, span: &std::ops::Range<usize>) {
    if batch < columns.shape().batches() && span.len() == LANES {
        prefetch(&columns.batch(batch)[span.start..][..LANES]);
    }
}

/// A whole tile, with the last of `values` repeated to fill it.
#[inline(always)]
fn padded(values: &[Lanes]) -> [Lanes; LANES] {
    match values.first_chunk() {
        Some(whole) => *whole,
        None => std::array::from_fn(|i| values[i.min(values.len() - 1)]),
    }
}

#[inline(always)]
fn store(tile: &[Lanes; LANES], to: &mut [Lanes]) {
    match to.first_chunk_mut() {
        Some(whole) => *whole = *tile,
        None => {
            let partial = *tile;
            to.copy_from_slice(&partial[..to.len()]);
        }
    }
}
