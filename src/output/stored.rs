//! Reads an HDF5 file, a few rows at a time. Each rank reads on its own, so a bad file hangs none.

use super::checksum::Checksum;
use super::files::with_plain_name;
use super::hdf;
use super::header::{CHECKSUM, HEADER, Header};
use super::unreadable::Unreadable;
use ndarray::ArrayView2;
use std::fs::TryLockError;
use std::ops::Range;
use std::path::Path;

type Read<T> = Result<T, Unreadable>;

/// HDF5's own lock fails where the file system has none, so the second handle holds one where it can.
pub(crate) struct Stored(hdf5::File, #[expect(dead_code)] std::fs::File);

impl Stored {
    pub fn open(path: &Path) -> Read<Self> {
        let lock = std::fs::File::open(path)?;
        if matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)) {
            return Err(Unreadable::System(format!("another program has {} open for writing", path.display())));
        }
        Ok(Self(with_plain_name(path, hdf::open_without_lock)??, lock))
    }

    pub(super) fn format_version(&self) -> Read<i64> {
        Ok(self.0.attr("format_version")?.read_scalar()?)
    }

    pub fn header(&self) -> Read<Header> {
        serde_json::from_slice(&hdf::read_guarded_text(&self.0, HEADER)?).map_err(Unreadable::damage)
    }

    /// An attribute of the root.
    pub fn text(&self, name: &str) -> Read<String> {
        let text: hdf5::types::VarLenUnicode = self.0.attr(name)?.read_scalar()?;
        Ok(String::from_utf8_lossy(text.as_bytes()).into())
    }

    pub(super) fn checksum(&self, dataset: &str) -> Read<u64> {
        Ok(self.0.dataset(dataset)?.attr(CHECKSUM)?.read_scalar()?)
    }

    pub fn file(&self) -> &hdf5::File {
        &self.0
    }

    pub fn shape(&self, dataset: &str) -> Read<Vec<usize>> {
        Ok(self.0.dataset(dataset)?.shape())
    }

    /// Every `stride`th value on each axis; `rows` counts those that are taken.
    pub fn rows(&self, dataset: &str, rows: Range<usize>, stride: usize, values: &mut Vec<f64>) -> Read<()> {
        Ok(hdf::read_rows(&self.0.dataset(dataset)?, rows, stride, values)?)
    }

    /// Hands `rows` to `receive` in parts, each with the number of its first row.
    pub fn visit(
        &self,
        dataset: &str,
        rows: Range<usize>,
        mut receive: impl FnMut(usize, ArrayView2<f64>),
    ) -> Read<Checksum> {
        let shape = self.shape(dataset)?;
        let width: usize = shape.iter().skip(hdf::row_axis(&shape) + 1).product();
        let (per_part, mut values, mut checksum) =
            (hdf::rows_per_transfer(width.max(1)), Vec::new(), Checksum::default());
        for start in rows.clone().step_by(per_part) {
            let part = start..rows.end.min(start + per_part);
            self.rows(dataset, part.clone(), 1, &mut values)?;
            let part = ArrayView2::from_shape((part.len(), width), &values).map_err(Unreadable::damage)?;
            checksum.add(start * width, part);
            receive(start, part);
        }
        Ok(checksum)
    }

    /// Hands every `stride`th value on each axis to `receive`, in parts. If that is all of a field, checks it too.
    pub fn skim(&self, dataset: &str, stride: usize, mut receive: impl FnMut(&[f64])) -> Read<()> {
        let mut taken = self.shape(dataset)?.into_iter().map(|length| length.div_ceil(stride));
        let (rows, width) = (taken.next().unwrap_or(0), taken.product::<usize>());
        if stride == 1 {
            let found =
                self.visit(dataset, 0..rows, |_, values| receive(values.as_slice().expect("contiguous rows")))?;
            let is_damaged = self.checksum(dataset).is_ok_and(|expected| !found.is(expected));
            return if is_damaged {
                Err(Unreadable::Damage(format!("the values of `{dataset}` are damaged")))
            } else {
                Ok(())
            };
        }
        let (per_part, mut values) = (hdf::rows_per_transfer(width.max(1)), Vec::new());
        (0..rows).step_by(per_part).try_for_each(|start| {
            self.rows(dataset, start..rows.min(start + per_part), stride, &mut values).map(|()| receive(&values))
        })
    }
}
