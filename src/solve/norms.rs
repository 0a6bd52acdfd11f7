//! Weighted inner products and norms of states, over all ranks.

use super::arrays::{magnitude, update};
use super::contract::Accuracy;
use super::layout::Layout;
use crate::grid::{BatchedArray, State};
use crate::simd::{BLOCK, LANES, Lanes, dispatch};

/// Weighted values are cut off here in the 16-norm, which would overflow.
const LARGEST: f64 = 1e18;

/// Each value counts as itself over the error that it is allowed.
#[derive(Clone, Copy)]
pub(super) struct WeightedNorm<'a> {
    pub layout: &'a Layout,
    /// The arrays of a state after this many are scalars: one number each, the same on every rank.
    pub fields: usize,
    pub weights: &'a [f64],
    pub accuracy: &'a Accuracy,
}

/// Two norms of a vector.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub euclidean: f64,
    /// The 16-norm. It bounds the greatest value within a factor of 2 on 256² points, and being a sum, it shares the
    /// reduction of the inner products.
    pub peak: f64,
}

impl WeightedNorm<'_> {
    /// Returns the sizes of `w`, and sets `products` to its inner products with the `others`, in one reduction.
    pub fn project(self, w: &State, others: &[State], products: &mut Vec<f64>) -> Sizes {
        let mut sums = vec![Lanes::ZERO; others.len() + 2];
        for (unknown, values) in w.iter().enumerate() {
            for batch in 0..values.shape().batches() {
                for first in (0..values.shape().points).step_by(BLOCK) {
                    self.add_block(w, others, [unknown, batch, first], &mut sums);
                }
            }
        }
        products.clear();
        products.extend(sums.iter().map(|sum| sum.0.iter().sum::<f64>()));
        self.layout.world.all_reduce_sum(products);
        let [squares, powers] = [0, 1].map(|which| products[others.len() + which]);
        products.truncate(others.len());
        Sizes { euclidean: squares.sqrt(), peak: powers.sqrt().sqrt().sqrt().sqrt() }
    }

    /// Returns the greatest weighted magnitude of each unknown, which is infinite if any value is not finite.
    pub fn magnitudes(self, x: &State, work: &mut BatchedArray) -> Vec<f64> {
        let isa = self.layout.isa;
        let mut sizes = Vec::from_iter(x.iter().enumerate().map(|(unknown, values)| match self.magnifier(unknown) {
            Some(magnifier) => {
                update(isa, work, [values, magnifier], |_, [value, magnifier]| value * magnifier);
                magnitude(isa, work)
            }
            None => magnitude(isa, values),
        }));
        self.layout.world.all_reduce_max(&mut sizes);
        sizes
            .iter()
            .zip(self.weights)
            .map(|(&size, weight)| if size.is_finite() { size * weight } else { size })
            .collect()
    }

    fn magnifier(&self, unknown: usize) -> Option<&BatchedArray> {
        self.accuracy.magnifiers.get(unknown)?.as_ref()
    }

    fn add_block(self, w: &State, others: &[State], [unknown, batch, first]: [usize; 3], sums: &mut [Lanes]) {
        let (points, weight) = (first..w[unknown].shape().points.min(first + BLOCK), self.weights[unknown]);
        let (values, mut weighted) = (&w[unknown].batch(batch)[points.clone()], [Lanes::ZERO; BLOCK]);
        let weighted = &mut weighted[..values.len()];
        let magnifiers = self.magnifier(unknown).map(|magnifiers| &magnifiers.batch(batch)[points.clone()]);
        // Each point counts once, so that the ranks' parts add up to the same however the grid is cut.
        let used = |point: usize| match unknown < self.fields {
            true => self.layout.storage.lanes_in_use_at(batch, point),
            false => usize::from(self.layout.world.is_root()),
        };
        let [most, last] = [points.start, points.end - 1]
            .map(used)
            .map(|used| Lanes(std::array::from_fn::<_, LANES, _>(|lane| if lane < used { weight } else { 0.0 })));
        let (products, [squares, powers]) = sums.split_last_chunk_mut().expect("room for two norms");
        dispatch!(self.layout.isa, ops => {
            for (to, &value) in weighted.iter_mut().zip(values) {
                *to = ops.mul(value, most);
            }
            weighted[values.len() - 1] = ops.mul(values[values.len() - 1], last);
            let magnify = |weighted: &mut [Lanes]| {
                for (value, &magnifier) in weighted.iter_mut().zip(magnifiers.unwrap_or_default()) {
                    *value = ops.mul(*value, magnifier);
                }
            };
            magnify(weighted);
            let (mut of_squares, mut of_powers) = (*squares, *powers);
            for &value in &*weighted {
                let second = ops.mul(value, value);
                let bounded = ops.min(second, Lanes::splat(LARGEST * LARGEST));
                let fourth = ops.mul(bounded, bounded);
                let eighth = ops.mul(fourth, fourth);
                (of_squares, of_powers) = (ops.add(of_squares, second), ops.mul_add(eighth, eighth, of_powers));
            }
            (*squares, *powers) = (of_squares, of_powers);
            magnify(weighted);
            for (product, other) in products.iter_mut().zip(others) {
                let mut sum = Lanes::ZERO;
                for (&value, &other) in weighted.iter().zip(&other[unknown].batch(batch)[points.clone()]) {
                    sum = ops.mul_add(value, other, sum);
                }
                *product = ops.scale_add(weight, sum, *product);
            }
        });
    }
}
