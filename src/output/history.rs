//! `history.csv`: the time, the step size, each field's least value, greatest value and integral, and the series.

use super::directory::HISTORY;
use super::files::{if_present, replace_file};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::parallel::Communicator;
use std::fmt::Write as _;
use std::io::Write as _;
use std::path::{Path, PathBuf};

/// Rows wait in memory, so that their integrals share one reduction.
const WAITING_ROWS: usize = 256;

pub(crate) struct History<'a> {
    world: &'a Communicator,
    path: PathBuf,
    heading: String,
    width: usize,
    /// Summed over the ranks, of which only the first holds anything but its part of the integrals.
    waiting: Vec<f64>,
    text: String,
    file: Option<std::fs::File>,
}

impl<'a> History<'a> {
    pub(super) fn new(world: &'a Communicator, case: &Case, directory: &Path) -> Self {
        let columns = case
            .named()
            .iter()
            .flat_map(|field| ["min", "max", "integral"].map(|what| format!(",{}_{what}", field.name)));
        let columns = columns.chain(case.series.columns.iter().map(|(name, _)| format!(",{name}")));
        let heading = format!("time,step_size{}\n", columns.collect::<String>());
        let width = heading.split(',').count();
        let (waiting, text) =
            (Vec::with_capacity(WAITING_ROWS * width), String::with_capacity(WAITING_ROWS * width * 26));
        Self { world, path: directory.join(HISTORY), heading, width, waiting, text, file: None }
    }

    /// Each of the first thousand steps has a row, then every tenth up to ten thousand, and so on. A series is a result
    /// that users plot and integrate, so a case with one has a hundred times as many rows.
    pub fn wants(case: &Case, step: u64) -> bool {
        let whole_decades = if case.series.columns.is_empty() { 2 } else { 4 };
        step.is_multiple_of(10u64.pow(step.max(1).ilog10().saturating_sub(whole_decades)))
    }

    /// On the first rank: starts the file, keeping the whole rows up to `resumed`.
    pub(super) fn restart(&mut self, resumed: Option<f64>) -> Result<()> {
        let old = resumed.map(|_| if_present(&self.path, |path| std::fs::read(path))).transpose()?;
        let old = old.flatten().unwrap_or_default();
        let old = String::from_utf8_lossy(&old);
        let old_columns: Vec<&str> = old.lines().next().unwrap_or_default().split(',').collect();
        // The fields may have changed places in the case, and a new series is blank in the old rows.
        let order: Vec<Option<usize>> =
            self.heading.trim_end().split(',').map(|name| old_columns.iter().position(|old| *old == name)).collect();
        let mut text = self.heading.clone();
        for row in old.split_inclusive('\n').filter_map(|row| row.strip_suffix('\n')).filter(|_| order[0] == Some(0)) {
            let cells: Vec<&str> = row.split(',').collect();
            if cells.len() == old_columns.len() && cells[0].parse().is_ok_and(|time| Some(time) <= resumed) {
                text += &(order
                    .iter()
                    .map(|column| column.map_or("", |column| cells[column]))
                    .collect::<Vec<_>>()
                    .join(",")
                    + "\n");
            }
        }
        replace_file(&self.path, text.as_bytes())?;
        self.file = Some(
            std::fs::File::options()
                .append(true)
                .open(&self.path)
                .map_err(|cause| Error::output("open", &self.path, cause))?,
        );
        Ok(())
    }

    /// Collective. Each field gives its least and greatest value, and this rank's part of its integral.
    pub fn record(
        &mut self,
        time: f64,
        step_size: f64,
        fields: impl Iterator<Item = [f64; 3]>,
        series: &[f64],
    ) -> Result<()> {
        let once = |value: f64| if self.world.is_root() { value } else { 0.0 };
        self.waiting.extend([once(time), once(step_size)]);
        self.waiting.extend(fields.flat_map(|[low, high, integral]| [once(low), once(high), integral]));
        self.waiting.extend(series.iter().copied().map(once));
        if self.waiting.len() >= WAITING_ROWS * self.width { self.flush() } else { Ok(()) }
    }

    /// Collective. Puts every row on disk, as it must be before a snapshot from which a run may resume.
    pub(super) fn save(&mut self) -> Result<()> {
        self.flush()?;
        let synced = self.file.as_ref().map_or(Ok(()), std::fs::File::sync_data);
        self.world.agree(synced.map_err(|cause| Error::output("write", &self.path, cause)))
    }

    fn flush(&mut self) -> Result<()> {
        self.world.all_reduce_sum(&mut self.waiting);
        let written = self.file.as_mut().map_or(Ok(()), |file| {
            self.text.clear();
            for (index, value) in self.waiting.iter().enumerate() {
                if value.is_finite() {
                    let _ = write!(self.text, "{value:?}");
                }
                self.text.push(if (index + 1) % self.width == 0 { '\n' } else { ',' });
            }
            file.write_all(self.text.as_bytes())
        });
        self.waiting.clear();
        // Nothing may follow a row that was cut short.
        self.file.take_if(|_| written.is_err());
        self.world.agree(written.map_err(|cause| Error::output("write", &self.path, cause)))
    }
}

/// Returns the name of each series in a run's history, with its times and values. `fields` have columns of their own.
pub(crate) fn read_series(directory: &Path, fields: usize) -> Result<Vec<(String, Vec<[f64; 2]>)>> {
    let bytes = if_present(&directory.join(HISTORY), |path| std::fs::read(path))?.unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    let mut rows =
        text.split_inclusive('\n').filter_map(|row| row.strip_suffix('\n')).map(|row| Vec::from_iter(row.split(',')));
    let (heading, rows) = (rows.next().unwrap_or_default(), Vec::from_iter(rows));
    let column = |(index, name): (usize, &str)| {
        let point = |row: &Vec<&str>| Some([row[0].parse().ok()?, row.get(index)?.parse().ok()?]);
        (name.into(), rows.iter().filter_map(point).collect())
    };
    // A name becomes that of a file.
    Ok(heading
        .into_iter()
        .enumerate()
        .skip(2 + 3 * fields)
        .filter(|(_, name)| crate::expr::is_name(name))
        .map(column)
        .collect())
}
