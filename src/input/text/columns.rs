//! Tables with a column for each coordinate and one for the values, in any order of rows.

use super::cell::{Marks, Style, excerpt, grouping_for, grouping_mark, is_gap, number};
use super::header::{Header, column_named};
use super::heading::{has_digits_first, is_a_total, is_a_value, is_a_word};
use super::lattice::{Rows, lattice};
use super::lines::{Line, Text};
use crate::case::{Data, seconds_since_1970};
use crate::grid::Grid;
use crate::input::array::{Array, Clock, Refusal, TIME, are_indices, is_monotonic};
use crate::input::names::unit_of_time;
use std::ops::ControlFlow::Continue;

/// A column with one of these headings numbers the rows.
const INDEX_NAMES: [&str; 5] = ["", "index", "id", "row", "unnamed: 0"];
const NUMBERS: &str =
    "put a plain number in every cell, and write dates as 2024-03-01 06:00; `decimal` names the decimal mark";

/// Returns nothing if the table has no heading that names a coordinate, and no key chooses a column.
pub(super) fn read(text: &Text, data: &Data, grid: &Grid) -> Result<Option<Array>, Refusal> {
    let Some(header) = Header::find(text, data, grid.dimensions())? else { return Ok(None) };
    let survey = Survey::new(text, &header)?;
    let style = Style { separator: header.separator, grouping: data.decimal.map(grouping_for).or(survey.grouping) };
    let mut reader = Reader {
        header: &header,
        style,
        value: header.chosen.map_or_else(|| survey.only_value(&header, data), Ok)?,
        rows: Rows::default(),
        marks: Marks::default(),
        has_dates: None,
        width: None,
        footer: None,
    };
    text.each_line(style, |line| reader.take(&line).map(Continue))?;
    if reader.rows.values.is_empty() {
        return Err(("it has a heading, but no rows of numbers".into(), NUMBERS));
    }
    let mut array = lattice(reader.rows)?;
    array.doubts.extend(reader.marks.doubt(style, false));
    let unit = header.coordinates[TIME].and_then(|column| unit_of_time(&header.names[column]));
    for dimension in array.dimensions.iter_mut().filter(|dimension| dimension.axis == Some(TIME)) {
        dimension.clock = if reader.has_dates == Some(true) { Some(Clock::Dates) } else { unit.map(Clock::Elapsed) };
    }
    let is_a_coordinate = |&column: &usize| column != reader.value && survey.could_be_a_coordinate(column);
    if let Some(column) = (0..header.names.len()).find(is_a_coordinate)
        && header.coordinates.iter().all(Option::is_none)
        && data.placement.is_none()
        && data.coordinates.iter().all(Option::is_none)
    {
        array.doubts.push(format!(
            "its rows are read in their order; if column {0} holds their places, give coordinates = {{ x = {0} }}",
            column + 1
        ));
    }
    Ok(Some(array))
}

/// What a first pass shows of the columns.
struct Survey {
    /// These are the first numbers in each column.
    samples: Vec<Vec<f64>>,
    /// A column has a gap, or a number with marks for thousands.
    has_odd_numbers: Vec<bool>,
    grouping: Option<char>,
}

impl Survey {
    const SAMPLES: usize = 100;

    fn new(text: &Text, header: &Header) -> Result<Self, Refusal> {
        let width = header.names.len();
        let (mut survey, style) = (
            Self { samples: vec![Vec::new(); width], has_odd_numbers: vec![false; width], grouping: None },
            Style { separator: header.separator, grouping: None },
        );
        text.each_line(style, |line| {
            for (column, cell) in
                line.cells.iter().enumerate().take(width).filter(|_| line.number > header.line && !line.is_comment)
            {
                match number(cell, style) {
                    Some(value) if survey.samples[column].len() < Self::SAMPLES => survey.samples[column].push(value),
                    Some(_) => {}
                    None => {
                        survey.grouping = survey.grouping.or_else(|| grouping_mark(cell));
                        survey.has_odd_numbers[column] |= grouping_mark(cell).is_some() || is_gap(cell);
                    }
                }
            }
            Ok(Continue(()))
        })?;
        Ok(survey)
    }

    fn could_be_a_coordinate(&self, column: usize) -> bool {
        let samples = &self.samples[column];
        samples.len() > 1 && is_monotonic(samples) && !are_indices(samples)
    }

    /// Returns the one column of numbers beside the coordinates, or the one with the data's name, or `value`.
    fn only_value(&self, header: &Header, data: &Data) -> Result<usize, Refusal> {
        let names = &header.names;
        let is_an_index = |column: usize| {
            INDEX_NAMES.contains(&names[column].to_lowercase().as_str()) && are_indices(&self.samples[column])
        };
        let others: Vec<usize> = (0..names.len())
            .filter(|&column| !header.coordinates.contains(&Some(column)) && !is_an_index(column))
            .collect();
        let numeric: Vec<usize> = others
            .iter()
            .copied()
            .filter(|&column| !self.samples[column].is_empty() || self.has_odd_numbers[column])
            .collect();
        let named = [data.name.as_str(), "value"]
            .into_iter()
            .find_map(|name| column_named(names, name).filter(|column| others.contains(column)));
        match (named, &numeric[..], &others[..]) {
            (Some(column), ..) | (_, &[column], _) | (.., &[column]) => Ok(column),
            _ => Err((
                format!("it is not clear which of its columns holds the values: {}", names.join(", ")),
                "choose one with `column`",
            )),
        }
    }
}

