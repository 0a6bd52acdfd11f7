//! Linear systems with random coefficients, both as a linearisation and applied point by point.

use super::vectors::{Indices, plus, tabulate};
use crate::grid::{AXES, Axis, Grid, LineSet};
use crate::solve::{CornerCoupling, LineCoupling, LinearField, Linearisation, NonlocalCoupling, PointCoupling};
use crate::testing::noise;
use proptest::prelude::*;
use std::array::from_fn;
use std::ops::RangeInclusive;

/// Fields that diffuse along some axes, each of which turns into the next one and drives it by cross-diffusion.
#[derive(Clone, Debug)]
pub struct Example {
    pub axes: Vec<Axis>,
    pub fields: usize,
    /// So many of the first fields diffuse.
    pub moving_fields: usize,
    pub diffuses_along: Vec<usize>,
    /// The last field turns into the first, which makes them one group.
    pub is_a_cycle: bool,
    /// So many of the first fields are prescribed on these walls, by axis and end.
    pub held_fields: usize,
    pub is_prescribed: [[bool; 2]; AXES],
    /// The conductances vary by this factor.
    pub contrast: f64,
    /// The volumes, the capacities and the rates vary too.
    pub is_uneven: bool,
    /// An upwind flow along each axis, which makes the matrix of one field nonsymmetric.
    pub drift: f64,
    /// The first field also diffuses along a diagonal of the cells.
    pub has_corners: bool,
    /// An integral of the last field drains the first.
    pub has_an_integral: bool,
    pub gamma: f64,
}

impl Example {
    /// Returns one field with constant coefficients, which no wall prescribes.
    pub fn even(axes: &[Axis], gamma: f64) -> Self {
        Self {
            axes: axes.to_vec(),
            fields: 1,
            moving_fields: usize::MAX,
            diffuses_along: (0..axes.len()).collect(),
            is_a_cycle: false,
            held_fields: 0,
            is_prescribed: [[true; 2]; AXES],
            contrast: 1.0,
            is_uneven: false,
            drift: 0.0,
            has_corners: false,
            has_an_integral: false,
            gamma,
        }
    }

    pub fn grid(&self) -> Grid {
        Grid::new(&self.axes)
    }

    pub fn points(&self) -> usize {
        self.axes.iter().map(Axis::points).product()
    }

    /// Returns the place of a value in a whole vector.
    pub fn place(&self, field: usize, at: Indices) -> usize {
        self.axes.iter().zip(at).rev().fold(field, |number, (axis, index)| number * axis.points() + index)
    }

    /// Returns a whole vector.
    pub fn vector(&self, value: impl Fn(usize, Indices) -> f64) -> Vec<f64> {
        let (grid, points) = (self.grid(), self.points());
        (0..self.fields * points).map(|place| value(place / points, grid.indices(place % points))).collect()
    }

    /// Returns a whole vector that is 0 where walls prescribe the values.
    pub fn free_vector(&self, value: impl Fn(usize, Indices) -> f64) -> Vec<f64> {
        self.vector(|field, at| if self.is_fixed(field, at) { 0.0 } else { value(field, at) })
    }

    pub fn random_vector(&self, seed: usize) -> Vec<f64> {
        self.free_vector(|field, at| self.random(50 + 10 * seed + field, at))
    }

    pub fn prescribed_walls(&self, field: usize) -> [[bool; 2]; AXES] {
        let has_walls = |axis: usize| self.axes.get(axis).is_some_and(|axis| axis.walls);
        from_fn(|axis| self.is_prescribed[axis].map(|it| it && field < self.held_fields && has_walls(axis)))
    }

    pub fn is_fixed(&self, field: usize, at: Indices) -> bool {
        let walls = self.prescribed_walls(field);
        (0..AXES).any(|axis| (0..2).any(|end| walls[axis][end] && self.neighbour(at, axis, end).is_none()))
    }

    pub fn capacity(&self, field: usize, at: Indices) -> f64 {
        2.0 + self.unevenness(field, at)
    }

    /// Returns the amount in all the fields, which closed walls conserve.
    pub fn total(&self, x: &[f64]) -> f64 {
        self.vector(|field, at| self.volume(at) * self.capacity(field, at) * x[self.place(field, at)]).iter().sum()
    }

