//! `[output]`, apart from its times: where files go, and what else is written.

use super::entry::{Entry, Table};
use super::scope::Scope;
use crate::error::Result;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub(crate) struct OutputOptions {
    pub directory: PathBuf,
    pub directory_is_given: bool,
    /// The deflate level; 0 is none.
    pub compression: u8,
    /// Wall-clock seconds.
    pub restart_every: f64,
    pub restart_keep: usize,
}

pub(super) fn read<'a>(output: &Table<'a>, case_name: &str, scope: &mut Scope<'a>) -> Result<OutputOptions> {
    let directory = output.optional("directory", |entry| match entry.text()? {
        "" => Err(entry.refuse("must not be empty", "write \".\" for the current directory")),
        _ => entry.path(),
    })?;
    let compression = output.optional("compression", |entry| match entry.boolean() {
        Some(is_wanted) => Ok(usize::from(is_wanted)),
        None => scope.whole(entry, 0, 9),
    })?;
    Ok(OutputOptions {
        directory_is_given: directory.is_some(),
        directory: directory.unwrap_or_else(|| {
            Path::new("out").join(if case_name.trim_matches('.').is_empty() { "case" } else { case_name })
        }),
        compression: compression.unwrap_or(0) as u8,
        restart_every: output.optional("restart_every", seconds)?.unwrap_or(1800.0),
        restart_keep: output.optional("restart_keep", |entry| scope.whole(entry, 1, 1000))?.unwrap_or(2),
    })
}

/// A span of wall-clock time: seconds, "1h30m", or "[days-]hours:minutes:seconds".
pub(super) fn seconds(entry: &Entry) -> Result<f64> {
    span(entry, entry.text().unwrap_or_default())
}

/// A unit of time is such a span, or a bare unit such as "min".
pub(super) fn seconds_in_a_unit(entry: &Entry) -> Result<f64> {
    let text = entry.text().unwrap_or_default();
    span(entry, &format!("{}{text}", if text.starts_with(char::is_alphabetic) { "1" } else { "" }))
}

fn span(entry: &Entry, text: &str) -> Result<f64> {
    let text = text.to_lowercase().replace([' ', '_'], "");
    let number = |text: &str| text.parse::<f64>().ok().filter(|number| *number >= 0.0);
    let with_units = || {
        let (mut rest, mut total) = (text.as_str(), 0.0);
        while !rest.is_empty() {
            let (amount, after) = rest.split_at(rest.find(char::is_alphabetic)?);
            let (unit, after) = after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
            let length = match unit {
                "ms" => 1e-3,
                "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
                "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
                "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
                "d" | "day" | "days" => 86400.0,
                _ => return None,
            };
            (rest, total) = (after, total + number(amount)? * length);
        }
        Some(total)
    };
    let on_a_clock = || {
        let (days, clock) = text.split_once('-').unwrap_or(("0", &text));
        let [hours, minutes, seconds] = clock.split(':').collect::<Vec<_>>()[..] else {
            return None;
        };
        Some(((number(days)? * 24.0 + number(hours)?) * 60.0 + number(minutes)?) * 60.0 + number(seconds)?)
    };
    let seconds = number(&text).or_else(with_units).or_else(on_a_clock).filter(|seconds| *seconds > 0.0);
    seconds.ok_or_else(|| {
        entry.refuse(
            "must be a positive span of time",
            "write, for example, \"23h\", \"1h30m\", \"45s\" or \"23:30:00\"",
        )
    })
}
