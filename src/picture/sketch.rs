//! A field boiled down to about as many values as a picture has pixels, without ever holding all of it.

use super::scale::{Extent, Span};
use super::view::View;
use crate::grid::AXIS_NAMES;
use crate::output::Stored;
use hdf5::{Hyperslab, SliceOrIndex};
use ndarray::IxDyn;

/// An axis has at most this many blocks, which is more than the widest plot has pixels.
const MOST_BLOCKS: usize = 1024;
/// A field with more points than this is sampled, so that drawing it takes no longer than drawing a small one.
const MOST_READ: usize = 1 << 24;

/// Neighbouring points, taken together.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub mean: f64,
    pub extent: Extent,
}

/// Where the blocks lie along one axis.
pub(super) struct Stations {
    pub ends: Extent,
    /// The coordinates rise, and each has the number of its block. A periodic axis ends with its first block again.
    pub places: Vec<(f64, usize)>,
}

pub(super) struct Sketch {
    pub axes: Vec<Stations>,
    /// Each row runs along the first of those axes.
    pub rows: Vec<Vec<Block>>,
    pub values: Span,
    /// One point in this many was read, along each axis.
    pub stride: usize,
}

impl Sketch {
    pub fn read(stored: &Stored, field: &str, view: &View) -> Result<Self, String> {
        let names = &AXIS_NAMES[..view.axes.len()];
        let lengths = names.iter().map(|name| stored.shape(name)).collect::<Result<Vec<_>, _>>()?.concat();
        let has_the_shape = stored.shape(field)?.iter().rev().eq(&lengths) && lengths.len() == names.len();
        if !has_the_shape || lengths.is_empty() || lengths.contains(&0) {
            return Err(format!("`{field}` does not have the shape of the grid"));
        }
        let drawn = view.drawn_axes();
        let stride = stride(&Vec::from_iter(drawn.iter().map(|&axis| lengths[axis])));
        let taken = |axis: usize| lengths[axis].div_ceil(stride);
        let stations = |&index: &usize| {
            let (axis, mut blocks) = (&view.axes[index], Blocks::new([taken(index), 1]));
            stored.skim(names[index], stride, |values| blocks.add(values))?;
            let mut places: Vec<_> = blocks.rows[0].iter().map(|block| block.mean).zip(0..).collect();
            places.extend((!axis.walls).then(|| (places[0].0 + axis.length(), 0)));
            Ok(Stations { ends: Extent { low: axis.low, high: axis.high }, places })
        };
        let axes = drawn.iter().map(stations).collect::<Result<_, String>>()?;
        let mut blocks = Blocks::new([0, 1].map(|which| drawn.get(which).map_or(1, |&axis| taken(axis))));
        if drawn.len() == names.len() {
            stored.skim(field, stride, |values| blocks.add(values))?;
        } else {
            let along = |axis: usize| match view.cuts[axis] {
                Some((point, _)) => SliceOrIndex::Index(point),
                None => SliceOrIndex::SliceCount { start: 0, step: stride, count: taken(axis), block: 1 },
            };
            let selection = Hyperslab::from(Vec::from_iter((0..names.len()).rev().map(along)));
            let slice = stored.file().dataset(field).and_then(|all| all.read_slice::<f64, _, IxDyn>(selection));
            blocks.add(&slice.map_err(|cause| cause.to_string())?.into_raw_vec_and_offset().0);
        }
        Ok(Self { axes, rows: blocks.rows, values: blocks.values, stride })
    }

    /// Returns a curve through `points`, whose first coordinates rise.
    pub fn of_curve(points: &[[f64; 2]]) -> Self {
        Self {
            axes: vec![Stations::at(points.iter().map(|point| point[0]))],
            rows: vec![points.iter().map(|&[_, value]| Block { mean: value, extent: Extent::of(value) }).collect()],
            values: points.iter().map(|point| Span::of(point[1])).fold(Span::EMPTY, Span::union),
            stride: 1,
        }
    }

    /// Returns a map with one row for each sketch of the same line, at rising times.
    pub fn stacked(mut lines: Vec<(f64, Self)>) -> Self {
        Self {
            axes: vec![lines[0].1.axes.remove(0), Stations::at(lines.iter().map(|line| line.0))],
            values: lines.iter().map(|line| line.1.values).fold(Span::EMPTY, Span::union),
            stride: lines[0].1.stride,
            rows: lines.into_iter().flat_map(|line| line.1.rows).collect(),
        }
    }
}

impl Stations {
    /// Gives each of the rising `coordinates` a block of its own.
    fn at(coordinates: impl Iterator<Item = f64> + Clone) -> Self {
        let ends = coordinates.clone().map(Extent::of).fold(Extent::EMPTY, Extent::union).opened(0.0);
        Self { ends, places: coordinates.zip(0..).collect() }
    }

    /// Returns the blocks on either side of `coordinate`, each with its weight in a linear interpolation.
    pub fn around(&self, coordinate: f64) -> [(usize, f64); 2] {
        let next = self.places.partition_point(|place| place.0 <= coordinate);
        let [before, after] = [next.saturating_sub(1), next.min(self.places.len() - 1)].map(|n| self.places[n]);
        let weight = if after.0 > before.0 { (coordinate - before.0) / (after.0 - before.0) } else { 0.0 };
        [(before.1, 1.0 - weight), (after.1, weight)]
    }
}

/// Returns n, where one point in n is read along each axis. A long, thin grid keeps the detail of its short axis.
fn stride(shape: &[usize]) -> usize {
    let excess = shape.iter().map(|&points| points as f64).product::<f64>() / MOST_READ as f64;
    let wanted = excess.powf(1.0 / shape.len() as f64).ceil() as usize;
    shape.iter().map(|points| points / MOST_BLOCKS).fold(wanted, usize::min).max(1)
}

/// Gathers a stream of values, row after row, into blocks.
struct Blocks {
    rows: Vec<Vec<Block>>,
    values: Span,
    /// The stream has so many columns and rows, and the next value has this column and this row.
    size: [usize; 2],
    next: [usize; 2],
}

impl Blocks {
    fn new(size: [usize; 2]) -> Self {
        let [columns, rows] = size.map(|points| points.div_ceil(points.div_ceil(MOST_BLOCKS)));
        let empty = Block { mean: 0.0, extent: Extent::EMPTY };
        Self { rows: vec![vec![empty; columns]; rows], values: Span::EMPTY, size, next: [0; 2] }
    }

    fn add(&mut self, values: &[f64]) {
        let ([width, height], [across, up]) = (self.size, self.size.map(|points| points.div_ceil(MOST_BLOCKS)));
        for &value in values {
            let [i, j] = self.next;
            let (column, row) = (i / across, j / up);
            let points = across.min(width - column * across) * up.min(height - row * up);
            let block = &mut self.rows[row][column];
            // Dividing first keeps the sum of huge values finite.
            *block = Block { mean: block.mean + value / points as f64, extent: block.extent.union(Extent::of(value)) };
            self.values = self.values.union(Span::of(value));
            self.next = if i + 1 == width { [0, j + 1] } else { [i + 1, j] };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::stride;

    #[test]
    fn only_huge_fields_are_sampled() {
        assert_eq!([stride(&[1]), stride(&[4096, 4096]), stride(&[8, 1 << 26])], [1; 3]);
        assert_eq!([stride(&[4097, 4096]), stride(&[1 << 16, 1 << 16]), stride(&[1 << 30])], [2, 16, 64]);
    }
}