    pub fn linearisation(&self, lines: &LineSet) -> Linearisation {
        let field = |field| LinearField {
            volume: tabulate(lines, |at| self.volume(at)),
            capacity: tabulate(lines, |at| self.capacity(field, at)),
            has_unit_capacity: false,
            is_a_helper: false,
            typical_capacity: None,
            fixed: tabulate(lines, |at| self.is_fixed(field, at).into()),
            is_prescribed: self.prescribed_walls(field),
            is_a_plain_box: false,
            correlation: 0.0,
            is_closed: self.held_fields == 0 && !self.has_an_integral,
            is_periodic: from_fn(|axis| !lines.grid.axis(axis).walls),
        };
        let line = |[axis, row, column]: [usize; 3]| {
            let weights = from_fn(|part| tabulate(lines, |at| self.weights([axis, row, column], at)[part]));
            LineCoupling { axis, row, column, weights }
        };
        let corner = |side: usize| CornerCoupling {
            field: 0,
            offset: [[-1, -1, 0], [1, 1, 0]][side],
            weight: tabulate(lines, |at| self.corner(at, side).map_or(0.0, |(_, weight)| weight)),
        };
        let point = |(index, [row, column]): (usize, [usize; 2])| PointCoupling {
            row,
            column,
            weight: tabulate(lines, |at| self.rate(index, at)),
        };
        let integral = || NonlocalCoupling {
            reads: vec![(self.fields - 1, tabulate(lines, |at| self.density(at)))],
            drives: vec![(0, tabulate(lines, |at| -self.density(at)))],
        };
        Linearisation {
            fields: (0..self.fields).map(field).collect(),
            line_couplings: self.line_couplings().into_iter().map(line).collect(),
            corner_couplings: (0..2).filter(|_| self.has_corners).map(corner).collect(),
            point_couplings: self.point_couplings().into_iter().enumerate().map(point).collect(),
            symbol: Vec::new(),
            is_constant: true,
            nonlocal_couplings: self.has_an_integral.then(integral).into_iter().collect(),
            is_filled: true,
            has_new_lines: false,
        }
    }

    /// Returns capacity·J·x.
    pub fn pull(&self, x: &[f64]) -> Vec<f64> {
        let (value, grid) = (|field, at| x[self.place(field, at)], self.grid());
        let (lines, points) = (self.line_couplings(), self.point_couplings());
        let places = (0..grid.points()).filter(|_| self.has_an_integral).map(|point| grid.indices(point));
        let integral: f64 = places.map(|at| grid.volume(at) * self.density(at) * value(self.fields - 1, at)).sum();
        self.free_vector(|field, at| {
            let mut pull = 0.0;
            for &coupling @ [axis, _, column] in lines.iter().filter(|coupling| coupling[1] == field) {
                let [lower, diagonal, upper] = self.weights(coupling, at);
                let beside = |side| self.neighbour(at, axis, side).map_or(0.0, |at| value(column, at));
                pull += lower * beside(0) + diagonal * value(column, at) + upper * beside(1);
            }
            for (index, &[_, column]) in points.iter().enumerate().filter(|(_, coupling)| coupling[0] == field) {
                pull += self.rate(index, at) * value(column, at);
            }
            if field == 0 {
                let corners = (0..2).filter_map(|side| self.corner(at, side));
                pull += corners.map(|(other, weight)| weight * (value(0, other) - value(0, at))).sum::<f64>();
                pull -= self.capacity(0, at) * self.density(at) * integral;
            }
            pull
        })
    }

    /// Returns J·x.
    pub fn dudt(&self, x: &[f64]) -> Vec<f64> {
        let pull = self.pull(x);
        self.vector(|field, at| pull[self.place(field, at)] / self.capacity(field, at))
    }

