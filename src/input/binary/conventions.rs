//! Chooses a variable of a NetCDF or HDF5 file, and finds its coordinates among the others.

use super::variable::{Variable, last_part};
use crate::case::Data;
use crate::expr::TABLE_AXES;
use crate::grid::{AXIS_NAMES, Grid};
use crate::input::array::{Array, Dimension, Kind, Refusal, TIME, are_indices, is_monotonic};
use crate::input::names::{axis_of_column, axis_of_dimension};

/// A coordinate may have this many entries, which take 2 GiB.
const MAX_LABELS: usize = 1 << 28;
const NAMES_IN_A_MESSAGE: usize = 20;
/// Two lines of a coordinate are the same if they differ by less than this share of its range.
const SAME_LINE: f64 = 1e-6;

pub(super) struct Catalogue {
    pub variables: Vec<Variable>,
    pub is_netcdf: bool,
}

impl Catalogue {
    pub fn array(&self, kind: Kind, data: &Data, grid: &Grid) -> Result<Array, Refusal> {
        let variable = self.choose(data, grid)?;
        let mut array = Array::new(kind, Vec::new(), variable.values.clone());
        array.packing = variable.packing(self.is_netcdf);
        let named = (0..TABLE_AXES).filter_map(|axis| Some((axis, data.coordinate_name(axis)?)));
        let named: Vec<(usize, &str)> = named.collect();
        let by_length = self.coordinates_by_length(variable, data, grid);
        let mut used = Vec::new();
        for (index, by_length) in by_length.into_iter().enumerate() {
            let id = &variable.dimensions[index];
            let own = self.variables.iter().find(|other| other.path == *id).or(by_length);
            let chosen = named.iter().find(|(_, name)| {
                let lies_along =
                    |other: &Variable| !id.is_empty() && other.dimensions.contains(id) && other.shape.len() == 1;
                last_part(id) == *name
                    || self
                        .find(name)
                        .is_some_and(|other| lies_along(other) || own.is_some_and(|own| own.path == other.path))
            });
            used.extend(chosen);
            let mut dimension = match chosen {
                Some(&(axis, name)) => {
                    Dimension { axis: Some(axis), ..self.dimension(variable, index, self.find(name).or(own))? }
                }
                None => self.with_auxiliaries(variable, (index, own), grid, &mut array.doubts)?,
            };
            dimension
                .labels
                .iter_mut()
                .filter(|_| dimension.axis == Some(1))
                .for_each(|labels| unwrap_longitude(labels));
            array.dimensions.push(dimension);
        }
        if let Some((_, name)) = named.iter().find(|pair| !used.contains(pair)) {
            let rule = format!("{} has no coordinate {name}; the file holds: {}", variable.path, self.list());
            return Err((rule, "correct `coordinates`"));
        }
        let swapped = match variable.shape[..] {
            [rows, columns] if rows == columns => Some(r#"["x", "y"]"#),
            [_, rows, columns] if rows == columns && grid.dimensions() == 3 => Some(r#"["z", "x", "y"]"#),
            _ => None,
        };
        if let Some(axes) = swapped.filter(|_| !variable.text("MATLAB_class").is_empty() && data.axes.is_none()) {
            array.doubts.push(format!(
                "MATLAB stores a matrix by columns, so its first index is x here; if that is y, give axes = {axes}"
            ));
        }
        Ok(array)
    }

    fn find(&self, path: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.path == path.trim_start_matches('/'))
    }

    fn list(&self) -> String {
        let names = self.variables.iter().filter(|variable| !variable.is_a_bare_dimension());
        names.take(NAMES_IN_A_MESSAGE).map(|variable| variable.path.as_str()).collect::<Vec<_>>().join(", ")
    }

    /// Returns the variable that is named, or else the only one that can be meant.
    fn choose(&self, data: &Data, grid: &Grid) -> Result<&Variable, Refusal> {
        if let Some(name) = &data.dataset {
            let missing = || (format!("it has no dataset {name}, but these: {}", self.list()), "correct `dataset`");
            return self.find(name).ok_or_else(missing);
        }
        let describes_another = |variable: &Variable| {
            let refers = |other: &Variable| {
                let mut names =
                    ["coordinates", "bounds"].into_iter().flat_map(|list| other.text(list).split_whitespace());
                other.dimensions.contains(&variable.path) || names.any(|name| name == variable.name())
            };
            let is_named = (0..TABLE_AXES).any(|axis| data.coordinate_name(axis) == Some(&variable.path));
            is_a_coordinate(&variable.path, grid) || is_named || self.variables.iter().any(refers)
        };
        let mut left: Vec<&Variable> = self.variables.iter().filter(|variable| !describes_another(variable)).collect();
        let size = |variable: &Variable| variable.shape.iter().copied().fold(1, usize::saturating_mul);
        let tests: [&dyn Fn(&Variable) -> bool; 3] = [
            &|variable| size(variable) > 1,
            &|variable| variable.long_dimensions().len() > 1 || axis_of_column(variable.name()).is_none(),
            &|variable| size(variable) == grid.points(),
        ];
        for test in tests {
            if left.iter().any(|variable| test(variable)) {
                left.retain(|variable| test(variable));
            }
        }
        match left[..] {
            [variable] => Ok(variable),
            _ if self.variables.is_empty() => Err(("it has no datasets".into(), "write the array into it")),
            _ => Err((format!("its datasets are: {}", self.list()), "choose one with `dataset = \"…\"`")),
        }
    }

    /// A plain HDF5 file ties no coordinate to a dimension, but may hold vectors named x, y, z or t beside the array.
    /// They are taken in the usual order if their lengths allow it, and otherwise by their lengths.
    fn coordinates_by_length(&self, variable: &Variable, data: &Data, grid: &Grid) -> Vec<Option<&Variable>> {
        let (long, mut found) = (variable.long_dimensions(), vec![None; variable.shape.len()]);
        let group = variable.path.strip_suffix(variable.name()).unwrap_or_default();
        let vector = |axis: usize| {
            let is_named =
                |other: &&Variable| axis_of_column(other.name()) == Some(axis) && other.path != variable.path;
            let within = |group: &str| {
                self.variables
                    .iter()
                    .filter(is_named)
                    .find(|other| other.path.strip_suffix(other.name()) == Some(group))
            };
            let vector = data
                .coordinate_name(axis)
                .map_or_else(|| within(group).or_else(|| within("")), |name| self.find(name))?;
            vector.long_dimensions().try_into().ok().map(|[dimension]: [usize; 1]| (vector, vector.shape[dimension]))
        };
        let in_space = (1..=grid.dimensions()).rev();
        let usual: Vec<usize> =
            (long.len() > grid.dimensions()).then_some(TIME).into_iter().chain(in_space.clone()).collect();
        let order = data.axes.as_ref().unwrap_or(&usual);
        for axis in in_space.rev().chain([TIME]) {
            let Some((vector, length)) = vector(axis) else { continue };
            let is_free = |&&dimension: &&usize| {
                variable.shape[dimension] == length
                    && variable.dimensions[dimension].is_empty()
                    && found[dimension].is_none()
            };
            let expected = order.iter().zip(&long).find(|(other, _)| **other == axis && order.len() == long.len());
            // A vector of times may have an axis's length by chance, so it needs the other axes to be known.
            let is_plausible = axis != TIME || found.iter().flatten().count() + 1 == long.len();
            let by_length = || long.iter().find(is_free).filter(|_| is_plausible);
            if let Some(&dimension) = expected.map(|(_, dimension)| dimension).filter(is_free).or_else(by_length) {
                found[dimension] = Some(vector);
            }
        }
        found
    }

    fn dimension(
        &self,
        variable: &Variable,
        index: usize,
        coordinate: Option<&Variable>,
    ) -> Result<Dimension, Refusal> {
        let (length, id) = (variable.shape[index], &variable.dimensions[index]);
        let axis = coordinate.and_then(Variable::axis).or_else(|| axis_of_dimension(last_part(id)));
        let is_usable = |coordinate: &&Variable| coordinate.number.is_some() && !coordinate.is_a_bare_dimension();
        let Some(coordinate) = coordinate.filter(is_usable) else {
            return Ok(Dimension { axis, ..Dimension::plain(length) });
        };
        let along = coordinate.shape.iter().position(|&other| other == length && length > 0);
        let labels = along.map(|along| self.line(coordinate, along, false)).transpose()?;
        // A scale that was never written holds one number throughout.
        let labels =
            labels.filter(|labels| length == 1 || labels.iter().any(|label| label.to_bits() != labels[0].to_bits()));
        Ok(Dimension { length, axis, labels, clock: coordinate.clock() })
    }

    /// Where a dimension has only an index or no coordinate at all, an auxiliary coordinate may serve (CF, section 5).
    fn with_auxiliaries(
        &self,
        variable: &Variable,
        (index, own): (usize, Option<&Variable>),
        grid: &Grid,
        doubts: &mut Vec<String>,
    ) -> Result<Dimension, Refusal> {
        let (id, dimension) = (&variable.dimensions[index], self.dimension(variable, index, own)?);
        let has_labels = dimension.labels.as_ref().is_some_and(|labels| !are_indices(labels));
        if id.is_empty() || dimension.length < 2 || (has_labels && dimension.axis.is_some()) {
            return Ok(dimension);
        }
        let is_listed = |other: &&Variable| {
            variable.text("coordinates").split_whitespace().any(|name| last_part(name) == other.name())
        };
        let is_a_candidate = |other: &&Variable| {
            other.path != *id
                && other.path != variable.path
                && other.number.is_some()
                && (is_listed(other) || is_a_coordinate(other.name(), grid))
        };
        let mut candidates: Vec<&Variable> = self.variables.iter().filter(is_a_candidate).collect();
        candidates.sort_by_key(|other| other.axis().is_none_or(|axis| axis == TIME));
        for other in candidates {
            let axis = other.axis().filter(|&axis| dimension.axis.is_none_or(|own| own == axis));
            let along = other.dimensions.iter().position(|other| other == id);
            // A vector that is tied to no dimension is known by its name and its length.
            let along = along.or((other.dimensions == [""] && axis == dimension.axis).then_some(0));
            let (Some(along), Some(_)) = (along.filter(|&along| other.shape[along] == dimension.length), axis) else {
                continue;
            };
            let (first, last) = (self.line(other, along, false)?, self.line(other, along, true)?);
            let range = (first[dimension.length - 1] - first[0]).abs();
            let is_straight = first.iter().zip(&last).all(|(a, b)| (a - b).abs() <= SAME_LINE * range);
            if is_straight && (is_monotonic(&first) || (other.shape.len() == 1 && range > 0.0)) {
                return Ok(Dimension { length: dimension.length, axis, labels: Some(first), clock: other.clock() });
            }
            if !is_straight && range > 0.0 && !has_labels && doubts.is_empty() {
                doubts.push(format!(
                    "its coordinate {} is curved, and is not used; regrid it onto straight axes",
                    other.path
                ));
            }
        }
        Ok(dimension)
    }

    /// Reads a coordinate along one dimension, at the first or the last entry of the others.
    fn line(&self, coordinate: &Variable, along: usize, is_last: bool) -> Result<Vec<f64>, Refusal> {
        if coordinate.shape[along] > MAX_LABELS || coordinate.shape.contains(&0) {
            return Err((
                format!("its coordinate {} has {:?} entries", coordinate.path, coordinate.shape),
                "write it again",
            ));
        }
        let picks = coordinate.shape.iter().enumerate().map(|(dimension, &length)| match dimension == along {
            true => (0..length).collect(),
            false => vec![usize::from(is_last) * (length - 1)],
        });
        // An index may well reach the default fill of a narrow type.
        let packing = coordinate.packing(false);
        Ok(coordinate.values.take(&picks.collect::<Vec<_>>())?.into_iter().map(|label| packing.unpack(label)).collect())
    }
}

/// Below 3D, z is a common name for the values themselves.
fn is_a_coordinate(name: &str, grid: &Grid) -> bool {
    AXIS_NAMES[..grid.dimensions().max(2)].contains(&name)
}

/// A longitude may leap once by 360°, against its direction.
fn unwrap_longitude(labels: &mut [f64]) {
    const TURN: f64 = 360.0;
    let Some(leap) = labels.windows(2).position(|pair| (pair[1] - pair[0]).abs() > 0.5 * TURN) else { return };
    let mut unwrapped = labels.to_vec();
    unwrapped[leap + 1..].iter_mut().for_each(|label| *label -= TURN.copysign(labels[leap + 1] - labels[leap]));
    let is_a_whole_turn = |step: f64| (unwrapped[labels.len() - 1] - unwrapped[0]).abs() + 1.5 * step.abs() > TURN;
    // Longitudes all around the globe are in order once they are sorted.
    if !is_monotonic(labels) && is_monotonic(&unwrapped) && !is_a_whole_turn(unwrapped[1] - unwrapped[0]) {
        labels.copy_from_slice(&unwrapped);
    }
}
