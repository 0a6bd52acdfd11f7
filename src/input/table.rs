//! Finds the rows of numbers among the lines of a table.
//!
//! Titles, headings, comments, empty rows and columns, and a note at the foot are skipped. A heading
//! whose first cell is empty, or a word before numbers, marks the first column as labels.

use super::cell::{Marks, parse, split};
use super::heading::{LoneZero, counts, falls, is_a_value, is_a_word, is_text, is_the_first_row_from_r};
use super::wanted::Refusal;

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
    /// Whether a row has a fraction, or does not rise.
    has_a_row_unlike_a_count: bool,
    lone_zero: LoneZero,
    /// Of the rows so far.
    width: Option<usize>,
    /// A line that may label the columns, held until the next shows whether it is a heading.
    corner: Option<(usize, String)>,
    /// The empty cells before each row, or its label.
    margin: usize,
    /// Of the last row, if rows have labels.
    label: Option<f64>,
    /// The number and the text of the last line above the rows, and of the first below them.
    heading: Option<(usize, String)>,
    footer: Option<(usize, String)>,
    marks: Marks,
    /// In the line that was refused.
    pub numbers_beside_a_fault: usize,
}

impl Table {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            opens_with_a_count: false,
            has_a_row_unlike_a_count: false,
            lone_zero: LoneZero::default(),
            width: None,
            corner: None,
            margin: 0,
            label: None,
            heading: None,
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
                if falls(&heading) {
                    return self
                        .refuse_outright("the labels of its columns fall", "put the column of the lowest x first");
                }
                return self.add_first_labelled_row(number, &cells, receive);
            }
            let is_a_title = heading.len() != cells.len() && is_a_word(heading[0]);
            self.corner.take_if(|_| is_a_title);
            self.finish(receive)?;
        }
        if self.width.is_some() {
            self.add_line(number, line, receive)
        } else if ["xllcorner", "xllcenter"].iter().any(|key| line.trim_start().to_lowercase().starts_with(key)) {
            self.refuse_outright(
                "it is an ESRI grid, which begins at the top",
                "save it as NetCDF-4, or as plain rows from the lowest y",
            )
        } else if is_the_first_row_from_r(line, &cells, &split(self.heading_text(), self.dialect.separator)) {
            self.add_first_labelled_row(number, &cells, receive)
        } else if cells[0].is_empty() || (is_a_word(cells[0]) && !is_text(&cells)) {
            self.corner = Some((number, line.into()));
            Ok(())
        } else {
            self.add_line(number, line, receive)
        }
    }

    /// Takes the line that is being held.
    pub fn finish(&mut self, receive: &mut dyn FnMut(&[f64])) -> Taken {
        self.corner.take().map_or(Ok(()), |(number, line)| self.add_line(number, &line, receive))
    }

    /// What else the numbers may have been meant to be.
    pub fn doubt(&self) -> Option<String> {
        let opening = if self.width == Some(1) {
            self.lone_zero.stands_apart().then_some("is a bare 0, as pandas heads a column")
        } else {
            let is_read = self.opens_with_a_count && !self.dialect.has_counting_heading;
            (is_read && self.has_a_row_unlike_a_count).then_some("counts the columns")
        };
        if let Some(opening) = opening {
            return Some(format!(
                "its first row {opening}, and is read as values; if that is a heading, the table lacks a row"
            ));
        }
        self.marks.doubt(self.dialect.separator, self.width == Some(1))
    }

    /// To follow a refusal: a row with a bad cell can pass for a heading or a note.
    pub fn skipped(&self) -> String {
        let lines = [(&self.heading, "a heading"), (&self.footer, "a note")];
        let clauses = lines.into_iter().filter_map(|(line, role)| {
            let (number, text) = line.as_ref()?;
            Some(format!("; line {number}, {:?}, is skipped as {role}", excerpt(text)))
        });
        clauses.collect()
    }

    fn heading_text(&self) -> &str {
        self.heading.as_ref().map_or("", |(_, text)| text)
    }

    fn add_line(&mut self, number: usize, line: &str, receive: &mut dyn FnMut(&[f64])) -> Taken {
        let cells = split(line, self.dialect.separator);
        let Some(width) = self.width else {
            if is_text(&cells) || self.is_counting_heading(&cells) {
                self.heading = Some((number, line.into()));
                return Ok(());
            }
            self.margin = cells.iter().take_while(|cell| cell.is_empty()).count();
            return self.add_row(number, &cells, receive);
        };
        let is_unlike_a_row = cells.len() != self.margin + width || !cells.iter().any(|cell| is_a_value(cell));
        if is_text(&cells) && is_unlike_a_row && (width > 1 || is_a_word(cells[0])) {
            self.footer.get_or_insert_with(|| (number, line.into()));
            return Ok(());
        }
        self.add_row(number, &cells, receive)
    }

    /// Notes whether the first row of numbers counts the columns, and says if it is to be skipped.
    fn is_counting_heading(&mut self, cells: &[&str]) -> bool {
        counts(cells) && !std::mem::replace(&mut self.opens_with_a_count, true) && self.dialect.has_counting_heading
    }

    /// This outranks whatever another dialect finds wrong.
    fn refuse_outright(&mut self, rule: &str, remedy: &'static str) -> Taken {
        self.numbers_beside_a_fault = usize::MAX / 2;
        Err((rule.into(), remedy))
    }

    fn add_first_labelled_row(&mut self, number: usize, cells: &[&str], receive: &mut dyn FnMut(&[f64])) -> Taken {
        self.heading = self.corner.take().or(self.heading.take());
        (self.margin, self.label) = (1, Some(f64::NEG_INFINITY));
        self.add_row(number, cells, receive)
    }

    fn add_row(&mut self, number: usize, cells: &[&str], receive: &mut dyn FnMut(&[f64])) -> Taken {
        let (margin, cells) = cells.split_at(self.margin.min(cells.len()));
        let row: Vec<f64> = cells.iter().filter_map(|cell| parse(cell)).collect();
        self.numbers_beside_a_fault = row.len().max(1);
        if let Some((number, _)) = self.footer {
            return Err((format!("line {number} has text between rows of numbers"), "remove it"));
        }
        if let Some(column) = cells.iter().position(|cell| parse(cell).is_none()) {
            let (cell, column) = (excerpt(cells[column]), margin.len() + column + 1);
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
        self.has_a_row_unlike_a_count |= !row.is_sorted() || cells.iter().any(|cell| cell.contains(['.', ',']));
        if let ([cell], [value]) = (cells, &row[..]) {
            self.lone_zero.note(cell, *value);
        }
        if self.marks.are_mixed() {
            let rule = format!("by line {number}, it has both points and commas within numbers");
            return Err((rule, "use one decimal mark, and no mark for thousands"));
        }
        let heading = self.heading_text();
        if row.len() == 1 && cells[0].contains(',') && heading.matches(',').count() == 1 && !heading.contains(", ") {
            return self.refuse_outright("its heading names two columns", "keep only the column of values");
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
        let rule = || format!("the labels in its first column stop rising at line {number}{}", self.skipped());
        let remedy =
            "put the row of the lowest y first; or, if the skipped line holds values, a number in its first cell";
        self.label.map(drop).ok_or_else(|| (rule(), remedy))
    }
}

fn excerpt(text: &str) -> String {
    text.chars().take(40).collect()
}
