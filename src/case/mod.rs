//! From the text of a case file to a validated, typed case.

mod boundary;
mod calls;
mod changes;
mod choices;
mod data;
mod date;
mod definition;
mod document;
mod domain;
mod encoding;
mod entry;
mod fields;
mod formula;
mod hints;
mod keys;
mod labels;
mod options;
mod other_tools;
mod schedule;
mod schema;
mod scope;
mod series;
#[cfg(test)]
mod tests;
mod traits;
mod writing;

pub(crate) use boundary::Boundary;
pub(crate) use calls::Quantity;
pub(crate) use choices::{Exchange, Interpolation, Operator, Outside, Placement, Quadrature};
pub(crate) use data::{Coordinate, DATA_AXES, Data};
pub(crate) use date::seconds_since_1970;
pub(crate) use definition::Case;
pub(crate) use encoding::decode;
pub(crate) use fields::Field;
pub(crate) use formula::{Formula, Variable};
pub(crate) use keys::MAX_FILE_BYTES;
pub(crate) use labels::Label;
pub(crate) use options::SchemeOptions;
pub(crate) use schedule::{Schedule, Stepping};
pub(crate) use schema::json_schema;
