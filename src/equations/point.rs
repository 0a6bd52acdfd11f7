//! Interpolates a formula to one point of the domain.

use super::evaluator::Evaluator;
use super::problem::Problem;
use crate::grid::{AXES, Axis, Block, LineSet, State};

/// A smooth case is interpolated through this many points along each axis. With kinks or a shape, it is through two.
const SMOOTH_POINTS: usize = 6;

/// This rank's points round a place, with their weights.
pub(crate) struct Interpolant {
    /// Each has its batch, its lane and its point.
    weights: Vec<([usize; 3], f64)>,
}

impl Interpolant {
    /// Returns nothing if no point round the place is inside the shape. Every rank must call this.
    pub fn new(problem: &Problem, place: [f64; AXES]) -> Option<Self> {
        let (case, lines) = (&problem.case, &problem.lines);
        let count =
            if case.grid.metric(0).rule.has_plain_volumes && case.scheme.is_local() { 2 } else { SMOOTH_POINTS };
        let along: [Vec<(usize, f64)>; AXES] =
            std::array::from_fn(|axis| lagrange(case.grid.axis(axis), place[axis], count));
        let weight = |axis: usize, index: usize| {
            along[axis].iter().filter(|node| node.0 == index).map(|node| node.1).sum::<f64>()
        };
        let mut weights = Vec::new();
        for (batch, lane) in
            (0..lines.batches()).flat_map(|batch| (0..lines.lanes_in_use(batch)).map(move |lane| (batch, lane)))
        {
            let mut points: Vec<usize> =
                along[lines.along].iter().map(|node| node.0).filter(|index| lines.points.contains(index)).collect();
            points.sort_unstable();
            points.dedup();
            for point in points.into_iter().map(|index| index - lines.points.start) {
                let (point, lanes) = lines.packing().locate(0, point);
                let lane = lanes.map_or(lane, |lanes| lanes.start);
                let product: f64 = lines
                    .indices(batch, lane, point)
                    .into_iter()
                    .enumerate()
                    .map(|(axis, index)| weight(axis, index))
                    .product();
                if product != 0.0 && lines.inside.as_ref().is_none_or(|inside| inside.get(batch, lane, point) > 0.0) {
                    weights.push(([batch, lane, point], product));
                }
            }
        }
        let mut total = [weights.iter().map(|node| node.1).sum()];
        problem.world().all_reduce_sum(&mut total);
        weights.iter_mut().for_each(|node| node.1 /= total[0]);
        (total[0] > 0.0).then_some(Self { weights })
    }

    /// Returns the grid indices of this rank's points, with their weights.
    pub fn weights(&self, lines: &LineSet) -> impl Iterator<Item = ([usize; AXES], f64)> {
        self.weights.iter().map(|&([batch, lane, point], weight)| (lines.indices(batch, lane, point), weight))
    }

    /// Returns this rank's part of the value of the evaluator's formula.
    pub fn part(&self, problem: &Problem, evaluator: &mut Evaluator, time: f64, fields: &State) -> f64 {
        let term = |&([batch, lane, point], weight): &([usize; 3], f64)| {
            evaluator.evaluate(&Block { lines: &problem.lines, time, fields, batch, points: point..point + 1 });
            weight * evaluator.result(0)[0].0[lane]
        };
        self.weights.iter().map(term).sum()
    }
}

/// Returns the indices and the weights of the polynomial through `count` points round a coordinate.
fn lagrange(axis: &Axis, at: f64, count: usize) -> Vec<(usize, f64)> {
    let (cells, count) = (axis.cells as isize, count.min(axis.points().max(2)) as isize);
    let coordinate = |index: isize| match axis.walls {
        true => axis.coordinate(index as usize),
        false => axis.coordinate(index.rem_euclid(cells) as usize) + axis.length() * index.div_euclid(cells) as f64,
    };
    let halve = |[low, high]: [isize; 2], _| {
        if coordinate((low + high) / 2) <= at { [(low + high) / 2, high] } else { [low, (low + high) / 2] }
    };
    let first = (0..=cells.ilog2()).fold([0, cells], halve)[0] + 1 - count / 2;
    let first = if axis.walls { first.clamp(0, cells + 1 - count) } else { first };
    let weight = |own: isize| -> f64 {
        (first..first + count)
            .filter(|&other| other != own)
            .map(|other| (at - coordinate(other)) / (coordinate(own) - coordinate(other)))
            .product()
    };
    (first..first + count).map(|index| (index.rem_euclid(axis.points() as isize) as usize, weight(index))).collect()
}
