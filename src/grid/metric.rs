//! The volumes, areas and distances along one axis. A divergence is the difference of area times flux, over volume.

use super::axis::Axis;
use super::stencils::{
    CENTRAL_FLUX, Closure, EXTRAPOLATED_FROM, FACE_FILTER, SEVENTH_DIFFERENCE, TO_FACE, extrapolate, shift_to_gregory,
};
use std::f64::consts::PI;

/// The metric reaches this far beyond the ends of an axis.
const MARGIN: isize = 32;
/// A uniform straight axis is the same everywhere but near its ends, so at most this many of its cells are kept.
const KEPT_CELLS: usize = 32;
/// The widths of cells are rough where their seventh difference is this part of a width. A jump of 1% reaches it.
const ROUGH_WIDTHS: f64 = 0.2;
/// A high-order volume must be within this factor of the plain one. It is not at the centre of a sphere, or where a
/// stretch has no slope.
const VOLUME_FACTOR: f64 = 1.8;

/// What x means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::EnumString, strum::VariantNames, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Geometry {
    #[default]
    Cartesian,
    Cylindrical,
    Spherical,
}

impl Geometry {
    /// Returns the area of the surface at a radius.
    pub fn area(self, radius: f64) -> f64 {
        match self {
            Self::Cartesian => 1.0,
            Self::Cylindrical => 2.0 * PI * radius,
            Self::Spherical => 4.0 * PI * radius * radius,
        }
    }

    /// Returns the volume of a shell from its `inner` radius. Simpson's rule is exact, and cancels no digits.
    fn volume(self, inner: f64, thickness: f64) -> f64 {
        thickness * ((self.area(inner) + 4.0 * self.area(inner + 0.5 * thickness) + self.area(inner + thickness)) / 6.0)
    }
}

/// How the differences along an axis are formed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AxisRule {
    pub closures: [Closure; 2],
    /// The ghosts at each end are extrapolated from this many points.
    pub extrapolated_from: [usize; 2],
    /// Volumes reach exactly half way to the next point, which suits fronts and layers. Unless the axis is uniform and
    /// straight, the differences are then of second order.
    pub has_plain_volumes: bool,
}

impl AxisRule {
    pub const PLAIN: Self = Self {
        closures: [Closure::Trapezoid; 2],
        extrapolated_from: [EXTRAPOLATED_FROM[0]; 2],
        has_plain_volumes: true,
    };
}

/// The metric at a point, and at the face above it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct MetricPoint {
    pub volume: f64,
    pub point_area: f64,
    /// This is the derivative of the coordinate by the index, at the point.
    pub step: f64,
    /// This is the distance to the next point.
    pub width: f64,
    pub face_area: f64,
    /// This is the area over the derivative of the coordinate at the face, at high order.
    pub high_order_factor: f64,
    /// This is 1 where the face may use high-order differences, and 0 elsewhere.
    pub is_regular: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Metric {
    pub rule: AxisRule,
    /// They count from `MARGIN` points below the axis.
    points: Vec<MetricPoint>,
    /// So many cells in the middle are left out.
    omitted: isize,
}

impl Metric {
    pub fn new(axis: &Axis, geometry: Geometry, rule: AxisRule) -> Self {
        let is_uniform = axis.stretch.is_none() && geometry == Geometry::Cartesian;
        let cells = if is_uniform { axis.cells.min(KEPT_CELLS) } else { axis.cells } as isize;
        // On a uniform axis, distances are in cells until the end, which keeps them exact.
        let unit = if is_uniform { axis.spacing() } else { 1.0 };
        let offsets = if is_uniform { Offsets::indices(cells) } else { Offsets::new(axis, rule) };
        let line = Line { offsets, cells, walls: axis.walls, low: axis.low, geometry, closures: rule.closures };
        let is_long = !axis.walls || axis.cells >= 2 * rule.extrapolated_from[0].max(rule.extrapolated_from[1]);
        let regular = line.regular_faces(is_long && (is_uniform || !rule.has_plain_volumes));
        let is_regular = |face: isize| regular[line.wrap(face).clamp(0, cells - 1) as usize];
        let at = |index: isize| {
            let (x, point) = (&line.offsets, line.wrap(index));
            let is_inner = (0..=cells).contains(&point);
            let plain_step = 0.5 * (x.at(point + 1) - x.at(point - 1));
            let has_regular_faces = is_regular(point) && is_regular(point - 1);
            let volume = if is_inner { line.volume(point, is_regular) } else { 1.0 };
            let step = if has_regular_faces { x.central_step(point) } else { plain_step };
            let is_whole = is_uniform && (volume - 1.0).abs() < 1e-12;
            MetricPoint {
                volume: unit * if is_whole { 1.0 } else { volume },
                point_area: geometry.area(axis.low + x.at(point)),
                step: unit * if is_uniform { 1.0 } else { step },
                width: unit * x.width(point),
                face_area: geometry.area(axis.low + x.middle(point)),
                high_order_factor: match is_uniform {
                    true => 1.0 / unit,
                    false => Some(geometry.area(axis.low + x.face(point)) / x.face_step(point))
                        .filter(|factor| factor.is_finite())
                        .unwrap_or(0.0),
                },
                is_regular: f64::from(is_regular(point)),
            }
        };
        let points = (-MARGIN..=cells + MARGIN).map(at).collect();
        Self { rule, points, omitted: axis.cells as isize - cells }
    }

