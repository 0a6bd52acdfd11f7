//! Finds the rows of a matrix among the lines of a table.
//!
//! Titles, headings, comments, empty rows and columns, and a note at the foot are skipped. A heading
//! whose first cell is empty, or a word before numbers, marks the first column as labels.

use super::cell::{Marks, Style, excerpt, grouping_mark, is_gap, number, parse};
use super::heading::{
    LoneZero, counts, has_digits_first, is_a_total, is_a_value, is_a_word, is_text, is_the_first_row_from_r,
};
use super::lines::Line;
use crate::input::array::{Refusal, is_monotonic};

type Taken = Result<(), Refusal>;

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub style: Style,
    /// A first row of 0, 1, 2, … names the columns, as pandas does by default.
    pub has_counting_heading: bool,
    /// This column holds remarks, or nothing.
    pub remarks: Option<usize>,
    pub accepts_gaps: bool,
}

/// A line that is kept for later.
struct Held {
    number: usize,
    text: String,
    cells: Vec<String>,
}

impl Held {
    fn new(line: &Line) -> Self {
        Self {
            number: line.number,
            text: line.text.into(),
            cells: line.cells.iter().map(|cell| cell.to_string()).collect(),
        }
    }

    fn line(&self) -> Line<'_> {
        Line {
            number: self.number,
            text: &self.text,
            cells: self.cells.iter().map(String::as_str).collect(),
            is_comment: false,
        }
    }
}

pub(super) struct Table {
    pub dialect: Dialect,
    pub rows: usize,
    /// The line that was refused has this many numbers.
    pub numbers_beside_a_fault: usize,
    opens_with_a_count: bool,
    /// Some row has a fraction, or does not rise.
    has_a_row_unlike_a_count: bool,
    lone_zero: LoneZero,
    /// The rows so far have this many values.
    width: Option<usize>,
    /// This line may label the columns, and is held until the next shows whether it is a heading.
    corner: Option<Held>,
    /// Each row starts with this many empty cells, or with its label.
    margin: usize,
    row_labels: Option<Vec<f64>>,
    /// These are the last line above the rows, and the first below them.
    heading: Option<Held>,
    footer: Option<Held>,
    marks: Marks,
    /// A cell that was no number suggests this mark for thousands, or this column of remarks.
    grouping: Option<char>,
    remarks: Option<usize>,
}

