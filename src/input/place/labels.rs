//! The coordinates of one dimension: brought into the case's units, sorted, and compared with the grid.

use crate::case::{Coordinate, DATA_AXES, Data};
use crate::grid::Axis;
use crate::input::array::{Clock, Dimension, Refusal};
use crate::text::short;

/// A label is taken for a rounded grid point only if it is within this share of the spacing.
const ROUNDED_WITHIN: f64 = 0.1;
/// The rounding of the outermost label may leave this share of the domain uncovered, as 6.28 does of 2π.
const UNCOVERED_BY_ROUNDING: f64 = 1e-3;
/// Sums and products of coordinates are trusted to this share of the spacing or the domain.
const ARITHMETIC: f64 = 1e-9;

pub(super) struct Labels {
    /// These rise, though not always strictly.
    pub positions: Vec<f64>,
    /// Each position has the entry of this index in the file.
    pub indices: Vec<usize>,
    /// The case and the file are related by position = scale·label + offset.
    scale: f64,
    offset: f64,
}

impl Labels {
    pub fn new(dimension: &Dimension, axis: usize, data: &Data) -> Result<Option<Self>, Refusal> {
        let (count, name) = (dimension.length, DATA_AXES[axis]);
        let (labels, clock): (Vec<f64>, _) = match (&data.coordinates[axis], &dimension.labels) {
            (Some(Coordinate::Range([first, last])), _) => {
                let weights = (0..count).map(|index| index as f64 / (count - 1).max(1) as f64);
                (weights.map(|weight| (1.0 - weight) * first + weight * last).collect(), None)
            }
            (_, Some(labels)) => (labels.clone(), dimension.clock),
            _ if data.scale[axis].or(data.offset[axis]).is_some() => {
                let rule = format!("it has no {name} coordinates for `scale` or `offset` to change");
                return Err((rule, "give the first and the last, as in coordinates = { x = [0, 10] }"));
            }
            _ => return Ok(None),
        };
        let [zero, unit] = if axis == 0 { time_base(clock, &labels, data)? } else { [0.0, 1.0] };
        let (scale, offset) = (data.scale[axis].unwrap_or(1.0), data.offset[axis].unwrap_or(0.0));
        let converted: Vec<f64> = labels.iter().map(|label| (label - zero) / unit * scale + offset + 0.0).collect();
        if let Some(index) = converted.iter().position(|position| !position.is_finite()) {
            return Err((
                format!("entry {} of its {name} coordinates is a gap", index + 1),
                "fill in every coordinate",
            ));
        }
        let mut indices: Vec<usize> = (0..count).collect();
        // Of two equal labels, the one that is met first from below comes first.
        if converted[0] > converted[count - 1] {
            indices.reverse();
        }
        indices.sort_by(|&a, &b| converted[a].total_cmp(&converted[b]));
        let positions = indices.iter().map(|&index| converted[index]).collect();
        Ok(Some(Self { positions, indices, scale: scale / unit, offset: offset - zero / unit * scale }))
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.positions[0], self.positions[self.positions.len() - 1]]
    }

    pub fn span(&self) -> f64 {
        self.ends()[1] - self.ends()[0]
    }

    pub fn describe(&self, name: &str) -> String {
        format!("its {name} runs from {} to {}", short(self.ends()[0]), short(self.ends()[1]))
    }

    /// Returns the distance from each end to the next position.
    fn end_spacings(&self) -> [f64; 2] {
        let (positions, last) = (&self.positions, self.positions.len() - 1);
        [positions[last.min(1)] - positions[0], positions[last] - positions[last.saturating_sub(1)]]
    }

    /// Says whether `position` could be `exact` after rounding: to the digits that it has, which may move it by at
    /// most `limit`, or to single precision.
    fn could_be(&self, position: f64, exact: f64, limit: f64) -> bool {
        let (label, error) = ((position - self.offset) / self.scale, (position - exact).abs());
        let is_single = f64::from(label as f32) == label && label.fract() != 0.0;
        let binary = if is_single { f64::from(f32::EPSILON) } else { 4.0 * f64::EPSILON } * (label * self.scale).abs();
        let decimal = || {
            let text = if is_single { (label as f32).to_string() } else { label.to_string() };
            (0.5 * self.scale.abs() * 0.1f64.powi(decimals(&text))).min(limit)
        };
        let noise = binary + ARITHMETIC * limit / ROUNDED_WITHIN;
        error <= noise || error <= noise + decimal()
    }

    pub fn are_the_points_of(&self, axis: &Axis) -> bool {
        let is_the_point = |(point, &position): (usize, &f64)| {
            self.could_be(position, axis.coordinate(point), ROUNDED_WITHIN * spacing_near(axis, point))
        };
        self.positions.len() == axis.points() && self.positions.iter().enumerate().all(is_the_point)
    }

    /// Says whether they are the points of the axis, all rounded to one number of decimals, however coarse.
    pub fn are_roughly_the_points_of(&self, axis: &Axis) -> bool {
        let most = self.positions.iter().map(|position| decimals(&position.to_string())).max().unwrap_or(0);
        let limit = (0.5 + ARITHMETIC) * 0.1f64.powi(most);
        self.positions.iter().enumerate().all(|(point, position)| (position - axis.coordinate(point)).abs() <= limit)
    }

    /// Says whether a shift and a change of scale would make them the points of the axis, or evenly spaced.
    pub fn are_spaced_like(&self, axis: &Axis) -> bool {
        let last = self.positions.len() - 1;
        let is_like = |place: &dyn Fn(usize) -> f64| {
            let factor = self.span() / (place(last) - place(0));
            (1..last).all(|point| {
                let error = self.positions[point] - self.positions[0] - factor * (place(point) - place(0));
                error.abs() <= ROUNDED_WITHIN * factor * (place(point + 1) - place(point))
            })
        };
        is_like(&|point| axis.coordinate(point)) || is_like(&|point| point as f64)
    }

    /// Says whether they reach both ends of a range, with a `margin` of so many spacings beyond each outermost label.
    pub fn cover(&self, [low, high]: [f64; 2], margin: f64) -> bool {
        let ([first, last], [below, above]) = (self.ends(), self.end_spacings().map(|spacing| margin * spacing));
        let limit = UNCOVERED_BY_ROUNDING * (high - low);
        (first <= low + below || self.could_be(first, low + below, limit))
            && (last >= high - above || self.could_be(last, high - above, limit))
    }

    /// Says whether they are the centres of cells whose outer edges are the ends of the axis.
    pub fn are_centres_in(&self, axis: &Axis) -> bool {
        let ([first, last], [below, above]) = (self.ends(), self.end_spacings());
        let is_half = |gap: f64, spacing: f64| (gap - 0.5 * spacing).abs() < ROUNDED_WITHIN * spacing;
        is_half(first - axis.low, below) && is_half(axis.high - last, above)
    }

    /// Says whether they make up a whole period of the axis, with no wider step from the last around to the first.
    pub fn fill_a_period_of(&self, axis: &Axis) -> bool {
        let ([first, last], steps) = (self.ends(), self.positions.windows(2).map(|pair| pair[1] - pair[0]));
        let (widest, closing) = (steps.fold(0.0, f64::max), axis.length() - self.span());
        !axis.walls && first < axis.high && last > axis.low && closing.abs() <= (1.0 + ROUNDED_WITHIN) * widest
    }
}

