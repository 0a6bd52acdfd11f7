//! Finds the newest whole snapshot or restart point, and reads it on any number of ranks.

use super::directory::Kind;
use super::header::{Checksums, FORMAT_VERSION, Header};
use super::share::region_of;
use super::unreadable::Unreadable;
use super::{Share, Stored};
use crate::case::Case;
use crate::error::{Error, Failure, Result};
use crate::grid::{AXIS_NAMES, Axis, State, write_rows};
use crate::parallel::Communicator;
use crate::simd::flat;
use crate::text::short;
use crate::warnings::{LONG_STEP, Warnings};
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
    /// Or how it is damaged.
    time: std::result::Result<f64, String>,
}

/// Why a run cannot resume from a file. Every rank has the same reason.
enum Unusable {
    /// An older file is tried.
    Damaged(String),
    /// The file may be whole, so the run must end before it can replace it.
    Fatal(Error),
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
        match time.map_err(Unusable::Damaged).and_then(|_| read(share, &path, state)) {
            Ok((header, stored_case)) => {
                warnings.repeat(&header.warnings);
                let mut keys = case.changes_since(&stored_case);
                let other_data = data.iter().filter(|&(name, sum)| header.data.get(name).is_some_and(|old| old != sum));
                keys.extend(other_data.map(|(name, _)| format!("data.{name}")));
                let may_settle_elsewhere = !keys.is_empty() || case.is_solved_otherwise_than(&stored_case);
                if !keys.is_empty() {
                    warnings.once(&format!("changed at step {}", header.step), || tell_of_changes(keys, header.time));
                }
                warn_of_coarser_start(case, &stored_case, &header, warnings);
                let snapshots = candidates.iter().filter(|candidate| candidate.kind == Kind::Snapshot);
                let mut series: Vec<(usize, f64)> =
                    snapshots.filter_map(|earlier| Some((earlier.number, *earlier.time.as_ref().ok()?))).collect();
                series.extend((kind == Kind::Snapshot).then_some((number, header.time)));
                let position = |field: &crate::case::Field| header.fields.iter().position(|name| *name == field.name);
                let positions = case.evolving().iter().filter_map(position).collect();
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
            Err(Unusable::Damaged(cause)) => {
                warnings.push(format!("skipping {}, which is damaged: {cause}", path.display()));
                damaged.push(file_name);
            }
            Err(Unusable::Fatal(error)) => return Err(error),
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

fn warn_of_coarser_start(case: &Case, stored_case: &str, header: &Header, warnings: &mut Warnings) {
    let coarser = case.coarser_settings_of(stored_case);
    // The earlier run may have said already that its step was too long.
    let stepping = coarser.stepping.filter(|_| !warnings.has_given(LONG_STEP));
    let settings: Vec<String> =
        stepping.into_iter().chain(coarser.others.iter().map(|key| format!("another {key}"))).collect();
    if !settings.is_empty() {
        warnings.once(&format!("coarser before step {}", header.step), || {
            format!(
                "the solution up to t = {} was computed with {}, so it may be less accurate than the case now asks \
                 for; leave out --resume to start afresh",
                short(header.time),
                settings.join(" and ")
            )
        });
    }
}

/// By time, with those that cannot be opened last.
fn candidates(directory: &Path) -> Result<Vec<Candidate>> {
    let mut candidates = Vec::new();
    for kind in [Kind::Restart, Kind::Snapshot] {
        for number in kind.numbers_in(directory)? {
            let path = directory.join(kind.file_name(number));
            let read = Stored::open(&path).and_then(|stored| {
                let version = unless_damaged(stored.format_version())?;
                Ok((version, stored.header()))
            });
            let (version, header) = read.unwrap_or_else(|cause| (None, Err(cause)));
            if let Some(version) = version.filter(|&version| version > FORMAT_VERSION) {
                let rule = format!("has format version {version}, and this kernmpi reads up to {FORMAT_VERSION}");
                return Err(Error::bad_input(format!(
                    "{} {rule}\nhelp: resume it with a newer kernmpi",
                    path.display()
                )));
            }
            candidates.push(Candidate {
                kind,
                number,
                time: stop_for_system(&path, header)?.map(|header| header.time),
            });
        }
    }
    let time = |candidate: &Candidate| *candidate.time.as_ref().unwrap_or(&f64::INFINITY);
    candidates.sort_by(|a, b| time(a).total_cmp(&time(b)));
    Ok(candidates)
}

/// Returns the damage as text. An error of the system ends the run.
fn stop_for_system<T>(path: &Path, read: std::result::Result<T, Unreadable>) -> Result<std::result::Result<T, String>> {
    match read {
        Err(Unreadable::System(cause)) => Err(Error::new(
            Failure::Io,
            format!(
                "cannot read {}: {cause}\nhelp: nothing has been changed, so resume again once the file can be read; \
                 if it is lost for good, move it out of the directory",
                path.display()
            ),
        )),
        read => Ok(read.map_err(String::from)),
    }
}

fn unless_damaged<T>(read: std::result::Result<T, Unreadable>) -> std::result::Result<Option<T>, Unreadable> {
    match read {
        Err(Unreadable::Damage(_)) => Ok(None),
        read => read.map(Some),
    }
}

/// Collective. An error of the system on any rank outweighs damage on another.
fn agree<T>(
    world: &Communicator,
    path: &Path,
    read: std::result::Result<T, Unreadable>,
) -> std::result::Result<T, Unusable> {
    let own = world.agree(stop_for_system(path, read)).map_err(Unusable::Fatal)?;
    world.agree(own.map_err(|cause| Error::new(Failure::Io, cause))).map_err(|error| Unusable::Damaged(error.message))
}

/// Returns the header and the case.
fn read(
    Share { world, case, frame }: Share,
    path: &Path,
    state: &mut State,
) -> std::result::Result<(Header, String), Unusable> {
    let opened =
        Stored::open(path).and_then(|stored| Ok((stored.header()?, unless_damaged(stored.text("case"))?, stored)));
    let (header, stored_case, stored) = agree(world, path, opened)?;
    let refuse = |change: &str| {
        let help = "help: restore the case as it was, or leave out --resume to start afresh";
        Unusable::Fatal(Error::bad_input(format!("cannot resume from {}: {change}\n{help}", path.display())))
    };
    if let Some(change) = describe_change(case, &header) {
        return Err(refuse(&change));
    }
    let shape: Vec<usize> = case.grid.shape();
    for (field, lines) in case.fields.iter().zip(state) {
        let mut read = || {
            if stored.shape(&field.name)? != shape {
                return Err(Unreadable::Damage(format!("{} has the wrong shape", field.name)));
            }
            let found = stored.visit(&field.name, &region_of(frame), |part, values| {
                write_rows(frame, lines, part.rows().start - frame.points.start, values)
            })?;
            Ok((found, stored.checksum(&field.name)?))
        };
        let (found, expected) = agree(world, path, read())?;
        if found.total(world) != expected {
            return Err(Unusable::Damaged(format!("the values of {} do not match their checksum", field.name)));
        }
        frame.fill_outside(lines, 0.0);
        let mut has_gaps =
            [f64::from((0..frame.batches()).any(|batch| flat(lines.batch(batch)).iter().any(|value| value.is_nan())))];
        world.all_reduce_max(&mut has_gaps);
        if has_gaps[0] > 0.0 {
            return Err(refuse("the case's domain has points outside the shape that it had"));
        }
    }
    Ok((header, stored_case.unwrap_or_default()))
}

fn describe_change(case: &Case, header: &Header) -> Option<String> {
    let grid = |axes: &[Axis]| {
        let describe = |(axis, name): (&Axis, _)| {
            format!("{name} = [{}, {}] in {} cells ({} points)", axis.low, axis.high, axis.cells, axis.points())
        };
        axes.iter().zip(AXIS_NAMES).map(describe).collect::<Vec<_>>().join(", ")
    };
    let mut names = [header.fields.clone(), case.named().iter().map(|field| field.name.clone()).collect()];
    names.iter_mut().for_each(|names| names.sort());
    if header.axes != Vec::from_iter(case.grid.axes().iter().map(|axis| Axis { stretch: None, ..*axis })) {
        Some(format!("its grid is {}, but the case's domain is {}", grid(&header.axes), grid(case.grid.axes())))
    } else if !header.has_the_metric_of(&case.grid) {
        Some("it has another domain.geometry or domain.stretch".into())
    } else if names[0] != names[1] {
        Some(format!("its fields are {}, but the case's are {}", names[0].join(", "), names[1].join(", ")))
    } else if header.time < case.time.start || header.time > case.time.end + case.time.grain() {
        let [time, start, end] = [header.time, case.time.start, case.time.end].map(short);
        Some(format!("it is at t = {time}, outside time.start = {start} to time.end = {end}"))
    } else {
        None
    }
}
