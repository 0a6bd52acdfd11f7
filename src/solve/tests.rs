//! The solves, against the matrix written out point by point, on threads that stand for ranks.

use super::*;
use crate::grid::{AXES, Axis, BatchedArray, Grid, LineSet};
use crate::parallel::{ProcessGrid, on_ranks};
use crate::simd::{Isa, Lanes};
use crate::testing::{noise, seeded};
use proptest::prelude::*;
use std::array::from_fn;

type Indices = [usize; AXES];

/// Fields that diffuse along some axes, each of which turns into the next one and drives it by cross-diffusion.
#[derive(Clone, Debug)]
struct Example {
    axes: Vec<Axis>,
    fields: usize,
    diffuses_along: Vec<usize>,
    /// The last field turns into the first, which makes them one group.
    is_a_cycle: bool,
    has_values_on_walls: bool,
    /// The conductances vary by this factor.
    contrast: f64,
    gamma: f64,
    uses_transposes: bool,
}

impl Example {
    fn grid(&self) -> Grid {
        Grid::new(&self.axes)
    }

    /// Returns a number in [−1, 1) for each kind of value and each point.
    fn random(&self, kind: usize, at: Indices) -> f64 {
        let point = self.axes.iter().zip(at).rev().fold(0, |number, (axis, index)| number * axis.points() + index);
        noise((1 + 7919 * kind + 104_729 * point * (kind + 3)).pow(2) as u64, 1)[0]
    }

    fn neighbour(&self, mut at: Indices, axis: usize, side: usize) -> Option<Indices> {
        let points = self.axes[axis].points();
        let is_cut = self.axes[axis].walls && at[axis] == side * (points - 1);
        at[axis] = (at[axis] + [points - 1, 1][side]) % points;
        (!is_cut).then_some(at)
    }

    fn is_fixed(&self, field: usize, at: Indices) -> bool {
        let on_a_wall = (0..self.axes.len()).any(|axis| self.neighbour(at, axis, 0).is_none());
        self.has_values_on_walls && field == 0 && on_a_wall
    }

    fn capacity(&self, field: usize, at: Indices) -> f64 {
        2.0 + self.random(field, at)
    }

    fn line_couplings(&self) -> Vec<[usize; 3]> {
        let pairs = (0..self.fields).map(|field| [field; 2]).chain((1..self.fields).map(|field| [field, field - 1]));
        pairs.flat_map(|[row, column]| self.diffuses_along.iter().map(move |&axis| [axis, row, column])).collect()
    }

    fn weights(&self, [axis, row, column]: [usize; 3], at: Indices) -> [f64; 3] {
        let [lower, upper] = [0, 1].map(|side| {
            let face = self.neighbour(at, axis, side).map(|other| [other, at][side]);
            face.map_or(0.0, |face| self.contrast.powf(0.5 * self.random(10 + axis + 3 * row, face)))
        });
        [lower, -lower - upper, upper].map(|weight| if row == column { weight } else { 0.1 * weight })
    }

    fn point_couplings(&self) -> Vec<[usize; 2]> {
        let turning = 0..self.fields - usize::from(!self.is_a_cycle);
        turning.flat_map(|field| [[field, field], [(field + 1) % self.fields, field]]).collect()
    }

    fn rate(&self, index: usize, at: Indices) -> f64 {
        (1.5 + self.random(30 + index / 2, at)) * [-1.0, 1.0][index % 2]
    }

    fn linearisation(&self, lines: &LineSet) -> Linearisation {
        let field = |field| LinearField {
            capacity_over_typical: None,
            volume: tabulate(lines, |_| 1.0),
            has_unit_capacity: false,
            is_a_helper: false,
            capacity: tabulate(lines, |at| self.capacity(field, at)),
            fixed: tabulate(lines, |at| self.is_fixed(field, at).into()),
            has_moving_walls: self.has_values_on_walls,
            is_closed: !self.has_values_on_walls,
            is_periodic: from_fn(|axis| !lines.grid.axis(axis).walls),
        };
        let line = |[axis, row, column]: [usize; 3]| {
            let weights = from_fn(|part| tabulate(lines, |at| self.weights([axis, row, column], at)[part]));
            LineCoupling { axis, row, column, weights }
        };
        let point = |(index, [row, column]): (usize, [usize; 2])| PointCoupling {
            row,
            column,
            weight: tabulate(lines, |at| self.rate(index, at)),
        };
        Linearisation {
            fields: (0..self.fields).map(field).collect(),
            line_couplings: self.line_couplings().into_iter().map(line).collect(),
            point_couplings: self.point_couplings().into_iter().enumerate().map(point).collect(),
            nonlocal_couplings: Vec::new(),
            is_constant: false,
        }
    }

