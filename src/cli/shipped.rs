//! The cases that come with the program, as starting points for new ones.

use crate::error::{Error, Failure, Result};
use crate::text::did_you_mean;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

/// The build script lists the name and the text of each file in `cases/`.
const CASES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/cases.rs"));

/// Returns a line for each case, with its title.
pub(super) fn list() -> String {
    let width = CASES.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let line = |(name, text): &(&str, &str)| {
        let case: toml::Table = text.parse().unwrap_or_default();
        format!("{name:<width$}  {}", case.get("title").and_then(toml::Value::as_str).unwrap_or_default())
    };
    CASES.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Writes a copy of the case `wanted` as a new file, and returns its path.
pub(super) fn copy(wanted: Option<String>, path: Option<PathBuf>) -> Result<PathBuf> {
    let named = CASES.iter().find(|(name, _)| path.as_deref() == Some(Path::new(name)));
    let (wanted, path) = match (wanted, named) {
        (Some(wanted), _) => (wanted, path),
        (None, Some((name, _))) => (name.to_string(), None),
        (None, None) => ("starter".into(), path),
    };
    let stem = wanted.trim_start_matches("cases/").trim_end_matches(".toml").to_lowercase().replace('-', "_");
    let (name, text) = CASES.iter().find(|(name, _)| *name == stem).ok_or_else(|| {
        let remedy = did_you_mean(&stem, CASES.iter().map(|(name, _)| *name));
        Error::bad_input(format!("no case named `{wanted}` comes with kernmpi\nhelp: {remedy}"))
    })?;
    let path = path.unwrap_or_else(|| format!("{name}.toml").into());
    // The commands in its comments should run the copy.
    let text = text.replace(&format!("cases/{name}.toml"), &as_argument(&path).replace(char::is_control, "?"));
    create(&path, &text).map(|()| path)
}

/// Returns `path` as it would be typed in a shell.
pub(super) fn as_argument(path: &Path) -> String {
    let text = path.to_string_lossy();
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/._-+".contains(c));
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

fn create(path: &Path, text: &str) -> Result<()> {
    let shown = path.display();
    let failed = |cause: std::io::Error| {
        let help = "help: check that its directory exists, and the free space and permissions there";
        Error::new(Failure::Io, format!("cannot write {shown}: {cause}\n{help}"))
    };
    let mut file = std::fs::File::create_new(path).map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => {
            Error::bad_input(format!("{shown} exists already\nhelp: give another name, as in `kernmpi new other.toml`"))
        }
        _ => failed(cause),
    })?;
    file.write_all(text.as_bytes()).map_err(|cause| {
        let _ = std::fs::remove_file(path);
        failed(cause)
    })
}
