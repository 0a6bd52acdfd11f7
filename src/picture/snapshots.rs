//! Finds the snapshots that can be drawn, and the values that each field spans in them.

use super::scale::Span;
use super::sketch::Sketch;
use super::subject::Subject;
use super::wishes::Wishes;
use crate::error::{Error, Failure, Result};
use crate::output::{Stored, snapshots_in};
use crate::report::Log;
use crate::text::short;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A time that is given to six digits names its snapshot.
const SAME_TIME: f64 = 1e-5;

/// A snapshot that has been read through once.
pub(super) struct Shot {
    path: PathBuf,
    pub time: f64,
    /// These are the values of each field of the subject.
    pub values: Vec<Span>,
}

impl Shot {
    fn read(path: &Path, subject: &Subject) -> std::result::Result<Self, String> {
        let stored = Stored::open(path)?;
        let header = stored.header()?;
        if header.axes != subject.view.axes || subject.fields.iter().any(|name| !header.fields.contains(name)) {
            return Err("its grid or its fields differ from those of the newest".into());
        }
        let values = subject.fields.iter().map(|name| Ok(Sketch::read(&stored, name, &subject.view)?.values));
        Ok(Self { path: path.into(), time: header.time, values: values.collect::<std::result::Result<_, String>>()? })
    }

    /// Reads the file again, so that only one field is ever in memory.
    pub fn sketch(&self, subject: &Subject, field: usize) -> Result<Sketch> {
        let sketch = Stored::open(&self.path)
            .map_err(String::from)
            .and_then(|stored| Sketch::read(&stored, &subject.fields[field], &subject.view));
        sketch.map_err(|cause| {
            let help = "help: if a run was replacing it just now, try again";
            Error::new(Failure::Io, format!("cannot read {} any more: {cause}\n{help}", self.path.display()))
        })
    }
}

/// The snapshots of a run, oldest first. The last is whole. The others are read when they are first wanted, and one
/// that is damaged is then skipped with a warning.
pub(super) struct Snapshots {
    pub subject: Rc<Subject>,
    paths: Vec<PathBuf>,
    shots: BTreeMap<usize, Option<Rc<Shot>>>,
}

impl Snapshots {
    pub fn open(directory: &Path, wishes: &Wishes, log: &mut Log) -> Result<Self> {
        let mut paths = candidates(directory)?;
        while let Some(path) = paths.last() {
            let cause = match Stored::open(path).and_then(|stored| Ok((stored.header()?, stored))) {
                Err(cause) => cause.to_string(),
                Ok((header, stored)) => {
                    let subject = Subject::new(&stored, header, wishes)?;
                    match Shot::read(path, &subject) {
                        Ok(shot) => {
                            let shots = BTreeMap::from([(paths.len() - 1, Some(shot.into()))]);
                            return Ok(Self { subject: subject.into(), paths, shots });
                        }
                        Err(cause) => cause,
                    }
                }
            };
            skip(path, &cause, log);
            paths.pop();
        }
        let rule = format!("none of the snapshots in {} can be read", directory.display());
        Err(Error::bad_input(format!("{rule}\nhelp: run the case again")))
    }

    /// Returns every `step`th snapshot, and the newest.
    pub fn every(&mut self, step: usize, log: &mut Log) -> Vec<Rc<Shot>> {
        let last = self.paths.len() - 1;
        (0..last).step_by(step).chain([last]).filter_map(|index| self.shot(index, log)).collect()
    }

    /// Returns at most `most` snapshots, spread evenly through the series and ending with the newest.
    pub fn spread(&mut self, most: usize, log: &mut Log) -> Vec<Rc<Shot>> {
        match most - 1 {
            0 => Vec::from_iter(self.shot(self.paths.len() - 1, log)),
            gaps => self.every((self.paths.len() - 1).div_ceil(gaps).max(1), log),
        }
    }

    /// Returns the snapshot nearest to each time, in order and without repeats.
    pub fn nearest(&mut self, times: &[f64], log: &mut Log) -> Result<Vec<Rc<Shot>>> {
        let time_of = |path: &PathBuf| Some(Stored::open(path).ok()?.header().ok()?.time);
        let mut known: Vec<(usize, Option<f64>)> = self.paths.iter().map(time_of).enumerate().collect();
        known.retain(|&(index, time)| time.is_some() || self.shot(index, log).is_some());
        let mut known: Vec<(usize, f64)> = known.into_iter().filter_map(|(index, time)| Some((index, time?))).collect();
        let stored = known.iter().map(|entry| entry.1);
        let (first, last) = (stored.clone().fold(f64::INFINITY, f64::min), stored.fold(f64::NEG_INFINITY, f64::max));
        let mut chosen = Vec::new();
        for &time in times {
            let slack = SAME_TIME * time.abs();
            known.sort_by(|a, b| (a.1 - time).abs().total_cmp(&(b.1 - time).abs()));
            let shot = known.iter().find_map(|&(index, _)| self.shot(index, log));
            let Some(shot) = shot.filter(|_| (first - slack..=last + slack).contains(&time)) else {
                let [time, first, last] = [time, first, last].map(short);
                return Err(Error::bad_input(format!(
                    "--time {time}: the snapshots go from t = {first} to {last}\nhelp: choose a time in that span"
                )));
            };
            if (shot.time - time).abs() > slack {
                let [time, found] = [time, shot.time].map(short);
                log.warn(vec![format!("there is no snapshot at t = {time}, so the nearest is drawn, at t = {found}")]);
            }
            chosen.push(shot);
        }
        chosen.sort_by(|a, b| a.time.total_cmp(&b.time));
        chosen.dedup_by(|a, b| Rc::ptr_eq(a, b));
        Ok(chosen)
    }

    fn shot(&mut self, index: usize, log: &mut Log) -> Option<Rc<Shot>> {
        let path = &self.paths[index];
        let read = || Shot::read(path, &self.subject).map(Rc::new).map_err(|cause| skip(path, &cause, log)).ok();
        self.shots.entry(index).or_insert_with(read).clone()
    }
}

fn skip(path: &Path, cause: &str, log: &mut Log) {
    log.warn(vec![format!("skipping {}: {cause}", path.display())]);
}

fn candidates(directory: &Path) -> Result<Vec<PathBuf>> {
    let shown = directory.display();
    let rule = match std::fs::read_dir(directory) {
        Ok(_) => match snapshots_in(directory)? {
            paths if paths.is_empty() => format!("there are no snapshots in {shown}"),
            paths => return Ok(paths),
        },
        Err(_) if directory.is_file() => format!("{shown} is a file, not a directory"),
        Err(cause) => format!("cannot open the directory {shown}: {cause}"),
    };
    let help = "help: run a case first, then give the directory that it wrote, by default out/<case name>";
    Err(Error::bad_input(format!("{rule}\n{help}")))
}
