//! A rank's points as one box with ghosts round it, in which neighbours along any axis are a fixed stride apart.

use super::array::BatchedArray;
use super::axis::{AXES, Side};
use super::subdomain::Subdomain;
use crate::simd::{BLOCK, Fold, Isa, LANES, Lanes, flat, flat_mut, zeros};
use std::ops::{Deref, DerefMut, Range};

/// Rows are copied to and from batches so many at a time, which keeps both layouts in cache.
const BAND: usize = 8;

/// Rows run along x, and each row's own points begin at a whole vector.
#[derive(Clone, Debug)]
pub(crate) struct PaddedBox {
    pub subdomain: Subdomain,
    isa: Isa,
    /// Each axis that is present has this many ghosts at each end.
    pub ghosts: usize,
    pub strides: [usize; AXES],
    /// This is the place of the rank's first point.
    origin: usize,
    length: usize,
}

/// One number for each place in a [`PaddedBox`].
#[derive(Clone, Debug, Default)]
pub(crate) struct PaddedArray(Vec<Lanes>);

impl PaddedBox {
    pub fn new(isa: Isa, subdomain: Subdomain, ghosts: usize) -> Self {
        let dimensions = subdomain.grid.dimensions();
        let margins = [ghosts.next_multiple_of(LANES), ghosts, ghosts];
        let (mut strides, mut origin, mut length) = ([0; AXES], 0, 1);
        for axis in 0..dimensions {
            (strides[axis], origin) = (length, origin + margins[axis] * length);
            length *= match subdomain.ranges[axis].len() + 2 * margins[axis] {
                // An odd number of vectors keeps a column from falling in one cache set.
                points if axis == 0 => (points.div_ceil(LANES) | 1) * LANES,
                points => points,
            };
        }
        Self { subdomain, isa, ghosts, strides, origin, length }
    }

    pub fn dimensions(&self) -> usize {
        self.subdomain.grid.dimensions()
    }

    pub fn is_empty(&self) -> bool {
        self.subdomain.ranges.iter().any(Range::is_empty)
    }

    pub fn bytes(&self) -> usize {
        self.length * size_of::<f64>()
    }

    pub fn array(&self) -> PaddedArray {
        PaddedArray(zeros(self.length / LANES))
    }

    pub fn filled(&self, value: f64) -> PaddedArray {
        PaddedArray(vec![Lanes::splat(value); self.length / LANES])
    }

    /// Returns the grid indices that this rank owns along an axis.
    pub fn own(&self, axis: usize) -> Range<isize> {
        let Range { start, end } = self.subdomain.ranges[axis];
        start as isize..end as isize
    }

    /// Returns the grid indices along an axis with a `margin` of ghosts. They go on beyond the ends of the grid.
    pub fn widened(&self, axis: usize, margin: usize) -> Range<isize> {
        let (own, margin) = (self.own(axis), if axis < self.dimensions() { margin as isize } else { 0 });
        own.start - margin..own.end + margin
    }

    pub fn own_ranges(&self) -> [Range<isize>; AXES] {
        std::array::from_fn(|axis| self.own(axis))
    }

    pub fn is_own(&self, point: [isize; AXES]) -> bool {
        (0..AXES).all(|axis| self.own(axis).contains(&point[axis]))
    }

    /// Returns those of this rank's points that lie on a wall.
    pub fn wall(&self, [axis, end]: Side) -> [Range<isize>; AXES] {
        let (mut ranges, index) = (self.own_ranges(), (end * self.subdomain.grid.axis(axis).cells) as isize);
        ranges[axis] = index..index + isize::from(ranges[axis].contains(&index));
        ranges
    }

    #[inline(always)]
    pub fn place(&self, indices: [isize; AXES]) -> usize {
        let steps = (0..AXES).map(|axis| (indices[axis] - self.own(axis).start) * self.strides[axis] as isize);
        self.origin.wrapping_add_signed(steps.sum())
    }

    /// Returns the grid indices of a place.
    pub fn indices(&self, place: usize) -> [isize; AXES] {
        let (mut indices, mut rest, mut origin) = ([0; AXES], place, self.origin);
        for axis in (0..self.dimensions()).rev() {
            let stride = self.strides[axis];
            indices[axis] = (rest / stride) as isize - (origin / stride) as isize + self.own(axis).start;
            (rest, origin) = (rest % stride, origin % stride);
        }
        indices
    }