    /// Returns (I − γW) x.
    fn apply(&self, x: &impl Fn(usize, Indices) -> f64, field: usize, at: Indices) -> f64 {
        let mut pull = 0.0;
        for coupling @ [axis, _, column] in self.line_couplings().into_iter().filter(|coupling| coupling[1] == field) {
            let [lower, diagonal, upper] = self.weights(coupling, at);
            let beside = |side| self.neighbour(at, axis, side).map_or(0.0, |at| x(column, at));
            pull += lower * beside(0) + diagonal * x(column, at) + upper * beside(1);
        }
        for (index, [row, column]) in self.point_couplings().into_iter().enumerate() {
            pull += if row == field { self.rate(index, at) * x(column, at) } else { 0.0 };
        }
        x(field, at) - if self.is_fixed(field, at) { 0.0 } else { self.gamma * pull / self.capacity(field, at) }
    }

    /// Solves for the right-hand side of `x`, and returns the values by field and point, and the report.
    fn solve(&self, ranks: Indices, x: &(impl Fn(usize, Indices) -> f64 + Sync)) -> (Vec<Vec<f64>>, SolveReport) {
        let pieces = on_ranks(ranks.iter().product(), |world| {
            let ranks = ProcessGrid::new(&world, &self.grid().into(), ranks);
            let (lines, isa) = (ranks.storage(), Isa::available()[world.size % Isa::available().len()]);
            let linearisation = self.linearisation(&lines);
            let means = Means { uses_transposes: self.uses_transposes, ..Means::default() };
            let mut solver = LinearSolver::new(isa, &ranks, &linearisation, means);
            let mut state = (0..self.fields).map(|field| tabulate(&lines, |at| self.apply(x, field, at))).collect();
            assert!(solver.prepare(&linearisation, self.gamma));
            let accuracy =
                Accuracy { absolute: vec![1.0; self.fields], relative: 0.0, leeway: 1.0, iteration_share: 0.1 };
            solver.solve(&linearisation, &accuracy, &mut state, true);
            let places = (0..lines.batches()).flat_map(|batch| (0..8).map(move |lane| (batch, lane)));
            let places = places.flat_map(|(batch, lane)| (0..lines.vectors()).map(move |point| (batch, lane, point)));
            let values = places.map(|(batch, lane, point)| {
                (lines.point_number(batch, lane, point), state.iter().map(|x| x.get(batch, lane, point)).collect())
            });
            (values.collect::<Vec<(usize, Vec<f64>)>>(), solver.report)
        });
        let (mut found, report) = (vec![vec![f64::NAN; self.grid().points()]; self.fields], pieces[0].1);
        for (point, values) in pieces.into_iter().flat_map(|piece| piece.0) {
            found.iter_mut().zip(values).for_each(|(found, value)| found[point] = value);
        }
        (found, report)
    }

    fn error(&self, found: &[Vec<f64>], x: impl Fn(usize, Indices) -> f64) -> f64 {
        let grid = self.grid();
        let places = (0..self.fields).flat_map(|field| (0..grid.points()).map(move |point| (field, point)));
        let errors = places.map(|(field, point)| (found[field][point] - x(field, grid.indices(point))).abs());
        errors.max_by(f64::total_cmp).unwrap()
    }
}

fn tabulate(lines: &LineSet, value: impl Fn(Indices) -> f64) -> BatchedArray {
    let mut array = BatchedArray::zeros(lines.shape(2));
    for batch in 0..lines.batches() {
        for (point, values) in array.batch_mut(batch).iter_mut().enumerate() {
            *values = Lanes(from_fn(|lane| value(lines.indices(batch, lane, point))));
        }
    }
    array
}

