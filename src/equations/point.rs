//! Interpolates a formula to one point of the domain.

use super::evaluator::Evaluator;
use super::problem::Problem;
use crate::grid::{AXES, Axis, Block, Grid, LineSet, State};

/// A smooth case is interpolated through this many points along each axis. With kinks or a shape, it is through two.
const SMOOTH_POINTS: usize = 6;

/// A node of the grid, whose indices may lie a period away, and its weight.
type Term = ([isize; AXES], f64);

/// This rank's points round a place, with their weights.
pub(crate) struct Interpolant {
    /// Each has its batch, its lane and its point.
    weights: Vec<([usize; 3], f64)>,
}

impl Interpolant {
    /// Returns nothing if no point round the place is inside the shape. Every rank must call this.
    pub fn new(problem: &Problem, place: [f64; AXES]) -> Option<Self> {
        let (case, grid) = (&problem.case, &problem.case.grid);
        let count = if grid.metric(0).rule.has_plain_volumes && case.scheme.is_local() { 2 } else { SMOOTH_POINTS };
        let mut terms = vec![([0; AXES], 1.0)];
        for axis in 0..grid.dimensions() {
            let along = lagrange(grid.axis(axis), place[axis], count);
            let spread = |(mut node, weight): Term| {
                along.iter().map(move |&(index, factor)| {
                    node[axis] = index;
                    (node, weight * factor)
                })
            };
            terms = terms.into_iter().flat_map(spread).filter(|term| term.1 != 0.0).collect();
        }
        if problem.lines.inside.is_some() {
            terms = from_inside(problem, place, terms)?;
        }
        let own = |(node, weight): Term| Some((problem.lines.position(wrapped(grid, node)?)?, weight));
        Some(Self { weights: terms.into_iter().filter_map(own).collect() })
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

/// Leaves out the points outside the shape. That moves the centre of the others away from the `place`, and their slopes
/// carry the value back to it. Every rank must call this.
fn from_inside(problem: &Problem, place: [f64; AXES], mut terms: Vec<Term>) -> Option<Vec<Term>> {
    let (grid, lines) = (&problem.case.grid, &problem.lines);
    let is_inside = |node: [isize; AXES]| {
        let position = wrapped(grid, node).and_then(|indices| lines.position(indices)).zip(lines.inside.as_ref());
        let mut fraction = [position.map_or(0.0, |([batch, lane, point], inside)| inside.get(batch, lane, point))];
        problem.world().all_reduce_max(&mut fraction);
        fraction[0] > 0.0
    };
    let count = terms.len();
    terms.retain(|term| is_inside(term.0));
    if terms.len() == count || terms.is_empty() {
        return (!terms.is_empty()).then_some(terms);
    }
    let total: f64 = terms.iter().map(|term| term.1).sum();
    terms.iter_mut().for_each(|term| term.1 /= total);
    let mut slopes = Vec::new();
    for axis in 0..grid.dimensions() {
        let at = |node: [isize; AXES]| coordinate(grid.axis(axis), node[axis]);
        let shift = place[axis] - terms.iter().map(|&(node, weight)| weight * at(node)).sum::<f64>();
        let pair = |&(node, weight): &Term| {
            let sides = if shift > 0.0 { [1, -1] } else { [-1, 1] };
            let neighbours =
                sides.map(|side| std::array::from_fn(|along| node[along] + side * isize::from(along == axis)));
            Some((node, neighbours.into_iter().find(|&neighbour| is_inside(neighbour))?, weight))
        };
        let pairs: Vec<_> = terms.iter().filter_map(pair).collect();
        let total: f64 = pairs.iter().map(|pair| pair.2).sum();
        for (node, neighbour, weight) in pairs {
            let weight = weight / total * shift / (at(neighbour) - at(node));
            slopes.extend([(neighbour, weight), (node, -weight)]);
        }
    }
    Some([terms, slopes].concat())
}

/// Returns nothing for a node beyond a wall.
fn wrapped(grid: &Grid, node: [isize; AXES]) -> Option<[usize; AXES]> {
    let indices: [usize; AXES] =
        std::array::from_fn(|axis| node[axis].rem_euclid(grid.axis(axis).points() as isize) as usize);
    (0..AXES).all(|axis| !grid.axis(axis).walls || indices[axis] as isize == node[axis]).then_some(indices)
}

fn coordinate(axis: &Axis, index: isize) -> f64 {
    let cells = axis.cells as isize;
    match axis.walls {
        true => axis.coordinate(index as usize),
        false => axis.coordinate(index.rem_euclid(cells) as usize) + axis.length() * index.div_euclid(cells) as f64,
    }
}

/// Returns the indices and the weights of the polynomial through `count` points round a coordinate.
fn lagrange(axis: &Axis, at: f64, count: usize) -> Vec<(isize, f64)> {
    let (cells, count) = (axis.cells as isize, count.min(axis.points().max(2)) as isize);
    let coordinate = |index: isize| coordinate(axis, index);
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
    (first..first + count).map(|index| (index, weight(index))).collect()
}
