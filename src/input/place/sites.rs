//! The places of an array's entries along one axis.

use crate::case::Interpolation;
use crate::expr::Knots;
use crate::grid::Axis;

/// A point this close to a boundary between two values, as a share of their distance, counts as on it. This is above
/// the rounding of single precision, so a point on a boundary always takes the upper value.
const ON_A_BOUNDARY: f64 = 1e-6;

/// What the places were taken from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) enum Basis {
    Points,
    Cells,
    Coordinates,
    /// The coordinates are the centres of cells.
    Centres,
}

#[derive(Clone, Debug)]
pub(in crate::input) struct Sites {
    pub basis: Basis,
    /// These rise. One that stands twice is a jump.
    pub positions: Vec<f64>,
    /// Each position has the entry of this index in the file.
    pub indices: Vec<usize>,
    /// Cells of unequal widths have these lower edges. Otherwise edges lie halfway between positions.
    edges: Option<Vec<f64>>,
}

impl Sites {
    pub fn new(basis: Basis, positions: Vec<f64>, indices: Vec<usize>) -> Self {
        Self { basis, positions, indices, edges: None }
    }

    /// Lays entries over the axis as its own points lie, or evenly if their number is another.
    pub fn on_points(axis: &Axis, indices: Vec<usize>) -> Self {
        let count = indices.len();
        let even = |point: usize| share(axis, point, (count - usize::from(axis.walls)).max(1));
        let position = |point| if count == axis.points() { axis.coordinate(point) } else { even(point) };
        Self::new(Basis::Points, (0..count).map(position).collect(), indices)
    }

    /// Lays entries over the axis as its own cells lie, or evenly if their number is another.
    pub fn on_cells(axis: &Axis, indices: Vec<usize>) -> Self {
        let count = indices.len();
        let edge = |cell| if count == axis.cells { axis.coordinate(cell) } else { share(axis, cell, count) };
        let positions = (0..count).map(|cell| 0.5 * (edge(cell) + edge(cell + 1))).collect();
        Self { edges: Some((0..count).map(edge).collect()), ..Self::new(Basis::Cells, positions, indices) }
    }

    /// Adds the images of the entries one period below and above, as far as they lie beyond the ends.
    pub fn repeated(self, period: f64) -> Self {
        let [first, last] = [self.positions[0], self.positions[self.positions.len() - 1]];
        let margin = ON_A_BOUNDARY * period / self.positions.len() as f64;
        let is_kept = |&(site, shift): &(usize, f64)| {
            shift == 0.0 || !(first - margin..=last + margin).contains(&(self.positions[site] + shift))
        };
        let images =
            [-period, 0.0, period].into_iter().flat_map(|shift| (0..self.indices.len()).map(move |site| (site, shift)));
        let images: Vec<(usize, f64)> = images.filter(is_kept).collect();
        let shifted = |values: &Vec<f64>| images.iter().map(|&(site, shift)| values[site] + shift).collect();
        Self {
            basis: self.basis,
            positions: shifted(&self.positions),
            indices: images.iter().map(|&(site, _)| self.indices[site]).collect(),
            edges: self.edges.as_ref().map(shifted),
        }
    }

    /// Returns knots whose offsets are the indices in the file. In time nothing is rounded, so steps are `exact`.
    pub fn knots(&self, interpolation: Interpolation, is_exact: bool) -> Knots {
        let start = |site: usize| {
            let (here, below) = (self.positions[site], self.positions[site.saturating_sub(1)]);
            let edge = match (interpolation, &self.edges) {
                (Interpolation::Linear, _) => return here,
                (_, Some(edges)) => edges[site],
                (Interpolation::Nearest, None) => 0.5 * (below + here),
                (Interpolation::Previous, None) => here,
            };
            if is_exact { edge } else { edge - ON_A_BOUNDARY * (here - below) }
        };
        Knots {
            positions: (0..self.positions.len()).map(start).collect(),
            offsets: self.indices.clone(),
            is_stepwise: interpolation != Interpolation::Linear,
        }
    }
}

fn share(axis: &Axis, part: usize, parts: usize) -> f64 {
    if part == parts { axis.high } else { axis.low + axis.length() * part as f64 / parts as f64 }
}
