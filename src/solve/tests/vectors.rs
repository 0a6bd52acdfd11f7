//! Whole vectors, which hold each field point by point and then any scalars, and the ranks' parts of them.

use crate::grid::{AXES, BatchedArray, Grid, LineSet, Shape, State};
use crate::parallel::{ProcessGrid, on_ranks};
use crate::simd::{Isa, Lanes};
use std::array::from_fn;

pub type Indices = [usize; AXES];

/// Runs a task on so many ranks along each axis, and returns the result, on which they must agree.
pub fn on_grid<T: Send + PartialEq>(grid: &Grid, ranks: Indices, task: impl Fn(Isa, &ProcessGrid) -> T + Sync) -> T {
    let (axes, isas) = (grid.axes(), Isa::available());
    let mut results = on_ranks(ranks.iter().product(), |world| {
        task(isas[world.size % isas.len()], &ProcessGrid::new(&world, &Grid::new(axes).into(), ranks))
    });
    assert!(results[1..].iter().all(|result| *result == results[0]), "the ranks disagree");
    results.swap_remove(0)
}

pub fn tabulate(lines: &LineSet, value: impl Fn(Indices) -> f64) -> BatchedArray {
    let mut array = BatchedArray::zeros(lines.shape(2));
    for batch in 0..lines.batches() {
        for (point, values) in array.batch_mut(batch).iter_mut().enumerate() {
            *values = Lanes(from_fn(|lane| value(lines.indices(batch, lane, point))));
        }
    }
    array
}

pub fn scatter(ranks: &ProcessGrid, whole: &[f64]) -> State {
    let lines = ranks.storage();
    let fields = whole.chunks_exact(lines.grid.points());
    let scalars = fields.remainder().iter().map(|&value| {
        let mut array = BatchedArray::zeros(Shape { lines: 1, points: 1, ghosts: 0 });
        array.batch_mut(0)[0] = Lanes::splat(value);
        array
    });
    fields.map(|field| tabulate(&lines, |at| field[lines.grid.point_number(at)])).chain(scalars).collect()
}

/// The arrays after so many `fields` are scalars. Every rank must call this.
pub fn gather(ranks: &ProcessGrid, state: &[BatchedArray], fields: usize) -> Vec<f64> {
    let lines = ranks.storage();
    let mut whole = vec![0.0; fields * lines.grid.points()];
    for (field, array) in whole.chunks_exact_mut(lines.grid.points()).zip(state) {
        for (batch, point) in (0..lines.batches()).flat_map(|batch| (0..lines.vectors()).map(move |it| (batch, it))) {
            for lane in 0..lines.lanes_in_use_at(batch, point) {
                field[lines.point_number(batch, lane, point)] = array.get(batch, lane, point);
            }
        }
    }
    ranks.world.all_reduce_sum(&mut whole);
    whole.extend(state[fields..].iter().map(|scalar| scalar.get(0, 0, 0)));
    whole
}

/// Returns `a` + `weight`·`b`.
pub fn plus(a: &[f64], weight: f64, b: &[f64]) -> Vec<f64> {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a + weight * b).collect()
}

/// Returns the greatest difference, or NaN if there is one.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    plus(a, -1.0, b).into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

/// Writes out the matrix of `apply`, and solves by Gauss–Jordan elimination with exchanges of rows.
pub fn dense_solve(apply: impl Fn(&[f64]) -> Vec<f64>, b: &[f64]) -> Vec<f64> {
    let size = b.len();
    let columns = Vec::from_iter((0..size).map(|one| apply(&Vec::from_iter((0..size).map(|it| f64::from(it == one))))));
    let row = |row: usize| Vec::from_iter(columns.iter().map(|column| column[row]).chain([b[row]]));
    let mut rows = Vec::from_iter((0..size).map(row));
    for pivot in 0..size {
        let largest = (pivot..size).max_by(|&a, &b| rows[a][pivot].abs().total_cmp(&rows[b][pivot].abs())).unwrap();
        rows.swap(pivot, largest);
        for other in (0..size).filter(|&other| other != pivot) {
            rows[other] = plus(&rows[other], -rows[other][pivot] / rows[pivot][pivot], &rows[pivot]);
        }
    }
    rows.iter().enumerate().map(|(index, row)| row[size] / row[index]).collect()
}
