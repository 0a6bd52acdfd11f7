//! `[domain]`: the extent and the cells of each axis, the geometry and the shape.

use super::entry::{Entry, Table};
use super::keys::{self, MAX_CELLS};
use super::scope::Scope;
use super::{Formula, Variable};
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Axis, Geometry};
use crate::text::short;

/// Each rank holds the metric of a whole axis that is stretched or round, so such an axis has at most this many cells.
const MAX_UNEVEN_CELLS: usize = 1 << 22;
/// The bytes of an array of so many points fit in 64 bits, even if each axis gains the second number in ghosts and spare
/// lanes. Two axes cannot have more.
const MAX_POINTS: f64 = 2e18;
const PADDING: usize = 64;
/// A stretch may miss 0 and 1 by this much, for the digits that a user leaves out.
const STRETCH_ROUNDING: f64 = 1e-6;

pub(super) struct Domain {
    pub axes: Vec<Axis>,
    pub geometry: Geometry,
    pub inside: Option<Formula>,
}

pub(super) fn dimensions(domain: &Table) -> usize {
    AXIS_NAMES.into_iter().rposition(|name| domain.get(name).is_some()).map_or(1, |last| last + 1)
}

pub(super) fn geometry(domain: &Table) -> Result<Geometry> {
    let read = |entry: &Entry| match entry.choice()? {
        Geometry::Cylindrical if dimensions(domain) == 3 && domain.get("y").is_none() => {
            Err(entry.refuse("a cylinder has the radius x and the height y", "rename domain.z to domain.y"))
        }
        Geometry::Cylindrical | Geometry::Spherical if dimensions(domain) == 3 => Err(entry.refuse(
            "a domain with three axes is cartesian",
            "remove domain.geometry and give the body's shape as domain.inside; or, if nothing varies with the angle, \
             remove domain.z, and let y be the height",
        )),
        Geometry::Spherical if dimensions(domain) > 1 => Err(entry.refuse(
            "a spherical domain has the radius x as its only axis",
            "remove domain.y, or use \"cylindrical\", where y is the height",
        )),
        geometry => Ok(geometry),
    };
    Ok(domain.optional("geometry", read)?.unwrap_or_default())
}

pub(super) fn read<'a>(domain: &Table<'a>, scope: &mut Scope<'a>) -> Result<Domain> {
    let (mut axes, geometry) = (uniform_axes(domain, scope)?, geometry(domain)?);
    if geometry != Geometry::Cartesian {
        let extent = domain.required("x", "[0, 1]")?;
        if axes[0].low < 0.0 {
            return Err(extent.refuse("x is a radius here, so it cannot be negative", "start it at 0 or above"));
        }
        require_few_cells(extent, &axes[0])?;
    }
    let stretches = domain.table("stretch", keys::STRETCH)?;
    for (index, name) in AXIS_NAMES.into_iter().enumerate() {
        let Some(entry) = stretches.get(name) else { continue };
        let absent = || entry.refuse(format!("the domain has no {name} axis"), "remove it");
        let axis = axes.get_mut(index).ok_or_else(absent)?;
        axis.stretch = Some(stretch(entry, axis, scope)?.into());
    }
    Ok(Domain { axes, geometry, inside: domain.optional("inside", |entry| inside(entry, scope))? })
}

fn inside<'a>(entry: &Entry<'a>, scope: &mut Scope<'a>) -> Result<Formula> {
    let formula = scope.formula(entry)?;
    if scope.graph.inputs(&[formula.id]).into_iter().any(|slot| !Variable::in_slot(slot).is_position()) {
        return Err(
            entry.refuse("a shape cannot change with the time or the fields", "write it in the coordinates and [data]")
        );
    }
    Ok(formula)
}

/// Returns the coordinates of the points, with both ends.
fn stretch<'a>(entry: &Entry<'a>, axis: &Axis, scope: &mut Scope<'a>) -> Result<Vec<f64>> {
    const REMEDY: &str = "write a formula of s that rises from 0 at s = 0 to 1 at s = 1, such as \"s^2\"";
    require_few_cells(entry, axis)?;
    let fraction = |point: usize| point as f64 / axis.cells as f64;
    let parts = scope.tabulate(entry, "s", &Vec::from_iter((0..=axis.cells).map(fraction)))?;
    let parts = parts.ok_or_else(|| entry.refuse("may depend only on s and constants", REMEDY))?;
    let [first, last] = [parts[0], parts[axis.cells]];
    if !(first.abs() <= STRETCH_ROUNDING && (last - 1.0).abs() <= STRETCH_ROUNDING) {
        return Err(
            entry.refuse(format!("must go from 0 to 1, but goes from {} to {}", short(first), short(last)), REMEDY)
        );
    }
    let mut points: Vec<f64> =
        parts.iter().map(|part| axis.low + axis.length() * (part - first) / (last - first)).collect();
    points[axis.cells] = axis.high;
    match points.windows(2).position(|pair| !is_resolvable(pair[1] - pair[0], [pair[0], pair[1]])) {
        None => Ok(points),
        Some(cell) if parts[cell + 1] > parts[cell] => Err(entry.refuse(
            format!("gives a cell near s = {} that is too thin for floating-point numbers", short(fraction(cell))),
            "use a gentler stretch, or fewer cells",
        )),
        Some(cell) => Err(entry.refuse(format!("must rise, but does not after s = {}", short(fraction(cell))), REMEDY)),
    }
}

fn require_few_cells(entry: &Entry, axis: &Axis) -> Result<()> {
    if axis.cells <= MAX_UNEVEN_CELLS {
        return Ok(());
    }
    Err(entry.refuse(format!("a stretched or round axis may have at most {MAX_UNEVEN_CELLS} cells"), "use fewer"))
}

fn is_resolvable(width: f64, [low, high]: [f64; 2]) -> bool {
    (1e-100..1e100).contains(&width) && width >= 1e-13 * low.abs().max(high.abs())
}

fn uniform_axes<'a>(domain: &Table<'a>, scope: &mut Scope<'a>) -> Result<Vec<Axis>> {
    let dimensions = dimensions(domain);
    let example = ["[64]", "[64, 32]", "[64, 32, 16]"][dimensions - 1];
    domain.required("x", "[0, 1]")?;
    if let Some(z) = domain.get("z").filter(|_| domain.get("y").is_none()) {
        return Err(z.refuse("is the third axis, and the domain has no y", "call it y, or add `y = [low, high]`"));
    }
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
        let axis = Axis::uniform([low, high], scope.whole(cells, 1, MAX_CELLS)?, false);
        if high <= low {
            return Err(extent.refuse("the second end must be above the first", "write [low, high]"));
        }
        if !is_resolvable(axis.spacing(), [low, high]) {
            let rule = format!("a cell of {:e} is beyond what floating-point numbers can resolve here", axis.spacing());
            return Err(extent.refuse(rule, "move the origin or change the units"));
        }
        Ok(axis)
    };
    let axes = AXIS_NAMES.into_iter().zip(&cells).map(read_axis).collect::<Result<Vec<Axis>>>()?;
    if axes.iter().map(|axis| (axis.cells + PADDING) as f64).product::<f64>() > MAX_POINTS {
        let cells = domain.required("cells", example)?;
        return Err(cells.refuse("needs more memory than any machine has", "use fewer cells"));
    }
    Ok(axes)
}
