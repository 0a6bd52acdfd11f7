//! A field boiled down to about as many values as a picture has pixels, without ever holding all of it.

use super::scale::Extent;
use crate::grid::{AXIS_NAMES, Axis};
use crate::output::Stored;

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
    /// Each row runs along x.
    pub rows: Vec<Vec<Block>>,
    /// One point in this many was read, along each axis.
    pub stride: usize,
}

impl Sketch {
    pub fn read(stored: &Stored, field: &str, axes: &[Axis]) -> Result<Self, String> {
        let names = AXIS_NAMES.iter().take(axes.len());
        let shapes = names.clone().rev().map(|name| stored.shape(name)).collect::<Result<Vec<_>, _>>()?;
        let shape = stored.shape(field)?;
        if shape != shapes.concat() || shape.len() != axes.len() || shape.is_empty() || shape.contains(&0) {
            return Err(format!("`{field}` does not have the shape of the grid"));
        }
        let stride = stride(&shape);
        let stations = |((name, axis), &points): ((&&str, &Axis), &usize)| {
            let mut places: Vec<_> = blocks(stored, name, stride)?[0].iter().map(|block| block.mean).zip(0..).collect();
            places.extend((points == axis.cells).then(|| (places[0].0 + axis.high - axis.low, 0)));
            Ok(Stations { ends: Extent { low: axis.low, high: axis.high }, places })
        };
        let axes = names.zip(axes).zip(shape.iter().rev()).map(stations).collect::<Result<_, String>>()?;
        Ok(Self { axes, rows: blocks(stored, field, stride)?, stride })
    }

    /// Returns a curve through `points`, whose first coordinates rise.
    pub fn of_curve(points: &[[f64; 2]]) -> Self {
        let ends = points.iter().map(|point| Extent::of(point[0])).fold(Extent::EMPTY, Extent::union).opened(0.0);
        let row = points.iter().map(|&[_, value]| Block { mean: value, extent: Extent::of(value) }).collect();
        Self {
            axes: vec![Stations { ends, places: points.iter().map(|point| point[0]).zip(0..).collect() }],
            rows: vec![row],
            stride: 1,
        }
    }

    pub fn extent(&self) -> Extent {
        self.rows.iter().flatten().map(|block| block.extent).fold(Extent::EMPTY, Extent::union)
    }
}

impl Stations {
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

/// Reads a dataset into rows of blocks. A dataset of one dimension gives one row.
fn blocks(stored: &Stored, dataset: &str, stride: usize) -> Result<Vec<Vec<Block>>, String> {
    let mut taken = stored.shape(dataset)?.into_iter().rev().map(|points| points.div_ceil(stride));
    let [width, height] = [(); 2].map(|()| taken.next().unwrap_or(1));
    let [across, up] = [width, height].map(|points| points.div_ceil(MOST_BLOCKS));
    let empty = Block { mean: 0.0, extent: Extent::EMPTY };
    let mut rows = vec![vec![empty; width.div_ceil(across)]; height.div_ceil(up)];
    let (mut i, mut j) = (0, 0);
    stored.skim(dataset, stride, |values| {
        for &value in values {
            let (column, row) = (i / across, j / up);
            let points = across.min(width - column * across) * up.min(height - row * up);
            let block = &mut rows[row][column];
            // Dividing first keeps the sum of huge values finite.
            *block = Block { mean: block.mean + value / points as f64, extent: block.extent.union(Extent::of(value)) };
            (i, j) = if i + 1 == width { (0, j + 1) } else { (i + 1, j) };
        }
    })?;
    Ok(rows)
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
