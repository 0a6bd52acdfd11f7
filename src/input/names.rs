//! Tells an axis, or a unit of time, by its name.

use super::array::TIME;

/// These are the usual names of t, x, y and z.
const NAMES: [&[&str]; 4] = [
    &["t", "time", "times", "date", "datetime", "date_time", "timestamp"],
    &["x", "lon", "longitude", "easting"],
    &["y", "lat", "latitude", "northing"],
    &["z"],
];
/// The name of a dimension may also begin with one of these, or be CF's standard name.
const PREFIXES: [&[&str]; 4] = [
    &["time", "valid_time", "ocean_time", "xtime", "year"],
    &["x", "nx", "lon", "rlon", "east", "west_east", "projection_x", "grid_lon"],
    &["y", "ny", "lat", "rlat", "north", "south_north", "projection_y", "grid_lat"],
    &["z", "nz", "depth", "height", "alt", "lev"],
];
const LENGTHS: [&str; 9] = ["m", "km", "cm", "mm", "um", "µm", "nm", "ft", "deg"];

/// Returns the seconds in a unit of time.
pub(super) fn seconds_in(unit: &str) -> Option<f64> {
    Some(match unit.trim().to_lowercase().as_str() {
        "ns" | "nanoseconds" => 1e-9,
        "us" | "µs" | "microseconds" => 1e-6,
        "ms" | "milliseconds" => 1e-3,
        "s" | "sec" | "second" | "seconds" => 1.0,
        "min" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86400.0,
        _ => return None,
    })
}

/// Splits a heading such as "x (m)", "t/s" or "time_h" into its name and its unit.
pub(super) fn name_and_unit(heading: &str) -> (&str, &str) {
    let is_a_unit = |(_, unit): &(&str, &str)| LENGTHS.contains(&unit.trim()) || seconds_in(unit).is_some();
    let in_brackets = heading.split_once(['(', '[']).filter(|_| heading.ends_with([')', ']']));
    let parts = in_brackets.or_else(|| heading.rsplit_once(['/', '_', ' ']).filter(is_a_unit));
    parts.map_or((heading, ""), |(name, unit)| (name.trim(), unit.trim_end_matches([')', ']']).trim()))
}

/// Returns the axis that a column's heading names. A capital T is a temperature.
pub(super) fn axis_of_column(heading: &str) -> Option<usize> {
    let name = Some(name_and_unit(heading).0).filter(|name| *name != "T")?.to_lowercase();
    NAMES.iter().position(|names| names.contains(&name.as_str()))
}

/// Returns the seconds in the unit of a heading such as "Elapsed (min)", "time_h" or "Hours".
pub(super) fn unit_of_time(heading: &str) -> Option<f64> {
    seconds_in(name_and_unit(heading).1).or(seconds_in(heading).filter(|_| heading.len() > "min".len()))
}

/// Says whether a heading has a unit of time beyond doubt, as "k_s" does not.
pub(super) fn is_a_duration(heading: &str) -> bool {
    unit_of_time(heading).is_some() && (heading.ends_with([')', ']']) || name_and_unit(heading).1.is_empty())
}

/// Returns the axis that the name of an array's dimension suggests.
pub(super) fn axis_of_dimension(name: &str) -> Option<usize> {
    let lower = name.to_lowercase();
    let by_prefix = || PREFIXES.iter().position(|prefixes| prefixes.iter().any(|prefix| lower.starts_with(prefix)));
    axis_of_column(name).or_else(by_prefix).or((lower == "nt").then_some(TIME))
}
