//! Chooses between an array's coordinates and its shape, and says where that is a guess.

use super::labels::Labels;
use super::sites::{Basis, Sites};
use crate::case::{Case, DATA_AXES, Data, Outside, Placement};
use crate::expr::TABLE_AXES;
use crate::grid::{Axis, Grid};
use crate::input::array::{Array, Clock, Dimension, Kind, Refusal, TIME, are_indices};
use crate::input::names::seconds_in;
use crate::input::orient::{Orientation, orient, wrong_shape};
use crate::text::short;
use std::f64::consts::TAU;

/// Labels that span the domain this many times over are more likely in another unit than meant to be cut off.
const ANOTHER_UNIT: f64 = 9.9;
/// These are the smaller ratios of units: a mile and a sea mile in km, an inch in cm, a metre in feet, and a turn.
const UNIT_RATIOS: [f64; 5] = [1.609_344, 1.852, 2.54, 3.280_84, TAU];
/// Two ratios that differ by less than this share are the same.
const SAME_RATIO: f64 = 2e-3;
/// Labels of the grid's shape that span the domain this many times over are worth a warning.
const MUCH_WIDER: f64 = 1.5;
/// Uneven labels may look like the rounded grid by chance, but hardly this many.
const BEYOND_CHANCE: usize = 8;
/// An image is noticeably distorted if its pixels are this much longer than wide.
const DISTORTED: f64 = 1.1;

const CHOOSE: &str = "give placement = \"points\" or \"coordinates\" to say which is meant, or `scale` to convert them";

pub(in crate::input) struct Layout {
    /// Each of t, x, y and z may have a dimension of the array, and the places of its entries.
    pub axes: [Option<(usize, Sites)>; TABLE_AXES],
    /// The places came from the shape of this grid, and another grid would give others.
    pub is_tied_to_the_grid: bool,
    pub doubts: Vec<String>,
}

struct Placer<'a> {
    array: &'a Array,
    data: &'a Data,
    grid: &'a Grid,
    orientation: Orientation,
    layout: Layout,
}

pub(in crate::input) fn place(array: &Array, data: &Data, case: &Case) -> Result<Layout, Refusal> {
    let outcome = place_as_oriented(array, data, case);
    // An array of the grid's shape may call an axis the time, and yet have no times.
    let long: Vec<&Dimension> = array.dimensions.iter().filter(|dimension| dimension.length > 1).collect();
    let is_timeless =
        |dimension: &&Dimension| dimension.axis == Some(TIME) && dimension.labels.as_deref().is_none_or(are_indices);
    let has_the_shape = long.iter().map(|dimension| dimension.length).eq(case.grid.shape());
    if outcome.is_ok()
        || array.kind != Kind::MayBeInOtherUnits
        || data.axes.is_some()
        || !has_the_shape
        || !long.iter().any(is_timeless)
    {
        return outcome;
    }
    let as_stored = Data { axes: Some((1..=long.len()).rev().collect()), ..data.clone() };
    let mut layout = place_as_oriented(array, &as_stored, case).or(outcome)?;
    layout.doubts =
        vec!["it has the grid's shape and no times, so its axis of time is read as one in space; give `axes`".into()];
    Ok(layout)
}

fn place_as_oriented(array: &Array, data: &Data, case: &Case) -> Result<Layout, Refusal> {
    let orientation = orient(array, data, &case.grid)?;
    let layout = Layout { axes: Default::default(), is_tied_to_the_grid: false, doubts: Vec::new() };
    let mut placer = Placer { array, data, grid: &case.grid, orientation, layout };
    for (axis, name) in DATA_AXES.iter().enumerate() {
        let Some(dimension) = orientation[axis] else {
            if placer.has_keys_for(axis) && !array.dimensions.iter().any(|dimension| dimension.axis == Some(axis)) {
                return Err((
                    format!("a key is given for {name}, but it has no such axis"),
                    "name its axes with `axes`, or the column of a table that holds one, as in coordinates = { t = 2 }",
                ));
            }
            continue;
        };
        let labels = Labels::new(&array.dimensions[dimension], axis, data)?;
        let sites = match axis {
            TIME => placer.in_time(dimension, labels, case),
            _ => placer.in_space(dimension, labels, axis),
        }?;
        placer.layout.axes[axis] = Some((dimension, sites));
    }
    placer.check_proportions();
    Ok(placer.layout)
}

