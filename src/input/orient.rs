//! Decides which dimension of an array lies along each axis of the case.

use super::array::{Array, Kind, Refusal, TIME};
use crate::case::Data;
use crate::expr::TABLE_AXES;
use crate::grid::Grid;

/// Each of t, x, y and z has a dimension of the array, or none if the data do not vary along it.
pub(super) type Orientation = [Option<usize>; TABLE_AXES];

pub(super) fn orient(array: &Array, data: &Data, grid: &Grid) -> Result<Orientation, Refusal> {
    let (dimensions, mut orientation) = (&array.dimensions, [None; TABLE_AXES]);
    if array.shape().contains(&0) {
        return Err((format!("it is empty: its shape is {}", shown(&array.shape())), "write its values"));
    }
    let (long, single): (Vec<usize>, Vec<usize>) = (0..dimensions.len()).partition(|&d| dimensions[d].length > 1);
    if let Some(axes) = &data.axes {
        let all: Vec<usize> = (0..dimensions.len()).collect();
        let Some(meant) = [all, long].into_iter().find(|meant| meant.len() == axes.len()) else {
            let rule = format!("its shape is {}, but `axes` has {} names", shown(&array.shape()), axes.len());
            return Err((rule, "name each axis of the array, in the order of its shape"));
        };
        axes.iter().zip(meant).for_each(|(&axis, dimension)| orientation[axis] = Some(dimension));
        return Ok(orientation);
    }

    // A section such as (z, y) uses other letters for our axes, and is taken in the order in which it is stored.
    let has = |test: &dyn Fn(usize) -> bool| long.iter().any(|&d| dimensions[d].axis.is_some_and(test));
    let is_a_section = has(&|axis| axis > grid.dimensions()) && !has(&|axis| axis == 1);
    let mut unknown = Vec::new();
    for &dimension in &long {
        let is_usable = |&axis: &usize| axis == TIME || (axis <= grid.dimensions() && !is_a_section);
        match dimensions[dimension].axis.filter(is_usable).filter(|&axis| orientation[axis].is_none()) {
            Some(axis) => orientation[axis] = Some(dimension),
            None => unknown.push(dimension),
        }
    }
    let is_free =
        |orientation: &Orientation, axis: usize| orientation[axis].is_none() && grid.axis(axis - 1).points() > 1;
    // One image is a map in x and y, even in 3D.
    let last = if array.kind == Kind::Image { grid.dimensions().min(dimensions.len()) } else { grid.dimensions() };
    let free: Vec<usize> = (1..=last).rev().filter(|&axis| is_free(&orientation, axis)).collect();
    if (!unknown.is_empty() || long.is_empty()) && unknown.len() != free.len() {
        return Err(wrong_shape(array, grid));
    }
    free.into_iter().zip(unknown).for_each(|(axis, dimension)| orientation[axis] = Some(dimension));

    // One line through the domain does not cover it. A record from one station or one wall is meant to hold elsewhere.
    for dimension in single.into_iter().filter(|_| !long.iter().any(|&d| dimensions[d].axis == Some(TIME))) {
        if let Some(axis) = dimensions[dimension].axis.filter(|&axis| axis != TIME && is_free(&orientation, axis)) {
            orientation[axis] = Some(dimension);
        }
    }
    Ok(orientation)
}

/// Refuses an array that has neither coordinates nor a shape that says where it lies.
pub(super) fn wrong_shape(array: &Array, grid: &Grid) -> Refusal {
    let (found, wanted) = (array.shape(), grid.shape());
    let long = |shape: &[usize]| shape.iter().copied().filter(|&length| length > 1).collect::<Vec<usize>>();
    let is_one_more = |(found, wanted): (&usize, &usize)| (*wanted..=wanted + 1).contains(found);
    let remedy = if long(&found).len() != long(&wanted).len() && grid.dimensions() == 3 {
        "name the array's axes, as in axes = [\"y\", \"x\"] or [\"t\", \"z\", \"y\", \"x\"]; as text, values in \
         3D need a table with the columns x, y and z"
    } else if long(&found).len() != long(&wanted).len() {
        "name the array's axes, as in axes = [\"t\", \"x\"]; if it is a table of columns, head them x, y or t, or give \
         `column` and `coordinates`, as in column = 2, coordinates = { x = 1 }"
    } else if found.iter().rev().eq(&wanted) && grid.dimensions() == 3 {
        "transpose the array, or give axes = [\"x\", \"y\", \"z\"]: by default its shape is (nz, ny, nx)"
    } else if found.iter().rev().eq(&wanted) {
        "transpose the array, or give axes = [\"x\", \"y\"]: by default it has one row for each y"
    } else if long(&found).iter().zip(&long(&wanted)).all(is_one_more) {
        "if its first row or column holds labels, head them with x or y, or remove them; otherwise mind that an axis \
         has `cells` points if periodic, and one more between walls"
    } else {
        "an axis has `cells` points if periodic, and one more between walls; to spread another shape over the domain, \
         give placement = \"points\" or \"cells\", or `coordinates`; if it is a record in time, name its column of times, \
         as in coordinates = { t = 1 }"
    };
    let is_short = found.iter().copied().fold(1, usize::saturating_mul) < grid.points();
    let skipped = if is_short { array.skipped.as_str() } else { "" };
    (format!("its shape is {}, but the grid's is {}{skipped}", shown(&found), shown(&wanted)), remedy)
}

fn shown(shape: &[usize]) -> String {
    format!("({})", shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", "))
}
