//! The one array layout: parallel lines, in batches of eight that are contiguous in memory.

use crate::simd::{LANES, Lanes, zeros};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub lines: usize,
    /// Points on each line, without ghosts.
    pub points: usize,
    /// Ghost points at each end of a line.
    pub ghosts: usize,
}

impl Shape {
    pub fn batches(self) -> usize {
        self.lines.div_ceil(LANES)
    }

    /// Odd, so that the same point of many batches does not fall in the same cache set.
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
pub(crate) struct Lines {
    shape: Shape,
    /// The number by which the first stored batch goes.
    first: usize,
    values: Vec<Lanes>,
}

impl Lines {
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

    pub fn get(&self, line: usize, point: usize) -> f64 {
        self.batch(line / LANES)[point].0[line % LANES]
    }

    #[inline(always)]
    fn start(&self, batch: usize) -> usize {
        (batch - self.first) * self.shape.stride()
    }
}