    /// The `index` may lie beyond the ends of the axis.
    #[inline(always)]
    pub fn at(&self, index: isize) -> &MetricPoint {
        let middle = KEPT_CELLS as isize / 2;
        let kept = if index <= middle { index } else { (index - self.omitted).max(middle) };
        &self.points[((kept + MARGIN).max(0) as usize).min(self.points.len() - 1)]
    }
}

/// The distances of the points from the low end, with ghosts for twice the margin.
struct Offsets(Vec<f64>);

impl Offsets {
    fn indices(cells: isize) -> Self {
        Self((-2 * MARGIN..=cells + 2 * MARGIN).map(|index| index as f64).collect())
    }

    fn new(axis: &Axis, rule: AxisRule) -> Self {
        let (cells, reach) = (axis.cells, 2 * MARGIN as usize);
        let inner: Vec<f64> = match &axis.stretch {
            Some(points) => points.iter().map(|point| point - axis.low).collect(),
            None => return Self(Self::indices(cells as isize).0.iter().map(|index| index * axis.spacing()).collect()),
        };
        let ghosts = |end: usize| -> Vec<f64> {
            let from_end = |k: usize| inner[if end == 0 { k } else { cells - k }];
            let outwards = axis.length() * [-1.0, 1.0][end];
            match rule.closures[end] {
                _ if !axis.walls => (1..=reach)
                    .map(|k| from_end((cells - k % cells) % cells) + outwards * k.div_ceil(cells) as f64)
                    .collect(),
                Closure::Mirror => (1..=reach).map(|k| 2.0 * from_end(0) - from_end(k.min(cells))).collect(),
                _ => {
                    let nearest: Vec<f64> = (0..rule.extrapolated_from[end].min(cells + 1)).map(from_end).collect();
                    extrapolate(&nearest).take(reach).collect()
                }
            }
        };
        Self(ghosts(0).into_iter().rev().chain(inner.iter().copied()).chain(ghosts(1)).collect())
    }

    fn at(&self, point: isize) -> f64 {
        self.0[(point + 2 * MARGIN) as usize]
    }

    fn width(&self, face: isize) -> f64 {
        self.at(face + 1) - self.at(face)
    }

    fn middle(&self, face: isize) -> f64 {
        0.5 * (self.at(face) + self.at(face + 1))
    }

    fn face(&self, face: isize) -> f64 {
        (0..).zip(TO_FACE).map(|(k, weight)| weight * (self.at(face - k) + self.at(face + 1 + k))).sum()
    }

    fn face_step(&self, face: isize) -> f64 {
        filter(face, |face| self.width(face))
    }

    fn central_step(&self, point: isize) -> f64 {
        (0..).zip(CENTRAL_FLUX).map(|(k, weight)| weight * (self.width(point + k) + self.width(point - 1 - k))).sum()
    }

    fn has_rough_widths(&self, face: isize) -> bool {
        let seventh = |face: isize| -> f64 {
            let pairs = (0..).zip(SEVENTH_DIFFERENCE);
            pairs.map(|(k, weight)| weight * (self.width(face + 1 + k) - self.width(face - k))).sum()
        };
        let strays =
            |face: isize| !(1.0 / VOLUME_FACTOR..VOLUME_FACTOR).contains(&(self.face_step(face) / self.width(face)));
        (face - 3..=face + 3).any(|near| strays(near) || seventh(near).abs() > ROUGH_WIDTHS * self.width(face))
    }
}

fn filter(face: isize, value: impl Fn(isize) -> f64) -> f64 {
    (-3..=3isize).map(|k| FACE_FILTER[k.unsigned_abs()] * value(face + k)).sum()
}

struct Line {
    offsets: Offsets,
    cells: isize,
    walls: bool,
    low: f64,
    geometry: Geometry,
    closures: [Closure; 2],
}

