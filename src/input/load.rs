//! Tells the kind of each file, and stores this rank's rows of its array.

use super::wanted::{Refusal, Wanted};
use super::{csv, hdf, npy};
use crate::case::{Case, Data};
use crate::error::{Error, Result};
use crate::grid::{BatchedArray, LineSet, write_rows};
use crate::parallel::Communicator;
use crate::warnings::Warnings;
use ndarray::ArrayView2;
use std::fs::File;
use std::io::{Read, Seek};

/// Collective.
pub(crate) fn load(
    world: &Communicator,
    case: &Case,
    frame: &LineSet,
    warnings: &mut Warnings,
) -> Result<Vec<BatchedArray>> {
    let load_one = |data: &Data| {
        let (mut lines, mut not_finite) = (BatchedArray::zeros(frame.shape(0)), None);
        let mut receive = |row: usize, values: &[f64]| {
            let position = values.iter().position(|value| !value.is_finite());
            not_finite = not_finite.or(position.map(|index| (row * frame.across.len() + index, values[index])));
            let rows = ArrayView2::from_shape((values.len() / frame.across.len(), frame.across.len()), values);
            write_rows(&mut lines, row - frame.points.start, rows.expect("whole rows"));
        };
        let shape = case.grid.shape();
        let mut doubts = Vec::new();
        let outcome =
            read(data, Wanted { shape, rows: frame.points.clone(), receive: &mut receive, doubts: &mut doubts });
        doubts.into_iter().for_each(|doubt| warnings.push(format!("data.{}: {doubt}", data.name)));
        let outcome = outcome.and(not_finite.map_or(Ok(()), |(number, value)| {
            Err((
                format!("it holds {value} at {}", case.grid.describe(number)),
                "fill the gaps in the array with finite numbers",
            ))
        }));
        let refuse = |(rule, remedy)| {
            Error::bad_input(format!("data.{}: cannot use {}: {rule}\nhelp: {remedy}", data.name, data.file.display()))
        };
        world.agree(outcome.map_err(refuse)).map(|()| lines)
    };
    case.data.iter().map(load_one).collect()
}

/// A file's first bytes tell its kind, whatever its name.
fn read(data: &Data, wanted: Wanted) -> std::result::Result<(), Refusal> {
    let mut start = Vec::new();
    let opened = File::open(&data.file)
        .and_then(|mut file| (&file).take(8).read_to_end(&mut start).and(file.rewind()).map(|()| file));
    let remedy = match data.file.to_string_lossy().contains(|c: char| c.is_control() || c == '\\') {
        true => "write the path with / in place of \\",
        false => "the path is relative to the case file",
    };
    let file = opened.map_err(|cause| (cause.to_string(), remedy))?;
    let is_named_hdf5 = data
        .file
        .extension()
        .is_some_and(|ending| ["h5", "hdf5", "mat"].iter().any(|known| ending.eq_ignore_ascii_case(known)));
    match start[..] {
        _ if start == b"MATLAB 5" => {
            Err(("it is in MATLAB's older format".into(), "save it with -v7.3, or use writematrix"))
        }
        [b'C', b'D', b'F', 1..=5, ..] => Err(("it is in NetCDF's classic format".into(), "save it as NetCDF-4")),
        _ if is_named_hdf5 || start.starts_with(b"\x89HDF") => hdf::read(data, wanted),
        _ if data.dataset.is_some() => {
            Err(("it is not an HDF5 file, so it has no datasets".into(), "remove `dataset`"))
        }
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => npy::read(file, wanted),
        [b'P', b'K', 3, 4, ..] => {
            Err(("it is a zip archive, as .npz and .xlsx files are".into(), "save one array as .npy or CSV"))
        }
        _ => csv::read(file, wanted),
    }
}
