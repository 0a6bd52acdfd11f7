//! A dataset of an HDF5 file, with the axes, the packing and the gaps of NetCDF's conventions.

use super::wanted::{Refusal, Wanted};
use crate::case::Data;
use crate::grid::AXIS_NAMES;
use crate::output::{Stored, row_axis};
use ndarray::ArrayView2;

const NUMBERS: &str = "check that the file is whole, and that the dataset holds real numbers, plain or gzipped";
/// NetCDF leaves this where nothing was written.
const DEFAULT_FILL: f64 = 9.969_209_968_386_869e36;

pub(super) fn read(data: &Data, wanted: Wanted) -> Result<(), Refusal> {
    let stored = Stored::open(&data.file).map_err(|cause| (cause.into(), NUMBERS))?;
    let name = &choose(&stored, data, &wanted)?;
    let mut shape = stored.shape(name).map_err(|cause| (cause.into(), NUMBERS))?;
    let dimensions: Vec<String> = stored.dimensions(name).into_iter().skip(row_axis(&shape)).collect();
    shape.drain(..row_axis(&shape));
    let (lines, per_line) = (
        shape.first().copied().unwrap_or(1),
        shape.iter().skip(1).fold(1, |size: usize, &length| size.saturating_mul(length)),
    );
    let is_turned = match (&shape[..], &wanted.shape[..]) {
        ([_, _], [_, _]) => dimensions.first().is_some_and(|path| names_x(path)),
        ([1, _], [_]) => true,
        _ => false,
    };
    if is_turned {
        shape.reverse();
    }
    wanted.check_shape(&shape)?;
    if shape.first() != wanted.shape.first() {
        return Err((format!("{name} has a leading axis of length 1"), "store it with shape (ny, nx), or (nx)"));
    }
    if stored.has_attribute(name, "MATLAB_class") && shape == [shape[0]; 2] {
        wanted.doubts.push(
            "MATLAB stores a matrix by columns, so its first index is x here; if that is y, save the transpose".into(),
        );
    }
    let usual_names = if is_turned || wanted.shape.len() == 1 { ["x", "y"] } else { ["y", "x"] };
    let falls = [(0, lines), (1, per_line)].map(|(axis, length)| {
        dimensions
            .get(axis)
            .map(String::as_str)
            .into_iter()
            .chain([usual_names[axis]])
            .any(|path| stored.falls(path, length))
    });
    let unpack = unpacking(&stored, name);
    if !is_turned && falls == [false; 2] {
        let receive =
            |row, values: ArrayView2<f64>| (wanted.receive)(row, &values.iter().map(&unpack).collect::<Vec<f64>>());
        return stored.visit(name, wanted.rows, receive).map(drop).map_err(|cause| (cause.into(), NUMBERS));
    }
    let (width, rows) = (wanted.width(), wanted.rows);
    let mut slab = vec![0.0; rows.len() * width];
    let place = |first: usize, values: ArrayView2<f64>| {
        for (number, value) in (first * per_line..).zip(&values) {
            let rising =
                |axis: usize, index: usize| if falls[axis] { [lines, per_line][axis] - 1 - index } else { index };
            let (line, entry) = (rising(0, number / per_line), rising(1, number % per_line));
            let (row, column) = if is_turned { (entry, line) } else { (line, entry) };
            if rows.contains(&row) {
                slab[(row - rows.start) * width + column] = unpack(value);
            }
        }
    };
    stored.visit(name, 0..lines, place).map_err(|cause| (cause.into(), NUMBERS))?;
    (wanted.receive)(rows.start, &slab);
    Ok(())
}

fn names_x(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or_default().to_lowercase();
    ["x", "nx", "lon", "east"].iter().any(|start| name.starts_with(start))
}

/// The dataset that is named, or else the only one that can be meant.
fn choose(stored: &Stored, data: &Data, wanted: &Wanted) -> Result<String, Refusal> {
    let mut names = stored.datasets();
    let list = names.iter().take(20).cloned().collect::<Vec<_>>().join(", ");
    if let Some(name) = &data.dataset {
        let missing = |_| (format!("it has no dataset {name}, but these: {list}"), "correct `dataset`");
        return stored.shape(name).map(|_| name.clone()).map_err(missing);
    }
    let is_a_coordinate = |name: &str| AXIS_NAMES.contains(&name) || stored.has_attribute(name, "REFERENCE_LIST");
    names.retain(|name| !is_a_coordinate(name));
    if names.len() > 1 {
        let points: usize = wanted.shape.iter().product();
        let size = |shape: Vec<usize>| shape.into_iter().fold(1, usize::saturating_mul);
        names.retain(|name| stored.shape(name).is_ok_and(|shape| size(shape) == points));
    }
    match &names[..] {
        [name] => Ok(name.clone()),
        _ => Err((format!("its datasets are: {list}"), "choose one with `dataset = \"…\"`")),
    }
}

/// From a stored number to its value, or to NaN for a gap.
fn unpacking(stored: &Stored, name: &str) -> impl Fn(&f64) -> f64 + use<> {
    let [scale, offset, fill, missing] =
        ["scale_factor", "add_offset", "_FillValue", "missing_value"].map(|attribute| stored.number(name, attribute));
    // A marker may have more digits than the values.
    let gaps: Vec<f64> = [fill, missing, Some(DEFAULT_FILL)]
        .into_iter()
        .flatten()
        .flat_map(|gap| [gap, f64::from(gap as f32)])
        .collect();
    let wrap = stored.unsigned_offset(name).unwrap_or(0.0);
    move |&value| match gaps.contains(&value) {
        true => f64::NAN,
        false => (value + if value < 0.0 { wrap } else { 0.0 }) * scale.unwrap_or(1.0) + offset.unwrap_or(0.0),
    }
}