/// Returns an example that diffuses along all its axes, and a number of ranks along each. Some ranks may be empty.
fn examples(dimensions: std::ops::RangeInclusive<usize>) -> impl Strategy<Value = (Example, Indices)> {
    let axes = dimensions.prop_flat_map(|count| {
        proptest::collection::vec(
            (2..[40usize, 18, 10][count - 1], any::<bool>(), 1..[10usize, 4, 3][count - 1]),
            count,
        )
    });
    (axes, 1..4usize, any::<[bool; 2]>(), -2.0..4.0f64).prop_map(|(axes, fields, switches, exponent)| {
        let example = Example {
            axes: axes
                .iter()
                .map(|&(cells, walls, _)| Axis { stretch: None, low: 0.0, high: 1.0, cells, walls })
                .collect(),
            fields,
            diffuses_along: (0..axes.len()).collect(),
            is_a_cycle: switches[0],
            has_values_on_walls: switches[1],
            contrast: 100.0,
            gamma: 10f64.powf(exponent),
            uses_transposes: false,
        };
        (example, from_fn(|axis| axes.get(axis).map_or(1, |axis| axis.2)))
    })
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn couplings_along_one_axis_are_solved_exactly((example, ranks) in examples(1..=3), axis in 0..3usize) {
        let example = Example { diffuses_along: vec![axis % example.axes.len()], ..example };
        let x = |field, at| example.random(50 + field, at);
        prop_assert!(example.error(&example.solve(ranks, &x).0, x) < 1e-10);
    }

    #[test]
    fn transposes_solve_as_the_scan_does((example, ranks) in examples(2..=3)) {
        let (last, example) = (example.axes.len() - 1, Example { gamma: example.gamma.min(10.0), ..example });
        let slabs = from_fn(|axis| if axis == last { ranks.iter().product() } else { 1 });
        let (x, grid) = (|field, at| example.random(50 + field, at), example.grid());
        let (scanned, turned) = (example.solve(slabs, &x).0, Example { uses_transposes: true, ..example.clone() }.solve(slabs, &x).0);
        prop_assert!(example.error(&turned, |field, at| scanned[field][grid.point_number(at)]) < 1e-11);
    }

    #[test]
    fn a_product_of_factors_conserves_and_does_not_depend_on_the_ranks((example, ranks) in examples(2..=3)) {
        let example = Example { gamma: example.gamma.min(10.0), ..example };
        let (x, grid) = (|field, at| example.random(50 + field, at), example.grid());
        let (alone, shared) = (example.solve([1; 3], &x).0, example.solve(ranks, &x).0);
        prop_assert!(example.error(&shared, |field, at| alone[field][grid.point_number(at)]) < 1e-11);
        let gain = |field: usize, at| example.capacity(field, at) * (shared[field][grid.point_number(at)] - x(field, at));
        let gains = (0..example.fields).flat_map(|field| (0..grid.points()).map(move |point| (field, point)));
        let total: f64 = gains.map(|(field, point)| gain(field, grid.indices(point))).sum();
        prop_assert!(example.has_values_on_walls || total.abs() < 1e-11);
    }
}

fn square(contrast: f64, gamma: f64, has_values_on_walls: bool) -> Example {
    let axes = vec![Axis { stretch: None, low: 0.0, high: 1.0, cells: 32, walls: true }; 2];
    Example {
        axes,
        fields: 1,
        diffuses_along: vec![0, 1],
        is_a_cycle: false,
        has_values_on_walls,
        contrast,
        gamma,
        uses_transposes: false,
    }
}

fn smooth(_field: usize, [i, j, _]: Indices) -> f64 {
    [i, j].map(|index| (std::f64::consts::PI * index as f64 / 32.0).cos()).iter().product()
}

#[test]
fn the_error_of_factoring_is_estimated_within_a_small_factor() {
    for (contrast, gamma) in [1.0, 1e2, 1e6].into_iter().flat_map(|contrast| [0.1, 3.0, 100.0].map(|g| (contrast, g))) {
        let example = square(contrast, gamma, false);
        let (found, report) = example.solve([1; 3], &smooth);
        let ratio = report.factoring_error / example.error(&found, smooth);
        assert!((0.6..7.0).contains(&ratio), "{ratio} at a contrast of {contrast} and γ = {gamma}");
    }
}

#[test]
fn growth_faster_than_the_step_is_refused() {
    for (dimensions, rate) in [(1, 0.5), (1, 4.0), (2, 0.5), (2, 4.0)] {
        let mut example = Example { diffuses_along: (0..dimensions).collect(), ..square(1.0, 1.0, false) };
        example.axes.truncate(dimensions);
        let ranks = ProcessGrid::new(&crate::parallel::Communicator::alone(), &example.grid().into(), [1; 3]);
        let mut linearisation = example.linearisation(&ranks.storage());
        linearisation.point_couplings.push(PointCoupling {
            row: 0,
            column: 0,
            weight: tabulate(&ranks.storage(), |_| rate),
        });
        let mut solver = LinearSolver::new(Isa::available()[0], &ranks, &linearisation, Means::default());
        assert_eq!(solver.prepare(&linearisation, 1.0), rate < 1.0);
    }
}
