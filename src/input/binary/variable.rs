//! A variable of a NetCDF or HDF5 file, with what its attributes say of its values and its axis.

use super::number::{Class, Number};
use crate::case::seconds_since_1970;
use crate::input::array::{Clock, TIME, Values};
use crate::input::names::{axis_of_dimension, seconds_in};
use crate::input::packing::Packing;
use std::collections::HashMap;
use std::rc::Rc;

/// NetCDF leaves this in a floating-point variable where nothing was written.
const FLOAT_FILL: f64 = 9.969_209_968_386_869e36;

pub(super) enum Attribute {
    Text(String),
    Integers(Vec<f64>),
    Floats(Vec<f64>),
}

pub(super) struct Variable {
    /// The path has no leading slash.
    pub path: String,
    pub shape: Vec<usize>,
    /// Each dimension has the path of its coordinate variable, or its bare name, or else an empty text.
    pub dimensions: Vec<String>,
    pub attributes: HashMap<String, Attribute>,
    pub number: Option<Number>,
    /// HDF5 gives this number for entries that were never written, if the writer chose one.
    pub own_fill: Option<f64>,
    pub values: Rc<dyn Values>,
}

impl Variable {
    pub fn name(&self) -> &str {
        last_part(&self.path)
    }

    pub fn text(&self, name: &str) -> &str {
        if let Some(Attribute::Text(text)) = self.attributes.get(name) { text.trim() } else { "" }
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        match self.attributes.get(name) {
            Some(Attribute::Integers(numbers) | Attribute::Floats(numbers)) => numbers.clone(),
            Some(Attribute::Text(text)) => text.split([' ', ',']).filter_map(|word| word.parse().ok()).collect(),
            None => Vec::new(),
        }
    }

    /// Returns the dimensions that have more than one entry.
    pub fn long_dimensions(&self) -> Vec<usize> {
        (0..self.shape.len()).filter(|&dimension| self.shape[dimension] > 1).collect()
    }

    /// NetCDF-4 keeps an unwritten dataset for each dimension that has no coordinates.
    pub fn is_a_bare_dimension(&self) -> bool {
        self.text("NAME").starts_with("This is a netCDF dimension but not")
    }

    /// Returns which of t, x, y and z this coordinate is, by section 4 of the CF conventions or else by its name.
    pub fn axis(&self) -> Option<usize> {
        let units = self.text("units").to_lowercase().replace("degrees", "degree");
        let by_units = [units.contains(" since "), units.starts_with("degree_e"), units.starts_with("degree_n")];
        let declared = ["T", "X", "Y", "Z"].iter().position(|axis| self.text("axis").eq_ignore_ascii_case(axis));
        let by_name =
            || [self.text("standard_name"), self.name(), self.text("NAME")].into_iter().find_map(axis_of_dimension);
        declared.or(by_units.iter().position(|&is_so| is_so)).or_else(by_name)
    }

    pub fn clock(&self) -> Option<Clock> {
        let units = Some(self.text("units")).filter(|_| self.axis().is_none_or(|axis| axis == TIME))?;
        let Some((unit, date)) = units.split_once(" since ") else { return seconds_in(units).map(Clock::Elapsed) };
        let is_gregorian = ["", "standard", "gregorian", "proleptic_gregorian"].contains(&self.text("calendar"));
        Some(Clock::Since(seconds_in(unit)?, seconds_since_1970(date).filter(|_| is_gregorian)))
    }

    /// Follows sections 2.5.1 and 8.1 of the CF conventions.
    pub fn packing(&self, is_netcdf: bool) -> Packing {
        let first = |name| self.numbers(name).first().copied();
        let is_unsigned = self.text("_Unsigned").eq_ignore_ascii_case("true");
        let mut packing = Packing {
            markers: [self.numbers("_FillValue"), self.numbers("missing_value"), vec![FLOAT_FILL]].concat(),
            wrap: self.number.filter(|_| is_unsigned).map_or(0.0, |number| 256f64.powi(number.size as i32)),
            scale: first("scale_factor").unwrap_or(1.0),
            offset: first("add_offset").unwrap_or(0.0),
            ..Packing::default()
        };
        // A fill value of 0 is HDF5's default, and makes an array sparse.
        packing.markers.extend(self.own_fill.filter(|&fill| fill != 0.0 && !is_unsigned));
        if first("_FillValue").is_none() && !is_unsigned {
            packing.markers.extend(self.number.and_then(|number| default_fill(number, is_netcdf)));
        }
        let is_packed = self.number.is_some_and(|number| number.class != Class::Float);
        for (name, entry, end) in
            [("valid_min", 0, 0), ("valid_max", 0, 1), ("valid_range", 0, 0), ("valid_range", 1, 1)]
        {
            let Some(&limit) = self.numbers(name).get(entry) else { continue };
            // A limit in floating point on packed integers is meant for the unpacked values.
            match self.attributes[name] {
                Attribute::Floats(_) if is_packed => packing.valid[1][end] = limit,
                _ => packing.valid[0][end] = packing.unsigned(limit),
            }
        }
        packing
    }
}

/// Returns what NetCDF leaves in an integer variable where nothing was written. Outside NetCDF the narrow types use
/// their whole range, as a mask of 0 and 255 does.
fn default_fill(Number { class, size, .. }: Number, is_netcdf: bool) -> Option<f64> {
    let range = 256f64.powi(size as i32);
    match class {
        Class::Signed if is_netcdf || size > 1 => Some(1.0 - 0.5 * range),
        Class::Unsigned if is_netcdf || size > 2 => Some(range - 1.0),
        _ => None,
    }
}

pub(super) fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or_default()
}
