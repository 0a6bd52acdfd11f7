//! Finds the rows of numbers among the lines of a table.
//!
//! Titles, headings, comments, empty rows and columns, and a note at the foot are skipped. A heading
//! whose first cell is empty, as pandas and R write it, marks the first column as labels.

use super::Refusal;
use super::cell::{Marks, is_gap, parse, split};

type Taken = Result<(), Refusal>;

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    /// A space stands for any run of white space.
    pub separator: char,
    /// Whether a first row of 0, 1, 2, … names the columns, as pandas does by default.
    pub has_counting_heading: bool,
}

pub(super) struct Table {
    dialect: Dialect,
    opens_with_a_count: bool,
    has_a_fraction: bool,
    /// Of the rows so far.
    width: Option<usize>,
    /// A line with an empty first cell, held until the next shows whether it is a heading.
    corner: Option<(usize, String)>,
    /// The empty cells before each row, or its label.
    margin: usize,
    /// Of the last row, if rows have labels.
    label: Option<f64>,
    last_heading: String,
    footer: Option<Refusal>,
    marks: Marks,
    /// In the line that was refused.
    pub numbers_beside_a_fault: usize,
}

impl Table {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            opens_with_a_count: false,
            has_a_fraction: false,
            width: None,
            corner: None,
            margin: 0,
            label: None,
            last_heading: String::new(),
            footer: None,
            marks: Marks::default(),
            numbers_beside_a_fault: 0,
        }
    }

    /// Hands the rows that the line of this `number` completes to `receive`.
    pub fn take(&mut self, number: usize, line: &str, receive: &mut dyn FnMut(&[f64])) -> Taken {
        let cells = split(line, self.dialect.separator);
        if cells.is_empty() {
            return Ok(());
        }
        if let Some((_, heading)) = &self.corner {
            let heading = split(heading, self.dialect.separator);
            if heading.len() == cells.len() && !heading[1].is_empty() && parse(cells[0]).is_some() {
                if parse(heading[1]).zip(parse(heading[heading.len() - 1])).is_some_and(|(first, last)| last < first) {
                    self.numbers_beside_a_fault = usize::MAX / 2;
                    return Err(("the labels of its columns fall".into(), "put the column of the lowest x first"));
                }
                (self.corner, self.margin, self.label) = (None, 1, Some(f64::NEG_INFINITY));
                return self.add_row(number, &cells, receive);
            }
            self.finish(receive)?;
        }
        if self.width.is_none() && cells[0].is_empty() {
            self.corner = Some((number, line.into()));
            return Ok(());
        }
        self.add_line(number, line, receive)
    }

    /// Takes the line that is being held.
    pub fn finish(&mut self, receive: &mut dyn FnMut(&[f64])) -> Taken {
        self.corner.take().map_or(Ok(()), |(number, line)| self.add_line(number, &line, receive))
    }

    /// What else the numbers may have been meant to be.
    pub fn doubt(&self) -> Option<String> {
        if self.opens_with_a_count && self.has_a_fraction && !self.dialect.has_counting_heading {
            return Some(
                "its first row, 0, 1, 2, …, is read as values; if that is a heading, the table lacks a row".into(),
            );
        }
        self.marks.doubt(self.dialect.separator, self.width == Some(1))
    }

    fn add_line(&mut self, number: usize, line: &str, receive: &mut dyn FnMut(&[f64])) -> Taken {
        let cells = split(line, self.dialect.separator);
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        let is_a_value = |cell: &str| parse(cell).is_some() || is_gap(cell);
        let values = cells.iter().filter(|cell| is_a_value(cell)).count();
        let opens_with_a_word = cells
            .iter()
            .find(|cell| !cell.is_empty())
            .is_some_and(|cell| !is_a_value(cell) && cell.starts_with(char::is_alphabetic));
        let is_text = 2 * values < filled || (2 * values == filled && opens_with_a_word);
        let is_heading = self.width.is_none() && (is_text || self.is_counting_heading(&cells));
        match self.width {
            None if is_heading => {
                self.last_heading = line.into();
                return Ok(());
            }
            None => self.margin = cells.iter().take_while(|cell| cell.is_empty()).count(),
            Some(width)
                if is_text
                    && (width > 1 || opens_with_a_word)
                    && (values == 0 || cells.len() != self.margin + width) =>
            {
                self.footer.get_or_insert((format!("line {number} has text between rows of numbers"), "remove it"));
                return Ok(());
            }
            Some(_) => {}
        }
        self.add_row(number, &cells, receive)
    }

    /// Notes whether the first row of numbers is 0, 1, 2, …, and says if it is to be skipped.
    fn is_counting_heading(&mut self, cells: &[&str]) -> bool {
        let counts = cells.len() > 2 && cells.iter().enumerate().all(|(index, cell)| *cell == index.to_string());
        let is_first = counts && !std::mem::replace(&mut self.opens_with_a_count, true);
        is_first && self.dialect.has_counting_heading
    }

    fn add_row(&mut self, number: usize, cells: &[&str], receive: &mut dyn FnMut(&[f64])) -> Taken {
        let (margin, cells) = cells.split_at(self.margin.min(cells.len()));
        let row: Vec<f64> = cells.iter().filter_map(|cell| parse(cell)).collect();
        self.numbers_beside_a_fault = row.len().max(1);
        self.footer.take().map_or(Ok(()), Err)?;
        if let Some(column) = cells.iter().position(|cell| parse(cell).is_none()) {
            let (cell, column) = (cells[column].chars().take(40).collect::<String>(), margin.len() + column + 1);
            return Err((
                format!("line {number}, column {column}: {cell:?} is not a number"),
                "put a number in every cell",
            ));
        }
        self.check_margin(number, margin)?;
        if *self.width.get_or_insert(row.len()) != row.len() {
            return Err((
                format!("line {number} has {} numbers, unlike those before it", row.len()),
                "make every row as long",
            ));
        }
        self.marks.note(cells);
        self.has_a_fraction |= cells.iter().any(|cell| cell.contains(['.', ',']));
        if self.marks.are_mixed() {
            let rule = format!("by line {number}, it has both points and commas within numbers");
            return Err((rule, "use one decimal mark, and no mark for thousands"));
        }
        let heading = &self.last_heading;
        if row.len() == 1 && cells[0].contains(',') && heading.matches(',').count() == 1 && !heading.contains(", ") {
            // This outranks the wrong shape that splitting at the commas gives.
            self.numbers_beside_a_fault = usize::MAX / 2;
            return Err(("its heading names two columns".into(), "keep only the column of values"));
        }
        receive(&row);
        Ok(())
    }

    fn check_margin(&mut self, number: usize, margin: &[&str]) -> Taken {
        let Some(last) = self.label else {
            let rule = || format!("line {number} begins in another column than those before it");
            return if margin.iter().all(|cell| cell.is_empty()) {
                Ok(())
            } else {
                Err((rule(), "put a number in every cell"))
            };
        };
        self.label = parse(margin[0]).filter(|&label| label > last);
        let rule = || format!("the labels in its first column stop rising at line {number}");
        self.label.map(drop).ok_or_else(|| (rule(), "put the row of the lowest y first"))
    }
}
