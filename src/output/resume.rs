//! Finds the newest whole snapshot or restart point, and reads it on any number of ranks.

use super::directory::Kind;
use super::header::{Checksums, FORMAT_VERSION, Header};
use super::{Share, Stored};
use crate::case::Case;
use crate::error::{Error, Failure, Result};
use crate::grid::{AXIS_NAMES, Axis, State, write_rows};
use crate::text::short;
use crate::warnings::Warnings;
use std::path::Path;

/// The point from which a run resumes.
pub(crate) struct Earlier {
    pub file_name: String,
    pub time: f64,
    pub progress: serde_json::Value,
    /// For each field of the case, its position in the snapshot.
    pub positions: Vec<usize>,
    /// Whether the case poses another problem than the snapshot's, or solves it in another way.
    pub may_settle_elsewhere: bool,
    pub(super) next_index: usize,
    /// The number and time of each snapshot up to here.
    pub(super) series: Vec<(usize, f64)>,
    pub(super) damaged: Vec<String>,
}

#[derive(serde::Serialize, serde::Deserialize)]
struct Candidate {
    kind: Kind,
    number: usize,
    /// Or why it cannot be read.
    time: std::result::Result<f64, String>,
}

pub(super) fn newest_whole(
    share: Share,
    directory: &Path,
    data: &Checksums,
    state: &mut State,
    warnings: &mut Warnings,
) -> Result<Option<Earlier>> {
    let Share { world, case, .. } = share;
    let mut candidates = world.on_root(|| candidates(directory))?;
    let mut damaged = Vec::new();
    while let Some(Candidate { kind, number, time }) = candidates.pop() {
        let file_name = kind.file_name(number);
        let path = directory.join(&file_name);
        let read = time.map_err(|cause| Error::new(Failure::Io, cause)).and_then(|_| read(share, &path, state));
        match read {
            Ok((header, stored_case)) => {
                warnings.repeat(&header.warnings);
                let mut keys = case.changes_since(&stored_case);
                let other_data = data.iter().filter(|&(name, sum)| header.data.get(name).is_some_and(|old| old != sum));
                keys.extend(other_data.map(|(name, _)| format!("data.{name}")));
                let may_settle_elsewhere = !keys.is_empty() || case.is_solved_otherwise_than(&stored_case);
                if !keys.is_empty() {
                    warnings.once(&format!("changed at step {}", header.step), || tell_of_changes(keys, header.time));
                }
                let snapshots = candidates.iter().filter(|candidate| candidate.kind == Kind::Snapshot);
                let mut series: Vec<(usize, f64)> =
                    snapshots.filter_map(|earlier| Some((earlier.number, *earlier.time.as_ref().ok()?))).collect();
                series.extend((kind == Kind::Snapshot).then_some((number, header.time)));
                let position = |field: &crate::case::Field| header.fields.iter().position(|name| *name == field.name);
                let positions = case.fields.iter().filter_map(position).collect();
                let Header { time, progress, next_index, .. } = header;
                return Ok(Some(Earlier {
                    file_name,
                    time,
                    progress,
                    positions,
                    may_settle_elsewhere,
                    next_index,
                    series,
                    damaged,
                }));
            }
            Err(error) if error.failure == Failure::Io => {
                warnings.push(format!("skipping {}, which is damaged: {}", path.display(), error.message));
                damaged.push(file_name);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}

fn tell_of_changes(mut keys: Vec<String>, time: f64) -> String {
    const MOST_NAMED: usize = 8;
    if keys.len() > MOST_NAMED {
        keys.splice(MOST_NAMED.., ["…".into()]);
    }
    format!(
        "the case has changed, in {}; the solution up to t = {} is that of the old case, so leave out --resume to start afresh",
        keys.join(", "),
        short(time)
    )
}

/// By time, with those that cannot be opened last.
fn candidates(directory: &Path) -> Result<Vec<Candidate>> {
    let mut candidates = Vec::new();
    for kind in [Kind::Restart, Kind::Snapshot] {
        for number in kind.numbers_in(directory)? {
            let path = directory.join(kind.file_name(number));
            // A file that we may not read is not damaged, and must not be replaced.
            let file = std::fs::File::open(&path).map_err(|cause| Error::output("read", &path, cause))?;
            if matches!(file.try_lock_shared(), Err(std::fs::TryLockError::WouldBlock)) {
                let message = format!(
                    "another program has {} open for writing\nhelp: close it there, and resume again",
                    path.display()
                );
                return Err(Error::new(Failure::Io, message));
            }
            let stored = Stored::open(&path);
            if let Some(version) = stored
                .as_ref()
                .ok()
                .and_then(|stored| stored.format_version().ok())
                .filter(|&version| version > FORMAT_VERSION)
            {
                let rule = format!("has format version {version}, and this kernmpi reads up to {FORMAT_VERSION}");
                return Err(Error::bad_input(format!(
                    "{} {rule}\nhelp: resume it with a newer kernmpi",
                    path.display()
                )));
            }
            candidates.push(Candidate { kind, number, time: stored.and_then(|stored| Ok(stored.header()?.time)) });
        }
    }
    let time = |candidate: &Candidate| *candidate.time.as_ref().unwrap_or(&f64::INFINITY);
    candidates.sort_by(|a, b| time(a).total_cmp(&time(b)));
    Ok(candidates)
}

/// Returns the header and the case. Damage is an I/O failure; a snapshot of another case is bad input.
fn read(Share { world, case, frame }: Share, path: &Path, state: &mut State) -> Result<(Header, String)> {
    let damage = |cause: String| Error::new(Failure::Io, cause);
    let (header, stored) =
        world.agree(Stored::open(path).and_then(|stored| Ok((stored.header()?, stored))).map_err(damage))?;
    if let Some(change) = describe_change(case, &header) {
        let help = "help: restore the case as it was, or leave out --resume to start afresh";
        return Err(Error::bad_input(format!("cannot resume from {}: {change}\n{help}", path.display())));
    }
    let shape: Vec<usize> = case.grid.shape();
    for (field, lines) in case.fields.iter().zip(state) {
        let mut read = || {
            if stored.shape(&field.name)? != shape {
                return Err(format!("{} has the wrong shape", field.name));
            }
            let found = stored.visit(&field.name, frame.points.clone(), |row, values| {
                write_rows(lines, row - frame.points.start, values)
            })?;
            Ok((found, stored.checksum(&field.name)?))
        };
        let (found, expected) = world.agree(read().map_err(damage))?;
        if found.total(world) != expected {
            return Err(damage(format!("the values of {} do not match their checksum", field.name)));
        }
    }
    Ok((header, stored.text("case").unwrap_or_default()))
}

fn describe_change(case: &Case, header: &Header) -> Option<String> {
    let grid = |axes: &[Axis]| {
        let describe = |(axis, name): (&Axis, _)| {
            format!("{name} = [{}, {}] in {} cells ({} points)", axis.low, axis.high, axis.cells, axis.points())
        };
        axes.iter().zip(AXIS_NAMES).map(describe).collect::<Vec<_>>().join(", ")
    };
    let mut names = [header.fields.clone(), case.fields.iter().map(|field| field.name.clone()).collect()];
    names.iter_mut().for_each(|names| names.sort());
    if header.axes != case.grid.axes() {
        Some(format!("its grid is {}, but the case's domain is {}", grid(&header.axes), grid(case.grid.axes())))
    } else if names[0] != names[1] {
        Some(format!("its fields are {}, but the case's are {}", names[0].join(", "), names[1].join(", ")))
    } else if header.time < case.time.start || header.time > case.time.end + case.time.grain() {
        let [time, start, end] = [header.time, case.time.start, case.time.end].map(short);
        Some(format!("it is at t = {time}, outside time.start = {start} to time.end = {end}"))
    } else {
        None
    }
}
