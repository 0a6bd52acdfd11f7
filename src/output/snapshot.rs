//! Writes one HDF5 file from all ranks: under a temporary name, read back, synced, then renamed.

use super::checksum::Checksum;
use super::files::{publish, temporary_name, try_space, with_plain_name};
use super::header::{CHECKSUM, FORMAT_VERSION, HEADER, Header};
use super::{Stored, hdf};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::grid::{AXIS_NAMES, LineSet, State, read_rows};
use crate::parallel::Communicator;
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, File, H5Type, Location};
use ndarray::Array2;
use std::ops::Range;
use std::path::Path;

pub(super) struct Snapshot<'a> {
    pub world: &'a Communicator,
    pub case: &'a Case,
    pub frame: &'a LineSet,
    pub header: &'a Header,
    pub state: &'a State,
}

impl Snapshot<'_> {
    pub fn write(&self, directory: &Path, name: &str) -> Result<()> {
        let path = directory.join(name);
        let partial = directory.join(self.world.on_root(|| Ok(temporary_name(&path)))?);
        let outcome = self.write_and_publish(&partial, &path);
        if outcome.is_err() && self.world.is_root() {
            let _ = std::fs::remove_file(partial);
        }
        outcome
    }

    fn write_and_publish(&self, partial: &Path, path: &Path) -> Result<()> {
        let world = self.world;
        let failed = |cause: String| Error::output("write", path, cause);
        let shape = self.shape();
        let values = self.state.len() * shape.iter().product::<usize>() + shape.iter().sum::<usize>();
        let bytes = size_of::<f64>() * values + 2 * self.case.resolved.len() + 4096 * (self.state.len() + 4);
        world.on_root(|| try_space(partial, bytes as u64).map_err(|cause| failed(cause.to_string())))?;

        let written = with_plain_name(partial, |name| self.fill(name).map_err(|cause| cause.to_string()));
        let written = world.agree(written.unwrap_or_else(|cause| Err(cause.to_string())).map_err(failed));
        let checksums = written.inspect_err(|_| world.mark_unfit_to_finalise())?;

        // MPI-IO can lose data without a word.
        let stored = world.agree(Stored::open(partial).map_err(failed))?;
        for (field, expected) in self.case.fields.iter().zip(checksums) {
            let read_back =
                world.agree(stored.visit(&field.name, self.frame.points.clone(), |_, _| {}).map_err(failed))?;
            if read_back.total(world) != expected {
                return Err(failed("it reads back differently".into()));
            }
        }
        drop(stored);
        world.on_root(|| publish(partial, path).map_err(|cause| failed(cause.to_string())))
    }

    /// Every rank makes every call, with the same names and attributes. Returns the fields' checksums.
    fn fill(&self, path: &Path) -> hdf5::Result<Vec<u64>> {
        let file = File::with_options()
            .with_fapl(|access| access.mpio(self.world.as_raw(), None).libver_v18())
            .create(path)?;
        attribute(&file, "time", self.header.time)?;
        attribute(&file, "step", self.header.step as i64)?;
        attribute(&file, "format_version", FORMAT_VERSION)?;
        let texts = [("kernmpi_version", env!("CARGO_PKG_VERSION")), ("case", &self.case.resolved)];
        for (name, text) in texts
            .into_iter()
            .chain(self.case.title.as_deref().filter(|title| !title.is_empty()).map(|title| ("title", title)))
        {
            attribute(&file, name, text.parse::<VarLenUnicode>().map_err(|error| error.to_string())?)?;
        }
        hdf::write_guarded_text(&file, HEADER, &serde_json::to_string(self.header).expect("plain data"))?;
        let checksums = self.write_datasets(&file)?;
        file.flush()?;
        // The datasets are dropped by now: closing the file first would corrupt it.
        file.close().map(|()| checksums)
    }

    fn write_datasets(&self, file: &File) -> hdf5::Result<Vec<u64>> {
        let mut scales = Vec::new();
        for (index, (axis, name)) in self.case.grid.axes().iter().zip(AXIS_NAMES).enumerate() {
            let scale = file.new_dataset::<f64>().shape([axis.points()]).create(name)?;
            let is_cut = index == self.frame.along;
            let own =
                if is_cut { self.frame.points.clone() } else { 0..axis.points() * usize::from(self.world.is_root()) };
            self.write_in_parts(&scale, own, |points| {
                Array2::from_shape_fn((points.len(), 1), |(row, _)| axis.coordinate(points.start + row))
            })?;
            hdf::make_scale(&scale, name)?;
            scales.insert(0, scale);
        }
        let write_field = |(field, lines): (&crate::case::Field, _)| {
            let (mut builder, shape) = (file.new_dataset::<f64>(), self.shape());
            if self.case.output.compression > 0 {
                let mut chunk = shape.clone();
                chunk[0] = (hdf::rows_per_transfer(self.frame.across.len()) / 8).clamp(1, shape[0]);
                builder = builder.chunk(chunk).shuffle().deflate(self.case.output.compression);
            }
            let dataset = builder.shape(shape).create(field.name.as_str())?;
            let first = self.frame.points.start;
            let checksum = self.write_in_parts(&dataset, self.frame.points.clone(), |rows| {
                read_rows(lines, rows.start - first..rows.end - first)
            })?;
            scales
                .iter()
                .enumerate()
                .try_for_each(|(dimension, scale)| hdf::attach_scale(&dataset, scale, dimension))?;
            let checksum = checksum.total(self.world);
            attribute(&dataset, CHECKSUM, checksum).map(|()| checksum)
        };
        self.case.fields.iter().zip(self.state).map(write_field).collect()
    }

    /// `produce` returns the values of some of this rank's `rows`.
    fn write_in_parts(
        &self,
        dataset: &Dataset,
        rows: Range<usize>,
        produce: impl Fn(Range<usize>) -> Array2<f64>,
    ) -> hdf5::Result<Checksum> {
        let width = dataset.shape()[1..].iter().product();
        let per_part = hdf::rows_per_transfer(width);
        let mut parts = [rows.len().div_ceil(per_part) as f64];
        self.world.all_reduce_max(&mut parts);
        let (mut checksum, mut outcome) = (Checksum::default(), Ok(()));
        for part in 0..parts[0] as usize {
            let [start, end] = [part, part + 1].map(|part| rows.end.min(rows.start + part * per_part));
            let values = produce(start..end);
            checksum.add(start * width, values.view());
            // After a failure, go on with the others, who are waiting in the next write.
            outcome = outcome.and(hdf::write_rows(dataset, start..end, values.view()));
        }
        outcome.map(|()| checksum)
    }

    fn shape(&self) -> Vec<usize> {
        self.case.grid.shape()
    }
}

fn attribute<T: H5Type>(owner: &Location, name: &str, value: T) -> hdf5::Result<()> {
    owner.new_attr::<T>().create(name)?.write_scalar(&value)
}
