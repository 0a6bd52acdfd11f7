//! Reads the arrays of `[data]`. Each rank keeps only its own slab, and holds no more at any time.

mod cell;
mod csv;
mod hdf;
mod heading;
mod npy;
mod table;

use crate::case::{Case, Data};
use crate::error::{Error, Result};
use crate::grid::{BatchedArray, LineSet, write_rows};

use crate::parallel::Communicator;
use crate::warnings::Warnings;
use ndarray::ArrayView2;
use std::fs::File;
use std::io::{Read, Seek};
use std::ops::Range;

/// The rule that a file breaks, and the remedy.
type Refusal = (String, &'static str);

/// The part of the grid that a reader must deliver.
struct Wanted<'a> {
    /// As in NumPy: (ny, nx), or (nx).
    shape: Vec<usize>,
    /// Along the first of those axes.
    rows: Range<usize>,
    receive: &'a mut dyn FnMut(usize, &[f64]),
    /// Where the file can be read in another way too.
    doubts: &'a mut Vec<String>,
}

impl Wanted<'_> {
    fn width(&self) -> usize {
        self.shape[1..].iter().product()
    }

    /// Axes of length 1 make no difference.
    fn check_shape(&self, found: &[usize]) -> std::result::Result<(), Refusal> {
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
