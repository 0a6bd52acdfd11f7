//! The attributes with which other programs describe a dataset.

use super::Stored;
use hdf5::types::{FixedAscii, VarLenArray, VarLenUnicode};
use hdf5::{Attribute, ObjectReference1, ReferencedObject};

/// The coordinate along one axis of a dataset.
pub(crate) struct Dimension {
    pub name: String,
    pub falls: bool,
}

impl Stored {
    pub fn has_attribute(&self, dataset: &str, name: &str) -> bool {
        self.attribute(dataset, name).is_some()
    }

    pub fn number(&self, dataset: &str, name: &str) -> Option<f64> {
        self.attribute(dataset, name)?.read_raw().ok()?.first().copied()
    }

    /// Those of its dimension scales that can be read, by axis.
    pub fn dimensions(&self, dataset: &str) -> Vec<Option<Dimension>> {
        let list = self.attribute(dataset, "DIMENSION_LIST").and_then(|list| list.read_raw().ok());
        let dimension = |scales: &VarLenArray<ObjectReference1>| {
            let ReferencedObject::Dataset(scale) = self.0.dereference(scales.first()?).ok()? else { return None };
            let [length] = scale.shape()[..] else { return None };
            let value = |index: usize| {
                let mut value = Vec::new();
                super::hdf::read_rows(&scale, index..index + 1, 1, &mut value).ok().and(value.pop())
            };
            let falls = value(0).zip(length.checked_sub(1).and_then(value)).is_some_and(|(first, last)| last < first);
            Some(Dimension { name: scale.name().rsplit('/').next()?.to_lowercase(), falls })
        };
        list.unwrap_or_default().iter().map(dimension).collect()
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
