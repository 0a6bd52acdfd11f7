//! Reads an HDF5 file, a few rows at a time. Each rank reads on its own, so a bad file hangs none.

use super::checksum::Checksum;
use super::files::with_plain_name;
use super::hdf;
use super::snapshot::{CHECKSUM, HEADER, Header};
use std::ops::Range;
use std::path::Path;

/// The cause of a failure, as text.
type Read<T> = Result<T, String>;

pub(crate) struct Stored(hdf5::File);

impl Stored {
    pub fn open(path: &Path) -> Read<Self> {
        // The system's reason is clearer than HDF5's.
        std::fs::File::open(path).map_err(text)?;
        with_plain_name(path, |name| hdf5::File::open(name).map(Self).map_err(text)).map_err(text)?
    }

    pub(super) fn format_version(&self) -> Read<i64> {
        self.0.attr("format_version").and_then(|attribute| attribute.read_scalar()).map_err(text)
    }

    pub fn header(&self) -> Read<Header> {
        serde_json::from_slice(&hdf::read_guarded_text(&self.0, HEADER).map_err(text)?).map_err(text)
    }

    pub(super) fn checksum(&self, dataset: &str) -> Read<u64> {
        self.0.dataset(dataset).and_then(|dataset| dataset.attr(CHECKSUM)?.read_scalar()).map_err(text)
    }

    pub fn shape(&self, dataset: &str) -> Read<Vec<usize>> {
        Ok(self.0.dataset(dataset).map_err(text)?.shape())
    }

    /// Every `stride`th value on each axis; `rows` counts those that are taken.
    pub fn rows(&self, dataset: &str, rows: Range<usize>, stride: usize, values: &mut Vec<f64>) -> Read<()> {
        hdf::read_rows(&self.0.dataset(dataset).map_err(text)?, rows, stride, values).map_err(text)
    }

    /// Hands `rows` to `receive` in parts, each with the number of its first row.
    pub fn visit(&self, dataset: &str, rows: Range<usize>, mut receive: impl FnMut(usize, &[f64])) -> Read<Checksum> {
        let width: usize = self.shape(dataset)?.iter().skip(1).product();
        let (per_part, mut values, mut checksum) =
            (hdf::rows_per_transfer(width.max(1)), Vec::new(), Checksum::default());
        for start in rows.clone().step_by(per_part) {
            self.rows(dataset, start..rows.end.min(start + per_part), 1, &mut values)?;
            checksum.add(start * width, &values);
            receive(start, &values);
        }
        Ok(checksum)
    }
}

fn text(cause: impl std::fmt::Display) -> String {
    cause.to_string()
}
