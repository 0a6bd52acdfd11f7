//! Gaussian elimination within the band of the whole matrix: the last resort on a small grid. Each rank repeats it.
//!
//! There is no pivoting, since the matrix of diffusion is definite.

use super::sparse::{StencilMatrix, StencilSolver, own_points};
use crate::grid::AXES;
use crate::simd::dispatch;
use crate::solve::layout::Layout;

pub(super) struct BandLu {
    order: Numbering,
    /// Each row has the entries within `order.reach` of its diagonal.
    band: Vec<f64>,
    solution: Vec<f64>,
}

/// Numbers the points so that neighbours are near each other.
pub(super) struct Numbering {
    strides: [usize; AXES],
    /// A ring with this many points is taken from both ends by turns.
    rings: [Option<usize>; AXES],
    pub points: usize,
    /// The numbers of two neighbours differ by at most this.
    pub reach: usize,
}

impl Numbering {
    pub fn new(layout: &Layout) -> Self {
        let (grid, mut axes) = (&layout.storage.grid, Vec::from_iter(0..layout.axes.len()));
        axes.sort_by_key(|&axis| grid.axis(axis).points());
        let mut order = Self { strides: [0; AXES], rings: [None; AXES], points: 1, reach: 0 };
        for axis in axes {
            let (count, is_a_ring) = (grid.axis(axis).points(), layout.axes[axis].comm.is_periodic);
            (order.strides[axis], order.rings[axis]) = (order.points, is_a_ring.then_some(count));
            order.reach += order.points * (1 + usize::from(is_a_ring));
            order.points *= count;
        }
        order
    }

    fn of(&self, point: [usize; AXES]) -> usize {
        let folded = |index: usize, count: usize| (2 * index).min(2 * (count - index) - 1);
        (0..AXES).map(|a| self.strides[a] * self.rings[a].map_or(point[a], |count| folded(point[a], count))).sum()
    }
}

impl BandLu {
    pub fn new(layout: &Layout) -> Self {
        let order = Numbering::new(layout);
        Self { band: vec![0.0; order.points * (2 * order.reach + 1)], solution: vec![0.0; order.points], order }
    }
}

impl StencilSolver for BandLu {
    fn set_up(&mut self, layout: &Layout, matrix: StencilMatrix) {
        let (reach, Self { order, band, .. }) = (self.order.reach, self);
        band.fill(0.0);
        matrix.for_each(layout, |point, other, value| {
            band[2 * reach * order.of(point) + reach + order.of(other)] += value
        });
        layout.world.all_reduce_sum(band);
        dispatch!(layout.isa, _ops => for pivot in 0..order.points {
            let (done, later) = band.split_at_mut((pivot + 1) * (2 * reach + 1));
            let (diagonal, own) = done[pivot * (2 * reach + 1) + reach..].split_first().expect("a diagonal");
            for (below, row) in later.chunks_exact_mut(2 * reach + 1).take(reach).enumerate() {
                let (factor, rest) = row[reach - 1 - below..].split_first_mut().expect("an entry in the band");
                *factor /= diagonal;
                for (entry, own) in rest.iter_mut().zip(own) {
                    *entry -= *factor * own;
                }
            }
        });
    }

    fn solve(&mut self, layout: &Layout, values: &mut [f64]) {
        let (reach, Self { order, band, solution: x }) = (self.order.reach, self);
        x.fill(0.0);
        own_points(layout).zip(&*values).for_each(|(point, &value)| x[order.of(point)] = value);
        layout.world.all_reduce_sum(x);
        let rows = || band.chunks_exact(2 * reach + 1).enumerate();
        for (index, row) in rows() {
            let count = index.min(reach);
            x[index] -= dot(&row[reach - count..reach], &x[index - count..index]);
        }
        for (index, row) in rows().rev() {
            x[index] = (x[index] - dot(&row[reach + 1..], &x[index + 1..])) / row[reach];
        }
        own_points(layout).zip(values).for_each(|(point, value)| *value = x[order.of(point)]);
    }
}

/// Returns the inner product over the shorter of the two.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    ndarray::aview1(&a[..length]).dot(&ndarray::aview1(&b[..length]))
}
