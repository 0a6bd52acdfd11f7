//! Reads an HDF5 dataset in blocks of whole chunks, so that no chunk is inflated twice.

use super::chunk::LargeChunks;
use super::number::Number;
use crate::input::array::{Refusal, Values};
use crate::input::picks::{Walk, row_major_strides, within, zeros};
use crate::output::Stored;
use hdf5::{Dataset, Hyperslab, SliceOrIndex};
use ndarray::{Dimension, IxDyn};
use std::fs::File;
use std::ops::Range;
use std::rc::Rc;

/// A block has about this many values, unless one chunk has more.
const BLOCK: usize = 1 << 18;

pub(super) struct Hyperslabs {
    pub dataset: Dataset,
    pub number: Option<Number>,
    pub stored: Rc<Stored>,
    pub file: Rc<File>,
}

impl Values for Hyperslabs {
    fn take(&self, picks: &[Vec<usize>]) -> Result<Vec<f64>, Refusal> {
        let (extents, mut values) = (self.block_shape(), zeros(picks));
        let is_in_this_file =
            self.dataset.filename() == self.stored.file().filename() && self.stored.file().userblock() == 0;
        let large = self.number.filter(|_| is_in_this_file).and_then(|number| LargeChunks::new(&self.dataset, number));
        let along = |(picks, &extent): (&Vec<usize>, &usize)| {
            let starts = picks.chunk_by(|a, b| a / extent == b / extent).map(|group| group[0] / extent * extent);
            starts.map(|start| start..start + extent).collect()
        };
        let ranges: Vec<Vec<Range<usize>>> = picks.iter().zip(&extents).map(along).collect();
        for index in ndarray::indices(ranges.iter().map(Vec::len).collect::<Vec<usize>>()) {
            let block: Vec<Range<usize>> =
                ranges.iter().zip(index.slice()).map(|(ranges, &i)| ranges[i].clone()).collect();
            match large.as_ref().and_then(|large| large.inflate(&self.file, picks, &block, &mut values)) {
                Some(outcome) => outcome.map_err(unreadable)?,
                None => self.read(picks, &block, &mut values).map_err(unreadable)?,
            }
        }
        Ok(values)
    }
}

impl Hyperslabs {
    /// A chunk without filters can be read in parts at no cost.
    fn block_shape(&self) -> Vec<usize> {
        let shape = self.dataset.shape();
        let mut extents =
            self.dataset.chunk().filter(|_| !self.dataset.filters().is_empty()).unwrap_or(vec![1; shape.len()]);
        for dimension in (0..shape.len()).rev() {
            let room = (BLOCK / extents.iter().product::<usize>()).max(1);
            extents[dimension] *= room.min(shape[dimension].div_ceil(extents[dimension]));
        }
        extents
    }

    fn read(&self, picks: &[Vec<usize>], block: &[Range<usize>], values: &mut [f64]) -> hdf5::Result<()> {
        let tight = |(picks, range): (&Vec<usize>, &Range<usize>)| {
            let inside = within(picks, range);
            picks[inside.start]..picks[inside.end - 1] + 1
        };
        let block: Vec<Range<usize>> = picks.iter().zip(block).map(tight).collect();
        let selection = Hyperslab::from(block.iter().cloned().map(SliceOrIndex::from).collect::<Vec<_>>());
        let (part, _) = self.dataset.read_slice::<f64, _, IxDyn>(selection)?.into_raw_vec_and_offset();
        Walk::new(picks, &block, &row_major_strides(block.iter().map(Range::len)))
            .for_each(|from, to| values[to] = part[from]);
        Ok(())
    }
}

/// HDF5 calls a part that a later release wrote a bad or wrong version.
pub(super) fn unreadable(cause: impl std::fmt::Display) -> Refusal {
    let (cause, (major, minor, release)) = (cause.to_string(), hdf5::library_version());
    if cause.contains("version") {
        return (
            format!("it is too new for HDF5 {major}.{minor}.{release}, which this program uses ({cause})"),
            "write it in an older format, as with h5py's libver=\"earliest\", or convert it with a newer h5repack",
        );
    }
    (cause, "check that the file is whole, and that the dataset holds real numbers, plain or gzipped")
}
