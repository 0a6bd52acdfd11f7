//! Generalised conjugate residuals, preconditioned from the left (Eisenstat, Elman and Schultz, SIAM J. Numer. Anal. 20
//! (1983) 345). The preconditioned residual z is close to the error, in the units of the fields.
//!
//! The stages of a step share one matrix, so each starts from the directions that the earlier ones found.

use super::arrays::{add, add_all, copy, sum, update};
use super::matrix::System;
use super::norm::Norm;
use crate::grid::BatchedArray;

/// So many directions are kept. Each takes two arrays for each field.
pub(super) const DIRECTIONS: usize = 12;
/// A solve that needs more iterations than this is better served by a shorter step.
const MOST_ITERATIONS: usize = 48;

/// A cycle is never trusted to leave less than this part of an error.
const LEAST_CONTRACTION: f64 = 0.15;

#[derive(Default)]
pub(super) struct Krylov {
    /// Each direction p has its image q = P⁻¹Ap. The images are orthonormal.
    directions: Vec<[Vec<BatchedArray>; 2]>,
    in_use: usize,
    /// This is the greatest ‖p‖/‖q‖ so far: the factor by which z may understate the error.
    amplification: f64,
    /// This is the greatest ‖p − q‖/‖q‖ so far: the part of z that is left as an error when z is added to the solution.
    contraction: f64,
}

impl Krylov {
    /// Drops the directions of the last matrix.
    pub fn forget(&mut self) {
        (self.in_use, self.amplification, self.contraction) = (0, 1.0, LEAST_CONTRACTION);
    }

    /// Improves `x`, whose residual is in `z`, until the norm of its error is below `target`. Returns the norms of
    /// the error that the earlier directions left, and of the last one.
    pub fn improve(
        &mut self,
        system: System,
        (norm, target): (&Norm, f64),
        mut precondition: impl FnMut(&mut [BatchedArray]),
        [x, z]: [&mut [BatchedArray]; 2],
    ) -> [f64; 2] {
        let isa = system.layout.isa;
        precondition(z);
        let (mut fresh, mut error, mut first_size) = (0, f64::INFINITY, None);
        for iteration in 0..=MOST_ITERATIONS {
            let shares = self.project(system, norm, fresh, z);
            let terms = self.directions[fresh..self.in_use].iter().zip(shares);
            add_all(isa, terms.clone().map(|([p, _], share)| (share, &p[..])), x);
            add_all(isa, terms.map(|([_, q], share)| (-share, &q[..])), z);
            let size = norm.of(system.layout, z);
            first_size.get_or_insert(size);
            error = self.amplification.min(self.contraction) * size;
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
        [self.amplification * first_size.unwrap_or(error), error]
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
        let terms = self.directions[..self.in_use].iter().zip(shares);
        add_all(isa, terms.clone().map(|([p, _], share)| (-share, &p[..])), &mut p);
        add_all(isa, terms.map(|([_, q], share)| (-share, &q[..])), &mut q);
        let mut squares = [[&p, &p], [&q, &q], [&p, &q]].map(|[first, second]| product(system, norm, first, second));
        layout.world.all_reduce_sum(&mut squares);
        let scale = 1.0 / squares[1].sqrt();
        p.iter_mut().chain(&mut q).for_each(|array| update(isa, array, [], |value, []| scale * value));
        self.directions[self.in_use] = [p, q];
        if scale.is_finite() {
            self.amplification = self.amplification.max(scale * squares[0].sqrt());
            self.contraction = self.contraction.max(scale * (squares[0] - 2.0 * squares[2] + squares[1]).sqrt());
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
