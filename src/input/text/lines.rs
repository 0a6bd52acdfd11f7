//! Splits a text file into lines, and the lines into cells.

use super::cell::{Style, is_gap, ungrouped};
use crate::case::Data;
use crate::grid::Grid;
use crate::input::array::Refusal;
use csv::StringRecord;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Seek, SeekFrom};
use std::ops::ControlFlow;

/// Cells are split at the first of these that gives a table. A space stands for any run of white space.
const SEPARATORS: [char; 4] = [';', '\t', ',', ' '];
/// A line may have this many bytes for each point along x, or `LONG_LINE` bytes if that is more.
const MAX_CELL_BYTES: usize = 200;
const LONG_LINE: usize = 1 << 24;
/// A quote that does not close within this many lines is a stray one.
const MAX_LINES_IN_A_CELL: usize = 20;

pub(super) struct Text {
    file: File,
    skip: usize,
    longest: usize,
    pub separators: Vec<char>,
}

pub(super) struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
    /// These have no quotes and no spaces around them, and the empty ones at the end are left out.
    pub cells: Vec<&'a str>,
    /// The whole line is a comment, and these are the cells after its `#`.
    pub is_comment: bool,
}

impl Text {
    pub fn new(file: File, data: &Data, grid: &Grid) -> Self {
        let longest = (grid.axis(0).points() * MAX_CELL_BYTES).max(LONG_LINE);
        let separators = data.separator.map_or(SEPARATORS.into(), |separator| vec![separator]);
        Self { file, skip: data.skip.unwrap_or(0), longest, separators }
    }

    /// Hands over each line that has a cell, until `visit` breaks off.
    pub fn each_line(
        &self,
        style: Style,
        mut visit: impl FnMut(Line) -> Result<ControlFlow<()>, Refusal>,
    ) -> Result<(), Refusal> {
        let unreadable =
            |cause: io::Error| (cause.to_string(), "check that it is a whole table of text, with line ends");
        (&self.file).rewind().map_err(unreadable)?;
        // This turns UTF-16 into UTF-8, and passes all else through.
        let decoded =
            encoding_rs_io::DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(&self.file);
        let mut lines = Lines { reader: BufReader::new(decoded), ahead: VecDeque::new(), longest: self.longest };
        let (mut splitter, mut count) = (Splitter::new(style), 0);
        while let Some(mut text) = lines.next().map_err(unreadable)? {
            count += 1;
            let number = count;
            if number <= self.skip {
                continue;
            }
            let content = text.trim_start().strip_prefix('#').filter(|_| !starts_with_a_gap(text.trim_start()));
            let is_comment = content.is_some();
            if !splitter.prepare(content.map_or(&text, |content| content.trim_start_matches('#'))) && !is_comment {
                for rest in lines.up_to_a_closing_quote().map_err(unreadable)? {
                    (text, count) = (format!("{text} {rest}"), count + 1);
                }
                splitter.prepare(&text);
            }
            let cells = splitter.cells();
            if !cells.is_empty() && visit(Line { number, text: &text, cells, is_comment })?.is_break() {
                break;
            }
        }
        Ok(())
    }
}

struct Lines<R> {
    reader: R,
    ahead: VecDeque<String>,
    longest: usize,
}

impl<R: BufRead> Lines<R> {
    fn next(&mut self) -> io::Result<Option<String>> {
        self.ahead.pop_front().map_or_else(|| self.read(), |line| Ok(Some(line)))
    }

    /// A line ends in a line feed, a carriage return, or both.
    fn read(&mut self) -> io::Result<Option<String>> {
        let mut bytes = Vec::new();
        loop {
            let buffer = self.reader.fill_buf()?;
            let length = buffer.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(buffer.len());
            let (end, is_over) = (buffer.get(length).copied(), buffer.is_empty());
            bytes.extend(&buffer[..length]);
            self.reader.consume(length + usize::from(end.is_some()));
            if end == Some(b'\r') && self.reader.fill_buf()?.starts_with(b"\n") {
                self.reader.consume(1);
            }
            if bytes.len() > self.longest {
                return Err(io::Error::other("a line is far longer than a row of the grid"));
            }
            if end.is_some() || is_over {
                // Bytes that are not UTF-8 count as Windows-1252, as in a case file.
                let text = String::from_utf8(bytes).unwrap_or_else(|error| {
                    encoding_rs::WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into()
                });
                return Ok((!is_over || !text.is_empty()).then_some(text));
            }
        }
    }

    /// Returns the further lines of a quoted cell, or none if no line soon has a quote without a partner.
    fn up_to_a_closing_quote(&mut self) -> io::Result<Vec<String>> {
        for index in 0..MAX_LINES_IN_A_CELL {
            if index == self.ahead.len() {
                let Some(line) = self.read()? else { break };
                self.ahead.push_back(line);
            }
            if self.ahead[index].matches('"').count() % 2 == 1 {
                return Ok(self.ahead.drain(..=index).collect());
            }
        }
        Ok(Vec::new())
    }
}

struct Splitter {
    style: Style,
    reader: csv::Reader<Cursor<Vec<u8>>>,
    record: StringRecord,
}

impl Splitter {
    fn new(style: Style) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(style.separator as u8).has_headers(false).flexible(true);
        Self { style, reader: builder.from_reader(Cursor::default()), record: StringRecord::new() }
    }

    /// Hands a line to the CSV reader, without what that does not know: a comment at the end, and spaces before a
    /// cell. Returns whether every quote is closed.
    fn prepare(&mut self, line: &str) -> bool {
        let (separator, mut plain) = (self.style.separator, String::with_capacity(line.len()));
        let (mut is_at_start, mut has_quotes, mut is_open) = (true, false, false);
        // Ctrl-Z is DOS's end-of-file mark.
        for (index, character) in line.trim_end_matches('\u{1a}').char_indices() {
            let is_blank = character.is_whitespace() && (character != separator || separator == ' ');
            let is_separator = !is_open && (character == separator || (is_blank && separator == ' '));
            match character {
                _ if is_blank && is_at_start => continue,
                '#' if !is_open && !starts_with_a_gap(&line[index..]) && !is_in_a_word(line, index, separator) => break,
                '"' if is_at_start || has_quotes => (has_quotes, is_open) = (true, !is_open),
                _ => has_quotes &= !is_separator,
            }
            is_at_start = is_separator;
            plain.push(if is_separator { separator } else { character });
        }
        *self.reader.get_mut() = Cursor::new(plain.into_bytes());
        !is_open
    }

    fn cells(&mut self) -> Vec<&str> {
        let rewound = self.reader.seek_raw(SeekFrom::Start(0), csv::Position::new());
        if !rewound.and_then(|()| self.reader.read_record(&mut self.record)).unwrap_or(false) {
            self.record.clear();
        }
        if let Some(mark) = self.style.grouping {
            self.record = self.record.iter().map(|cell| ungrouped(cell.trim(), mark).unwrap_or(cell.into())).collect();
        }
        let mut cells: Vec<&str> = self.record.iter().map(|cell| cell.trim().trim_matches('"').trim()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        cells
    }
}

fn starts_with_a_gap(text: &str) -> bool {
    is_gap(text.split([',', ';', '\t', ' ', '"', '|']).next().unwrap_or_default())
}

/// Says whether a `#` follows a letter within its cell, as in the heading `sensor #2`.
fn is_in_a_word(line: &str, index: usize, separator: char) -> bool {
    line[..index].rsplit(separator).next().is_some_and(|start| start.trim().starts_with(char::is_alphabetic))
}