impl Line {
    fn wrap(&self, index: isize) -> isize {
        if self.walls { index } else { index.rem_euclid(self.cells) }
    }

    /// Takes high order from the faces of each point whose volume it would spoil.
    fn regular_faces(&self, is_allowed: bool) -> Vec<bool> {
        let mut regular: Vec<bool> =
            (0..self.cells).map(|face| is_allowed && !self.offsets.has_rough_widths(face)).collect();
        let place = |face: isize| self.wrap(face).clamp(0, self.cells - 1) as usize;
        loop {
            let is_spoilt = |&point: &isize| {
                let ratio = self.volume(point, |face| regular[place(face)]) / self.volume(point, |_| false);
                !(1.0 / VOLUME_FACTOR..VOLUME_FACTOR).contains(&ratio)
                    && (regular[place(point - 1)] || regular[place(point)])
            };
            let spoilt: Vec<isize> = (0..self.cells + isize::from(self.walls)).filter(is_spoilt).collect();
            if spoilt.is_empty() {
                return regular;
            }
            spoilt.into_iter().flat_map(|point| [point - 1, point]).for_each(|face| regular[place(face)] = false);
        }
    }

    /// The volume is the divergence of the enclosed volume, so a uniform source is balanced exactly.
    fn volume(&self, point: isize, is_regular: impl Fn(isize) -> bool) -> f64 {
        let (x, origin) = (&self.offsets, self.offsets.at(point));
        let enclosed = |offset: f64| self.geometry.volume(self.low + origin, offset - origin);
        let filtered = |face: isize| filter(face, |near| enclosed(x.face(near)));
        let up_to = |face: isize| {
            let from_walls = [face, self.cells - 1 - face];
            let shifted =
                (0..2).find(|&end| self.walls && self.closures[end] == Closure::Gregory && from_walls[end] < 4);
            match shifted {
                _ if self.walls && from_walls.contains(&-1) => 0.0,
                _ if !is_regular(face) => enclosed(x.middle(face)),
                None => filtered(face),
                Some(end) => {
                    let faces = std::array::from_fn(|k| filtered([k as isize, self.cells - 1 - k as isize][end]));
                    shift_to_gregory(faces)[from_walls[end] as usize]
                }
            }
        };
        up_to(point) - up_to(point - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn integral(axis: &Axis, geometry: Geometry, closures: [Closure; 2], of: impl Fn(f64) -> f64) -> f64 {
        let metric = Metric::new(axis, geometry, AxisRule { closures, has_plain_volumes: false, ..AxisRule::PLAIN });
        let volumes = (0..axis.points()).map(|point| metric.at(point as isize).volume);
        volumes.enumerate().inspect(|(_, volume)| assert!(*volume > 0.0)).map(|(i, v)| v * of(axis.coordinate(i))).sum()
    }

    fn stretched(cells: usize, walls: bool, map: impl Fn(f64) -> f64) -> Axis {
        let points = (0..=cells).map(|point| map(point as f64 / cells as f64)).collect();
        Axis { stretch: Some(points), ..Axis::uniform([0.0, 1.0], cells, walls) }
    }

    #[test]
    fn volumes_are_positive_and_fill_the_domain() {
        let maps: [fn(f64) -> f64; 4] =
            [|s| s, |s| s * s, |s| 1.0 - (1.0 - s).powi(4), |s| (0.1 * s).max(1.9 * s - 0.9)];
        let rounds = [(Geometry::Cylindrical, PI), (Geometry::Spherical, 4.0 * PI / 3.0)];
        for (cells, map) in [1, 3, 12, 50].into_iter().flat_map(|cells| maps.map(|map| (cells, map))) {
            for closure in [Closure::Trapezoid, Closure::Gregory] {
                for (geometry, volume) in rounds {
                    let found = integral(&stretched(cells, true, map), geometry, [Closure::Mirror, closure], |_| 1.0);
                    assert!((found - volume).abs() < 1e-13);
                }
                for walls in [false, true] {
                    let found = integral(&stretched(cells, walls, map), Geometry::Cartesian, [closure; 2], |_| 1.0);
                    assert!((found - 1.0).abs() < 1e-13);
                }
            }
        }
    }

    #[test]
    fn gregory_volumes_integrate_at_high_order() {
        for axis in [Axis::uniform([0.0, 1.0], 80, true), stretched(80, true, |s| s.exp_m1() / 1f64.exp_m1())] {
            let found = integral(&axis, Geometry::Cartesian, [Closure::Gregory; 2], f64::exp);
            assert!((found - 1f64.exp_m1()).abs() < 1e-9);
        }
    }
}
