//! Generalised conjugate residuals, preconditioned from the left (Eisenstat, Elman and Schultz, SIAM J. Numer. Anal. 20
//! (1983) 345). The preconditioned residual z is close to the error, in the units of the fields.
//!
//! The stages of a step share one matrix, so each starts from the directions that the earlier ones found.

use super::arrays::{add, copy, sum, update};
use super::matrix::System;
use super::norm::Norm;
use crate::grid::BatchedArray;

/// So many directions are kept. Each takes two arrays for each field.
pub(super) const DIRECTIONS: usize = 12;
/// A solve that needs more iterations than this is better served by a shorter step.
const MOST_ITERATIONS: usize = 48;

#[derive(Default)]
pub(super) struct Krylov {
    /// Each direction p has its image q = P⁻¹Ap. The images are orthonormal.
    directions: Vec<[Vec<BatchedArray>; 2]>,
    in_use: usize,
    /// This is the greatest ‖p‖/‖q‖ so far: the factor by which z may understate the error.
    amplification: f64,
}

impl Krylov {
    /// Drops the directions of the last matrix.
    pub fn forget(&mut self) {
        (self.in_use, self.amplification) = (0, 1.0);
    }

    /// Improves `x`, whose residual is in `z`, until the norm of its error is below `target`. Returns that norm.
    pub fn improve(
        &mut self,
        system: System,
        (norm, target): (&Norm, f64),
        mut precondition: impl FnMut(&mut [BatchedArray]),
        [x, z]: [&mut [BatchedArray]; 2],
    ) -> f64 {
        let isa = system.layout.isa;
        precondition(z);
        let (mut fresh, mut error) = (0, f64::INFINITY);
        for iteration in 0..=MOST_ITERATIONS {
            let shares = self.project(system, norm, fresh, z);
            for ([p, q], share) in self.directions[fresh..self.in_use].iter().zip(shares) {
                add(isa, share, p, x);
                add(isa, -share, q, z);
            }
            error = self.amplification * norm.of(system.layout, z);
            // Until there is a direction, nothing is known of the amplification.
            let is_done = error <= target && (self.in_use > 0 || error == 0.0);
            if is_done || !error.is_finite() || iteration == MOST_ITERATIONS {
                break;
            }
            self.in_use %= DIRECTIONS;
            fresh = self.in_use;
            if !self.extend(system, norm, &mut precondition, z) {
                break;
            }
        }
        add(isa, 1.0, z, x);
        error
    }

    /// Adds the direction `z`, unless it has nothing new.
    fn extend(
        &mut self,
        system: System,
        norm: &Norm,
        precondition: &mut impl FnMut(&mut [BatchedArray]),
        z: &[BatchedArray],
    ) -> bool {
        let (isa, layout) = (system.layout.isa, system.layout);
        if self.in_use == self.directions.len() {
            self.directions.push([(); 2].map(|()| layout.new_arrays(z.len())));
        }
        let [mut p, mut q] = std::mem::take(&mut self.directions[self.in_use]);
        copy(z, &mut p);
        system.residual(None, &p, &mut q);
        precondition(&mut q);
        let shares = self.project(system, norm, 0, &q);
        for ([earlier_p, earlier_q], share) in self.directions[..self.in_use].iter().zip(shares) {
            add(isa, -share, earlier_p, &mut p);
            add(isa, -share, earlier_q, &mut q);
        }
        let mut squares = [&p, &q].map(|vector| product(system, norm, vector, vector));
        layout.world.all_reduce_sum(&mut squares);
        let scale = 1.0 / squares[1].sqrt();
        p.iter_mut().chain(&mut q).for_each(|array| update(isa, array, [], |value, []| scale * value));
        self.directions[self.in_use] = [p, q];
        if scale.is_finite() {
            self.amplification = self.amplification.max(scale * squares[0].sqrt());
            self.in_use += 1;
        }
        scale.is_finite()
    }

    /// Returns the products of a vector with the images from `first` on.
    fn project(&self, system: System, norm: &Norm, first: usize, vector: &[BatchedArray]) -> [f64; DIRECTIONS] {
        let (mut products, images) = ([0.0; DIRECTIONS], &self.directions[first..self.in_use]);
        products.iter_mut().zip(images).for_each(|(to, [_, q])| *to = product(system, norm, q, vector));
        system.layout.world.all_reduce_sum(&mut products[..images.len()]);
        products
    }
}

fn product(system: System, norm: &Norm, first: &[BatchedArray], second: &[BatchedArray]) -> f64 {
    let of_field = |((a, b), &weight): ((&BatchedArray, &BatchedArray), &f64)| {
        sum(system.layout.isa, [a, b], |[a, b]| (weight * a) * (weight * b))
    };
    first.iter().zip(second).zip(&norm.weights).map(of_field).sum()
}
