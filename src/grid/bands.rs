//! Turns a band of eight rows into a batch of lines and back, so that one sweep serves several axes.

use super::array::BatchedArray;
use crate::simd::{Isa, LANES, Lanes, Transpose, dispatch, prefetch};

/// Tiles are prefetched this far ahead, because those of a band lie too far apart for the hardware to do it.
const LOOKAHEAD: usize = 4;

/// Reads points 8·`band`… of every line of the plane that begins at batch `first`, as lines that run across them.
pub(crate) fn gather_band_from(isa: Isa, columns: &BatchedArray, first: usize, band: usize, rows: &mut [Lanes]) {
    let span = span(columns, band);
    dispatch!(isa, ops => {
        for (batch, to) in (first..).zip(rows.chunks_mut(LANES)) {
            prefetch_tile(columns, batch + LOOKAHEAD, &span);
            transpose(ops, &columns.batch(batch)[span.clone()], to);
        }
    })
}

/// Undoes [`gather_band_from`]: it sets `columns = rows`, or `columns += factor · rows`.
pub(crate) fn scatter_band_from(
    isa: Isa,
    rows: &[Lanes],
    add_times: Option<f64>,
    columns: &mut BatchedArray,
    first: usize,
    band: usize,
) {
    let span = span(columns, band);
    dispatch!(isa, ops => {
        for (batch, from) in (first..).zip(rows.chunks(LANES)) {
            prefetch_tile(columns, batch + LOOKAHEAD, &span);
            let to = &mut columns.batch_mut(batch)[span.clone()];
            match add_times {
                None => transpose(ops, from, to),
                Some(factor) => {
                    let mut tile = [Lanes::ZERO; LANES];
                    transpose(ops, from, &mut tile);
                    for (to, &from) in to.iter_mut().zip(&tile) {
                        *to = ops.scale_add(factor, from, *to);
                    }
                }
            }
        }
    })
}

fn span(columns: &BatchedArray, band: usize) -> std::ops::Range<usize> {
    band * LANES..columns.shape().points.min((band + 1) * LANES)
}

#[inline(always)]
fn prefetch_tile(columns: &BatchedArray, batch: usize, span: &std::ops::Range<usize>) {
    if batch < columns.shape().batches() && span.len() == LANES {
        prefetch(&columns.batch(batch)[span.start..][..LANES]);
    }
}

/// A tile with too few vectors is filled up with its last one.
#[inline(always)]
fn transpose(ops: impl Transpose, from: &[Lanes], to: &mut [Lanes]) {
    if let (Some(from), Some(to)) = (from.first_chunk(), to.first_chunk_mut()) {
        return ops.transpose(from, to);
    }
    let (padded, mut turned) = (std::array::from_fn(|i| from[i.min(from.len() - 1)]), [Lanes::ZERO; LANES]);
    ops.transpose(&padded, &mut turned);
    to.copy_from_slice(&turned[..to.len()]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::Shape;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn a_band_holds_the_rows_and_goes_back(lines in 1..30usize, points in 1..30usize) {
            let shape = Shape { lines, points, ghosts: 2 };
            for isa in Isa::available() {
                let (mut columns, mut back) = (BatchedArray::zeros(shape), vec![Lanes::splat(f64::NAN); lines]);
                for band in 0..points.div_ceil(LANES) {
                    let value = |line: usize, lane: usize| (100 * line + (LANES * band + lane).min(points - 1)) as f64;
                    let rows: Vec<Lanes> = (0..lines).map(|line| Lanes(std::array::from_fn(|l| value(line, l)))).collect();
                    scatter_band_from(isa, &rows, None, &mut columns, 0, band);
                    gather_band_from(isa, &columns, 0, band, &mut back);
                    prop_assert_eq!(&back, &rows);
                    scatter_band_from(isa, &rows, Some(2.0), &mut columns, 0, band);
                }
                for line in 0..LANES * shape.batches() {
                    for point in 0..points {
                        let expected = 3.0 * (100 * line.min(lines - 1) + point) as f64;
                        prop_assert_eq!(columns.get(line / LANES, line % LANES, point), expected);
                    }
                }
            }
        }
    }
}
