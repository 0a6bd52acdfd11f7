//! Adds the couplings through integrals to a preconditioner, by the formula of Sherman, Morrison and Woodbury.
//!
//! With k integrals, W = W₀ + Σ d rᵀ. If y solves for W₀ alone and z solves for each γ·d, then x = y + Z (I − RᵀZ)⁻¹ Rᵀy.

use crate::grid::{BatchedArray, Integral, State, accumulate_states};
use crate::simd::{Arithmetic, Lanes, zeros};
use crate::solve::arrays::{clear, update};
use crate::solve::dense::{add_product, are_positive, invert};
use crate::solve::layout::Layout;
use crate::solve::linearisation::NonlocalCoupling;

pub(super) struct LowRank {
    /// These are the z.
    pub responses: Vec<State>,
    inverse: Vec<Lanes>,
    work: BatchedArray,
}

impl LowRank {
    pub fn new(layout: &Layout, couplings: usize, fields: usize) -> Self {
        let responses = (0..couplings).map(|_| layout.new_arrays(fields)).collect();
        Self { responses, inverse: zeros(couplings * couplings), work: layout.new_array() }
    }

    /// Sets each response to its γ·d, for a solve to replace.
    pub fn load(&mut self, layout: &Layout, couplings: &[NonlocalCoupling], gamma: f64) {
        for (response, coupling) in self.responses.iter_mut().zip(couplings) {
            clear(response);
            coupling
                .drives
                .iter()
                .for_each(|(row, d)| update(layout.isa, &mut response[*row], [d], |_, [d]| gamma * d));
        }
    }

    /// Returns false if the integrals make something grow at a rate above 1/γ. Every rank must call this.
    pub fn prepare(&mut self, layout: &Layout, couplings: &[NonlocalCoupling]) -> bool {
        let count = couplings.len();
        for (column, response) in self.responses.iter().enumerate() {
            for (row, change) in changes(layout, couplings, response, &mut self.work).into_iter().enumerate() {
                self.inverse[row * count + column] = Lanes::splat(f64::from(row == column) - change);
            }
        }
        are_positive(invert(Arithmetic(pulp::Scalar::new()), count, &mut self.inverse))
    }

    /// Turns y into x. Every rank must call this.
    pub fn correct(&mut self, layout: &Layout, couplings: &[NonlocalCoupling], x: &mut State) {
        let changes: Vec<Lanes> = changes(layout, couplings, x, &mut self.work).into_iter().map(Lanes::splat).collect();
        let mut shares = zeros(changes.len());
        add_product(Arithmetic(pulp::Scalar::new()), changes.len(), 1.0, [&self.inverse, &changes], &mut shares);
        let terms = Vec::from_iter(shares.iter().map(|share| share.0[0]).zip(&self.responses));
        let scalars = x.split_off(self.responses[0].len());
        accumulate_states(layout.isa, 1.0, &terms, x);
        x.extend(scalars);
    }
}

/// Returns Rᵀx.
fn changes(layout: &Layout, couplings: &[NonlocalCoupling], x: &State, work: &mut BatchedArray) -> Vec<f64> {
    let mut change = |(column, density): &(usize, BatchedArray)| {
        update(layout.isa, work, [density, &x[*column]], |_, [density, x]| density * x);
        Integral::of(layout.isa, &layout.storage, work)
    };
    let mut changes: Vec<f64> = couplings.iter().map(|coupling| coupling.reads.iter().map(&mut change).sum()).collect();
    layout.world.all_reduce_sum(&mut changes);
    changes
}
