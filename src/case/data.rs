//! `[data]`: the files that hold arrays and records, and the keys that say how to read them.

use super::choices::{Interpolation, Outside, Placement};
use super::entry::{Entry, Table};
use super::keys;
use super::scope::Scope;
use crate::error::Result;
use crate::expr::TABLE_AXES;
use std::path::{Path, PathBuf};

/// Data may have these axes. The time comes first, and then the axes of the grid.
pub(crate) const DATA_AXES: [&str; TABLE_AXES] = ["t", "x", "y", "z"];

#[derive(Clone, Debug, Default)]
pub(crate) struct Data {
    pub name: String,
    pub file: PathBuf,
    pub dataset: Option<String>,
    pub column: Option<String>,
    /// Each axis of the array, in the file's order, is one of [`DATA_AXES`].
    pub axes: Option<Vec<usize>>,
    pub coordinates: [Option<Coordinate>; TABLE_AXES],
    /// A coordinate of the case is scale·(that of the file) + offset.
    pub scale: [Option<f64>; TABLE_AXES],
    pub offset: [Option<f64>; TABLE_AXES],
    /// The case's unit of time has this many seconds.
    pub time_unit: Option<f64>,
    /// This is the date at t = 0, in seconds since 1970.
    pub time_zero: Option<f64>,
    pub placement: Option<Placement>,
    pub interpolation: Option<Interpolation>,
    pub outside: Outside,
    /// These stored numbers mark gaps, in place of those that the file declares.
    pub missing: Option<Vec<f64>>,
    pub fill: Option<f64>,
    pub separator: Option<char>,
    pub decimal: Option<char>,
    pub skip: Option<usize>,
    /// Each colour of an image, as red, green and blue, stands for a value.
    pub colors: Vec<([u8; 3], f64)>,
    /// The case gave these keys for another file, which an override has replaced. This file may have no use for them.
    pub inherited_keys: Vec<&'static str>,
    /// Once the file has been read, this tells the user how it was placed.
    pub placed: String,
}

#[derive(Clone, Debug)]
pub(crate) enum Coordinate {
    /// The file holds it in the column or the variable of this name.
    Named(String),
    /// It runs evenly from the first entry to the last.
    Range([f64; 2]),
}

impl Data {
    /// Returns the name that `coordinates` gives to one of [`DATA_AXES`].
    pub fn coordinate_name(&self, axis: usize) -> Option<&str> {
        if let Some(Coordinate::Named(name)) = &self.coordinates[axis] { Some(name) } else { None }
    }
}

/// Paths are relative to the case file.
pub(super) fn read<'a>(entry: &Entry<'a>, case_file: &Path, dimensions: usize, scope: &mut Scope<'a>) -> Result<Data> {
    let (table, known) = (entry.table(keys::DATA)?, &DATA_AXES[..=dimensions]);
    let text = |key| table.optional(key, |entry| entry.text().map(String::from));
    let is_replaced = table.get("file").is_some_and(Entry::is_an_override);
    let is_inherited = |key: &&str| is_replaced && table.get(key).is_some_and(|entry| !entry.is_an_override());
    let data = Data {
        inherited_keys: keys::DATA.iter().map(|key| key.name).filter(is_inherited).collect(),
        name: entry.name().into(),
        file: case_file.parent().unwrap_or(Path::new("")).join(table.required("file", "\"rock.npy\"")?.path()?),
        dataset: text("dataset")?,
        column: text("column")?,
        axes: table.optional("axes", |entry| axes(entry, known))?,
        coordinates: by_axis(&table, "coordinates", known, |entry| coordinate(entry, scope))?,
        scale: by_axis(&table, "scale", known, |entry| match scope.constant(entry)? {
            0.0 => Err(entry.refuse("must not be 0", "give the file's unit in those of the case, such as 1e-3")),
            factor => Ok(factor),
        })?,
        offset: by_axis(&table, "offset", known, |entry| scope.constant(entry))?,
        time_unit: table.optional("time_unit", super::writing::seconds_in_a_unit)?,
        time_zero: table.optional("time_zero", |entry| {
            let refusal = || entry.refuse("must be a date", "write, for example, 2024-03-01 or 2024-03-01T06:00:00");
            super::date::seconds_since_1970(entry.text()?).ok_or_else(refusal)
        })?,
        placement: table.optional("placement", Entry::choice)?,
        interpolation: table.optional("interpolation", Entry::choice)?,
        outside: table.optional("outside", Entry::choice)?.unwrap_or_default(),
        missing: table.optional("missing", |entry| {
            entry.list().unwrap_or(vec![entry.clone()]).iter().map(|entry| scope.constant(entry)).collect()
        })?,
        fill: table.optional("fill", |entry| scope.constant(entry))?,
        separator: table.optional("separator", |entry| mark(entry, &[',', ';', '\t', ' ', '|']))?,
        decimal: table.optional("decimal", |entry| mark(entry, &['.', ',']))?,
        skip: table.optional("skip", |entry| scope.whole(entry, 0, keys::MAX_CELLS))?,
        colors: table.members_of("colors")?.iter().map(|entry| color(entry, scope)).collect::<Result<_>>()?,
        placed: String::new(),
    };
    if let Some(zero) = table.get("time_zero").filter(|_| data.time_unit.is_none()) {
        return Err(zero.refuse("needs `time_unit`", "add the case's unit of time, such as time_unit = \"1h\""));
    }
    Ok(data)
}