impl Placer<'_> {
    fn has_keys_for(&self, axis: usize) -> bool {
        let data = self.data;
        data.coordinates[axis].is_some()
            || data.scale[axis].or(data.offset[axis]).is_some()
            || (axis == TIME && data.time_unit.is_some())
    }

    /// Says whether the array has `count` entries along each axis in space: every one, or those with no coordinates.
    fn has_shape(&self, count: fn(&Axis) -> usize, only_unlabelled: bool) -> bool {
        (1..TABLE_AXES).all(|axis| {
            self.orientation[axis].map(|dimension| &self.array.dimensions[dimension]).is_none_or(|dimension| {
                let is_labelled = dimension.labels.as_ref().is_some_and(|labels| !are_indices(labels));
                dimension.length == count(self.grid.axis(axis - 1))
                    || (only_unlabelled && (is_labelled || self.has_keys_for(axis)))
            })
        })
    }

    fn in_time(&mut self, dimension: usize, labels: Option<Labels>, case: &Case) -> Result<Sites, Refusal> {
        let (start, end, clock) = (case.time.start, case.time.end, self.array.dimensions[dimension].clock);
        if let (Some(Clock::Elapsed(unit) | Clock::Since(unit, _)), Some(named)) = (clock, case.labels.of("t").units)
            && seconds_in(&named).is_some_and(|seconds| seconds != unit)
            && !self.has_keys_for(TIME)
        {
            return Err((
                format!("its times count units of {} s, but time.units is {named:?}", short(unit)),
                "to convert them, give the case's unit here too, as in time_unit = \"1s\"",
            ));
        }
        let no_times =
            || ("its axis of time has no coordinates".into(), "give them, as in coordinates = { t = [0, 10] }");
        let labels = labels.ok_or_else(no_times)?;
        if self.data.outside == Outside::Refuse && !labels.cover([start, end], 0.0) {
            return Err((
                format!("{}, but the run goes from {} to {}", labels.describe("t"), short(start), short(end)),
                "extend the record, convert its times with `time_unit` or with `scale` and `offset`, or give \
                 outside = \"hold\" to keep its first and last values",
            ));
        }
        if let Some(Clock::Since(unit, _)) = clock
            && unit != 1.0
            && !self.has_keys_for(TIME)
            && case.labels.of("t").units.as_deref().and_then(seconds_in).is_none()
        {
            self.layout.doubts.push(format!(
                "its times count units of {} s, and are taken for t as they are; give the case's own unit, as in \
                 time_unit = \"1s\"",
                short(unit)
            ));
        }
        Ok(Sites::new(Basis::Coordinates, labels.positions, labels.indices))
    }

    fn in_space(&mut self, dimension: usize, labels: Option<Labels>, index: usize) -> Result<Sites, Refusal> {
        let (axis, dimension) = (self.grid.axis(index - 1), &self.array.dimensions[dimension]);
        let order = |labels: Option<Labels>| labels.map_or((0..dimension.length).collect(), |labels| labels.indices);
        let is_trusted = self.has_keys_for(index) || self.data.placement == Some(Placement::Coordinates);
        match (labels, self.data.placement) {
            (Some(labels), _) if is_trusted => self.by_coordinates(labels, index),
            (None, Some(Placement::Coordinates)) => Err((
                format!("it has no {} coordinates", DATA_AXES[index]),
                "name them, or give the first and the last, as in coordinates = { x = [0, 10] }",
            )),
            (labels, Some(Placement::Points)) => Ok(periodic(Sites::on_points(axis, order(labels)), axis)),
            (labels, Some(Placement::Cells)) => Ok(periodic(Sites::on_cells(axis, order(labels)), axis)),
            (None, _) => self.by_shape(axis, order(None)),
            (Some(labels), _) if labels.are_the_points_of(axis) => self.by_coordinates(labels, index),
            (Some(labels), _) if dimension.labels.as_deref().is_some_and(are_indices) => {
                self.by_indices(labels, index, dimension.axis.is_some())
            }
            (Some(labels), _) => self.by_labels(labels, index),
        }
    }

    fn by_shape(&mut self, axis: &Axis, indices: Vec<usize>) -> Result<Sites, Refusal> {
        if self.has_shape(Axis::points, true) {
            self.layout.is_tied_to_the_grid = true;
            return Ok(Sites::on_points(axis, indices));
        }
        if self.array.kind != Kind::Image {
            if !self.has_shape(|axis| axis.cells, true) {
                return Err(wrong_shape(self.array, self.grid));
            }
            self.layout.is_tied_to_the_grid = true;
            // A table of one column that has lost a row has the same shape.
            if self.grid.dimensions() == 1 && self.array.has_skipped_a_digit {
                let skipped = &self.array.skipped;
                self.layout.doubts.push(format!(
                    "it is read as one value for each cell{skipped}; if that is right, give placement = \"cells\""
                ));
            }
        }
        Ok(periodic(Sites::on_cells(axis, indices), axis))
    }

    /// Labels that count 0, 1, 2, … are what many programs write when there are no coordinates.
    fn by_indices(&mut self, labels: Labels, index: usize, is_named: bool) -> Result<Sites, Refusal> {
        let (axis, name, count) = (self.grid.axis(index - 1), DATA_AXES[index], labels.positions.len());
        let spans_the_domain = labels.ends() == [axis.low, axis.high];
        let is_shaped = self.has_shape(Axis::points, true) || self.has_shape(|axis| axis.cells, true);
        if self.array.kind != Kind::Columns && !spans_the_domain && (is_shaped || !is_named) {
            let sites = self.by_shape(axis, labels.indices.clone())?;
            if is_named {
                let start = labels.describe(name);
                self.layout.doubts.push(format!("{start} in steps of 1, so it is taken for an index; {CHOOSE}"));
            }
            return Ok(sites);
        }
        let doubt =
            format!("{} in steps of 1, and is taken for a coordinate, not an index; {CHOOSE}", labels.describe(name));
        let is_suspect = labels.span() > ANOTHER_UNIT * axis.length() || [axis.cells, axis.points()].contains(&count);
        self.layout.doubts.extend((is_suspect && !spans_the_domain).then_some(doubt));
        self.by_coordinates(labels, index)
    }

    fn by_labels(&mut self, labels: Labels, index: usize) -> Result<Sites, Refusal> {
        let (axis, name) = (self.grid.axis(index - 1), DATA_AXES[index]);
        let against =
            format!("{}, and the domain's from {} to {}", labels.describe(name), short(axis.low), short(axis.high));
        let has_the_shape = self.has_shape(Axis::points, false) && self.orientation[TIME].is_none();
        let last = if has_the_shape { axis.coordinate(axis.points() - 1) } else { axis.high };
        let ratio = labels.span() / (last - axis.low);
        let is_near = |other: f64| (ratio / other - 1.0).abs() < SAME_RATIO;
        if has_the_shape && self.array.kind == Kind::MayBeInOtherUnits {
            let is_normalised = labels.ends() == [0.0, 1.0] && ratio > MUCH_WIDER;
            let is_another_unit = ratio > ANOTHER_UNIT || UNIT_RATIOS.into_iter().any(is_near) || is_normalised;
            // Labels with too few digits are uneven, or even repeat themselves.
            let repeat = !labels.positions.is_sorted_by(|a, b| a < b) && labels.indices.is_sorted();
            let are_rounded = labels.are_roughly_the_points_of(axis);
            let is_too_coarse = repeat || (are_rounded && axis.points() >= BEYOND_CHANCE);
            if are_rounded && !is_too_coarse && self.covers(&labels, axis) {
                self.layout
                    .doubts
                    .push(format!("its {name} is taken to be uneven, but may be the grid's, rounded; {CHOOSE}"));
            }
            if is_too_coarse || (labels.are_spaced_like(axis) && (is_another_unit || !self.covers(&labels, axis))) {
                self.layout
                    .doubts
                    .push(format!("{against}; it has the grid's shape, so it is read by position; {CHOOSE}"));
                self.layout.is_tied_to_the_grid = true;
                return Ok(Sites::on_points(axis, labels.indices));
            }
        }
        let is_a_power_of_ten = ratio > ANOTHER_UNIT && is_near(10f64.powf(ratio.log10().round()));
        if is_a_power_of_ten || (has_the_shape && ratio > MUCH_WIDER) {
            self.layout.doubts.push(format!("{against}, so only a part of it is used; {CHOOSE}"));
        }
        self.by_coordinates(labels, index)
    }

    fn covers(&self, labels: &Labels, axis: &Axis) -> bool {
        // A pixel reaches half a spacing beyond its centre.
        let margin = if self.array.kind == Kind::Image { 0.5 } else { 0.0 };
        self.data.outside == Outside::Hold
            || labels.cover([axis.low, axis.coordinate(axis.points() - 1)], margin)
            || labels.are_centres_in(axis)
            || labels.fill_a_period_of(axis)
    }

    fn by_coordinates(&self, labels: Labels, index: usize) -> Result<Sites, Refusal> {
        let (axis, name) = (self.grid.axis(index - 1), DATA_AXES[index]);
        if labels.are_the_points_of(axis) {
            return Ok(Sites::on_points(axis, labels.indices));
        }
        if !self.covers(&labels, axis) {
            return Err((
                format!(
                    "{}, which does not cover the domain's {} to {}{}",
                    labels.describe(name),
                    short(axis.low),
                    short(axis.high),
                    self.array.skipped
                ),
                "convert its coordinates with `scale` and `offset`, give outside = \"hold\" to keep its outermost \
                 values, or give placement = \"points\" or \"cells\" to spread it over the domain",
            ));
        }
        if let Some(pair) =
            labels.positions.windows(2).find(|pair| pair[0] == pair[1] && self.array.kind != Kind::Columns)
        {
            return Err((format!("it has {name} = {} twice", short(pair[0])), "give each entry its own coordinate"));
        }
        let are_centres = labels.are_centres_in(axis) || self.array.kind == Kind::Image;
        let wraps = labels.fill_a_period_of(axis) && !labels.cover([axis.low, axis.high], 0.0);
        let sites =
            Sites::new(if are_centres { Basis::Centres } else { Basis::Coordinates }, labels.positions, labels.indices);
        Ok(if wraps { periodic(sites, axis) } else { sites })
    }

    fn check_proportions(&mut self) {
        let [_, Some((columns, along_x)), Some((rows, _)), None] = &self.layout.axes else { return };
        let [width, height] = [columns, rows].map(|&dimension| self.array.dimensions[dimension].length);
        let stretch = (self.grid.axis(0).length() / width as f64) / (self.grid.axis(1).length() / height as f64);
        let is_spread =
            self.array.kind == Kind::Image && along_x.basis == Basis::Cells && self.data.placement.is_none();
        if is_spread && stretch.max(1.0 / stretch) > DISTORTED && !self.has_shape(|axis| axis.cells, false) {
            self.layout.doubts.push(format!(
                "its {width} × {height} pixels are stretched out of shape to fill the domain; if that is right, give \
                 placement = \"cells\""
            ));
        }
    }
}

fn periodic(sites: Sites, axis: &Axis) -> Sites {
    if axis.walls { sites } else { sites.repeated(axis.length()) }
}
