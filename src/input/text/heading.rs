//! Tells the lines of a table that are not rows of values by their cells.

use super::cell::{is_gap, parse};

pub(super) fn is_a_word(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic) && !is_a_value(cell)
}

pub(super) fn is_a_value(cell: &str) -> bool {
    parse(cell).is_some() || is_gap(cell)
}

/// Under half of its cells are values, or half and it has a word, as in "Run 3".
pub(super) fn is_text(cells: &[&str]) -> bool {
    let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
    let values = cells.iter().filter(|cell| is_a_value(cell)).count();
    2 * values < filled || (2 * values == filled && cells.iter().any(|cell| is_a_word(cell)))
}

/// Whether it is 0, 1, 2, … or 1, 2, 3, …
pub(super) fn counts(cells: &[&str]) -> bool {
    let counts_from = |first: usize| (first..).zip(cells).all(|(number, cell)| *cell == number.to_string());
    cells.len() > 2 && (counts_from(0) || counts_from(1))
}

/// Says whether a cell heads a row that sums up the others.
pub(super) fn is_a_total(cell: &str) -> bool {
    let word = cell.to_lowercase();
    ["total", "grand total", "sum", "mean", "average", "min", "max", "count"]
        .iter()
        .any(|start| word.starts_with(start))
}

/// A cell such as `12:30` or `5 s` was meant as a number, and is refused by its line.
pub(super) fn has_digits_first(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+', '(', '<', '>', '~', '.']).starts_with(char::is_numeric)
}

/// R's `write.table` quotes the name of each row, and gives the heading no cell above them.
pub(super) fn is_the_first_row_from_r(line: &str, cells: &[&str], heading: usize) -> bool {
    heading > 0 && heading + 1 == cells.len() && line.strip_prefix("\"1\"").is_some_and(|rest| !rest.contains('"'))
}

/// Watches one column for the heading `0`, which pandas writes above numbers that all have a point or an exponent.
#[derive(Default)]
pub(super) struct LoneZero {
    first_values: Vec<f64>,
    is_ruled_out: bool,
}

impl LoneZero {
    pub fn note(&mut self, cell: &str, value: f64) {
        self.is_ruled_out |= if self.first_values.is_empty() { cell != "0" } else { !cell.contains(['.', ',', 'e']) };
        if self.first_values.len() < 3 {
            self.first_values.push(value);
        }
    }

    /// Values that grow from a true zero do so at least as fast as √x.
    pub fn stands_apart(&self) -> bool {
        !self.is_ruled_out && matches!(self.first_values[..], [_, first, second] if second.abs() <= 1.4 * first.abs())
    }
}
