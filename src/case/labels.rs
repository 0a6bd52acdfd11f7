//! `units` and `long_name`: how the fields, the axes and the time are described in files and pictures.

use super::entry::{Entry, Table};
use super::keys;
use crate::error::Result;
use crate::grid::AXIS_NAMES;
use std::collections::BTreeMap;

/// A label describes a quantity. It converts nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Label {
    pub long_name: Option<String>,
    pub units: Option<String>,
}

impl Label {
    /// Returns what is given, under the attribute names of the CF conventions.
    pub fn attributes(&self) -> impl Iterator<Item = (&'static str, &str)> {
        [("long_name", &self.long_name), ("units", &self.units)]
            .into_iter()
            .filter_map(|(name, text)| Some((name, text.as_deref()?)))
    }

    fn read<'a, 'b: 'a>(find: impl Fn(&str) -> Option<&'a Entry<'b>>) -> Result<Self> {
        let text = |key| -> Result<Option<String>> {
            Ok(find(key).map(Entry::text).transpose()?.filter(|text| !text.is_empty()).map(String::from))
        };
        Ok(Self { long_name: text("long_name")?, units: text("units")? })
    }
}

/// The labels by the names that formulas use: `t`, those of the axes, and those of the fields.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels(BTreeMap<String, Label>);

impl Labels {
    pub fn of(&self, name: &str) -> Label {
        self.0.get(name).cloned().unwrap_or_default()
    }
}

pub(super) fn read(domain: &Table, dimensions: usize, time: &Table, fields: &[Entry]) -> Result<Labels> {
    let axes = &AXIS_NAMES[..dimensions];
    let mut labels = BTreeMap::from([("t".into(), Label::read(|key| time.get(key))?)]);
    let shared_units = domain.get("units").filter(|entry| entry.text().is_ok());
    let units = if shared_units.is_some() { Vec::new() } else { by_axis(domain, "units", axes)? };
    let long_names = by_axis(domain, "long_name", axes)?;
    for &axis in axes {
        let label = Label::read(|key| match key {
            "units" => shared_units.or(units.iter().find(|entry| entry.name() == axis)),
            _ => long_names.iter().find(|entry| entry.name() == axis),
        });
        labels.insert(axis.into(), label?);
    }
    for field in fields {
        let table = field.table(keys::FIELD)?;
        labels.insert(field.name().into(), Label::read(|key| table.get(key))?);
    }
    Ok(Labels(labels))
}

fn by_axis<'a>(domain: &Table<'a>, key: &str, axes: &[&str]) -> Result<Vec<Entry<'a>>> {
    let Some(entry) = domain.get(key) else { return Ok(Vec::new()) };
    let remedy = format!("name the axis, as in {key} = {{ x = \"…\" }}");
    let members = entry.members().map_err(|_| entry.refuse("must be a table of axes", remedy))?;
    match members.iter().find(|member| !axes.contains(&member.name())) {
        Some(stray) => {
            Err(stray.refuse(format!("the domain has no {} axis", stray.name()), format!("use {}", axes.join(", "))))
        }
        None => Ok(members),
    }
}
