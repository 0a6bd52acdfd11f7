//! The one array layout: parallel lines, in batches of eight that are contiguous in memory.

use crate::simd::{Isa, LANES, Lanes, MAX_TERMS, Prefetches, combine, zeros};
use std::ops::Range;

/// An array of fewer vectors than this stays in a second-level cache beside a few others.
const CACHED: usize = 1 << 11;

/// One array for each field. A scalar unknown is an array of one point, the same on every rank, after the fields.
pub(crate) type State = Vec<BatchedArray>;

/// A weight and the state that it multiplies.
pub(crate) type Weighted<'a> = (f64, &'a State);

pub(crate) fn zeros_like(state: &State) -> State {
    state.iter().map(|array| BatchedArray::zeros(array.shape())).collect()
}

/// Sets `out` to Σ weight·state.
pub(crate) fn combine_states(isa: Isa, terms: &[Weighted], out: &mut State) {
    accumulate_states(isa, 0.0, terms, out);
}

/// Sets `out` to `keep`·`out` + Σ weight·state, for any number of terms. With `keep` = 0, what `out` held does not matter.
pub(crate) fn accumulate_states(isa: Isa, keep: f64, terms: &[Weighted], out: &mut State) {
    let first = terms.len().min(MAX_TERMS);
    for (field, out) in out.iter_mut().enumerate() {
        for batch in 0..out.shape().batches() {
            let later = terms[first..].chunks(MAX_TERMS).map(|terms| (1.0, terms));
            for (keep, terms) in [(keep, &terms[..first])].into_iter().chain(later) {
                let terms = terms.iter().map(|(weight, state)| (*weight, state[field].batch(batch)));
                combine(isa, keep, out.batch_mut(batch), terms);
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub lines: usize,
    /// Each line has this many points, without its ghosts.
    pub points: usize,
    /// Each end of a line has this many ghost points.
    pub ghosts: usize,
}

impl Shape {
    pub fn batches(self) -> usize {
        self.lines.div_ceil(LANES)
    }

    /// The stride is odd, so that the same point of many batches does not fall in the same cache set.
    fn stride(self) -> usize {
        (self.points + 2 * self.ghosts) | 1
    }

    pub fn bytes(self) -> usize {
        self.batches() * self.stride() * size_of::<Lanes>()
    }
}

/// Values on a set of lines. Spare lanes of the last batch repeat the last line, so that they never
/// hold a value that the grid does not.
#[derive(Debug)]
pub(crate) struct BatchedArray {
    shape: Shape,
    /// The first stored batch goes by this number.
    first: usize,
    values: Vec<Lanes>,
}

impl BatchedArray {
    pub fn zeros(shape: Shape) -> Self {
        Self { shape, first: 0, values: zeros(shape.batches() * shape.stride()) }
    }

    #[inline(always)]
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Lets scratch for a few batches stand for those from `first` on.
    pub fn renumber(&mut self, first: usize) {
        self.first = first;
    }

    #[inline(always)]
    pub fn batch(&self, batch: usize) -> &[Lanes] {
        &self.values[self.start(batch) + self.shape.ghosts..][..self.shape.points]
    }

    #[inline(always)]
    pub fn batch_mut(&mut self, batch: usize) -> &mut [Lanes] {
        let start = self.start(batch);
        &mut self.values[start + self.shape.ghosts..][..self.shape.points]
    }

    pub fn with_ghosts(&self, batch: usize) -> &[Lanes] {
        &self.values[self.start(batch)..][..self.shape.points + 2 * self.shape.ghosts]
    }

    pub fn with_ghosts_mut(&mut self, batch: usize) -> &mut [Lanes] {
        let start = self.start(batch);
        &mut self.values[start..][..self.shape.points + 2 * self.shape.ghosts]
    }

    /// Has the sweeps prefetch some batches.
    pub fn expect(&self, batches: Range<usize>) {
        if self.values.len() >= CACHED {
            Prefetches::add(&self.values[self.start(batches.start)..self.start(batches.end)]);
        }
    }

    /// Has the sweeps prefetch eight points, from `point` on, of every `step`-th of some batches.
    pub fn expect_tiles(&self, batches: Range<usize>, step: usize, point: usize) {
        if self.values.len() >= CACHED {
            let values = &self.values[self.start(batches.start)..self.start(batches.end)];
            Prefetches::add_tiles(&values[self.shape.ghosts + point..], step * self.shape.stride());
        }
    }

    /// Sets this array to `weight`·`other`.
    pub fn assign(&mut self, isa: Isa, weight: f64, other: &Self) {
        (0..self.shape.batches())
            .for_each(|batch| combine(isa, 0.0, self.batch_mut(batch), [(weight, other.batch(batch))]));
    }

    /// Adds `weight`·`other`.
    pub fn add(&mut self, isa: Isa, weight: f64, other: &Self) {
        (0..self.shape.batches())
            .for_each(|batch| combine(isa, 1.0, self.batch_mut(batch), [(weight, other.batch(batch))]));
    }

    pub fn get(&self, batch: usize, lane: usize, point: usize) -> f64 {
        self.batch(batch)[point].0[lane]
    }

    #[inline(always)]
    fn start(&self, batch: usize) -> usize {
        (batch - self.first) * self.shape.stride()
    }
}
