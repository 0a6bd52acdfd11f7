//! Reads an HDF5 file, a few rows at a time. Each rank reads on its own, so a bad file hangs none.

use super::checksum::Checksum;
use super::files::with_plain_name;
use super::hdf;
use super::header::{CHECKSUM, HEADER, Header};
use super::region::Region;
use super::unreadable::Unreadable;
use ndarray::ArrayView2;
use std::fs::TryLockError;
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

    /// Every `stride`th value on each axis; the `region` counts those that are taken.
    pub fn read(&self, dataset: &str, region: &Region, stride: usize, values: &mut Vec<f64>) -> Read<()> {
        Ok(hdf::read_region(&self.0.dataset(dataset)?, region, stride, values)?)
    }

    /// Hands a `region` to `receive` in parts, each with its values in rows.
    pub fn visit(
        &self,
        dataset: &str,
        region: &Region,
        mut receive: impl FnMut(&Region, ArrayView2<f64>),
    ) -> Read<Checksum> {
        let (shape, mut values, mut checksum) = (self.shape(dataset)?, Vec::new(), Checksum::default());
        for part in region.parts() {
            self.read(dataset, &part, 1, &mut values)?;
            let rows =
                ArrayView2::from_shape((part.rows().len(), part.width()), &values).map_err(Unreadable::damage)?;
            checksum.add(&shape, &part, rows);
            receive(&part, rows);
        }
        Ok(checksum)
    }

    /// Hands every `stride`th value on each axis to `receive`, in parts. If that is all of a field, checks it too.
    pub fn skim(&self, dataset: &str, stride: usize, mut receive: impl FnMut(&[f64])) -> Read<()> {
        let taken = Region(self.shape(dataset)?.into_iter().map(|length| 0..length.div_ceil(stride)).collect());
        if taken.0.is_empty() {
            return Err(Unreadable::Damage(format!("`{dataset}` is not an array")));
        }
        if stride == 1 {
            let found =
                self.visit(dataset, &taken, |_, values| receive(values.as_slice().expect("contiguous rows")))?;
            let is_damaged = self.checksum(dataset).is_ok_and(|expected| !found.is(expected));
            return if is_damaged {
                Err(Unreadable::Damage(format!("the values of `{dataset}` are damaged")))
            } else {
                Ok(())
            };
        }
        let mut values = Vec::new();
        taken.parts().try_for_each(|part| self.read(dataset, &part, stride, &mut values).map(|()| receive(&values)))
    }
}
