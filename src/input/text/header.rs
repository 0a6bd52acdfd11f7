//! Finds the heading of a table of columns, and the coordinates that it names.

use super::cell::{Style, grouping_mark};
use super::heading::{has_digits_first, is_a_value};
use super::lines::{Line, Text};
use crate::case::{DATA_AXES, Data, seconds_since_1970};
use crate::expr::TABLE_AXES;
use crate::input::array::{Refusal, TIME};
use crate::input::names::{axis_of_column, is_a_duration, name_and_unit};
use std::ops::ControlFlow::{Break, Continue};

/// The heading and the first row stand within this many lines of the top.
const MAX_PREAMBLE: usize = 1000;

pub(super) struct Header {
    pub separator: char,
    /// The rows follow the line of this number.
    pub line: usize,
    /// Columns that are chosen by their numbers may have no names.
    pub names: Vec<String>,
    pub coordinates: [Option<usize>; TABLE_AXES],
    pub chosen: Option<usize>,
    /// The column of dates is followed by one of times of day.
    pub has_times_of_day: bool,
    /// Two columns could be this axis.
    clash: Option<usize>,
}

pub(super) fn is_asked_for(data: &Data) -> bool {
    data.column.is_some() || (0..TABLE_AXES).any(|axis| data.coordinate_name(axis).is_some())
}

impl Header {
    /// Returns nothing if the table has no such heading, and is a matrix.
    pub fn find(text: &Text, data: &Data, dimensions: usize) -> Result<Option<Self>, Refusal> {
        let mut closest = Vec::new();
        // A single column has no separator to go by, so it is tried last.
        for least in [2].into_iter().chain(data.column.is_some().then_some(1)) {
            for &separator in &text.separators {
                match Self::search(text, data, separator, [least, dimensions], &mut closest)? {
                    Some(Self { clash: Some(axis), names, .. }) => {
                        let rule = format!("two of its columns could be {}: {}", DATA_AXES[axis], names.join(", "));
                        return Err((rule, "choose one, as in coordinates = { t = \"time\" }"));
                    }
                    Some(header) => return Ok(Some(header)),
                    None => {}
                }
            }
        }
        if is_asked_for(data) {
            let found =
                if closest.is_empty() { String::new() } else { format!("; its heading has: {}", closest.join(", ")) };
            let asked =
                data.column.as_deref().into_iter().chain((0..TABLE_AXES).filter_map(|axis| data.coordinate_name(axis)));
            let rule =
                format!("it has no rows of numbers under the columns {}{found}", asked.collect::<Vec<_>>().join(", "));
            return Err((rule, "correct `column` or `coordinates`: each is a name in the heading, or a number from 1"));
        }
        Ok(None)
    }

    /// Of the lines above the first row, the heading is the last that names the most coordinates and columns.
    fn search(
        text: &Text,
        data: &Data,
        separator: char,
        [least, dimensions]: [usize; 2],
        closest: &mut Vec<String>,
    ) -> Result<Option<Self>, Refusal> {
        let (mut header, mut has_rows) = (None::<Self>, false);
        text.each_line(Style { separator, grouping: None }, |line| {
            let numbers = if line.is_comment { 0 } else { line.cells.iter().filter(|cell| is_a_number(cell)).count() };
            if header.is_none() && numbers > 0 && line.cells.len() >= least && is_a_number(line.cells[0]) {
                let unnamed =
                    Self::new(vec![String::new(); line.cells.len()], line.number - 1, separator, data, dimensions);
                header = unnamed.filter(|_| is_asked_for(data));
            }
            has_rows = numbers > 0 && header.as_mut().is_some_and(|header| header.has_row(&line, least));
            let is_unlike_a_heading =
                numbers == line.cells.len() || (numbers > 1 && numbers + 1 == line.cells.len() && !is_asked_for(data));
            if has_rows
                || (is_unlike_a_heading && line.cells.len() > 1)
                || line.number > data.skip.unwrap_or(0) + MAX_PREAMBLE
            {
                return Ok(Break(()));
            }
            let names = with_units_joined(&line.cells);
            if names.len() > closest.len()
                && numbers == 0
                && !line.is_comment
                && (separator != ' ' || closest.is_empty())
            {
                closest.clone_from(&names);
            }
            // A line such as "x, 0.5" is a note, but pandas heads a column without a name with 0.
            let is_a_note =
                numbers > 0 && !is_asked_for(data) && line.cells[1..] != ["0"] && 2 * numbers >= names.len();
            if names.len() >= least
                && !is_a_note
                && let Some(candidate) = Self::new(names, line.number, separator, data, dimensions)
                && header.as_ref().is_none_or(|earlier| candidate.merit() >= earlier.merit())
            {
                header = Some(candidate);
            }
            Ok(Continue(()))
        })?;
        Ok(header.filter(|_| has_rows))
    }

