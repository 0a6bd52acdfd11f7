//! The nodes on walls that are given a value.

use crate::case::{Boundary, Variable};
use crate::equations::{Evaluator, Problem};
use crate::expr::Id;
use crate::grid::{Block, LineSet, MinMax, Side, State, wall_blocks};
use crate::integrate::Update;
use crate::simd::{Isa, LANES, Lanes, dispatch};
use std::ops::Range;

/// A step needs the values at its start, its middle and its end.
const SAMPLES: usize = 3;

/// The value of one field on one wall.
struct Wall {
    field: usize,
    side: Side,
    is_steady: bool,
    value: Evaluator,
    /// Each group of its nodes on this rank has its batch, its point and its lanes.
    nodes: Vec<(usize, usize, Range<usize>)>,
    /// These are the values of those groups at the last few times that were asked for, of which the latest comes last.
    known: [(f64, Vec<Lanes>); SAMPLES],
}

impl Wall {
    fn new(Problem { case, isa, lines, .. }: &Problem, field: usize, side: Side, value: Id) -> Self {
        let groups = |(block, lanes): (Block, Range<usize>)| {
            let batch = block.batch;
            block.points.map(move |point| (batch, point, lanes.clone()))
        };
        let nodes: Vec<_> = wall_blocks(lines, 0.0, &[], side).flat_map(groups).collect();
        Self {
            field,
            side,
            is_steady: !case.graph.inputs(&[value]).contains(&Variable::Time.slot()),
            value: Evaluator::new(*isa, &case.graph, &[value]),
            known: std::array::from_fn(|_| (f64::NAN, Vec::with_capacity(nodes.len()))),
            nodes,
        }
    }

    /// Makes the values at a time the last of those that are known.
    fn look_up(&mut self, lines: &LineSet, time: f64) {
        let is_known = |(known, _): &(f64, _)| *known == time || (self.is_steady && !known.is_nan());
        let found = self.known.iter().position(is_known);
        self.known[found.unwrap_or(0)..].rotate_left(1);
        if found.is_none() {
            let (known, values) = &mut self.known[SAMPLES - 1];
            *known = time;
            values.clear();
            for (block, _) in wall_blocks(lines, time, &[], self.side) {
                self.value.evaluate(&block);
                values.extend_from_slice(self.value.result(0));
            }
        }
    }

    /// Returns each group of nodes, with its values at a time.
    fn at(&mut self, lines: &LineSet, time: f64) -> impl Iterator<Item = ((usize, usize, Range<usize>), Lanes)> {
        self.look_up(lines, time);
        self.nodes.iter().cloned().zip(self.known[SAMPLES - 1].1.iter().copied())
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
    pub(super) fn new(problem: &Problem) -> Self {
        let mut walls = Vec::new();
        for (index, field) in problem.case.evolving().iter().enumerate() {
            for (side, wall) in field.sides() {
                if let Boundary::Dirichlet(value) = wall {
                    walls.push(Wall::new(problem, index, side, value.id));
                }
            }
        }
        Self { isa: problem.isa, lines: problem.lines.clone(), walls, step: [0.0, 1.0] }
    }

    pub fn is_empty(&self) -> bool {
        self.walls.is_empty()
    }

    /// Sets the step over which the walls' derivatives in time are taken.
    pub fn begin_step(&mut self, span: [f64; 2]) {
        self.step = span;
    }

    /// Sets the nodes to their values.
    pub fn impose(&mut self, time: f64, state: &mut State) {
        for wall in &mut self.walls {
            let values = &mut state[wall.field];
            for ((batch, point, lanes), value) in wall.at(&self.lines, time) {
                set_lanes(&mut values.batch_mut(batch)[point], lanes, value);
            }
        }
    }

    /// Returns the range of a field's wall values on this rank.
    pub(super) fn range(&mut self, field: usize, time: f64) -> MinMax {
        let mut range = MinMax::EMPTY;
        for wall in self.walls.iter_mut().filter(|wall| wall.field == field) {
            wall.at(&self.lines, time).for_each(|((_, _, lanes), value)| range.include(self.isa, &[value.only(lanes)]));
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
            samples.iter().for_each(|&(_, time)| wall.look_up(&self.lines, time));
            // The ends of a very short step may be the same time as its middle.
            let values = |time: f64| wall.known.iter().find(|known| known.0 == time).map_or(&[][..], |known| &known.1);
            let known = [start, 0.5 * (start + end), end].map(values);
            dispatch!(self.isa, ops => for (node, (batch, point, lanes)) in wall.nodes.iter().cloned().enumerate() {
                let mut sum = Lanes::ZERO;
                for (&(weight, _), values) in samples.iter().zip(known) {
                    if weight != 0.0 {
                        sum = ops.scale_add(weight, values[node], sum);
                    }
                }
                for states in [update.others, &[(update.input_weight, u)]] {
                    for &(weight, state) in states {
                        if weight != 0.0 {
                            sum = ops.add(sum, ops.scale(weight, state[field].batch(batch)[point]));
                        }
                    }
                }
                set_lanes(&mut out[field].batch_mut(batch)[point], lanes, sum);
            });
        }
    }
}

#[inline(always)]
fn set_lanes(to: &mut Lanes, lanes: Range<usize>, values: Lanes) {
    match lanes.len() {
        1 => to.0[lanes.start] = values.0[lanes.start],
        LANES => *to = values,
        _ => to.0[lanes.clone()].copy_from_slice(&values.0[lanes]),
    }
}
