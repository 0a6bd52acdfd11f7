//! Writes one HDF5 file from all ranks: under a temporary name, read back, synced, then renamed.

use super::checksum::Checksum;
use super::files::{publish, temporary_name, try_space, with_plain_name};
use super::header::{CHECKSUM, FORMAT_VERSION, HEADER, Header};
use super::region::{Region, rows_per_transfer};
use super::share::region_of;
use super::unreadable::Unreadable;
use super::{Stored, hdf, labels};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::grid::{AXIS_NAMES, LineSet, State, read_field_into};
use crate::parallel::{Communicator, IoHints, write_together};
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, File, H5Type, Location};
use ndarray::{Array2, ArrayViewMut2, s};
use std::mem::ManuallyDrop;
use std::path::Path;

pub(super) struct Snapshot<'a> {
    pub world: &'a Communicator,
    pub case: &'a Case,
    /// The case as TOML.
    pub case_text: &'a str,
    pub frame: &'a LineSet,
    pub header: &'a Header,
    pub state: &'a State,
}

/// This rank's part of a dataset, and the checksum of all the parts.
struct Written {
    name: String,
    region: Region,
    checksum: u64,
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
        let bytes = size_of::<f64>() * values + 2 * self.case_text.len() + 4096 * (self.state.len() + 4);
        world.on_root(|| try_space(partial, bytes as u64).map_err(|cause| failed(cause.to_string())))?;
        // MPI-IO may hang on a file that only some ranks can open.
        let opened = std::fs::File::options().write(true).open(partial).map(drop);
        world.agree(opened.map_err(|cause| failed(format!("rank {} cannot open it: {cause}", world.rank))))?;

