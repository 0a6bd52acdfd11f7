//! Generalised conjugate residuals, preconditioned from the left (Eisenstat, Elman and Schultz, SIAM J. Numer. Anal. 20
//! (1983) 345). The preconditioned residual z is close to the error, in the units of the fields.
//!
//! The stages of a step share one matrix, so each starts from the directions that the earlier ones found.

use super::arrays::{add, add_all, copy, dot, update};
use super::lines::Layout;
use super::norm::Norm;
use crate::grid::{BatchedArray, State};

/// So many directions are kept under multigrid, and under sweeps alone. Each takes two arrays for each field.
pub(super) const DIRECTIONS: usize = 12;
pub(super) const MOST_DIRECTIONS: usize = 24;
/// When there is no room for more, one in so many places holds the latest directions, and the others keep the first. To
/// drop them all would stall the iterations, and on Cahn–Hilliard's equation it doubled the cost of slow coarsening.
const ROLLING_PART: usize = 3;
/// A solve that needs more iterations than this is better served by a shorter step.
pub(super) const MOST_ITERATIONS: usize = 48;

/// A cycle is never trusted to leave less than this part of an error.
const LEAST_CONTRACTION: f64 = 0.15;

/// With sweeps alone, an iteration removes at least a third of the error as a rule.
const ERROR_OVER_UPDATE: f64 = 3.0;

pub(super) struct Krylov {
    /// Each direction p has its image q = P⁻¹Ap. The images are orthonormal.
    directions: Vec<[Vec<BatchedArray>; 2]>,
    in_use: usize,
    most: usize,
    /// The preconditioner is rough, so z may understate the error by far less than it could. The last two updates of the
    /// solution then bound the error too.
    is_rough: bool,
    /// A rough preconditioner's z is never trusted to understate the error by less than this.
    pub least_amplification: f64,
    /// This is the greatest ‖p‖/‖q‖ so far: the factor by which z may understate the error.
    amplification: f64,
    /// This is the greatest ‖p − q‖/‖q‖ so far: the part of z that is left as an error when z is added to the solution.
    contraction: f64,
}

impl Krylov {
    pub fn new(is_rough: bool) -> Self {
        let most = if is_rough { MOST_DIRECTIONS } else { DIRECTIONS };
        Self {
            directions: Vec::new(),
            in_use: 0,
            most,
            is_rough,
            least_amplification: 1.0,
            amplification: 1.0,
            contraction: LEAST_CONTRACTION,
        }
    }

    /// Drops the directions of the last matrix.
    pub fn forget(&mut self) {
        (self.in_use, self.amplification, self.contraction) = (0, 1.0, LEAST_CONTRACTION);
    }

    /// Improves `x`, whose preconditioned residual is in `z`, until the norm of its error is below `target`. `image`
    /// sets q to P⁻¹Ap. Returns the norms of the error that the earlier directions left, and of the last one.
    pub fn improve(
        &mut self,
        layout: &Layout,
        (norm, target): (&Norm, f64),
        mut image: impl FnMut(&State, &mut State),
        [x, z]: [&mut [BatchedArray]; 2],
    ) -> [f64; 2] {
        let isa = layout.isa;
        let (mut fresh, mut error, mut first_size) = (0, f64::INFINITY, None);
        let mut updates = [f64::INFINITY; 2];
        // Old directions would carry the errors that their residuals hide into this solve.
        if self.least_amplification > 1.0 {
            self.in_use = 0;
        }
        for iteration in 0..=MOST_ITERATIONS {
            let shares = self.project(layout, norm, fresh, z);
            let terms = self.directions[fresh..self.in_use].iter().zip(shares);
            add_all(isa, terms.clone().map(|([p, _], share)| (share, &p[..])), x);
            add_all(isa, terms.map(|([_, q], share)| (-share, &q[..])), z);
            let size = norm.of(layout, z);
            first_size.get_or_insert(size);
            error = self.amplification.min(self.contraction) * size;
            if self.is_rough && iteration > 0 {
                updates = [updates[1], shares[0].abs() * norm.of(layout, &self.directions[fresh][0])];
                error = error.min(size.max(ERROR_OVER_UPDATE * updates[0].max(updates[1])));
            }
            if self.is_rough {
                error = error.max((self.least_amplification - 1.0) * size);
            }
            // Until there is a direction, nothing is known of the amplification.
            let is_done = error <= target && (self.in_use > 0 || error == 0.0);
            if is_done || !error.is_finite() || iteration == MOST_ITERATIONS {
                break;
            }
            if self.in_use == self.most {
                self.directions[self.most - self.most / ROLLING_PART..].rotate_left(1);
                self.in_use -= 1;
            }
            fresh = self.in_use;
            if !self.extend(layout, norm, &mut image, z) {
                break;
            }
        }
        add(isa, 1.0, z, x);
        [self.amplification * first_size.unwrap_or(error), error]
    }

    /// Adds the direction `z`, unless it has nothing new.
    fn extend(
        &mut self,
        layout: &Layout,
        norm: &Norm,
        image: &mut impl FnMut(&State, &mut State),
        z: &[BatchedArray],
    ) -> bool {
        let isa = layout.isa;
        if self.in_use == self.directions.len() {
            self.directions.push([(); 2].map(|()| layout.new_arrays(z.len())));
        }
        let [mut p, mut q] = std::mem::take(&mut self.directions[self.in_use]);
        copy(z, &mut p);
        image(&p, &mut q);
        let shares = self.project(layout, norm, 0, &q);
        let terms = self.directions[..self.in_use].iter().zip(shares);
        add_all(isa, terms.clone().map(|([p, _], share)| (-share, &p[..])), &mut p);
        add_all(isa, terms.map(|([_, q], share)| (-share, &q[..])), &mut q);
        let mut squares = [[&p, &p], [&q, &q], [&p, &q]].map(|[first, second]| product(layout, norm, first, second));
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
    fn project(&self, layout: &Layout, norm: &Norm, first: usize, vector: &[BatchedArray]) -> [f64; MOST_DIRECTIONS] {
        let (mut products, images) = ([0.0; MOST_DIRECTIONS], &self.directions[first..self.in_use]);
        products.iter_mut().zip(images).for_each(|(to, [_, q])| *to = product(layout, norm, q, vector));
        layout.world.all_reduce_sum(&mut products[..images.len()]);
        products
    }
}

fn product(layout: &Layout, norm: &Norm, first: &[BatchedArray], second: &[BatchedArray]) -> f64 {
    let of_field = |((a, b), &weight): ((&BatchedArray, &BatchedArray), &f64)| dot(layout, weight, [a, b]);
    first.iter().zip(second).zip(&norm.weights).map(of_field).sum()
}
