//! Matrices of numbers as text: one line for each y, from the lowest; in 1D, one row or one column.

use super::cell::{Style, grouping_for};
use super::lines::Text;
use super::table::{Dialect, Table};
use crate::case::Data;
use crate::grid::Grid;
use crate::input::array::{Array, Dimension, Kind, Refusal, TIME, Values, are_indices};
use crate::input::names::axis_of_column;
use crate::input::picks::zeros;
use std::collections::VecDeque;
use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

const FORM: &str = "the file needs one line of numbers for each y, or columns headed x, y or t";

/// A dialect that reads the whole file.
struct Reading {
    table: Table,
    shape: [usize; 2],
}

/// Takes the first dialect that gives the grid's shape, or else the one that reads the most numbers.
pub(super) fn read(text: Text, data: &Data, grid: &Grid) -> Result<Array, Refusal> {
    let dialect = |has_counting_heading, separator| Dialect {
        style: Style { separator, grouping: data.decimal.map(grouping_for) },
        has_counting_heading,
        remarks: None,
        accepts_gaps: data.fill.is_some(),
    };
    let headings = [false].into_iter().chain(data.skip.is_none().then_some(true));
    let mut dialects: VecDeque<Dialect> =
        headings.flat_map(|has| text.separators.iter().map(move |&separator| dialect(has, separator))).collect();
    let has_shape =
        |shape: [usize; 2], wanted: &[usize]| shape.iter().filter(|&&n| n != 1).eq(wanted.iter().filter(|&&n| n != 1));
    let cells: Vec<usize> = grid.axes().iter().rev().map(|axis| axis.cells).collect();
    let mut best: Option<(usize, Result<Reading, Refusal>)> = None;
    while let Some(dialect) = dialects.pop_front() {
        let (mut table, mut shape) = (Table::new(dialect), [0, 0]);
        let outcome = each_row(&text, &mut table, usize::MAX, |row| shape = [shape[0] + 1, row.len()]);
        dialects.extend(table.other_dialects());
        let numbers = 2 * shape[0] * shape[1];
        // Of the ways that fail, the one that read most says best what is wrong.
        let (merit, outcome) = match outcome {
            Ok(()) if shape[0] == 0 => {
                (0, Err((format!("it holds no numbers in rows of their own{}", table.skipped()), FORM)))
            }
            Ok(()) if has_shape(shape, &grid.shape()) => return Ok(array(text, Reading { table, shape }, data, grid)),
            Ok(()) if has_shape(shape, &cells) && !table.has_skipped_a_row() => {
                (usize::MAX / 4, Ok(Reading { table, shape }))
            }
            Ok(()) => (numbers, Ok(Reading { table, shape })),
            Err(refusal) => (numbers + table.numbers_beside_a_fault, Err(refusal)),
        };
        if best.as_ref().is_none_or(|best| merit > best.0) {
            best = Some((merit, outcome));
        }
    }
    let reading = best.expect("there are dialects to try").1?;
    if let Some(label) = reading.table.odd_label().filter(|_| data.placement.is_none()) {
        return Err((
            format!("the label {label:?} of a column is not a number"),
            "put a plain number above each column",
        ));
    }
    Ok(array(text, reading, data, grid))
}

fn array(text: Text, Reading { table, shape }: Reading, data: &Data, grid: &Grid) -> Array {
    let mut doubts = Vec::from_iter(table.doubt(data.skip.is_none()));
    let [rows, columns] = table.labels();
    doubts.extend(table.odd_label().map(|label| {
        format!("the label {label:?} is not a number, so its columns are read by position; correct the labels")
    }));
    let mut axes = corner_axes(table.corner(), grid.dimensions());
    // The word in the corner may have been meant for the labels to its right.
    let fits_as_stored = shape[..] == grid.shape()[..] && data.axes.is_none();
    if fits_as_stored && (axes[0] == Some(TIME) || (axes[0] == Some(1) && shape[0] != shape[1])) {
        let span = rows.as_ref().map_or(0.0, |labels| (labels[shape[0] - 1] - labels[0]).abs());
        let misfit = |axis: usize| (span / grid.axis(axis).length()).ln().abs();
        let are_rows_x = axes[0] == Some(1) && misfit(0) < misfit(1) && !rows.as_deref().is_some_and(are_indices);
        axes = if are_rows_x { axes } else { [Some(2), Some(1)] };
        doubts.push(format!(
            "its corner says {:?}, but its shape is the grid's with one row for each y; its rows are read as {}; give \
             `axes` to say which is meant",
            table.corner(),
            if are_rows_x { "x" } else { "y" }
        ));
    }
    let dimensions = shape.into_iter().zip(axes).zip([rows, columns]);
    let dimensions =
        dimensions.map(|((length, axis), labels)| Dimension { length, axis, labels, clock: None }).collect();
    let values = Rc::new(Matrix { text, dialect: table.dialect });
    Array {
        doubts,
        skipped: table.skipped(),
        has_skipped_a_digit: table.has_skipped_a_digit(),
        ..Array::new(Kind::MayBeInOtherUnits, dimensions, values)
    }
}

/// The corner names the axis of the rows, as pandas writes it, or both axes, as in `y\x`.
fn corner_axes(corner: &str, dimensions: usize) -> [Option<usize>; 2] {
    let both =
        corner.split_once(['\\', '/']).map(|(rows, columns)| [rows, columns].map(|name| axis_of_column(name.trim())));
    match (both, axis_of_column(corner)) {
        (Some([Some(rows), Some(columns)]), _) => [Some(rows), Some(columns)],
        (_, Some(rows @ (1 | 2))) if dimensions == 2 => [Some(rows), Some(3 - rows)],
        (_, Some(TIME)) if dimensions == 1 => [Some(TIME), Some(1)],
        (_, rows) => [rows, None],
    }
}

struct Matrix {
    text: Text,
    dialect: Dialect,
}

impl Values for Matrix {
    fn take(&self, picks: &[Vec<usize>]) -> Result<Vec<f64>, Refusal> {
        let (mut values, mut index, mut taken) = (zeros(picks), 0, 0);
        let [rows, columns] = picks else { unreachable!("a matrix has two dimensions") };
        each_row(&self.text, &mut Table::new(self.dialect), rows[rows.len() - 1] + 1, |row| {
            if rows.get(taken) == Some(&index) && row.len() > columns[columns.len() - 1] {
                values[taken * columns.len()..].iter_mut().zip(columns).for_each(|(to, &column)| *to = row[column]);
                taken += 1;
            }
            index += 1;
        })?;
        if taken == rows.len() { Ok(values) } else { Err(("it changed while it was read".into(), "run again")) }
    }
}

/// Hands at least the first `most` rows to `receive`.
fn each_row(text: &Text, table: &mut Table, most: usize, mut receive: impl FnMut(&[f64])) -> Result<(), Refusal> {
    text.each_line(table.dialect.style, |line| {
        table.take(line, &mut receive)?;
        Ok(if table.rows < most { Continue(()) } else { Break(()) })
    })?;
    table.finish(&mut receive)
}
