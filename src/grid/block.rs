//! The pieces in which formulas are evaluated over a set of lines.

use super::array::BatchedArray;
use super::axis::Side;
use super::line_set::{LineSet, WallPatch};
use crate::simd::BLOCK;
use std::ops::Range;

/// Some points of one batch of lines, at one time.
#[derive(Clone)]
pub(crate) struct Block<'a> {
    pub lines: &'a LineSet,
    pub time: f64,
    pub fields: &'a [BatchedArray],
    pub batch: usize,
    pub points: Range<usize>,
}

/// Returns the blocks of `batches`, in the order of memory.
pub(crate) fn blocks<'a>(
    lines: &'a LineSet,
    time: f64,
    fields: &'a [BatchedArray],
    batches: Range<usize>,
) -> impl Iterator<Item = Block<'a>> {
    cut(lines, time, fields, batches, 0..lines.points.len())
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
        (first..end).step_by(BLOCK).map(block)
    })
}
