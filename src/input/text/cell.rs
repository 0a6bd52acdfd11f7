//! The numbers in the cells of a table.

use crate::input::array::Refusal;

/// These mark thousands in some countries, and never a fraction.
const SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Style {
    pub separator: char,
    /// This marks thousands. Spaces and apostrophes then do so too.
    pub grouping: Option<char>,
}

/// Returns the mark for thousands that goes with a decimal mark.
pub(super) fn grouping_for(decimal: char) -> char {
    if decimal == '.' { ',' } else { '.' }
}

/// Returns a number without the marks between its groups of three digits, if it has such marks.
pub(super) fn ungrouped(cell: &str, mark: char) -> Option<String> {
    let is_a_mark = |character: char| character == mark || SPACES.contains(&character);
    let digits = cell.trim_start_matches(['-', '−', '+']);
    let (whole, fraction) =
        digits.split_at(digits.find(|c: char| !c.is_ascii_digit() && !is_a_mark(c)).unwrap_or(digits.len()));
    let (first, rest) = whole.split_once(is_a_mark)?;
    let is_grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && rest.split(is_a_mark).all(|group| group.len() == 3);
    let plain = cell.replace(is_a_mark, "");
    (is_grouped && !fraction.contains(is_a_mark) && parse(&plain).is_some()).then_some(plain)
}

/// Returns the mark for thousands that a cell such as `1,871.46` must have to be a number.
pub(super) fn grouping_mark(cell: &str) -> Option<char> {
    [' ', ',', '.'].into_iter().find(|&mark| ungrouped(cell, mark).is_some()).filter(|_| parse(cell).is_none())
}

/// Where a mark is for thousands, one that is left over is no decimal mark.
pub(super) fn number(cell: &str, style: Style) -> Option<f64> {
    parse(cell).filter(|_| style.grouping.is_none_or(|mark| !cell.contains(mark)))
}

pub(super) fn excerpt(text: &str) -> String {
    text.chars().take(40).collect()
}

/// A comma that is left in a cell is a decimal comma. Fortran writes D for E.
pub(super) fn parse(cell: &str) -> Option<f64> {
    let is_whole = !cell.ends_with(',') && !cell.starts_with(',');
    let plain = || cell.replace(',', ".").replace('−', "-").replace(['D', 'd'], "e");
    cell.parse().ok().or_else(|| plain().parse().ok().filter(|_| is_whole))
}

/// How spreadsheets and R mark a missing value.
pub(super) fn is_gap(cell: &str) -> bool {
    // As #DIV/0! or #NAME?, in any language.
    let is_an_error = cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(char::is_lowercase);
    is_an_error || ["NA", "N/A", "n/a", "#N/A", "#NV"].contains(&cell)
}

/// What the points and commas within the numbers show.
#[derive(Default)]
pub(super) struct Marks {
    /// The first number with a point, and the first with a comma.
    examples: [Option<String>; 2],
    cannot_be_thousands: bool,
    cannot_be_an_index: bool,
    /// What stood before the comma in the last row, and how much more that was than in the one before.
    index: Option<i64>,
    stride: Option<i64>,
}

impl Marks {
    pub fn note(&mut self, cells: &[&str]) {
        for cell in cells {
            for (example, _) in self.examples.iter_mut().zip(['.', ',']).filter(|(_, mark)| cell.contains(*mark)) {
                example.get_or_insert_with(|| cell.to_string());
            }
            let digits = cell.trim_start_matches(['-', '−']);
            let (whole, rest) = digits.split_once(['.', ',']).unwrap_or((digits, "000"));
            let is_a_fraction = whole.starts_with('0') && whole != digits;
            self.cannot_be_thousands |= is_a_fraction || !(1..=3).contains(&whole.len()) || rest.len() != 3;
        }
        let index = cells.first().and_then(|cell| cell.split_once(',')?.0.parse::<i32>().ok()).map(i64::from);
        let stride = index.zip(self.index).map(|(index, last)| index - last);
        self.cannot_be_an_index |=
            index.is_none() || stride.is_some_and(|stride| stride != *self.stride.get_or_insert(stride.max(1)));
        self.index = index;
    }

    pub fn check(&self, line: usize) -> Result<(), Refusal> {
        let [Some(point), Some(comma)] = &self.examples else { return Ok(()) };
        let rule = format!("by line {line}, it has both points and commas within numbers: {point} and {comma}");
        Err((rule, "use one decimal mark; if the other is for thousands, give `decimal`"))
    }

    pub fn doubt(&self, Style { separator, grouping }: Style, is_one_column: bool) -> Option<String> {
        if grouping.is_some() {
            return None;
        }
        // A point marks thousands only where semicolons are the custom.
        let [point, comma] = &self.examples;
        let example = comma.as_ref().or(point.as_ref().filter(|_| separator == ';' && !is_one_column))?;
        let value = parse(example)?;
        if is_one_column && !self.cannot_be_an_index {
            return Some(format!(
                "{example} is read as the one number {value}; if the first column is an index, remove it"
            ));
        }
        (!self.cannot_be_thousands).then(|| {
            format!("{example} is read as {value}; if that mark is for thousands, give `decimal` the other one")
        })
    }
}
