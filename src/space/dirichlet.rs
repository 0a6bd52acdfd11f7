//! The nodes on walls that are given a value.

use crate::case::{Boundary, Variable};
use crate::equations::{Evaluator, Problem};
use crate::grid::{Block, LineSet, MinMax, Side, State, wall_blocks};
use crate::simd::{BLOCK, Isa, LANES, Lanes, combine};
use crate::time::Update;
use std::ops::Range;

/// The value of one field on one wall.
struct Wall {
    field: usize,
    side: Side,
    is_steady: bool,
    value: Evaluator,
    sums: Vec<Lanes>,
}

impl Wall {
    /// Calls `visit(batch, point, lanes, Σ weight·value(time))` for each group of its nodes on this rank.
    fn for_each(
        &mut self,
        isa: Isa,
        lines: &LineSet,
        samples: &[(f64, f64)],
        mut visit: impl FnMut(usize, usize, Range<usize>, Lanes),
    ) {
        wall_blocks(lines, 0.0, &[], self.side).for_each(|(block, lanes)| {
            let sums = &mut self.sums[..block.points.len()];
            sums.fill(Lanes::ZERO);
            for &(weight, time) in samples {
                self.value.evaluate(&Block { time, ..block.clone() });
                combine(isa, 1.0, sums, [(weight, self.value.result(0))]);
            }
            block.points.zip(sums).for_each(|(point, sum)| visit(block.batch, point, lanes.clone(), *sum));
        });
    }
}

pub(crate) struct DirichletNodes {
    isa: Isa,
    lines: LineSet,
    /// At a corner, the wall that comes later decides.
    walls: Vec<Wall>,
    /// The step that is under way has this start and end.
    step: [f64; 2],
}

impl DirichletNodes {
    pub(super) fn new(Problem { case, isa, lines, .. }: &Problem) -> Self {
        let mut walls = Vec::new();
        for (index, field) in case.fields.iter().enumerate() {
            for (side, wall) in field.sides() {
                if let Boundary::Dirichlet(value) = wall {
                    let is_steady = !case.graph.inputs(&[value.id]).contains(&Variable::Time.slot());
                    walls.push(Wall {
                        field: index,
                        side,
                        is_steady,
                        value: Evaluator::new(*isa, &case.graph, &[value.id]),
                        sums: vec![Lanes::ZERO; BLOCK],
                    });
                }
            }
        }
        Self { isa: *isa, lines: lines.clone(), walls, step: [0.0, 1.0] }
    }

    pub fn is_empty(&self) -> bool {
        self.walls.is_empty()
    }

    /// Sets the step over which the walls' derivatives in time are taken, and corrects those in `dudt`, if it is kept.
    pub fn begin_step(&mut self, [start, end]: [f64; 2], u: &State, dudt: &mut State) {
        self.step = [start, end];
        if !dudt.is_empty() {
            self.advance(start, u, Update::DUDT, dudt);
        }
    }

    /// Sets the nodes to their values.
    pub fn impose(&mut self, time: f64, state: &mut State) {
        for wall in &mut self.walls {
            let values = &mut state[wall.field];
            wall.for_each(self.isa, &self.lines, &[(1.0, time)], |batch, point, lanes, value| {
                values.batch_mut(batch)[point].0[lanes.clone()].copy_from_slice(&value.0[lanes]);
            });
        }
    }

    /// Returns the range of a field's wall values on this rank.
    pub(super) fn range(&mut self, field: usize, time: f64) -> MinMax {
        let mut range = MinMax::EMPTY;
        for wall in self.walls.iter_mut().filter(|wall| wall.field == field) {
            wall.for_each(self.isa, &self.lines, &[(1.0, time)], |_, _, lanes, value| {
                range.include(self.isa, &[value.only(lanes)])
            });
        }
        range
    }

    /// Through the stages of a step, the nodes move with the derivative of their value. Setting them to the value
    /// itself would not match the stages inside, and would lower the order. The derivative is that of the parabola
    /// through the step's ends and middle, which stays bounded at any step.
    pub(super) fn advance(&mut self, time: f64, u: &State, update: Update, out: &mut State) {
        let [start, end] = self.step;
        let (part, scale) = (4.0 * (time - start) / (end - start), update.rhs_weight / (end - start));
        let samples = [
            (scale * (part - 3.0), start),
            (scale * (4.0 - 2.0 * part), 0.5 * (start + end)),
            (scale * (part - 1.0), end),
        ];
        for wall in &mut self.walls {
            let (field, samples) = (wall.field, if wall.is_steady { &[] } else { &samples[..] });
            wall.for_each(self.isa, &self.lines, samples, |batch, point, lanes, change| {
                let others = update.others.iter().copied().chain([(update.input_weight, u)]);
                let sum = others.filter(|(weight, _)| *weight != 0.0).fold(change.0, |sum, (weight, state)| {
                    let values = state[field].batch(batch)[point].0;
                    std::array::from_fn::<_, LANES, _>(|lane| sum[lane] + weight * values[lane])
                });
                out[field].batch_mut(batch)[point].0[lanes.clone()].copy_from_slice(&sum[lanes]);
            });
        }
    }
}
