//! The cells of a line of a table, and the numbers in them.

/// Without quotes, a comment, or the empty cells at the end. A separator in quotes is part of its cell.
pub(super) fn split(line: &str, separator: char) -> Vec<&str> {
    let first_word = |start: usize| line[start..].split([',', ';', '\t', ' ', '"']).next().unwrap_or_default();
    let comment = line.match_indices('#').map(|(start, _)| start).find(|&start| !is_gap(first_word(start)));
    let line = &line[..comment.unwrap_or(line.len())];
    let mut is_quoted = false;
    let cells = line.trim_end_matches('\u{1a}').split(|character: char| {
        is_quoted ^= character == '"';
        !is_quoted && (character == separator || separator == ' ' && character.is_whitespace())
    });
    let cells = cells.filter(|cell| separator != ' ' || !cell.is_empty());
    let mut cells: Vec<&str> = cells.map(|cell| cell.trim().trim_matches('"').trim()).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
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

    pub fn are_mixed(&self) -> bool {
        self.examples.iter().all(Option::is_some)
    }

    pub fn doubt(&self, separator: char, is_one_column: bool) -> Option<String> {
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
            format!("{example} is read as {value}; if that mark is for thousands, save the numbers without it")
        })
    }
}
