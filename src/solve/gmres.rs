//! GMRES (Saad and Schultz, SIAM J. Sci. Stat. Comput. 7 (1986) 856), with one reduction an iteration.
//!
//! It solves (I + B) x = z, where I + B is the preconditioned matrix. Classical Gram–Schmidt needs all its inner products
//! at once, and Pythagoras' theorem gives the length of what is left. That is accurate because the basis is built from
//! B·v, which is not nearly parallel to v as (I + B)·v is.
//!
//! The directions that have been searched may be kept for another z, which then starts from the best that they can do.

use super::least_squares::LeastSquares;
use super::norms::{Sizes, WeightedNorm};
use crate::grid::{State, Weighted, accumulate_states, combine_states, zeros_like};

/// The most vectors in the basis.
const DIMENSION: usize = 30;
/// The basis loses orthogonality as ε over the square of the residual's fall, so a cycle ends at this fall.
const DEEPEST_FALL: f64 = 1e-7;
/// Unless a cycle may be skipped, its residual falls to this part, however small it was. What a solve leaves comes back
/// magnified in the predictions of a multistep method, as noise that costs steps and spoils gradients in the parameters.
const LEAST_FALL: f64 = 0.1;

#[derive(Default)]
pub(super) struct Gmres {
    /// The first `count` are in use. They are allocated as they are needed.
    basis: Vec<State>,
    count: usize,
    /// The last of them is yet to lose these parts of the others, and to be divided by the length that is left.
    unfinished: Option<(Vec<f64>, f64)>,
    problem: LeastSquares,
    /// The greatest ratio of a vector's peak to its length, and that of the latest.
    peakedness: [f64; 2],
}

pub(super) struct Goal {
    /// The greatest weighted error that may be left.
    pub error: f64,
    /// An error may be 1 over this times its residual.
    pub least_singular_value: f64,
    pub may_skip: bool,
}

pub(super) struct Cycle {
    /// The solution is the sum of the directions that have been searched, with these weights.
    pub coefficients: Vec<f64>,
    /// An estimate of the greatest weighted error, which is not finite if the cycle met such a value.
    pub error: f64,
    /// That of I + B on those directions, which is infinite if there are none.
    pub least_singular_value: f64,
}

impl Gmres {
    /// Drops the directions, as it must when the matrix or the norm changes.
    pub fn forget(&mut self) {
        (self.count, self.unfinished, self.problem, self.peakedness) = (0, None, LeastSquares::default(), [0.0; 2]);
    }

    /// Starts a cycle from `z`, which is left with the values of a spare state. `image(v, peak, w)` sets w to B·v, where
    /// `peak` is about the greatest weighted value of v.
    pub fn cycle(
        &mut self,
        norm: WeightedNorm,
        goal: Goal,
        z: &mut State,
        mut image: impl FnMut(&State, f64, &mut State),
    ) -> Cycle {
        if 2 * self.count > DIMENSION {
            self.forget();
        }
        self.make_room(norm, z);
        std::mem::swap(z, &mut self.basis[self.count]);
        let Some(coordinates) = self.take_in(norm) else { return self.result(f64::INFINITY) };
        let first = self.problem.begin(coordinates);
        if first == 0.0 {
            self.forget();
            return self.result(0.0);
        }
        loop {
            // The residual is taken to be as peaked as the most peaked vector so far.
            let (residual, least) = (self.problem.residual(), self.problem.least_singular_value());
            let error = residual * self.peakedness[0] / least.min(goal.least_singular_value);
            let is_spent = residual <= DEEPEST_FALL * first || self.count == DIMENSION;
            let may_stop = goal.may_skip || residual <= LEAST_FALL * first;
            if is_spent || !error.is_finite() || (error <= goal.error && may_stop) {
                return Cycle { least_singular_value: least, ..self.result(error) };
            }
            self.make_room(norm, z);
            let (coordinates, (known, spare)) = (self.problem.next_direction(), self.basis.split_at_mut(self.count));
            let terms = Vec::from_iter(coordinates.iter().copied().zip(&*known).filter(|term| term.0 != 0.0));
            if let [(1.0, vector)] = terms[..] {
                image(vector, self.peakedness[1], &mut spare[0]);
            } else {
                combine_states(norm.layout.isa, &terms, z);
                image(z, self.peakedness[1], &mut spare[0]);
            }
            let Some(mut column) = self.take_in(norm) else { return self.result(f64::INFINITY) };
            column.iter_mut().zip(&coordinates).for_each(|(entry, own)| *entry += own);
            self.problem.add(coordinates, column);
        }
    }

    /// Returns the terms whose sum is the solution.
    pub fn terms(&self, cycle: &Cycle) -> Vec<Weighted<'_>> {
        self.problem.combine_directions(&cycle.coefficients).into_iter().zip(&self.basis).collect()
    }

    fn result(&self, error: f64) -> Cycle {
        Cycle { coefficients: self.problem.solution(), error, least_singular_value: f64::INFINITY }
    }

    /// Finishes the last vector, which a cycle that ends with it never needs, and provides a state after it.
    fn make_room(&mut self, norm: WeightedNorm, like: &State) {
        if let Some((parts, length)) = self.unfinished.take() {
            let (last, others) = self.basis[..self.count].split_last_mut().expect("an unfinished vector");
            let scale = if length > 0.0 { length.recip() } else { 0.0 };
            let terms = Vec::from_iter(parts.iter().map(|part| -part * scale).zip(&*others));
            accumulate_states(norm.layout.isa, scale, &terms, last);
        }
        if self.basis.len() == self.count {
            self.basis.push(zeros_like(like));
        }
    }

    /// Adds the state after the basis to it, and returns its coordinates if it is finite.
    fn take_in(&mut self, norm: WeightedNorm) -> Option<Vec<f64>> {
        let mut parts = Vec::new();
        let Sizes { euclidean, peak } = norm.project(&self.basis[self.count], &self.basis[..self.count], &mut parts);
        if !euclidean.is_finite() {
            self.forget();
            return None;
        }
        let left = euclidean.powi(2) - parts.iter().map(|part| part * part).sum::<f64>();
        let length = left.max((DEEPEST_FALL * euclidean).powi(2)).sqrt();
        if euclidean > 0.0 {
            // The 16-norm of a very small vector underflows.
            let peakedness = if peak > 0.0 { peak / euclidean } else { 1.0 };
            self.peakedness = [self.peakedness[0].max(peakedness), peakedness];
        }
        (self.count, self.unfinished) = (self.count + 1, Some((parts.clone(), length)));
        parts.push(length);
        Some(parts)
    }
}
