//! `[domain]`: the extent and the cells of each axis.

use super::entry::Table;
use super::keys::MAX_CELLS;
use super::scope::Scope;
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Axis};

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
