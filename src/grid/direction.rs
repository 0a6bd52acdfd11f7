//! Copies between the arrays of the fields and batches of lines along any axis, so that one sweep serves all axes.

use super::array::BatchedArray;
use super::bands::{gather_band_from, scatter_band_from};
use crate::simd::{Isa, LANES, Lanes, combine, dispatch, prefetch};
use std::ops::Range;

/// An array of this size stays in the second cache of any current core, along with a few others.
const CACHED_BYTES: usize = 128 << 10;

/// Lines across the planes are copied this many batches at once, whose values lie side by side in each plane.
const TILE: usize = 8;
/// The planes lie too far apart for the hardware to prefetch them, so that is done this many ahead.
const LOOKAHEAD: usize = 4;

/// How lines lie in a stored array, each of whose planes has so many batches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Direction {
    /// The array is stored as these lines.
    Stored,
    /// The lines cross the stored lanes. A batch is a band of eight points of the stored lines of one plane.
    AcrossLanes { plane: usize },
    /// The lines take one value from each plane. Their batches follow the points of the stored lines.
    AcrossPlanes { plane: usize },
}

impl Direction {
    /// Returns how many batches are best copied at once.
    pub fn tile(self) -> usize {
        if matches!(self, Self::AcrossPlanes { .. }) { TILE } else { 1 }
    }

    /// Has the sweeps prefetch the part of a stored array that holds some batches of these lines.
    pub fn expect(self, stored: &BatchedArray, batches: Range<usize>) {
        let (points, all) = (stored.shape().points, stored.shape().batches());
        match self {
            _ if points * all * size_of::<Lanes>() <= CACHED_BYTES => {}
            Self::Stored => stored.expect(batches),
            Self::AcrossLanes { plane } => batches.for_each(|batch| {
                let (first, band) = (batch / points.div_ceil(LANES) * plane, batch % points.div_ceil(LANES));
                stored.expect_tiles(first..first + plane, 1, band * LANES)
            }),
            Self::AcrossPlanes { plane } => {
                tiles(batches, points).for_each(|(_, first, span)| stored.expect_tiles(first..all, plane, span.start))
            }
        }
    }

    /// Fills some batches of `lines` from a stored array.
    pub fn gather(self, isa: Isa, stored: &BatchedArray, batches: Range<usize>, lines: &mut BatchedArray) {
        let (points, planes) = (stored.shape().points, lines.shape().points);
        match self {
            Self::Stored => batches.for_each(|batch| lines.batch_mut(batch).copy_from_slice(stored.batch(batch))),
            Self::AcrossLanes { plane } => batches.for_each(|batch| {
                let bands = points.div_ceil(LANES);
                gather_band_from(isa, stored, batch / bands * plane, batch % bands, lines.batch_mut(batch))
            }),
            Self::AcrossPlanes { plane } => dispatch!(isa, _ops => for (tile, first, span) in tiles(batches, points) {
                for index in 0..planes {
                    if index + LOOKAHEAD < planes {
                        prefetch(&stored.batch(first + (index + LOOKAHEAD) * plane)[span.clone()]);
                    }
                    for (batch, &value) in (tile..).zip(&stored.batch(first + index * plane)[span.clone()]) {
                        lines.batch_mut(batch)[index] = value;
                    }
                }
            }),
        }
    }

    /// Undoes [`Self::gather`]. It `adds` to the stored values, or else replaces them.
    pub fn scatter(self, isa: Isa, lines: &BatchedArray, batches: Range<usize>, adds: bool, stored: &mut BatchedArray) {
        let (points, planes) = (stored.shape().points, lines.shape().points);
        match self {
            Self::Stored => batches
                .for_each(|batch| combine(isa, f64::from(adds), stored.batch_mut(batch), [(1.0, lines.batch(batch))])),
            Self::AcrossLanes { plane } => batches.for_each(|batch| {
                let (bands, factor) = (points.div_ceil(LANES), adds.then_some(1.0));
                scatter_band_from(isa, lines.batch(batch), factor, stored, batch / bands * plane, batch % bands)
            }),
            Self::AcrossPlanes { plane } => dispatch!(isa, ops => for (tile, first, span) in tiles(batches, points) {
                for index in 0..planes {
                    if index + LOOKAHEAD < planes {
                        prefetch(&stored.batch(first + (index + LOOKAHEAD) * plane)[span.clone()]);
                    }
                    for (batch, to) in (tile..).zip(&mut stored.batch_mut(first + index * plane)[span.clone()]) {
                        let value = lines.batch(batch)[index];
                        *to = if adds { ops.add(*to, value) } else { value };
                    }
                }
            }),
        }
    }
}

/// Cuts batches across the planes into tiles. Each has its first batch, its stored batch in the first plane, and its
/// points there.
#[inline(always)]
fn tiles(mut batches: Range<usize>, points: usize) -> impl Iterator<Item = (usize, usize, Range<usize>)> {
    std::iter::from_fn(move || {
        let tile = batches.clone().next()?;
        let start = tile % points;
        let length = TILE.min(batches.len()).min(points - start);
        batches.start += length;
        Some((tile, tile / points, start..start + length))
    })
}
