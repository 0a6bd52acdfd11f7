//! A box of a dataset's entries, and the parts in which it is read or written.

use std::ops::Range;

/// The most values in one transfer, unless a row is longer. Far larger ones lose data in MPI-IO.
const TRANSFER: usize = 1 << 20;

pub(super) fn rows_per_transfer(width: usize) -> usize {
    (TRANSFER / width.max(1)).max(1)
}

/// These are the indices along each dimension, in the order of the file. The first dimension counts rows.
#[derive(Clone, Debug)]
pub(crate) struct Region(pub Vec<Range<usize>>);

impl Region {
    pub fn whole(shape: &[usize]) -> Self {
        Self(shape.iter().map(|&length| 0..length).collect())
    }

    pub fn with_rows(&self, rows: Range<usize>) -> Self {
        Self([rows].into_iter().chain(self.0[1..].iter().cloned()).collect())
    }

    pub fn rows(&self) -> Range<usize> {
        self.0[0].clone()
    }

    /// Returns the number of entries in a row.
    pub(super) fn width(&self) -> usize {
        self.0[1..].iter().map(Range::len).product()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.iter().any(Range::is_empty)
    }

    /// Returns the parts of so many rows each. An empty region has none.
    pub(super) fn parts_of(&self, rows: usize) -> impl Iterator<Item = Self> {
        let starts = self.rows().step_by(rows).filter(|_| !self.is_empty());
        starts.map(move |start| self.with_rows(start..self.rows().end.min(start + rows)))
    }

    /// Returns the parts that each fit in one transfer.
    pub(super) fn parts(&self) -> impl Iterator<Item = Self> {
        self.parts_of(rows_per_transfer(self.width()))
    }

    /// Returns the positions of its entries in a dataset of this `shape`, as runs along the last dimension.
    pub fn runs(&self, shape: &[usize]) -> impl Iterator<Item = Range<usize>> {
        let (last, others) = self.0.split_last().expect("a region has a dimension");
        (0..others.iter().map(Range::len).product()).map(move |mut run: usize| {
            let (mut start, mut stride) = (last.start, 1);
            for (range, inner) in others.iter().zip(&shape[1..]).rev() {
                stride *= inner;
                (start, run) = (start + stride * (range.start + run % range.len()), run / range.len());
            }
            start..start + last.len()
        })
    }
}
