//! What the reader of each format is asked for, and how it refuses.

use std::ops::Range;

/// The rule that a file breaks, and the remedy.
pub(super) type Refusal = (String, &'static str);

/// The part of the grid that a reader must deliver.
pub(super) struct Wanted<'a> {
    /// As in NumPy: (ny, nx), or (nx).
    pub shape: Vec<usize>,
    /// Along the first of those axes.
    pub rows: Range<usize>,
    pub receive: &'a mut dyn FnMut(usize, &[f64]),
    /// Where the file can be read in another way too.
    pub doubts: &'a mut Vec<String>,
}

impl Wanted<'_> {
    pub fn width(&self) -> usize {
        self.shape[1..].iter().product()
    }

    /// Axes of length 1 make no difference.
    pub fn check_shape(&self, found: &[usize]) -> std::result::Result<(), Refusal> {
        let long = |shape: &[usize]| shape.iter().copied().filter(|&length| length != 1).collect::<Vec<_>>();
        if long(found) == long(&self.shape) {
            return Ok(());
        }
        let shown = |shape: &[usize]| shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
        let remedy = if found.iter().rev().eq(&self.shape) {
            "transpose the array: it needs one row for each y"
        } else {
            "an array has shape (ny, nx), or (nx); an axis has `cells` points if periodic, and one more between walls"
        };
        Err((format!("its shape is ({}), but the grid's is ({})", shown(found), shown(&self.shape)), remedy))
    }
}
