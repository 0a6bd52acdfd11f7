//! Every term along one axis, on a group of batches. The same code serves each axis and exchange.

use super::budget::Budget;
use super::choices::AxisChoice;
use super::diffusion::Diffusion;
use super::mirrors::mirrors;
use super::transport::Transport;
use crate::case::Case;
use crate::kernel::{Lines, Shape, reach};
use crate::model::{Block, Extremes, Frame};
use crate::parallel::{Join, Ring};
use crate::simd::{Isa, LANES, Lanes};
use std::ops::Range;

/// Short lines are taken in groups of about this many points, to spread the cost of each call.
const GROUP_POINTS: usize = 256;
/// Cut lines all share each message, unless a slab has more points in its batches than this.
const LARGE_SLAB: usize = 1 << 16;
/// It is then taken in groups that stay in cache: this many points for each round of messages.
const POINTS_A_ROUND: usize = 1 << 11;

/// The same on every rank of the ring.
pub(super) fn batches_in_a_group(ring: &Ring, batches: usize) -> usize {
    let points = match ring.members() {
        1 => GROUP_POINTS,
        _ if batches * ring.thinnest() <= LARGE_SLAB => LARGE_SLAB,
        members => POINTS_A_ROUND * members.ilog2() as usize,
    };
    (points / ring.thinnest()).clamp(1, batches.max(1))
}

pub(super) struct AxisOperator<'w> {
    pub frame: Frame,
    /// The shape of scratch for one group.
    pub group: Shape,
    /// For each field, the range of A_ii, of v_i and of the wave speed since they were last collected.
    pub peaks: Vec<[Extremes; 3]>,
    join: Join<'w>,
    diffusion: Diffusion<'w>,
    transport: Transport<'w>,
    /// For each field, on one batch.
    rates: Vec<Vec<Lanes>>,
}

impl<'w> AxisOperator<'w> {
    pub fn new(isa: Isa, case: &Case, frame: Frame, ring: Ring<'w>) -> Self {
        let (fields, depth, points) = (case.fields.len(), super::depth(case), frame.points.len());
        let batches = batches_in_a_group(&ring, frame.batches());
        let group = Shape { lines: batches * LANES, points, ghosts: reach(depth) };
        let mut join = Join::new(isa, ring, depth, 2 * fields * group.batches());
        for field in 0..fields {
            mirrors(case, field, frame.along).into_iter().for_each(|[own, ..]| join.add_walls(own, field));
        }
        Self {
            diffusion: Diffusion::new(isa, case, &frame, ring, group, &mut join),
            transport: Transport::new(isa, case, &frame, ring, group, &mut join),
            rates: vec![vec![Lanes::ZERO; points]; fields],
            peaks: vec![[Extremes::EMPTY; 3]; fields],
            frame,
            group,
            join,
        }
    }

    pub fn groups(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (batches, size) = (self.frame.batches(), self.group.batches());
        (0..batches).step_by(size).map(move |first| first..batches.min(first + size))
    }

    pub fn reads(&self, field: usize) -> bool {
        self.diffusion.reads(field) || self.transport.reads(field)
    }

    /// Returns whether anything changed.
    pub fn tune(&mut self, field: usize, choice: AxisChoice, budget: &Budget) -> bool {
        self.diffusion.tune(field, choice.diffusion, budget, &mut self.join)
            | self.transport.tune(field, choice.transport, &mut self.join)
    }

    /// Calls `deliver(field, batch, rate, fields)` for every field and batch.
    pub fn apply(
        &mut self,
        time: f64,
        fields: &mut [Lines],
        cross: &mut [Lines],
        batches: Range<usize>,
        mut deliver: impl FnMut(usize, usize, &[Lanes], &[Lines]),
    ) {
        self.join.run(fields, batches.clone());
        let at = Block { frame: &self.frame, time, fields, batch: batches.start, points: 0..self.frame.points.len() };
        self.diffusion.find_fluxes(&at, batches.clone(), &self.join, cross, &mut self.peaks);
        self.transport.prepare(fields, batches.clone());
        for batch in batches {
            self.rates.iter_mut().enumerate().for_each(|(field, rate)| self.diffusion.divergence(field, batch, rate));
            self.transport.add_to(&mut self.rates, &Block { batch, ..at.clone() }, &self.join, &mut self.peaks);
            self.rates.iter().enumerate().for_each(|(field, rate)| deliver(field, batch, rate, fields));
        }
    }

    /// Calls `deliver(field, batch, rate)` with the divergence of each of the `crossed` fields' fluxes.
    pub fn apply_cross(
        &mut self,
        cross: &[Lines],
        crossed: &[usize],
        batches: Range<usize>,
        mut deliver: impl FnMut(usize, usize, &[Lanes]),
    ) {
        let at = Block { frame: &self.frame, time: 0.0, fields: &[], batch: batches.start, points: 0..0 };
        self.diffusion.take_cross_fluxes(&at, cross, batches.clone());
        for batch in batches {
            for &field in crossed {
                self.diffusion.divergence(field, batch, &mut self.rates[field]);
                deliver(field, batch, &self.rates[field]);
            }
        }
    }
}
