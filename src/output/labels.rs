//! What the CF conventions add to a snapshot: a coordinate for its time, and the names and units of its datasets.

use crate::case::Case;
use crate::grid::AXIS_NAMES;
use crate::parallel::Communicator;
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, File};

/// Returns the name of the time coordinate. A field may be called `time`, but never `t`.
pub(super) fn time_name(case: &Case) -> &'static str {
    if case.fields.iter().any(|field| field.name == "time") { "t" } else { "time" }
}

/// Every rank must call this, once the fields and the axes are written. `open` gets a handle on each dataset.
pub(super) fn write(
    world: &Communicator,
    file: &File,
    case: &Case,
    time: f64,
    open: &mut Vec<Dataset>,
) -> hdf5::Result<()> {
    let clock = time_name(case);
    let coordinate = file.new_dataset::<f64>().shape(()).create(clock)?;
    open.push(coordinate.clone());
    if world.is_root() {
        coordinate.write_scalar(&time)?;
    }
    describe(&coordinate, case.labels.of("t").attributes())?;
    for name in &AXIS_NAMES[..case.grid.dimensions()] {
        describe(&file.dataset(name)?, case.labels.of(name).attributes())?;
    }
    case.named().iter().try_for_each(|field| {
        let label = case.labels.of(&field.name);
        describe(&file.dataset(&field.name)?, label.attributes().chain([("coordinates", clock)]))
    })
}

fn describe<'a>(dataset: &Dataset, mut attributes: impl Iterator<Item = (&'static str, &'a str)>) -> hdf5::Result<()> {
    attributes.try_for_each(|(name, text)| {
        let text = text.parse::<VarLenUnicode>().map_err(|error| error.to_string())?;
        dataset.new_attr::<VarLenUnicode>().create(name)?.write_scalar(&text)
    })
}
