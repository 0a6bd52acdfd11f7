//! Arranges rows of coordinates and values as an array.

use crate::case::DATA_AXES;
use crate::expr::TABLE_AXES;
use crate::input::array::{Array, Dimension, Kind, Refusal};
use crate::input::picks::{InMemory, row_major_strides};
use crate::text::short;
use std::rc::Rc;

/// Coordinates that differ by less than this share of their range differ only by rounding.
const SAME_POSITION: f64 = 1e-12;
/// Rows that fill less than one in this many places of their lattice are scattered points.
const SPARSEST: usize = 4;

#[derive(Default)]
pub(super) struct Rows {
    /// An axis that has no column has no positions.
    pub positions: [Vec<f64>; TABLE_AXES],
    pub values: Vec<f64>,
    pub lines: Vec<usize>,
}

pub(super) fn lattice(rows: Rows) -> Result<Array, Refusal> {
    let axes: Vec<usize> = (0..TABLE_AXES).filter(|&axis| !rows.positions[axis].is_empty()).collect();
    let mut labels: Vec<Vec<f64>> = axes.iter().map(|&axis| distinct(&rows.positions[axis])).collect();
    let values = match axes[..] {
        [] => return Ok(array(vec![Dimension::plain(rows.values.len())], rows.values)),
        // A coordinate that stands twice with two values is a jump.
        [axis] if has_only_jumps(&rows.positions[axis], &rows.values) => {
            labels[0].clone_from(&rows.positions[axis]);
            rows.values
        }
        _ => arrange(&rows, &axes, &labels)?,
    };
    let dimension = |(axis, labels): (usize, Vec<f64>)| Dimension {
        length: labels.len(),
        axis: Some(axis),
        labels: Some(labels),
        clock: None,
    };
    Ok(array(axes.into_iter().zip(labels).map(dimension).collect(), values))
}

fn array(dimensions: Vec<Dimension>, values: Vec<f64>) -> Array {
    let shape = dimensions.iter().map(|dimension| dimension.length).collect();
    Array::new(Kind::Columns, dimensions, Rc::new(InMemory(shape, move |entry: usize| values[entry])))
}

fn distinct(positions: &[f64]) -> Vec<f64> {
    let mut labels = positions.to_vec();
    labels.sort_by(f64::total_cmp);
    let tolerance = SAME_POSITION * (labels[labels.len() - 1] - labels[0]);
    labels.dedup_by(|next, kept| *next - *kept <= tolerance);
    labels
}

/// Says whether the rows are in order, with no more than two at a place. If both ends are doubled too, the table more
/// likely holds two series.
fn has_only_jumps(positions: &[f64], values: &[f64]) -> bool {
    let is_doubled = |row: usize| positions.get(row + 1) == Some(&positions[row]) && values[row] != values[row + 1];
    (positions.is_sorted() || positions.iter().rev().is_sorted())
        && positions.windows(3).all(|three| three[0] != three[2])
        && !(is_doubled(0) && is_doubled(positions.len() - 2))
}

/// A place that has no row is a gap.
fn arrange(rows: &Rows, axes: &[usize], labels: &[Vec<f64>]) -> Result<Vec<f64>, Refusal> {
    let size = labels.iter().map(Vec::len).fold(1, usize::saturating_mul);
    if size / SPARSEST >= rows.values.len() {
        let counts =
            axes.iter().zip(labels).map(|(&axis, labels)| format!("{} values of {}", labels.len(), DATA_AXES[axis]));
        return Err((
            format!(
                "its {} rows are scattered points, with {}",
                rows.values.len(),
                counts.collect::<Vec<_>>().join(" and ")
            ),
            "give a row for each combination of the coordinates; scipy.interpolate.griddata makes such a table",
        ));
    }
    let (strides, mut owners) = (row_major_strides(labels.iter().map(Vec::len)), vec![None::<usize>; size]);
    for row in 0..rows.values.len() {
        let index = |(&axis, labels): (&usize, &Vec<f64>)| {
            labels.partition_point(|&label| label <= rows.positions[axis][row]) - 1
        };
        let entry: usize = axes.iter().zip(labels).map(index).zip(&strides).map(|(index, stride)| index * stride).sum();
        let first = *owners[entry].get_or_insert(row);
        if rows.values[first].to_bits() != rows.values[row].to_bits() {
            let place = axes.iter().map(|&axis| format!("{} = {}", DATA_AXES[axis], short(rows.positions[axis][row])));
            return Err((
                format!(
                    "lines {} and {} give two values at {}",
                    rows.lines[first],
                    rows.lines[row],
                    place.collect::<Vec<_>>().join(", ")
                ),
                "keep one of them; if another column is a coordinate, name it, as in coordinates = { y = \"depth\" }",
            ));
        }
    }
    Ok(owners.into_iter().map(|owner| owner.map_or(f64::NAN, |row| rows.values[row])).collect())
}
