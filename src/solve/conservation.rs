//! Makes a solution conserve to rounding, however inexact the solve was.
//!
//! Each closed field x becomes x + s·min(|x|, the error that the solve may leave), with the s that make the totals of the true
//! residuals vanish. Every sum that the equations conserve is then conserved. A constant shift would seed regions that are
//! exactly 0, and a multiple of x would heap the errors of the whole grid on a few points.

use super::arrays::{sum, update};
use super::dense::invert;
use super::layout::Layout;
use super::linearisation::{LinearField, Linearisation};
use crate::grid::{BatchedArray, State};
use crate::simd::Arithmetic;

/// A larger s shows that the totals hardly depend on the solution, and so cannot correct it.
const LARGEST_SHIFT: f64 = 3.0;

pub(super) struct Conservation {
    closed: Vec<usize>,
    /// The volumes, which all closed fields share, with 0 in the spare lanes.
    volume: BatchedArray,
    /// What each closed field holds at a point for a unit of its unknown, unless that is the volume.
    holdings: Vec<Option<BatchedArray>>,
    /// This rank's totals of the first residual, and those of the images of the directions. The latest come last.
    of_the_residual: Vec<f64>,
    of_images: Vec<Vec<f64>>,
    work: BatchedArray,
}

impl Conservation {
    pub fn new(layout: &Layout, linearisation: &Linearisation) -> Option<Self> {
        let fields = &linearisation.fields;
        let closed: Vec<usize> = (0..fields.len()).filter(|&field| fields[field].is_closed).collect();
        let mut volume = layout.own_points();
        update(layout.isa, &mut volume, [&fields[*closed.first()?].volume], |is_own, [volume]| is_own * volume);
        let holdings = closed.iter().map(|&field| (!fields[field].has_unit_capacity).then(|| layout.new_array()));
        Some(Self {
            holdings: holdings.collect(),
            closed,
            volume,
            of_the_residual: Vec::new(),
            of_images: Vec::new(),
            work: layout.new_array(),
        })
    }

    pub fn set_up(&mut self, layout: &Layout, linearisation: &Linearisation) {
        for (holding, field) in self.holdings.iter_mut().zip(self.closed.iter().map(|&it| &linearisation.fields[it])) {
            let Some(holding) = holding else { continue };
            let capacity = field.typical_capacity.as_ref().unwrap_or(&field.capacity);
            update(layout.isa, holding, [&self.volume, capacity], |_, [volume, c]| volume * c);
        }
    }

    /// Begins a cycle of GMRES from a `residual`.
    pub fn begin(&mut self, layout: &Layout, residual: &State) {
        self.of_the_residual = self.totals(layout, residual);
    }

    pub fn note_image(&mut self, layout: &Layout, image: &State) {
        self.of_images.push(self.totals(layout, image));
    }

    /// The cycle has ended with these `coefficients`, and each field may err by its cap. Every rank must call this.
    pub fn correct(
        &mut self,
        (layout, linearisation): (&Layout, &Linearisation),
        gamma: f64,
        (coefficients, caps): (&[f64], &[f64]),
        x: &mut State,
    ) {
        let (isa, count, feedbacks) = (layout.isa, self.closed.len(), &linearisation.nonlocal_couplings);
        self.of_images.drain(..self.of_images.len() - coefficients.len());
        let left = |row: usize| {
            self.of_the_residual[row] - coefficients.iter().zip(&self.of_images).map(|(y, t)| y * t[row]).sum::<f64>()
        };
        // These are the residuals, their slopes in each s, and the two factors of each integral's part in those slopes.
        let mut sums = Vec::from_iter((0..count).map(left));
        sums.resize(count * (1 + count + 2 * feedbacks.len()), 0.0);
        let (slopes, factors) = sums[count..].split_at_mut(count * count);
        for (column, &field) in self.closed.iter().enumerate() {
            update(isa, &mut self.work, [&x[field]], |_, [x]| x.abs().min(caps[field]));
            slopes[column * (count + 1)] += self.total(layout, column, &self.work);
            for (factors, feedback) in factors.chunks_exact_mut(2 * count).zip(feedbacks) {
                for (_, drive) in feedback.drives.iter().filter(|part| part.0 == field) {
                    factors[column] += self.total(layout, column, drive);
                }
                for (_, density) in feedback.reads.iter().filter(|part| part.0 == field) {
                    factors[count + column] += sum(isa, [&self.volume, density, &self.work], |[v, d, x]| v * d * x);
                }
            }
            // The point couplings act on the change of the field itself, and not on that of its stored amount.
            if let LinearField { typical_capacity: Some(typical), capacity, .. } = &linearisation.fields[field] {
                update(isa, &mut self.work, [typical, capacity], |x, [typical, c]| x * typical / c);
            }
            for point in linearisation.point_couplings.iter().filter(|point| point.column == field) {
                let Ok(row) = self.closed.binary_search(&point.row) else { continue };
                let made = sum(isa, [&self.volume, &point.weight, &self.work], |[volume, w, x]| volume * w * x);
                slopes[row * count + column] -= gamma * made;
            }
        }
        layout.world.all_reduce_sum(&mut sums);

        let (residuals, rest) = sums.split_at_mut(count);
        let (slopes, factors) = rest.split_at_mut(count * count);
        for (drives, reads) in factors.chunks_exact(2 * count).map(|factors| factors.split_at(count)) {
            slopes
                .iter_mut()
                .enumerate()
                .for_each(|(at, slope)| *slope -= gamma * drives[at / count] * reads[at % count]);
        }
        let shifts = shifts(slopes, residuals);
        if shifts.iter().all(|shift| shift.abs() <= LARGEST_SHIFT) {
            for (&field, shift) in self.closed.iter().zip(shifts) {
                update(isa, &mut x[field], [], |x, []| x + shift * x.abs().min(caps[field]));
            }
        }
    }

    fn totals(&self, layout: &Layout, state: &State) -> Vec<f64> {
        self.closed.iter().enumerate().map(|(row, &field)| self.total(layout, row, &state[field])).collect()
    }

    fn holding(&self, row: usize) -> &BatchedArray {
        self.holdings[row].as_ref().unwrap_or(&self.volume)
    }

    fn total(&self, layout: &Layout, row: usize, values: &BatchedArray) -> f64 {
        sum(layout.isa, [self.holding(row), values], |[holding, value]| holding * value)
    }
}

/// Solves slopes·s = residuals. A field that does not change cannot be corrected, and gets an s of 0.
fn shifts(slopes: &mut [f64], residuals: &mut [f64]) -> Vec<f64> {
    let (count, ops) = (residuals.len(), Arithmetic(pulp::Scalar::new()));
    for (row, (slopes, residual)) in slopes.chunks_exact_mut(count).zip(&mut *residuals).enumerate() {
        if slopes[row] == 0.0 {
            slopes.fill(0.0);
            (slopes[row], *residual) = (1.0, 0.0);
        }
    }
    invert(ops, count, slopes);
    slopes.chunks_exact(count).map(|row| row.iter().zip(&*residuals).map(|(entry, r)| entry * r).sum()).collect()
}
