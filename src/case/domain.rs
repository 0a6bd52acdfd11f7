//! `[domain]`: the extent and the cells of each axis.

use super::entry::Table;
use super::keys::MAX_CELLS;
use super::scope::Scope;
use crate::error::Result;

pub(crate) const MAX_AXES: usize = 2;
pub(crate) const AXIS_NAMES: [&str; MAX_AXES] = ["x", "y"];

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Axis {
    pub low: f64,
    pub high: f64,
    pub cells: usize,
    /// Whether it ends at walls, each with a point on it; otherwise it is periodic.
    pub walls: bool,
}

impl Axis {
    pub fn length(&self) -> f64 {
        self.high - self.low
    }

    pub fn spacing(&self) -> f64 {
        self.length() / self.cells as f64
    }

    pub fn points(&self) -> usize {
        self.cells + usize::from(self.walls)
    }

    pub fn coordinate(&self, point: usize) -> f64 {
        if point == self.cells { self.high } else { self.low + point as f64 * self.spacing() }
    }
}

pub(super) fn dimensions(domain: &Table) -> usize {
    1 + usize::from(domain.get("y").is_some())
}

pub(super) fn read<'a>(domain: &Table<'a>, scope: &mut Scope<'a>) -> Result<Vec<Axis>> {
    let dimensions = dimensions(domain);
    let example = ["[64]", "[64, 32]"][dimensions - 1];
    domain.required("x", "[0, 1]")?;
    let cells = domain.required("cells", example)?;
    let cells = match cells.list() {
        Some(_) => {
            cells.list_of(dimensions, &format!("one number for each axis, and the domain has {dimensions}"), example)?
        }
        None => vec![cells.clone(); dimensions],
    };
    let read_axis = |(name, cells): (&str, _)| {
        let extent = domain.required(name, "[0, 1]")?;
        let ends = extent.list_of(2, "the low end and the high end", "[0, \"2*pi\"]")?;
        let (low, high) = (scope.constant(&ends[0])?, scope.constant(&ends[1])?);
        let axis = Axis { low, high, cells: scope.whole(cells, 1, MAX_CELLS)?, walls: false };
        if high <= low {
            return Err(extent.refuse("the second end must be above the first", "write [low, high]"));
        }
        if !(1e-100..1e100).contains(&axis.spacing()) || axis.spacing() < 1e-13 * low.abs().max(high.abs()) {
            let rule = format!("a cell of {:e} is beyond what floating-point numbers can resolve here", axis.spacing());
            return Err(extent.refuse(rule, "move the origin or change the units"));
        }
        Ok(axis)
    };
    AXIS_NAMES.into_iter().zip(&cells).map(read_axis).collect()
}
