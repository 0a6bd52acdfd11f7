//! Which exchange a run uses, and the memory that it then needs.

use super::axis::batches_in_a_group;
use super::{depth, slab};
use crate::case::{Case, Exchange, Quadrature};
use crate::kernel::{Shape, reach};
use crate::parallel::{Ring, World};
use crate::simd::LANES;

/// A message costs as much as this many values: 2 µs at 1 GB/s.
const LATENCY: f64 = 250.0;

/// Transposes share out batches of lines, so they need several.
pub(crate) fn exchange_in_use(ranks: usize, case: &Case) -> Exchange {
    match case.exchange {
        _ if case.axes.len() == 1 || case.axes[0].points() <= LANES => Exchange::Scan,
        Exchange::Auto if ranks > 1 && transposes_cost_less(ranks, case) => Exchange::Transpose,
        Exchange::Auto => Exchange::Scan,
        chosen => chosen,
    }
}

/// By the messages and values that a rank sends in one evaluation. The clock has no say, because
/// the two exchanges round differently, and a run must give the same bits each time.
fn transposes_cost_less(ranks: usize, case: &Case) -> bool {
    let [columns, rows, fields, depth] =
        [case.axes[0].points(), case.axes[1].points(), case.fields.len(), depth(case)].map(|count| count as f64);
    let (members, strips) = (rows.min(ranks as f64), (columns / LANES as f64).ceil().min(ranks as f64));
    let (halos, rounds) = ((2.0 * depth / (rows / members).floor()).ceil(), members.log2().ceil());
    // Two joins, of one array and of two, each sending both ways.
    let scan = 4.0 * (halos + rounds) * LATENCY + 6.0 * fields * columns * depth * (2.0 * halos + rounds);
    2.0 * fields * (members.max(strips) * LATENCY + columns * rows / members.min(strips)) < scan
}

/// The bytes that this rank needs, given how many states the integrator keeps.
pub(crate) fn memory_needed(world: &World, case: &Case, states: usize) -> f64 {
    let (frame, fields, ghosts) = (slab(world, case), case.fields.len(), reach(depth(case)));
    let crossed = case.fields.iter().filter(|field| field.has_cross_terms()).count();
    let is_transposed = exchange_in_use(world.size, case) == Exchange::Transpose;
    let strips = if is_transposed { 2 * fields + crossed + case.data.len() + 2 } else { 0 };
    let slabs = states * fields + crossed + case.axes.len() * case.data.len() + strips;
    // Scratch holds a group of lines along each axis.
    let group = |(index, axis): (usize, &crate::case::Axis)| {
        let ring =
            if index == frame.along && !is_transposed { Ring::across(world, axis) } else { Ring::alone(world, axis) };
        let lines = if index == frame.along { frame.lines.len() } else { frame.points.len() };
        let lines = LANES * batches_in_a_group(&ring, lines.div_ceil(LANES));
        Shape { lines, points: ring.piece().len(), ghosts }.bytes() as f64
    };
    let scratch = fields * if case.scheme.quadrature == Quadrature::Weno { 16 } else { 6 };
    slabs as f64 * frame.shape(ghosts).bytes() as f64
        + scratch as f64 * case.axes.iter().enumerate().map(group).sum::<f64>()
}
