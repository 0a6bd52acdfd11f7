//! Makes a solution conserve to rounding, however inexact or ill-conditioned the solve was.
//!
//! Each closed field x becomes x + s·|x|, with the s that make the integrals of the residuals vanish. Every sum that the
//! equations conserve is then conserved. A constant shift would do too, but it would seed regions that are exactly 0.

use super::arrays::{sum, update};
use super::dense::{add_product, invert};
use super::matrix::System;
use crate::grid::BatchedArray;
use crate::simd::{Arithmetic, Lanes, zeros};

/// A larger s shows that the integrals hardly depend on the solution, and so cannot correct it.
const LARGEST_SHIFT: f64 = 0.1;

pub(super) struct Conservation {
    /// These are the places in the group of the closed fields.
    closed: Vec<usize>,
    /// These are the volumes, which all closed fields share, with 0 in the spare lanes.
    volume: BatchedArray,
    /// This holds the integrals of the residuals, the point couplings' part of them, and their slopes in each s.
    sums: Vec<f64>,
    dense: Vec<Lanes>,
}

impl Conservation {
    pub fn new(system: System) -> Option<Self> {
        let closed: Vec<usize> = (0..system.size()).filter(|&place| system.field(place).is_closed).collect();
        let (storage, length) = (&system.layout.storage, closed.len() * (closed.len() + 2));
        let (given, mut volume) = (&system.field(*closed.first()?).volume, system.layout.new_array());
        for batch in 0..storage.batches() {
            for (vector, (to, from)) in volume.batch_mut(batch).iter_mut().zip(given.batch(batch)).enumerate() {
                let used = storage.lanes_in_use_at(batch, vector);
                to.0[..used].copy_from_slice(&from.0[..used]);
            }
        }
        Some(Self { closed, volume, sums: vec![0.0; length], dense: zeros(length) })
    }

    pub fn note_right_hand_side(&mut self, system: System, b: &[BatchedArray]) {
        self.sums.fill(0.0);
        for (total, &place) in self.sums.iter_mut().zip(&self.closed) {
            *total = sum(system.layout.isa, [&self.volume, &b[place]], |[volume, b]| volume * b);
        }
    }

    /// Every rank must call this.
    pub fn correct(&mut self, system: System, x: &mut [BatchedArray]) {
        let (isa, count, gamma) = (system.layout.isa, self.closed.len(), system.matrix.gamma);
        let integrals = |weight: &BatchedArray, x: &BatchedArray| {
            let inputs = [&self.volume, weight, x];
            [sum(isa, inputs, |[volume, w, x]| volume * w * x), sum(isa, inputs, |[volume, w, x]| volume * w * x.abs())]
        };
        for (row, &place) in self.closed.iter().enumerate() {
            let [held, slope] = integrals(&system.field(place).capacity, &x[place]);
            self.sums[row] -= held;
            self.sums[(2 + row) * count + row] += slope;
        }
        // The couplings are summed apart, so that what one field loses cancels exactly what another gains.
        for link in &system.matrix.points {
            let Ok(row) = self.closed.binary_search(&link.row) else { continue };
            let [made, slope] = integrals(&system.linearisation.point_couplings[link.index].weight, &x[link.column]);
            self.sums[count + row] += gamma * made;
            if let Ok(column) = self.closed.binary_search(&link.column) {
                self.sums[(2 + row) * count + column] -= gamma * slope;
            }
        }
        system.layout.world.all_reduce_sum(&mut self.sums);

        self.dense.iter_mut().zip(&self.sums).for_each(|(to, from)| *to = Lanes::splat(*from));
        let (ops, (vectors, slopes)) = (Arithmetic(pulp::Scalar::new()), self.dense.split_at_mut(2 * count));
        let (residuals, shifts) = vectors.split_at_mut(count);
        for row in 0..count {
            residuals[row] = ops.add(residuals[row], std::mem::take(&mut shifts[row]));
            // A field that does not change cannot be corrected.
            if slopes[row * count + row] == Lanes::ZERO {
                slopes[row * count..][..count].fill(Lanes::ZERO);
                (slopes[row * count + row], residuals[row]) = (Lanes::splat(1.0), Lanes::ZERO);
            }
        }
        invert(ops, count, slopes);
        add_product(ops, count, 1.0, [slopes, residuals], shifts);
        if shifts.iter().all(|shift| shift.0[0].abs() < LARGEST_SHIFT) {
            for (&place, &Lanes([shift, ..])) in self.closed.iter().zip(&*shifts) {
                update(isa, &mut x[place], [], |x, []| x + shift * x.abs());
            }
        }
    }
}