    /// Returns the indices in `ranges`, along x first.
    pub fn points([xs, ys, zs]: [Range<isize>; AXES]) -> impl Iterator<Item = [isize; AXES]> {
        let rows = zs.flat_map(move |k| ys.clone().map(move |j| (j, k)));
        rows.flat_map(move |(j, k)| xs.clone().map(move |i| [i, j, k]))
    }

    /// Returns the indices of the first of this rank's points in each row.
    pub fn rows(&self) -> impl Iterator<Item = [isize; AXES]> + use<> {
        let [xs, ys, zs] = self.own_ranges();
        Self::points([xs.start..xs.end.min(xs.start + 1), ys, zs])
    }

    /// Returns how many vectors hold the own points of a row.
    pub fn row_vectors(&self) -> usize {
        self.own(0).len().div_ceil(LANES)
    }

    /// Copies this rank's points from the layout of the fields.
    pub fn load(&self, from: &BatchedArray, to: &mut PaddedArray) {
        if self.dimensions() == 1 {
            let (folds, to) = (Fold::all(self.own(0).len()), &mut to[self.origin..]);
            return folds.for_each(|(_, fold)| fold.unfold(self.isa, &from.batch(0)[fold.vectors()], to));
        }
        let stride = self.strides[self.dimensions() - 1] / LANES;
        for (batch, points, first) in self.bands() {
            from.batch(batch)[points].iter().zip((first..).step_by(stride)).for_each(|(from, at)| to.0[at] = *from);
        }
    }

    /// Calls `deliver(batch, points, values)` with this rank's points in the layout of the fields.
    pub fn unload(&self, from: &PaddedArray, mut deliver: impl FnMut(usize, Range<usize>, &[Lanes])) {
        let (last, mut values) = (self.dimensions() - 1, [Lanes::ZERO; BLOCK]);
        if last == 0 {
            return Fold::all(self.own(0).len()).for_each(|(_, fold)| {
                fold.fill(self.isa, &from[self.origin..], &mut values);
                deliver(0, fold.vectors(), &values[..fold.length]);
            });
        }
        let (length, stride, per_row) = (self.own(last).len(), self.strides[last] / LANES, self.row_vectors());
        for start in (0..length).step_by(values.len()) {
            let points = start..length.min(start + values.len());
            for batch in 0..self.batches() {
                let values = &mut values[..points.len()];
                let (first, used) = (self.batch_start(batch), self.own(0).len() - batch % per_row * LANES);
                values.iter_mut().zip(points.clone()).for_each(|(to, point)| *to = from.0[first + point * stride]);
                if used < LANES {
                    values.iter_mut().for_each(|value| *value = value.only(0..used));
                }
                deliver(batch, points.clone(), values);
            }
        }
    }

    /// Copies this rank's points to the layout of the fields.
    pub fn store(&self, from: &PaddedArray, to: &mut BatchedArray) {
        self.unload(from, |batch, points, values| to.batch_mut(batch)[points].copy_from_slice(values));
    }

    fn batches(&self) -> usize {
        self.row_vectors() * if self.dimensions() == 3 { self.own(1).len() } else { 1 }
    }

    /// Returns the vector that holds the first point of a batch.
    fn batch_start(&self, batch: usize) -> usize {
        (self.origin + batch / self.row_vectors() * self.strides[1]) / LANES + batch % self.row_vectors()
    }

    /// Returns each batch with a few of its points, and the vector that holds the first of those.
    fn bands(&self) -> impl Iterator<Item = (usize, Range<usize>, usize)> {
        let last = self.dimensions() - 1;
        let (length, stride) = (self.own(last).len(), self.strides[last] / LANES);
        (0..length).step_by(BAND).flat_map(move |start| {
            let points = start..length.min(start + BAND);
            (0..self.batches()).map(move |batch| (batch, points.clone(), self.batch_start(batch) + start * stride))
        })
    }
}

impl PaddedArray {
    pub fn vectors(&self) -> &[Lanes] {
        &self.0
    }

    pub fn vectors_mut(&mut self) -> &mut [Lanes] {
        &mut self.0
    }
}

impl Deref for PaddedArray {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        flat(&self.0)
    }
}

impl DerefMut for PaddedArray {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        flat_mut(&mut self.0)
    }
}