    /// Returns capacity·(I − γJ)·x, which is what the preconditioner of a group inverts.
    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        plus(&self.vector(|field, at| self.capacity(field, at) * x[self.place(field, at)]), -self.gamma, &self.pull(x))
    }

    /// Returns a number in [−1, 1) for each kind of value and each point.
    fn random(&self, kind: usize, at: Indices) -> f64 {
        noise(((1 + 7919 * kind + 104_729 * self.place(0, at) * (kind + 3)) as u64).wrapping_pow(2), 1)[0]
    }

    fn unevenness(&self, kind: usize, at: Indices) -> f64 {
        if self.is_uneven { self.random(kind, at) } else { 0.0 }
    }

    fn volume(&self, at: Indices) -> f64 {
        1.0 + 0.5 * self.unevenness(8, at)
    }

    fn density(&self, at: Indices) -> f64 {
        1.5 + self.unevenness(9, at)
    }

    fn neighbour(&self, mut at: Indices, axis: usize, side: usize) -> Option<Indices> {
        let points = self.axes[axis].points();
        let is_cut = self.axes[axis].walls && at[axis] == side * (points - 1);
        at[axis] = (at[axis] + [points - 1, 1][side]) % points;
        (!is_cut).then_some(at)
    }

    /// Returns the point across a corner, and its weight.
    fn corner(&self, at: Indices, side: usize) -> Option<(Indices, f64)> {
        let other = self.neighbour(self.has_corners.then_some(at)?, 0, side)?;
        Some((self.neighbour(other, 1, side)?, 0.5 / self.volume(at)))
    }

    fn line_couplings(&self) -> Vec<[usize; 3]> {
        let moving = self.fields.min(self.moving_fields);
        let pairs = (0..moving).map(|field| [field; 2]).chain((1..moving).map(|field| [field, field - 1]));
        pairs.flat_map(|[row, column]| self.diffuses_along.iter().map(move |&axis| [axis, row, column])).collect()
    }

    fn weights(&self, [axis, row, column]: [usize; 3], at: Indices) -> [f64; 3] {
        let faces = [0, 1].map(|side| self.neighbour(at, axis, side).map(|other| [other, at][side]));
        let conductance = |face: Indices| self.contrast.powf(0.5 * self.random(10 + axis + 3 * row, face));
        let [lower, upper] = faces.map(|face| face.map_or(0.0, conductance));
        let [inflow, outflow] = faces.map(|face| face.map_or(0.0, |_| self.drift));
        let strength = if row == column { 1.0 } else { 0.1 };
        [lower + inflow, -lower - upper - outflow, upper].map(|weight| strength * weight / self.volume(at))
    }

    fn point_couplings(&self) -> Vec<[usize; 2]> {
        let turning = 0..self.fields - usize::from(!self.is_a_cycle);
        turning.flat_map(|field| [[field, field], [(field + 1) % self.fields, field]]).collect()
    }

    fn rate(&self, index: usize, at: Indices) -> f64 {
        (1.5 + self.unevenness(30 + index / 2, at)) * [-1.0, 1.0][index % 2]
    }
}

/// Returns an example that diffuses along all its axes, and a number of ranks along each. Some ranks may be empty.
pub fn examples(dimensions: RangeInclusive<usize>) -> impl Strategy<Value = (Example, Indices)> {
    let axes = dimensions.prop_flat_map(|count| {
        proptest::collection::vec(
            (2..[40usize, 18, 10][count - 1], any::<bool>(), 1..[10usize, 4, 3][count - 1]),
            count,
        )
    });
    let choices = (axes, 1..4usize, any::<[bool; 2]>(), any::<[[bool; 2]; AXES]>(), -2.0..4.0f64);
    choices.prop_map(|(axes, fields, [is_a_cycle, is_held], is_prescribed, exponent)| {
        let box_axes = Vec::from_iter(axes.iter().map(|&(cells, walls, _)| Axis::uniform([0.0, 1.0], cells, walls)));
        let example = Example {
            fields,
            is_a_cycle,
            held_fields: is_held.into(),
            is_prescribed,
            contrast: 100.0,
            is_uneven: true,
            drift: 0.5,
            ..Example::even(&box_axes, 10f64.powf(exponent))
        };
        (example, from_fn(|axis| axes.get(axis).map_or(1, |axis| axis.2)))
    })
}

/// Returns a ring along x, between walls along y.
pub fn cylinder([x, y]: [usize; 2]) -> [Axis; 2] {
    [Axis::uniform([0.0, 1.0], x, false), Axis::uniform([0.0, 1.0], y, true)]
}
