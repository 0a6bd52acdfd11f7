//! Finds the snapshots that can be drawn, and the values that each field spans in them.

use super::scale::Extent;
use super::sketch::Sketch;
use crate::error::{Error, Failure, Result};
use crate::grid::Axis;
use crate::output::{Stored, snapshots_in};
use crate::report::Log;
use std::path::{Path, PathBuf};

/// A snapshot that has been read through once.
pub(super) struct Shot {
    path: PathBuf,
    axes: Vec<Axis>,
    pub title: Option<String>,
    pub time: f64,
    pub fields: Vec<String>,
    pub values: Vec<Extent>,
}

impl Shot {
    fn read(path: &Path) -> std::result::Result<Self, String> {
        let stored = Stored::open(path)?;
        let header = stored.header()?;
        let values = header.fields.iter().map(|name| Ok(Sketch::read(&stored, name, &header.axes)?.extent()));
        Ok(Self {
            values: values.collect::<std::result::Result<_, String>>()?,
            path: path.into(),
            title: stored.text("title").ok(),
            axes: header.axes,
            time: header.time,
            fields: header.fields,
        })
    }

    /// Reads the file again, so that only one field is ever in memory.
    pub fn sketch(&self, field: usize) -> Result<Sketch> {
        let sketch = Stored::open(&self.path)
            .map_err(String::from)
            .and_then(|stored| Sketch::read(&stored, &self.fields[field], &self.axes));
        sketch.map_err(|cause| {
            let help = "help: if a run was replacing it just now, try again";
            Error::new(Failure::Io, format!("cannot read {} any more: {cause}\n{help}", self.path.display()))
        })
    }
}

/// Returns at least one and at most `most` of the newest whole snapshots, oldest first.
pub(super) fn newest(directory: &Path, most: usize, log: &mut Log) -> Result<Vec<Shot>> {
    let mut shots: Vec<Shot> = Vec::new();
    for path in candidates(directory)?.iter().rev() {
        let shot = Shot::read(path).and_then(|shot| match shots.first() {
            Some(newest) if newest.axes != shot.axes || newest.fields != shot.fields => {
                Err("its grid or its fields differ from those of the newest".into())
            }
            _ => Ok(shot),
        });
        match shot {
            Ok(shot) => shots.push(shot),
            Err(cause) => log.warn(vec![format!("skipping {}: {cause}", path.display())]),
        }
        if shots.len() == most {
            break;
        }
    }
    if shots.is_empty() {
        let rule = format!("none of the snapshots in {} can be read", directory.display());
        return Err(Error::bad_input(format!("{rule}\nhelp: run the case again")));
    }
    shots.reverse();
    Ok(shots)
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
