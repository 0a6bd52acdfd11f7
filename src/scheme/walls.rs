//! The nodes on walls that are given a value.

use super::Scheme;
use super::phases::Update;
use crate::case::{Case, Variable, Wall};
use crate::expr::BLOCK;
use crate::model::{Block, Extremes, Frame, Sampler, State, wall_blocks};
use crate::simd::{Isa, LANES, Lanes, combine};
use std::ops::Range;

/// Of one field on one wall.
pub(super) struct ValueWall {
    isa: Isa,
    field: usize,
    side: [usize; 2],
    is_steady: bool,
    value: Sampler,
    sums: Vec<Lanes>,
}

impl ValueWall {
    /// At a corner, the wall that comes later decides.
    pub fn all(isa: Isa, case: &Case) -> Vec<Self> {
        let walls = case
            .fields
            .iter()
            .enumerate()
            .flat_map(|(index, field)| field.sides().map(move |(side, wall)| (index, side, wall)));
        let build = |(field, side, wall): (usize, _, &Wall)| {
            let Wall::Value(value) = wall else { return None };
            let is_steady = !case.graph.inputs(&[value.id]).contains(&Variable::Time.slot());
            Some(Self {
                isa,
                field,
                side,
                is_steady,
                value: Sampler::new(isa, &case.graph, &[value.id]),
                sums: vec![Lanes::ZERO; BLOCK],
            })
        };
        walls.filter_map(build).collect()
    }

    /// Calls `visit(batch, point, lanes, Σ weight·value(time))` for each group of its nodes on this rank.
    fn for_each(
        &mut self,
        frame: &Frame,
        samples: &[(f64, f64)],
        mut visit: impl FnMut(usize, usize, Range<usize>, Lanes),
    ) {
        for (block, lanes) in wall_blocks(frame, 0.0, &[], self.side) {
            let sums = &mut self.sums[..block.points.len()];
            sums.fill(Lanes::ZERO);
            for &(weight, time) in samples {
                self.value.evaluate(&Block { time, ..block.clone() });
                combine(self.isa, 1.0, sums, [(weight, self.value.result(0))]);
            }
            block.points.zip(sums).for_each(|(point, sum)| visit(block.batch, point, lanes.clone(), *sum));
        }
    }

    /// Widens `range` by its values on this rank, if it is a wall of `field`.
    pub fn include_values(&mut self, field: usize, frame: &Frame, time: f64, range: &mut Extremes) {
        let isa = self.isa;
        if field == self.field {
            self.for_each(frame, &[(1.0, time)], |_, _, lanes, value| range.include(isa, &[value.only(lanes)]));
        }
    }

    /// Zeroes its nodes in the values of a block: they are not the integrator's to get right.
    pub fn blank(&self, field: usize, block: &Block, values: &mut [Lanes]) {
        let Some((batches, points, lanes)) = block.frame.wall(self.side).filter(|_| field == self.field) else {
            return;
        };
        for point in (points.start.max(block.points.start)..points.end.min(block.points.end))
            .filter(|_| batches.contains(&block.batch))
        {
            values[point - block.points.start].0[lanes.clone()].fill(0.0);
        }
    }
}

impl Scheme<'_> {
    /// Sets the step over which the walls' rates are taken, and corrects them in `rate`, if it is kept.
    pub fn begin_step(&mut self, [start, end]: [f64; 2], now: &State, rate: &mut State) {
        self.step = [start, end];
        if !rate.is_empty() {
            self.advance_walls(start, now, Update::RATE, rate);
        }
    }

    /// Through the stages of a step, the nodes on a wall move at the rate of its value. Setting them
    /// to the value itself would not match the stages inside, and would lower the order. The rate is
    /// that of the parabola through the step's ends and middle, which stays bounded at any step.
    pub(super) fn advance_walls(&mut self, time: f64, input: &State, update: Update, out: &mut State) {
        let [start, end] = self.step;
        let (part, scale) = (4.0 * (time - start) / (end - start), update.rate / (end - start));
        let samples = [
            (scale * (part - 3.0), start),
            (scale * (4.0 - 2.0 * part), 0.5 * (start + end)),
            (scale * (part - 1.0), end),
        ];
        for wall in &mut self.value_walls {
            let field = wall.field;
            wall.for_each(&self.frame, if wall.is_steady { &[] } else { &samples }, |batch, point, lanes, change| {
                let others =
                    update.others.iter().copied().chain([(update.input, input)]).filter(|(weight, _)| *weight != 0.0);
                let sum = others.fold(change.0, |sum, (weight, state)| {
                    let values = state[field].batch(batch)[point].0;
                    std::array::from_fn::<_, LANES, _>(|lane| sum[lane] + weight * values[lane])
                });
                out[field].batch_mut(batch)[point].0[lanes.clone()].copy_from_slice(&sum[lanes]);
            });
        }
    }

    /// Sets the nodes on walls to their values. Returns whether the case has any.
    pub fn impose_wall_values(&mut self, time: f64, state: &mut State) -> bool {
        for wall in &mut self.value_walls {
            let values = &mut state[wall.field];
            wall.for_each(&self.frame, &[(1.0, time)], |batch, point, lanes, value| {
                values.batch_mut(batch)[point].0[lanes.clone()].copy_from_slice(&value.0[lanes]);
            });
        }
        !self.value_walls.is_empty()
    }
}
