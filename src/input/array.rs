//! What the reader of each format makes of a file, and how it refuses one.

use super::packing::Packing;
use std::rc::Rc;

/// A refusal has the rule that a file breaks, and the remedy.
pub(super) type Refusal = (String, &'static str);

/// The time is the first of `DATA_AXES`.
pub(super) const TIME: usize = 0;

pub(super) trait Values {
    /// Returns the stored numbers at every combination of `picks`, with the last dimension running fastest.
    /// Each dimension has at least one pick, and its picks rise.
    fn take(&self, picks: &[Vec<usize>]) -> Result<Vec<f64>, Refusal>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// An array in HDF5 or text. If it has the grid's shape, its labels may be in other units than the domain.
    MayBeInOtherUnits,
    Array,
    /// Each row of a table holds the coordinates of its value.
    Columns,
    Image,
}

pub(super) struct Array {
    pub kind: Kind,
    pub dimensions: Vec<Dimension>,
    pub values: Rc<dyn Values>,
    pub packing: Packing,
    /// These say where the file can be read in another way too.
    pub doubts: Vec<String>,
    /// This clause follows the refusal of an array that is too small, and names the lines that were skipped.
    pub skipped: String,
    pub has_skipped_a_digit: bool,
}

impl Array {
    pub fn new(kind: Kind, dimensions: Vec<Dimension>, values: Rc<dyn Values>) -> Self {
        Self {
            kind,
            dimensions,
            values,
            packing: Packing::default(),
            doubts: Vec::new(),
            skipped: String::new(),
            has_skipped_a_digit: false,
        }
    }

    pub fn shape(&self) -> Vec<usize> {
        self.dimensions.iter().map(|dimension| dimension.length).collect()
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Dimension {
    pub length: usize,
    /// The file says that it is this one of `DATA_AXES`.
    pub axis: Option<usize>,
    /// These are its coordinates as the file has them, in any order.
    pub labels: Option<Vec<f64>>,
    pub clock: Option<Clock>,
}

impl Dimension {
    pub fn plain(length: usize) -> Self {
        Self { length, ..Self::default() }
    }
}

/// What a file says of the unit and the origin of its times.
#[derive(Clone, Copy, Debug)]
pub(super) enum Clock {
    /// They were dates, and are now seconds since 1970.
    Dates,
    /// They count units of so many seconds.
    Elapsed(f64),
    /// They count units of so many seconds from a date, which is known if it is in the usual calendar.
    Since(f64, Option<f64>),
}

/// Says whether the labels are 0, 1, 2, … or 1, 2, 3, …, in either direction.
pub(super) fn are_indices(labels: &[f64]) -> bool {
    let [first, .., last] = *labels else { return false };
    let step = (last - first).signum();
    [0.0, 1.0].contains(&first.min(last)) && labels.windows(2).all(|pair| pair[1] - pair[0] == step)
}

pub(super) fn is_monotonic(labels: &[f64]) -> bool {
    labels.is_sorted_by(|a, b| a < b) || labels.is_sorted_by(|a, b| a > b)
}
