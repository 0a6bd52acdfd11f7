//! The attributes with which other programs describe a dataset.

use super::Stored;
use hdf5::types::{FixedAscii, VarLenArray, VarLenUnicode};
use hdf5::{Attribute, ObjectReference1, ReferencedObject};

impl Stored {
    pub fn has_attribute(&self, dataset: &str, name: &str) -> bool {
        self.attribute(dataset, name).is_some()
    }

    pub fn number(&self, dataset: &str, name: &str) -> Option<f64> {
        self.attribute(dataset, name)?.read_raw().ok()?.first().copied()
    }

    /// The paths of its dimension scales, by axis. One that is missing is empty.
    pub fn dimensions(&self, dataset: &str) -> Vec<String> {
        let list = self.attribute(dataset, "DIMENSION_LIST").and_then(|list| list.read_raw().ok());
        let path = |scales: &VarLenArray<ObjectReference1>| match self.0.dereference(scales.first()?) {
            Ok(ReferencedObject::Dataset(scale)) => Some(scale.name()),
            _ => None,
        };
        list.unwrap_or_default().iter().map(|scales| path(scales).unwrap_or_default()).collect()
    }

    /// Whether there is such a coordinate, and it falls. A longitude may leap once the other way.
    pub fn falls(&self, coordinate: &str, length: usize) -> bool {
        let mut values = Vec::new();
        self.shape(coordinate).is_ok_and(|shape| shape == [length])
            && self.rows(coordinate, 0..length, 1, &mut values).is_ok()
            && 2 * values.windows(2).filter(|pair| pair[1] < pair[0]).count() >= length
    }

    /// What to add to a negative value, if signed integers stand for unsigned ones.
    pub fn unsigned_offset(&self, dataset: &str) -> Option<f64> {
        let flag = self.attribute(dataset, "_Unsigned")?;
        let fixed = flag.read_raw::<FixedAscii<8>>().ok().and_then(|texts| Some(texts.first()?.as_bytes().to_vec()));
        let text = fixed.or_else(|| Some(flag.read_raw::<VarLenUnicode>().ok()?.first()?.as_bytes().to_vec()))?;
        let size = self.0.dataset(dataset).and_then(|dataset| dataset.dtype()).ok()?.size();
        text.eq_ignore_ascii_case(b"true").then(|| 256f64.powi(size as i32))
    }

    fn attribute(&self, dataset: &str, name: &str) -> Option<Attribute> {
        self.0.dataset(dataset).and_then(|dataset| dataset.attr(name)).ok()
    }
}