fn decimals(number: &str) -> i32 {
    number.split_once('.').map_or(0, |(_, digits)| digits.len() as i32)
}

fn spacing_near(axis: &Axis, point: usize) -> f64 {
    let cell = point.min(axis.cells - 1);
    axis.coordinate(cell + 1) - axis.coordinate(cell)
}

/// Returns the label at t = 0, and how far the labels advance in the case's unit of time.
fn time_base(clock: Option<Clock>, labels: &[f64], data: &Data) -> Result<[f64; 2], Refusal> {
    const UNIT: &str = "give the case's unit of time, as in time_unit = \"1h\", and if t = 0 is not the first date, \
                        give `time_zero` too";
    match (clock, data.time_unit, data.time_zero) {
        (Some(Clock::Dates), None, _) => Err(("its times are dates".into(), UNIT)),
        (_, None, _) => Ok([0.0, 1.0]),
        (None, ..) => {
            Err(("its times have no unit for `time_unit` to convert".into(), "give a factor, as in scale = { t = 60 }"))
        }
        (Some(Clock::Dates), Some(unit), zero) => {
            Ok([zero.unwrap_or(labels.iter().copied().fold(f64::INFINITY, f64::min)), unit])
        }
        (Some(Clock::Elapsed(own) | Clock::Since(own, _)), Some(unit), None) => Ok([0.0, unit / own]),
        (Some(Clock::Since(own, Some(epoch))), Some(unit), Some(zero)) => Ok([(zero - epoch) / own, unit / own]),
        _ => Err((
            "its times do not count from a date of the Gregorian calendar".into(),
            "in place of `time_zero`, give a shift, as in offset = { t = -24 }",
        )),
    }
}
