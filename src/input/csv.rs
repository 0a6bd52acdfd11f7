//! Tables of numbers as text: one line for each y, from the lowest; in 1D, one row or one column.
//!
//! Cells are split at semicolons, tabs, commas or spaces. Lines of text before the numbers, comments
//! and empty rows are skipped. A file is read if exactly one way of splitting it fits the grid.

use super::{Refusal, Wanted};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};

const FORM: &str = "the file needs one line of numbers for each y, with no column of labels or coordinates";
/// A space stands for any run of white space.
const SEPARATORS: [char; 4] = [';', '\t', ',', ' '];
const MAX_CELL_BYTES: usize = 200;

pub(super) fn read(file: File, wanted: Wanted) -> Result<(), Refusal> {
    let longest = (wanted.shape[wanted.shape.len() - 1] * MAX_CELL_BYTES).max(1 << 16);
    let mut best: (usize, Refusal) = (0, ("it holds no numbers".into(), FORM));
    for separator in SEPARATORS {
        let mut shape = [0, 0];
        let outcome = each_row(&file, longest, separator, |row| shape = [shape[0] + 1, row.len()]);
        // Of the ways that fail, the one that read most says best what is wrong.
        match outcome.and_then(|()| wanted.check_shape(&shape)) {
            Ok(()) => return deliver(&file, longest, separator, wanted),
            Err(refusal)
                if shape[0] * shape[1] > best.0
                    || refusal.1 != FORM && shape[0] + best.0 == 0 && refusal.0.starts_with("line") =>
            {
                best = (shape[0] * shape[1], refusal);
            }
            Err(_) => {}
        }
    }
    Err(best.1)
}

fn deliver(file: &File, longest: usize, separator: char, wanted: Wanted) -> Result<(), Refusal> {
    let (width, mut index) = (wanted.width(), 0);
    each_row(file, longest, separator, |line| {
        for row in line.chunks_exact(width) {
            if wanted.rows.contains(&index) {
                (wanted.receive)(index, row);
            }
            index += 1;
        }
    })
}

fn each_row(mut file: &File, longest: usize, separator: char, mut receive: impl FnMut(&[f64])) -> Result<(), Refusal> {
    let unreadable = |cause: std::io::Error| (cause.to_string(), FORM);
    file.rewind().map_err(unreadable)?;
    // This turns UTF-16 into UTF-8, and passes all else through.
    let mut reader =
        BufReader::new(encoding_rs_io::DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(file));
    let (mut bytes, mut row, mut width, mut number) = (Vec::new(), Vec::new(), None, 0);
    let mut decimal_marks = [false; 2];
    loop {
        bytes.clear();
        if reader.by_ref().take(longest as u64).read_until(b'\n', &mut bytes).map_err(unreadable)? == 0 {
            return Ok(());
        }
        if bytes.len() == longest {
            return Err((
                format!("line {} is far longer than a row of the grid", number + 1),
                "check the file's line ends",
            ));
        }
        for line in String::from_utf8_lossy(&bytes).trim_end_matches(['\r', '\n']).split('\r') {
            number += 1;
            let line = without_comment(line).trim_end_matches([separator, ' ', '\u{1a}']);
            let cells = split(line, separator);
            let numbers: Vec<Option<f64>> = cells.iter().map(|cell| parse(cell)).collect();
            let is_heading =
                width.is_none() && numbers.iter().filter(|number| number.is_some()).count() * 2 < cells.len();
            if line.trim().is_empty() || is_heading {
                continue;
            }
            if let Some(column) = numbers.iter().position(Option::is_none) {
                let cell: String = cells[column].chars().take(40).collect();
                return Err((
                    format!("line {number}, column {}: {cell:?} is not a number", column + 1),
                    "put a number in every cell",
                ));
            }
            if *width.get_or_insert(cells.len()) != cells.len() {
                return Err((
                    format!("line {number} has {} numbers, unlike those before it", cells.len()),
                    "make every row as long",
                ));
            }
            for (seen, mark) in decimal_marks.iter_mut().zip(['.', ',']) {
                *seen |= cells.iter().any(|cell| cell.contains(mark));
            }
            if decimal_marks == [true; 2] {
                return Err((
                    format!("by line {number}, it has both points and commas within numbers"),
                    "use one decimal mark, and no mark for thousands",
                ));
            }
            row.clear();
            row.extend(numbers.into_iter().flatten());
            receive(&row);
        }
    }
}

/// A spreadsheet's #N/A or #DIV/0! in the middle of a row is no comment.
fn without_comment(line: &str) -> &str {
    if line.trim_start().starts_with('#') { "" } else { line.split("# ").next().unwrap_or_default() }
}

/// A separator in quotes is part of its cell.
fn split(line: &str, separator: char) -> Vec<&str> {
    let mut is_quoted = false;
    let cells = line.split(|character: char| {
        is_quoted ^= character == '"';
        !is_quoted && (character == separator || separator == ' ' && character.is_whitespace())
    });
    cells.filter(|cell| separator != ' ' || !cell.is_empty()).collect()
}

/// A comma that is left in a cell is a decimal comma.
fn parse(cell: &str) -> Option<f64> {
    let text = cell.trim().trim_matches('"').trim();
    let is_whole = |text: &str| !text.ends_with(',') && !text.starts_with(',');
    text.parse().ok().or_else(|| text.replace(',', ".").replace('−', "-").parse().ok().filter(|_| is_whole(text)))
}