        let written = write_together(world, [partial, path], || {
            with_plain_name(partial, |name| self.fill(name))
                .map_err(Unreadable::from)?
                .map_err(|cause| cause.to_string())
        })?;
        self.read_back(partial, &written, |cause| failed(format!("reading it back failed: {cause}")))?;
        world.on_root(|| publish(partial, path).map_err(|cause| failed(cause.to_string())))
    }

    /// MPI-IO can lose data without a word.
    fn read_back(&self, partial: &Path, written: &[Written], failed: impl Fn(Unreadable) -> Error) -> Result<()> {
        let world = self.world;
        let opened = Stored::open(partial).and_then(|stored| {
            if world.is_root() && stored.header().and(stored.text("case"))? != self.case_text {
                return Err(Unreadable::damage("the case differs"));
            }
            let time = || stored.file().dataset(labels::time_name(self.case))?.read_scalar::<f64>();
            if world.is_root() && time()? != self.header.time {
                return Err(Unreadable::damage("the time differs"));
            }
            Ok(stored)
        });
        let stored = world.agree(opened.map_err(&failed))?;
        for Written { name, region, checksum } in written {
            let found = world.agree(stored.visit(name, region, |_, _| {}).map_err(&failed))?;
            if found.total(world) != *checksum {
                return Err(failed(Unreadable::damage(format!("the values of {name} differ"))));
            }
        }
        Ok(())
    }

    /// Every rank makes every call, with the same names and attributes. Closing is collective too, so after an error
    /// the file and its datasets stay open.
    fn fill(&self, path: &Path) -> hdf5::Result<Vec<Written>> {
        let hints = IoHints::new();
        let file = File::with_options()
            .with_fapl(|access| access.mpio(self.world.as_raw(), Some(hints.as_raw())).libver_v18())
            .create(path)?;
        let (file, mut datasets) = (ManuallyDrop::new(file), ManuallyDrop::new(Vec::new()));
        attribute(&file, "time", self.header.time)?;
        attribute(&file, "step", self.header.step as i64)?;
        attribute(&file, "format_version", FORMAT_VERSION)?;
        let texts = [("kernmpi_version", env!("CARGO_PKG_VERSION")), ("case", self.case_text)];
        for (name, text) in texts
            .into_iter()
            .chain(self.case.title.as_deref().filter(|title| !title.is_empty()).map(|title| ("title", title)))
        {
            attribute(&file, name, text.parse::<VarLenUnicode>().map_err(|error| error.to_string())?)?;
        }
        if let Some(geometry) = &self.header.geometry {
            attribute(&file, "geometry", geometry.parse::<VarLenUnicode>().map_err(|error| error.to_string())?)?;
        }
        hdf::write_guarded_text(&file, HEADER, &serde_json::to_string(self.header).expect("plain data"))?;
        let written = self.write_datasets(&file, &mut datasets)?;
        labels::write(self.world, &file, self.case, self.header.time, &mut datasets)?;
        // Closing the file before its datasets would corrupt it.
        drop(ManuallyDrop::into_inner(datasets));
        file.flush()?;
        ManuallyDrop::into_inner(file).close().map(|()| written)
    }

    /// `open` gets a handle on each dataset.
    fn write_datasets(&self, file: &File, open: &mut Vec<Dataset>) -> hdf5::Result<Vec<Written>> {
        let (mut scales, mut written, ranges) = (Vec::new(), Vec::new(), self.frame.subdomain().ranges);
        for (index, (axis, name)) in self.case.grid.axes().iter().zip(AXIS_NAMES).enumerate() {
            let scale = file.new_dataset::<f64>().shape([axis.points()]).create(name)?;
            open.push(scale.clone());
            // Of the ranks that share some coordinates, the one at the start of the other axes writes them.
            let is_first = ranges.iter().enumerate().all(|(other, range)| other == index || range.contains(&0));
            let own = Region(vec![if is_first { ranges[index].clone() } else { 0..0 }]);
            written.push(self.write_in_parts(&scale, own, |start, values| {
                (start..).zip(values).for_each(|(point, value)| *value = axis.coordinate(point))
            })?);
            hdf::make_scale(&scale, name)?;
            scales.insert(0, scale);
        }
        for (field, lines) in self.case.named().iter().zip(self.state) {
            let (mut builder, shape) = (file.new_dataset::<f64>(), self.shape());
            if self.case.output.compression > 0 {
                builder = builder.chunk(self.chunk()).shuffle().deflate(self.case.output.compression);
            }
            if self.case.inside.is_some() {
                builder = builder.fill_value(f64::NAN).fill_time(hdf5::dataset::FillTime::Never);
            }
            let dataset = builder.shape(shape).create(field.name.as_str())?;
            open.push(dataset.clone());
            let first = self.frame.points.start;
            let values = self.write_in_parts(&dataset, region_of(self.frame), |start, values| {
                read_field_into(self.frame, lines, start - first, values)
            })?;
            scales
                .iter()
                .enumerate()
                .try_for_each(|(dimension, scale)| hdf::attach_scale(&dataset, scale, dimension))?;
            attribute(&dataset, CHECKSUM, values.checksum)?;
            if self.case.inside.is_some() {
                attribute(&dataset, "_FillValue", f64::NAN)?;
            }
            written.push(values);
        }
        Ok(written)
    }

    /// `produce` fills in some rows of this rank's `region`, from the one that it is given on.
    fn write_in_parts(
        &self,
        dataset: &Dataset,
        region: Region,
        produce: impl Fn(usize, ArrayViewMut2<f64>),
    ) -> hdf5::Result<Written> {
        // Ranks that share rows write them in the same call, so that no compressed chunk is written again for each.
        let mut most = [region.rows().len(), region.width()].map(|count| count as f64);
        self.world.all_reduce_max(&mut most);
        let (per_part, shape) = (rows_per_transfer(most[1] as usize), dataset.shape());
        let mut checksum = Checksum::default();
        let mut buffer = Array2::zeros((per_part.min(region.rows().len()), region.width()));
        let parts = region.parts_of(per_part).chain(std::iter::repeat(region.with_rows(0..0)));
        for part in parts.take((most[0] as usize).div_ceil(per_part)) {
            let mut values = buffer.slice_mut(s![..part.rows().len(), ..]);
            if !part.is_empty() {
                produce(part.rows().start, values.view_mut());
                checksum.add(&shape, &part, values.view());
            }
            hdf::write_region(dataset, &part, values.view())?;
        }
        Ok(Written { name: dataset.name(), region, checksum: checksum.total(self.world) })
    }

    /// Collective. A chunk is as wide as the widest part of a rank, and holds an eighth of a transfer.
    fn chunk(&self) -> Vec<usize> {
        let mut widest: Vec<f64> = region_of(self.frame).0.iter().map(|range| range.len() as f64).collect();
        self.world.all_reduce_max(&mut widest);
        let mut chunk: Vec<usize> = widest.into_iter().map(|length| length as usize).collect();
        chunk[0] = (rows_per_transfer(chunk[1..].iter().product()) / 8).clamp(1, self.shape()[0]);
        chunk
    }

    fn shape(&self) -> Vec<usize> {
        self.case.grid.shape()
    }
}

fn attribute<T: H5Type>(owner: &Location, name: &str, value: T) -> hdf5::Result<()> {
    owner.new_attr::<T>().create(name)?.write_scalar(&value)
}