impl Table {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            rows: 0,
            numbers_beside_a_fault: 0,
            opens_with_a_count: false,
            has_a_row_unlike_a_count: false,
            lone_zero: LoneZero::default(),
            width: None,
            corner: None,
            margin: 0,
            row_labels: None,
            heading: None,
            footer: None,
            marks: Marks::default(),
            grouping: None,
            remarks: None,
        }
    }

    /// Hands the rows that a line completes to `receive`.
    pub fn take(&mut self, mut line: Line, receive: &mut dyn FnMut(&[f64])) -> Taken {
        if let Some(column) =
            self.dialect.remarks.filter(|&column| line.cells.get(column).is_some_and(|cell| is_a_remark(cell)))
        {
            let is_last = line.cells[column..].iter().all(|cell| is_a_remark(cell));
            line.cells.drain(column..if is_last { line.cells.len() } else { column + 1 });
        }
        if line.is_comment || line.cells.is_empty() {
            return Ok(());
        }
        let cells = &line.cells;
        if let Some(Held { cells: heading, .. }) = &self.corner {
            if heading.len() == cells.len() && !heading[1].is_empty() && parse(cells[0]).is_some() {
                return self.add_first_labelled_row(&line, receive);
            }
            let is_a_title = heading.len() != cells.len() && is_a_word(&heading[0]);
            self.corner.take_if(|_| is_a_title);
            self.finish(receive)?;
        }
        if self.width.is_some() {
            self.add_line(&line, receive)
        } else if ["xllcorner", "xllcenter"].iter().any(|key| line.text.trim_start().to_lowercase().starts_with(key)) {
            self.refuse_outright("it is an ESRI grid, which begins at the top", "save it as GeoTIFF or NetCDF")
        } else if is_the_first_row_from_r(
            line.text,
            cells,
            self.heading.as_ref().map_or(0, |heading| heading.cells.len()),
        ) {
            self.add_first_labelled_row(&line, receive)
        } else if cells[0].is_empty() || (is_a_word(cells[0]) && !is_text(cells)) {
            self.note_odd_cells(&line);
            self.corner = Some(Held::new(&line));
            Ok(())
        } else {
            self.add_line(&line, receive)
        }
    }

    /// Takes the line that is being held.
    pub fn finish(&mut self, receive: &mut dyn FnMut(&[f64])) -> Taken {
        self.corner.take().map_or(Ok(()), |held| self.add_line(&held.line(), receive))
    }

    /// Returns a dialect that would explain a cell that was no number.
    pub fn other_dialects(&self) -> Option<Dialect> {
        let Dialect { style, remarks, .. } = self.dialect;
        if style.grouping.is_none() && self.grouping.is_some() {
            return Some(Dialect { style: Style { grouping: self.grouping, ..style }, ..self.dialect });
        }
        // Between spaces, a word after a number is more likely its unit.
        (remarks.is_none() && self.remarks.is_some() && style.separator != ' ')
            .then_some(Dialect { remarks: self.remarks, ..self.dialect })
    }

    /// Returns the labels of the rows and of the columns, where they are numbers.
    pub fn labels(&self) -> [Option<Vec<f64>>; 2] {
        let above = self.labelled_heading().and_then(|cells| cells[1..].iter().map(|cell| parse(cell)).collect());
        [self.row_labels.clone(), above]
    }

    /// Returns a label of a column that is not a number, where the labels seem meant as numbers.
    pub fn odd_label(&self) -> Option<String> {
        let labels = self.labelled_heading().map(|cells| &cells[1..])?;
        let odd = labels.iter().find(|label| !parse(label).is_some_and(f64::is_finite))?;
        labels.iter().any(|label| has_digits_first(label)).then(|| excerpt(odd))
    }

    /// Returns the cell above the labels of the rows.
    pub fn corner(&self) -> &str {
        self.labelled_heading().map_or("", |cells| &cells[0])
    }

    fn labelled_heading(&self) -> Option<&[String]> {
        let cells = &self.heading.as_ref().filter(|_| self.row_labels.is_some())?.cells;
        (Some(cells.len() - 1) == self.width).then_some(cells)
    }

    /// Says what else the numbers may have been meant to be.
    pub fn doubt(&self, may_have_a_heading: bool) -> Option<String> {
        let opening = if self.width == Some(1) {
            self.lone_zero.stands_apart().then_some("is a bare 0, as pandas heads a column")
        } else {
            let is_read = self.opens_with_a_count && !self.dialect.has_counting_heading;
            (is_read && self.has_a_row_unlike_a_count).then_some("counts the columns")
        };
        if let Some(opening) = opening.filter(|_| may_have_a_heading) {
            return Some(format!(
                "its first row {opening}, and is read as values; if that is a heading, give skip = 1, or the table \
                 lacks a row; if not, give skip = 0"
            ));
        }
        self.marks.doubt(self.dialect.style, self.width == Some(1))
    }

    /// Returns a clause to follow a refusal, because a row with a bad cell can pass for a heading or a note.
    pub fn skipped(&self) -> String {
        let lines = [(&self.heading, "a heading"), (&self.footer, "a note")];
        let clauses = lines.into_iter().filter_map(|(line, role)| {
            let Held { number, text, .. } = line.as_ref()?;
            Some(format!("; line {number}, {:?}, is skipped as {role}", excerpt(text)))
        });
        clauses.collect()
    }

    pub fn has_skipped_a_digit(&self) -> bool {
        let has_a_number = |line: &Held| line.text.split([' ', ',', ';', '\t', '"']).any(has_digits_first);
        self.row_labels.is_none() && self.heading.iter().chain(&self.footer).any(has_a_number)
    }

    /// Says whether a line that was skipped has a number which this dialect cannot read.
    pub fn has_skipped_a_row(&self) -> bool {
        self.dialect.style.grouping.is_none() && self.grouping.is_some()
    }

    fn note_odd_cells(&mut self, line: &Line) {
        // Without quotes, a lone 1,871.46 may as well be two cells.
        if line.cells.len() > 1 || line.text.contains('"') {
            self.grouping = self.grouping.or_else(|| line.cells.iter().find_map(|cell| grouping_mark(cell)));
        }
        if line.cells.iter().any(|cell| is_a_value(cell)) {
            self.remarks = line
                .cells
                .iter()
                .skip(self.margin)
                .position(|cell| is_a_remark(cell))
                .map(|column| column + self.margin);
        }
    }

    fn add_line(&mut self, line: &Line, receive: &mut dyn FnMut(&[f64])) -> Taken {
        let cells = &line.cells;
        let Some(width) = self.width else {
            if is_text(cells) || self.is_counting_heading(cells) {
                self.note_odd_cells(line);
                self.heading = Some(Held::new(line));
                return Ok(());
            }
            self.margin = cells.iter().take_while(|cell| cell.is_empty()).count();
            return self.add_row(line, receive);
        };
        let is_unlike_a_row = cells.len() != self.margin + width || !cells.iter().any(|cell| is_a_value(cell));
        let is_a_sum = self.row_labels.is_some() && is_a_total(cells[0]);
        if is_a_sum || (is_unlike_a_row && is_text(cells) && (width > 1 || is_a_word(cells[0]))) {
            self.note_odd_cells(line);
            self.footer.get_or_insert_with(|| Held::new(line));
            return Ok(());
        }
        self.add_row(line, receive)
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

    fn add_first_labelled_row(&mut self, line: &Line, receive: &mut dyn FnMut(&[f64])) -> Taken {
        self.heading = self.corner.take().or(self.heading.take());
        (self.margin, self.row_labels, self.remarks) = (1, Some(Vec::new()), None);
        self.add_row(line, receive)
    }

    fn add_row(&mut self, line: &Line, receive: &mut dyn FnMut(&[f64])) -> Taken {
        let ((margin, cells), dialect) = (line.cells.split_at(self.margin.min(line.cells.len())), self.dialect);
        let gap = |cell: &str| (dialect.accepts_gaps && (cell.is_empty() || is_gap(cell))).then_some(f64::NAN);
        let value = |cell: &&str| number(cell, dialect.style).or_else(|| gap(cell));
        let row: Vec<f64> = cells.iter().filter_map(value).collect();
        self.numbers_beside_a_fault = row.len().max(1);
        if let Some(Held { number, .. }) = self.footer {
            return Err((format!("line {number} has text between rows of numbers"), "remove it"));
        }
        if row.len() < cells.len() {
            self.note_odd_cells(line);
            let column = cells.iter().take_while(|cell| value(cell).is_some()).count();
            let (cell, column) = (excerpt(cells[column]), margin.len() + column + 1);
            let rule = format!("line {}, column {column}: {cell:?} is not a number", line.number);
            return Err((rule, "put a number in every cell, or give `fill` a value for the gaps"));
        }
        self.check_margin(line.number, margin)?;
        if *self.width.get_or_insert(row.len()) != row.len() {
            let rule = format!("line {} has {} numbers, unlike those before it", line.number, row.len());
            return Err((rule, "make every row as long"));
        }
        self.marks.note(cells);
        self.marks.check(line.number)?;
        self.has_a_row_unlike_a_count |= !row.is_sorted() || cells.iter().any(|cell| cell.contains(['.', ',']));
        if let ([cell], [value]) = (cells, &row[..]) {
            self.lone_zero.note(cell, *value);
        }
        let heading = self.heading.as_ref().map_or("", |heading| &heading.text);
        if row.len() == 1 && cells[0].contains(',') && heading.matches(',').count() == 1 && !heading.contains(", ") {
            const NAME: &str = "head the first x or t (T is a temperature), or give `coordinates` and `column`, as in coordinates = { x = 1 }";
            return self.refuse_outright("its heading names two columns, and neither is a coordinate", NAME);
        }
        self.rows += 1;
        receive(&row);
        Ok(())
    }

    fn check_margin(&mut self, number: usize, margin: &[&str]) -> Taken {
        let Some(labels) = &mut self.row_labels else {
            let rule = || format!("line {number} begins in another column than those before it");
            return margin
                .iter()
                .all(|cell| cell.is_empty())
                .then_some(())
                .ok_or_else(|| (rule(), "put a number in every cell"));
        };
        labels.push(parse(margin[0]).unwrap_or(f64::NAN));
        let last = &labels[labels.len().saturating_sub(3)..];
        if is_monotonic(last) && !last[0].is_nan() {
            return Ok(());
        }
        let rule = format!("the labels in its first column stop rising or falling at line {number}{}", self.skipped());
        Err((
            rule,
            "sort the rows by their labels; or, if the skipped line holds values, put a number in its first cell",
        ))
    }
}

fn is_a_remark(cell: &str) -> bool {
    !is_a_value(cell) && !has_digits_first(cell)
}
