//! Opens every file of a case, makes its records a part of the formulas, and stores its arrays on this rank's points.

use super::array::{Array, Refusal, TIME};
use super::format;
use super::place::{Basis, Layout, place};
use super::sample::Sample;
use crate::case::{Case, DATA_AXES, Data, Variable};
use crate::error::{Error, Result};
use crate::grid::{BatchedArray, LineSet};
use crate::parallel::Communicator;
use crate::text::short;
use crate::warnings::Warnings;
use std::fs::File;
use std::io::Read;
use std::rc::Rc;

/// The checksum of a record covers its length and this much of its start.
const CHECKED_BYTES: u64 = 64 << 20;

pub(crate) struct Inputs {
    /// Its formulas look up the records, and its `data` are the arrays that do not change in time.
    pub case: Rc<Case>,
    arrays: Vec<(Array, Layout)>,
}

impl Inputs {
    /// Every rank must call this. The records may take up `memory` bytes.
    pub fn open(world: &Communicator, case: &Case, mut memory: f64, warnings: &mut Warnings) -> Result<Self> {
        let (mut bound, mut arrays) = (Case { data: Vec::new(), ..case.clone() }, Vec::new());
        for (index, data) in case.data.iter().enumerate() {
            let opened = format::open(data, &case.grid).and_then(|array| Ok((place(&array, data, case)?, array)));
            let (layout, array) = agree(world, data, opened)?;
            for doubt in array.doubts.iter().chain(&layout.doubts) {
                warnings.push(format!("data.{}: {doubt}", data.name));
            }
            let (slot, data) =
                (Variable::Data(index).slot(), Data { placed: describe(&array, &layout), ..data.clone() });
            if layout.axes[TIME].is_some() {
                let record = Sample::over_the_run(&array, &layout, &data, case, memory)
                    .and_then(|sample| sample.into_record(case));
                let record = agree(world, &data, record)?;
                memory -= size_of_val(&record.table.values[..]) as f64;
                let axes =
                    std::array::from_fn(|axis| axis.checked_sub(1).map_or(Variable::Time, Variable::Coordinate).slot());
                bound.graph.define_record(slot, record.into(), axes);
                let checksum = world
                    .on_root(|| checksum(&data).map_err(|cause| refuse(&data, (cause.to_string(), "run again"))))?;
                bound.records.push((data, checksum));
            } else {
                bound.graph.move_input(slot, Variable::Data(arrays.len()).slot());
                bound.data.push(data);
                arrays.push((array, layout));
            }
        }
        Ok(Self { case: bound.into(), arrays })
    }

    /// Returns the first array that was placed by the shape of this grid, and would not lie so on another.
    pub fn tied_to_the_grid(&self) -> Option<&Data> {
        self.case
            .data
            .iter()
            .zip(&self.arrays)
            .find(|(_, (_, layout))| layout.is_tied_to_the_grid)
            .map(|(data, _)| data)
    }

    /// Returns the arrays at the points of `lines`. Every rank must call this.
    pub fn sample(self, world: &Communicator, lines: &LineSet) -> Result<Rc<[BatchedArray]>> {
        let sample = |(data, (array, layout)): (&Data, (Array, Layout))| {
            let sample = agree(world, data, Sample::at_points(&array, &layout, data, lines))?;
            let mut has_fractions = [f64::from(sample.has_fractions())];
            world.all_reduce_max(&mut has_fractions);
            agree(world, data, sample.onto(lines, has_fractions[0] > 0.0))
        };
        self.case.data.iter().zip(self.arrays).map(sample).collect()
    }
}

fn agree<T>(world: &Communicator, data: &Data, outcome: std::result::Result<T, Refusal>) -> Result<T> {
    world.agree(outcome.map_err(|refusal| refuse(data, refusal)))
}

fn refuse(data: &Data, (rule, remedy): Refusal) -> Error {
    Error::bad_input(format!("data.{}: cannot use {}: {rule}\nhelp: {remedy}", data.name, data.file.display()))
}

/// Tells a resumed run whether a record has changed. The values that are read would not do, because they depend on
/// the end of the run.
fn checksum(data: &Data) -> std::io::Result<u64> {
    let file = File::open(&data.file)?;
    let keys = (&data.dataset, &data.column, &data.axes, &data.coordinates, data.scale, data.offset, data.fill);
    let keys = format!("{:?}", (file.metadata()?.len(), keys, data.time_unit, data.time_zero, data.interpolation));
    let mut reader = flate2::CrcReader::new(keys.as_bytes().chain(file.take(CHECKED_BYTES)));
    std::io::copy(&mut reader, &mut std::io::sink())?;
    Ok(reader.crc().sum().into())
}

/// Says how the array lies along each axis, as in "25 t from 0 to 24, 8 cells in x".
fn describe(array: &Array, layout: &Layout) -> String {
    let along = |(placed, name): (&Option<(usize, super::place::Sites)>, &str)| {
        let (dimension, sites) = placed.as_ref()?;
        let (count, positions) = (array.dimensions[*dimension].length, &sites.positions);
        Some(match sites.basis {
            Basis::Points => format!("{count} points in {name}"),
            Basis::Cells | Basis::Centres => format!("{count} cells in {name}"),
            Basis::Coordinates if positions.len() > count => format!("{count} values around {name}"),
            Basis::Coordinates => {
                format!("{count} values from {name} = {} to {}", short(positions[0]), short(positions[count - 1]))
            }
        })
    };
    layout.axes.iter().zip(DATA_AXES).filter_map(along).collect::<Vec<_>>().join(", ")
}
