//! The pieces in which formulas walk over a frame.

use super::Frame;
use crate::expr::BLOCK;
use crate::kernel::Lines;
use std::ops::Range;

/// Some points of one batch of lines, at one time.
#[derive(Clone)]
pub(crate) struct Block<'a> {
    pub frame: &'a Frame,
    pub time: f64,
    pub fields: &'a [Lines],
    pub batch: usize,
    pub points: Range<usize>,
}

/// The blocks of `batches`, in the order of memory.
pub(crate) fn blocks<'a>(
    frame: &'a Frame,
    time: f64,
    fields: &'a [Lines],
    batches: Range<usize>,
) -> impl Iterator<Item = Block<'a>> {
    cut(frame, time, fields, batches, 0..frame.points.len())
}

/// The blocks on the wall at one side, each with the lanes that lie on it.
pub(crate) fn wall_blocks<'a>(
    frame: &'a Frame,
    time: f64,
    fields: &'a [Lines],
    side: [usize; 2],
) -> impl Iterator<Item = (Block<'a>, Range<usize>)> {
    frame.wall(side).into_iter().flat_map(move |(batches, points, lanes)| {
        cut(frame, time, fields, batches, points).map(move |block| (block, lanes.clone()))
    })
}

fn cut<'a>(
    frame: &'a Frame,
    time: f64,
    fields: &'a [Lines],
    batches: Range<usize>,
    points: Range<usize>,
) -> impl Iterator<Item = Block<'a>> {
    let Range { start: first, end } = points;
    batches.flat_map(move |batch| {
        (first..end).step_by(BLOCK).map(move |start| Block {
            frame,
            time,
            fields,
            batch,
            points: start..end.min(start + BLOCK),
        })
    })
}
