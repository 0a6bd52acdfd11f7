//! Tables of numbers as text: one line for each y, from the lowest; in 1D, one row or one column.
//!
//! Cells are split at semicolons, tabs, commas or spaces: the first of them that fits the grid.

use super::table::{Dialect, Table};
use super::wanted::{Refusal, Wanted};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};

const FORM: &str = "the file needs one line of numbers for each y";

const SEPARATORS: [char; 4] = [';', '\t', ',', ' '];
const MAX_CELL_BYTES: usize = 200;

pub(super) fn read(file: File, wanted: Wanted) -> Result<(), Refusal> {
    let longest = (wanted.shape[wanted.shape.len() - 1] * MAX_CELL_BYTES).max(1 << 16);
    let mut best: Option<(usize, Refusal)> = None;
    let dialects = [false, true]
        .map(|has_counting_heading| SEPARATORS.map(|separator| Dialect { separator, has_counting_heading }));
    for &dialect in dialects.as_flattened() {
        let (mut table, mut shape) = (Table::new(dialect), [0, 0]);
        let outcome = each_row(&file, longest, &mut table, |row| shape = [shape[0] + 1, row.len()]);
        // Of the ways that fail, the one that read most says best what is wrong.
        let (merit, outcome) = match outcome {
            Ok(()) if shape[0] == 0 => {
                (0, Err((format!("it holds no numbers in rows of their own{}", table.skipped()), FORM)))
            }
            Ok(()) => (2 * shape[0] * shape[1], check_shape(&wanted, shape, &table)),
            Err(refusal) => (2 * shape[0] * shape[1] + table.numbers_beside_a_fault, Err(refusal)),
        };
        match outcome {
            Ok(()) => {
                wanted.doubts.extend(table.doubt());
                return deliver(&file, longest, dialect, wanted);
            }
            Err(refusal) if best.as_ref().is_none_or(|best| merit > best.0) => best = Some((merit, refusal)),
            Err(_) => {}
        }
    }
    Err(best.expect("there are dialects to try").1)
}

fn check_shape(wanted: &Wanted, found: [usize; 2], table: &Table) -> Result<(), Refusal> {
    const LABELS: &str = "if its first row or column holds labels, remove them: pandas leaves them out with \
                          `index=False, header=False`, and R with `row.names=FALSE`; otherwise mind that an axis has \
                          `cells` points if periodic, and one more between walls";
    let (rows, columns) = (wanted.shape[0], wanted.width());
    let has_labels = [[1, 0], [0, 1], [1, 1]].iter().any(|extra| found == [rows + extra[0], columns + extra[1]]);
    let is_transposed = found == [columns, rows];
    let is_short = found[0] * found[1] < wanted.shape.iter().product();
    wanted.check_shape(&found).map_err(|(rule, remedy)| {
        let rule = if is_short { rule + &table.skipped() } else { rule };
        (rule, if has_labels && !is_transposed { LABELS } else { remedy })
    })
}

fn deliver(file: &File, longest: usize, dialect: Dialect, wanted: Wanted) -> Result<(), Refusal> {
    let (width, mut index) = (wanted.width(), 0);
    each_row(file, longest, &mut Table::new(dialect), |line| {
        for row in line.chunks_exact(width) {
            if wanted.rows.contains(&index) {
                (wanted.receive)(index, row);
            }
            index += 1;
        }
    })
}

fn each_row(
    mut file: &File,
    longest: usize,
    table: &mut Table,
    mut receive: impl FnMut(&[f64]),
) -> Result<(), Refusal> {
    let unreadable = |cause: std::io::Error| (cause.to_string(), FORM);
    file.rewind().map_err(unreadable)?;
    // This turns UTF-16 into UTF-8, and passes all else through.
    let mut reader =
        BufReader::new(encoding_rs_io::DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(file));
    let (mut bytes, mut number) = (Vec::new(), 0);
    loop {
        bytes.clear();
        if reader.by_ref().take(longest as u64).read_until(b'\n', &mut bytes).map_err(unreadable)? == 0 {
            return table.finish(&mut receive);
        }
        if bytes.len() == longest {
            table.numbers_beside_a_fault = 1;
            return Err((
                format!("line {} is far longer than a row of the grid", number + 1),
                "check the file's line ends",
            ));
        }
        for line in String::from_utf8_lossy(&bytes).trim_end_matches(['\r', '\n']).split('\r') {
            number += 1;
            table.take(number, line, &mut receive)?;
        }
    }
}
