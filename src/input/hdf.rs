//! A dataset of an HDF5 file, with the packing and the gaps of NetCDF's conventions.

use super::{Refusal, Wanted};
use crate::case::{AXIS_NAMES, Data};
use crate::output::Stored;

const NUMBERS: &str = "check that the file is whole, and that the dataset holds real numbers, plain or gzipped";

pub(super) fn read(data: &Data, wanted: Wanted) -> Result<(), Refusal> {
    let stored = Stored::open(&data.file).map_err(|cause| (cause, NUMBERS))?;
    let mut names = stored.datasets();
    let list = names.iter().take(20).cloned().collect::<Vec<_>>().join(", ");
    // A snapshot's coordinates are not what is meant.
    names.retain(|name| !AXIS_NAMES.contains(&name.as_str()));
    let name = match (&data.dataset, &names[..]) {
        (Some(name), _) | (None, [name]) => name,
        _ => return Err((format!("its datasets are: {list}"), "choose one with `dataset = \"…\"`")),
    };
    let shape = stored
        .shape(name)
        .map_err(|_| (format!("it has no dataset {name}, but these: {list}"), "correct `dataset`"))?;
    wanted.check_shape(&shape)?;
    if shape.first() != wanted.shape.first() {
        return Err((format!("{name} has a leading axis of length 1"), "store it with shape (ny, nx), or (nx)"));
    }
    if stored.has_attribute(name, "MATLAB_class") && shape == [shape[0]; 2] {
        wanted.doubts.push(
            "MATLAB stores a matrix by columns, so its first index is x here; if that is y, save the transpose".into(),
        );
    }
    let [scale, offset, fill, missing] =
        ["scale_factor", "add_offset", "_FillValue", "missing_value"].map(|attribute| stored.number(name, attribute));
    let unpack = |&value: &f64| match [fill, missing].contains(&Some(value)) {
        true => f64::NAN,
        false => value * scale.unwrap_or(1.0) + offset.unwrap_or(0.0),
    };
    let receive = |row, values: &[f64]| (wanted.receive)(row, &values.iter().map(unpack).collect::<Vec<f64>>());
    stored.visit(name, wanted.rows, receive).map(drop).map_err(|cause| (cause, NUMBERS))
}
