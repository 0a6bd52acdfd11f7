//! The pieces in which formulas are evaluated over a set of lines.

use super::array::BatchedArray;
use super::axis::Side;
use super::line_set::{LineSet, WallPatch};
use crate::simd::{BLOCK, Lanes, flat, flat_mut};
use std::ops::Range;

/// Some points of one batch of lines, at one time.
#[derive(Clone)]
pub(crate) struct Block<'a> {
    pub lines: &'a LineSet,
    pub time: f64,
    pub fields: &'a [BatchedArray],
    pub batch: usize,
    /// These count the vectors of the batch, each of which holds eight points of a folded line.
    pub points: Range<usize>,
}

impl<'a> Block<'a> {
    /// Cuts it into runs of at most this many vectors.
    pub fn runs(&self, length: usize) -> impl Iterator<Item = Self> + use<'a> {
        let whole = self.clone();
        self.points
            .clone()
            .step_by(length)
            .map(move |start| Self { points: start..whole.points.end.min(start + length), ..whole })
    }

    /// Returns the part of each point's cell that lies inside the shape, if there is one.
    pub fn fractions_inside(&self) -> Option<&'a [Lanes]> {
        self.lines.inside.as_ref().map(|inside| &inside.batch(self.batch)[self.points.clone()])
    }

    /// Gives the points outside the shape one of the `values` inside it, so that they change no range.
    pub fn hide_outside(&self, values: &mut [Lanes]) {
        let Some(fractions) = self.fractions_inside().map(flat) else { return };
        let stand_in = fractions.iter().position(|&fraction| fraction > 0.0).map_or(0.0, |first| flat(values)[first]);
        for (value, &fraction) in flat_mut(values).iter_mut().zip(fractions) {
            *value = if fraction > 0.0 { *value } else { stand_in };
        }
    }

    /// Returns `values` with the outside hidden, which takes the `spare` room if there is a shape.
    pub fn inside_only<'v>(&self, values: &'v [Lanes], spare: &'v mut [Lanes; BLOCK]) -> &'v [Lanes] {
        if self.lines.inside.is_none() {
            return values;
        }
        spare[..values.len()].copy_from_slice(values);
        self.hide_outside(&mut spare[..values.len()]);
        &spare[..values.len()]
    }

    fn is_outside(&self) -> bool {
        self.fractions_inside().is_some_and(|fractions| flat(fractions).iter().all(|&fraction| fraction == 0.0))
    }
}

/// Returns the blocks of `batches`, in the order of memory. Those that lie wholly outside a shape are left out.
pub(crate) fn blocks<'a>(
    lines: &'a LineSet,
    time: f64,
    fields: &'a [BatchedArray],
    batches: Range<usize>,
) -> impl Iterator<Item = Block<'a>> {
    cut(lines, time, fields, batches, 0..lines.vectors())
}

/// Returns the blocks on one wall, each with the lanes that lie on it.
pub(crate) fn wall_blocks<'a>(
    lines: &'a LineSet,
    time: f64,
    fields: &'a [BatchedArray],
    side: Side,
) -> impl Iterator<Item = (Block<'a>, Range<usize>)> {
    lines.wall(side).flat_map(move |WallPatch { batches, points, lanes }| {
        cut(lines, time, fields, batches, points).map(move |block| (block, lanes.clone()))
    })
}

fn cut<'a>(
    lines: &'a LineSet,
    time: f64,
    fields: &'a [BatchedArray],
    batches: Range<usize>,
    points: Range<usize>,
) -> impl Iterator<Item = Block<'a>> {
    let Range { start: first, end } = points;
    batches.flat_map(move |batch| {
        let block = move |start: usize| Block { lines, time, fields, batch, points: start..end.min(start + BLOCK) };
        (first..end).step_by(BLOCK).map(block).filter(|block| !block.is_outside())
    })
}
