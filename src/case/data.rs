//! `[data]`: the files that hold arrays on the grid.

use super::entry::Entry;
use super::keys;
use crate::error::Result;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub(crate) struct Data {
    pub name: String,
    pub file: PathBuf,
    pub dataset: Option<String>,
}

/// Paths are relative to the case file.
pub(super) fn read(entry: &Entry, case_file: &Path) -> Result<Data> {
    let table = entry.table(keys::DATA)?;
    Ok(Data {
        name: entry.name().into(),
        file: case_file.parent().unwrap_or(Path::new("")).join(table.required("file", "\"rock.npy\"")?.path()?),
        dataset: table.optional("dataset", Entry::text)?.map(String::from),
    })
}