    fn merit(&self) -> (usize, usize) {
        (self.coordinates.iter().flatten().count(), self.names.len())
    }

    fn new(names: Vec<String>, line: usize, separator: char, data: &Data, dimensions: usize) -> Option<Self> {
        let chosen = match &data.column {
            Some(name) => Some(column_named(&names, name)?),
            None => None,
        };
        let (mut coordinates, mut clash) = ([None; TABLE_AXES], None);
        for (axis, coordinate) in coordinates.iter_mut().enumerate() {
            if let Some(name) = data.coordinate_name(axis) {
                *coordinate = Some(column_named(&names, name)?);
            }
        }
        let given = coordinates;
        for axis in (0..=dimensions).filter(|&axis| given[axis].is_none()) {
            let is_free = |column: &usize| Some(*column) != chosen && !given.contains(&Some(*column));
            let mut columns =
                (0..names.len()).filter(is_free).filter(|&column| axis_of_column(&names[column]) == Some(axis));
            let coordinate = &mut coordinates[axis];
            *coordinate = columns.next();
            let is_its_time_of_day =
                |&column: &usize| *coordinate == Some(column - 1) && are_date_and_time(&names, column - 1);
            clash = clash.or(columns.find(|column| !is_its_time_of_day(column)).map(|_| axis));
        }
        // A logger calls its first column whatever it likes, but gives it a unit of time.
        let is_placed = coordinates != [None; TABLE_AXES] || data.placement.is_some() || data.axes.is_some();
        if !is_placed && names.len() > 1 && chosen != Some(0) && is_a_duration(&names[0]) {
            coordinates[TIME] = Some(0);
        }
        // A heading in capitals has no other way to write t.
        if coordinates == [None; TABLE_AXES]
            && names.len() == 2
            && names[0] == "T"
            && ["VALUE", "Value"].contains(&&*names[1])
        {
            coordinates[TIME] = Some(0);
        }
        (chosen.is_some() || coordinates != [None; TABLE_AXES]).then_some(Self {
            separator,
            line,
            has_times_of_day: coordinates[TIME].is_some_and(|column| are_date_and_time(&names, column)),
            names,
            coordinates,
            chosen,
            clash,
        })
    }

    /// Says whether a line is the first row. R's `write.table` gives the names of its rows no heading.
    fn has_row(&mut self, line: &Line, least: usize) -> bool {
        if line.cells.len() == self.names.len() + 1 && line.text.starts_with("\"1\"") && !line.text[3..].contains('"') {
            self.names.insert(0, String::new());
            self.coordinates.iter_mut().chain([&mut self.chosen]).flatten().for_each(|column| *column += 1);
        }
        let mut used = self.coordinates.iter().chain([&self.chosen]).flatten();
        let is_too_wide = line.cells.iter().skip(self.names.len() + 1).any(|cell| is_a_value(cell));
        let ends_in_an_empty_cell = self.separator != ' ' && line.text.trim_end_matches(' ').ends_with(self.separator);
        line.cells.len() + usize::from(ends_in_an_empty_cell) >= least
            && !is_too_wide
            && used
                .any(|&column| line.cells.get(column).is_some_and(|cell| is_a_number(cell) || has_digits_first(cell)))
    }
}

fn are_date_and_time(names: &[String], first: usize) -> bool {
    let is_called = |column: usize, word: &str| {
        names.get(column).is_some_and(|name| name_and_unit(name).0.eq_ignore_ascii_case(word))
    };
    is_called(first, "date") && is_called(first + 1, "time")
}

fn is_a_number(cell: &str) -> bool {
    is_a_value(cell) || grouping_mark(cell).is_some() || seconds_since_1970(cell).is_some()
}

/// Where spaces separate the cells, the unit in "x (m)" is not a column of its own.
fn with_units_joined(cells: &[&str]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for cell in cells {
        match names
            .last_mut()
            .filter(|last| cell.starts_with(['(', '[']) && !last.is_empty() && !last.ends_with([')', ']']))
        {
            Some(last) => *last += &format!(" {cell}"),
            None => names.push(cell.to_string()),
        }
    }
    names
}

/// A column is known by its heading, by that without its unit and in any letter case, or by its number from 1.
pub(super) fn column_named(names: &[String], wanted: &str) -> Option<usize> {
    let only = |test: &dyn Fn(&str) -> bool| {
        let mut found = (0..names.len()).filter(|&column| test(&names[column]));
        found.next().filter(|_| found.next().is_none())
    };
    only(&|name| name == wanted)
        .or_else(|| only(&|name| name_and_unit(name).0 == wanted))
        .or_else(|| {
            only(&|name| [name, name_and_unit(name).0].iter().any(|name| name.to_lowercase() == wanted.to_lowercase()))
        })
        .or_else(|| wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < names.len()))
}