struct Reader<'a> {
    header: &'a Header,
    style: Style,
    value: usize,
    rows: Rows,
    marks: Marks,
    has_dates: Option<bool>,
    /// The first row has this many cells up to its last number.
    width: Option<usize>,
    /// This is the first line below the rows.
    footer: Option<(usize, String)>,
}

impl Reader<'_> {
    fn take(&mut self, line: &Line) -> Result<(), Refusal> {
        let (header, number) = (self.header, line.number);
        if number <= header.line || line.is_comment || line.cells == header.names {
            return Ok(());
        }
        let cell = |column: usize| line.cells.get(column).copied().unwrap_or_default();
        let is_meant_as_a_number = |column: usize| is_a_value(cell(column)) || has_digits_first(cell(column));
        let has_place = match header.coordinates.iter().flatten().copied().collect::<Vec<usize>>()[..] {
            [] => is_meant_as_a_number(self.value) && !is_a_total(line.cells[0]) || !is_a_word(line.cells[0]),
            ref columns => columns.iter().any(|&column| is_meant_as_a_number(column)),
        };
        // A row of units may follow the heading, and a total or a note may follow the rows.
        if !has_place && (!self.rows.values.is_empty() || !is_a_value(cell(self.value))) {
            let is_a_note = !is_a_value(cell(self.value)) || line.cells.iter().any(|cell| is_a_total(cell));
            if is_a_note {
                self.footer =
                    self.footer.take().or((!self.rows.values.is_empty()).then(|| (number, excerpt(line.text))));
                return Ok(());
            }
        }
        if let Some((number, text)) = &self.footer {
            return Err((
                format!("line {number}, {text:?}, stands between rows of numbers"),
                "remove it, or complete it",
            ));
        }
        self.check_width(line)?;
        for (axis, column) in
            header.coordinates.iter().enumerate().filter_map(|(axis, column)| Some((axis, (*column)?)))
        {
            let may_be_a_date = axis == TIME && self.has_dates != Some(false);
            let date = if may_be_a_date { self.date(line, column)? } else { None };
            let is_a_date = axis == TIME && *self.has_dates.get_or_insert(date.is_some());
            let position = if is_a_date { date } else { self.number(cell(column)) };
            self.rows.positions[axis]
                .push(position.filter(|position| position.is_finite()).ok_or_else(|| not_a_number(line, column))?);
        }
        let is_a_gap = cell(self.value).is_empty() || is_gap(cell(self.value));
        let value = if is_a_gap { Some(f64::NAN) } else { self.number(cell(self.value)) };
        self.rows.values.push(value.ok_or_else(|| not_a_number(line, self.value))?);
        self.rows.lines.push(number);
        self.marks.check(number)
    }

    /// A time of day in the next column belongs to a date that has none.
    fn date(&self, line: &Line, column: usize) -> Result<Option<f64>, Refusal> {
        let [date, next] = [column, column + 1].map(|column| line.cells.get(column).copied().unwrap_or_default());
        let padding = if next.find(':') == Some(1) { "0" } else { "" };
        let joined = next.contains(':').then(|| seconds_since_1970(&format!("{date} {padding}{next}"))).flatten();
        if joined.is_none() && self.header.has_times_of_day && !date.contains(':') {
            let rule = format!(
                "line {}: {:?} is not a date and a time of day",
                line.number,
                excerpt(&format!("{date} {next}"))
            );
            return Err((
                rule,
                "write them as 2024-03-01 and 06:00, or give coordinates = { t = \"time\" } to use that column alone",
            ));
        }
        Ok(joined.or_else(|| seconds_since_1970(date)))
    }

    fn number(&mut self, cell: &str) -> Option<f64> {
        self.marks.note(&[cell]);
        number(cell, self.style)
    }

    /// A separator within a number, or a missing cell between spaces, would shift the columns.
    fn check_width(&mut self, line: &Line) -> Result<(), Refusal> {
        let width = line.cells.iter().rposition(|cell| is_a_value(cell)).map_or(0, |last| last + 1);
        let (names, first) = (self.header.names.len(), *self.width.get_or_insert(width));
        if width > names || (self.style.separator == ' ' && width < first && names > 2) {
            return Err((
                format!("line {} has {width} cells, but the heading has {names}", line.number),
                "give each row one cell for each column, and quote a number that holds the separator",
            ));
        }
        Ok(())
    }
}

fn not_a_number(line: &Line, column: usize) -> Refusal {
    let cell = excerpt(line.cells.get(column).unwrap_or(&""));
    (format!("line {}, column {}: {cell:?} is not a number", line.number, column + 1), NUMBERS)
}