fn axis_named(name: &str, entry: &Entry, known: &[&str]) -> Result<usize> {
    let refusal = || entry.refuse(format!("`{name}` is not an axis of this case"), format!("use {}", known.join(", ")));
    known.iter().position(|axis| *axis == name).ok_or_else(refusal)
}

fn axes(entry: &Entry, known: &[&str]) -> Result<Vec<usize>> {
    let names = entry.list().unwrap_or(vec![entry.clone()]);
    let axes = names.iter().map(|name| axis_named(name.text()?, name, known)).collect::<Result<Vec<usize>>>()?;
    if (0..axes.len()).any(|index| axes[..index].contains(&axes[index])) {
        return Err(entry.refuse("names an axis twice", "name each axis of the array once, as in [\"t\", \"x\"]"));
    }
    Ok(axes)
}

fn by_axis<'a, T>(
    table: &Table<'a>,
    key: &str,
    known: &[&str],
    mut read: impl FnMut(&Entry<'a>) -> Result<T>,
) -> Result<[Option<T>; TABLE_AXES]> {
    let mut values = [const { None }; TABLE_AXES];
    for member in table.members_of(key)? {
        values[axis_named(member.name(), &member, known)?] = Some(read(&member)?);
    }
    Ok(values)
}

fn coordinate<'a>(entry: &Entry<'a>, scope: &mut Scope<'a>) -> Result<Coordinate> {
    if entry.list().is_none() {
        return Ok(Coordinate::Named(entry.text()?.into()));
    }
    let ends = entry.list_of(2, "the first and the last coordinate", "[0, 10]")?;
    match [scope.constant(&ends[0])?, scope.constant(&ends[1])?] {
        [first, last] if first == last => {
            Err(entry.refuse("must have two different ends", "write, for example, [0, 10]"))
        }
        ends => Ok(Coordinate::Range(ends)),
    }
}

fn mark(entry: &Entry, known: &[char]) -> Result<char> {
    let list = known.iter().map(|mark| format!("{:?}", mark.to_string())).collect::<Vec<_>>().join(", ");
    let found = entry.text()?.parse().ok().filter(|mark| known.contains(mark));
    found.ok_or_else(|| entry.refuse("is not a known mark", format!("use one of {list}")))
}

fn color<'a>(entry: &Entry<'a>, scope: &mut Scope<'a>) -> Result<([u8; 3], f64)> {
    let digits = entry.name().trim_start_matches('#');
    let Some([_, red, green, blue]) =
        u32::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 6).map(u32::to_be_bytes)
    else {
        return Err(
            entry.refuse_name(format!("`{}` is not a colour", entry.key), "write, for example, \"#ff8000\" = 2")
        );
    };
    Ok(([red, green, blue], scope.constant(entry)?))
}
