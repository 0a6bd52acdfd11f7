//! Which files in the output directory are ours, who may write them, and where old ones go.

use super::files::if_present;
use crate::error::{Error, Failure, Result};
use crate::warnings::Warnings;
use std::fs::{File, TryLockError};
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub(super) const SERIES: &str = "solution.xdmf";
pub(super) const HISTORY: &str = "history.csv";
pub(super) const SUMMARY: &str = "summary.json";
const LOCK: &str = ".kernmpi.lock";
/// The ranks of a killed job take a moment to die.
const LOCK_PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) enum Kind {
    Snapshot,
    Restart,
}

impl Kind {
    pub fn file_name(self, number: usize) -> String {
        match self {
            Self::Snapshot => format!("snapshot_{number:06}.h5"),
            Self::Restart => format!("restart_{number:09}.h5"),
        }
    }

    pub fn number_of(self, name: &str) -> Option<usize> {
        let number = name.split_once('_')?.1.strip_suffix(".h5")?.parse().ok()?;
        (name == self.file_name(number)).then_some(number)
    }

    /// In rising order.
    pub fn numbers_in(self, directory: &Path) -> Result<Vec<usize>> {
        let mut numbers: Vec<usize> = names_in(directory)?.iter().filter_map(|name| self.number_of(name)).collect();
        numbers.sort_unstable();
        Ok(numbers)
    }
}

/// The kinds of picture that `kernmpi plot` draws of a field or a series.
#[derive(Clone, Copy)]
pub(crate) enum Picture {
    Still,
    /// One of several stills.
    AtTime(f64),
    SpaceTime,
    Animation,
}

impl Picture {
    pub fn file_name(self, subject: &str) -> String {
        format!("{subject}.{}", self.ending())
    }

    fn ending(self) -> String {
        match self {
            Self::Still => "png".into(),
            Self::AtTime(time) => format!("at-{time:?}.png"),
            Self::SpaceTime => "space-time.png".into(),
            Self::Animation => "gif".into(),
        }
    }

    fn has_ending(ending: &str) -> bool {
        let time = ending.strip_prefix("at-").and_then(|rest| rest.strip_suffix(".png")?.parse().ok());
        let mut kinds = [Self::Still, Self::SpaceTime, Self::Animation].into_iter().chain(time.map(Self::AtTime));
        kinds.any(|kind| kind.ending() == ending)
    }
}

/// The system releases the lock when its process ends, however that happens.
pub(super) struct Directory {
    path: PathBuf,
    _lock: File,
}

impl Directory {
    pub fn lock(path: &Path, warnings: &mut Warnings) -> Result<Self> {
        std::fs::create_dir_all(path).map_err(|cause| Error::output("create the directory", path, cause))?;
        let lock = File::options().create(true).append(true).open(path.join(LOCK));
        let (lock, clock) = (lock.map_err(|cause| Error::output("write in", path, cause))?, Instant::now());
        loop {
            match lock.try_lock() {
                Err(TryLockError::WouldBlock) if clock.elapsed() < LOCK_PATIENCE => {
                    std::thread::sleep(Duration::from_millis(50))
                }
                Err(TryLockError::WouldBlock) => {
                    let help = "help: wait for it to end, or choose another directory with --output";
                    return Err(Error::new(
                        Failure::Io,
                        format!("another run is writing in {}\n{help}", path.display()),
                    ));
                }
                Err(TryLockError::Error(cause)) => {
                    warnings.push(format!(
                        "cannot lock {} ({cause}); make sure that no other run writes there",
                        path.display()
                    ));
                    break;
                }
                Ok(()) => break,
            }
        }
        let directory = Self { path: path.into(), _lock: lock };
        let is_partial = |name: &str| {
            name.strip_prefix('.').and_then(|name| name.split_once(".partial")).is_some_and(|(name, _)| is_ours(name))
        };
        directory.delete(names_in(path)?.into_iter().filter(|name| is_partial(name)))?;
        Ok(directory)
    }

    /// Returns the name of `file` if it belongs to the earlier run, by whatever path or link it is reached.
    pub fn name_in_earlier_run(&self, file: &Path) -> Result<Option<String>> {
        let [file, directory] = [file, &self.path].map(|path| path.canonicalize().unwrap_or_else(|_| path.into()));
        if file.parent() != Some(&directory) {
            return Ok(None);
        }
        Ok(self.earlier_run()?.into_iter().find(|name| file.ends_with(name)))
    }

    pub fn delete_earlier_run(&self) -> Result<()> {
        self.delete(self.earlier_run()?.into_iter())
    }

    pub fn set_earlier_run_aside(&self) -> Result<Option<PathBuf>> {
        let (names, earlier) = (names_in(&self.path)?, self.earlier_run()?);
        if earlier.is_empty() {
            return Ok(None);
        }
        let last =
            names.iter().filter_map(|name| name.strip_prefix("previous-")?.parse::<u32>().ok()).max().unwrap_or(0);
        let aside = self.path.join(format!("previous-{}", u64::from(last) + 1));
        std::fs::create_dir(&aside).map_err(|cause| Error::output("create the directory", &aside, cause))?;
        earlier.iter().try_for_each(|name| self.rename(name, &aside.join(name))).inspect_err(|_| {
            // A run that is split between two directories could not be resumed whole.
            earlier.iter().for_each(|name| _ = std::fs::rename(aside.join(name), self.path.join(name)));
            let _ = std::fs::remove_dir(&aside);
        })?;
        Ok(Some(aside))
    }

    /// The old summary no longer holds, and damaged files must not pass for results.
    pub fn clear_for_resuming(&self, damaged: &[String]) -> Result<()> {
        damaged.iter().try_for_each(|name| self.rename(name, &self.path.join(format!("{name}.damaged"))))?;
        self.delete(names_in(&self.path)?.into_iter().filter(|name| name == SUMMARY))
    }

    pub fn keep_newest_restarts(&self, count: usize) -> Result<()> {
        self.delete(
            Kind::Restart
                .numbers_in(&self.path)?
                .into_iter()
                .rev()
                .skip(count)
                .map(|number| Kind::Restart.file_name(number)),
        )
    }

    /// Its files, with the pictures of the fields that its history names.
    fn earlier_run(&self) -> Result<Vec<String>> {
        let mut heading = Vec::new();
        if_present(&self.path.join(HISTORY), |path| {
            BufReader::new(File::open(path)?.take(1 << 20)).read_until(b'\n', &mut heading)
        })?;
        let heading = str::from_utf8(&heading).ok().filter(|line| line.starts_with("time,step_size,"));
        // Each field has three columns, and each series one.
        let mut columns: Vec<&str> = heading.iter().flat_map(|line| line.trim_end().split(',').skip(2)).collect();
        let of_a_field =
            |triple: &[&str]| triple.len() == 3 && triple[0].ends_with("_min") && triple[2].ends_with("_integral");
        let series = columns.split_off(3 * columns.chunks(3).take_while(|triple| of_a_field(triple)).count());
        let fields: Vec<&str> = columns.iter().filter_map(|column| column.strip_suffix("_min")).chain(series).collect();
        let is_a_picture = |name: &str| {
            name.split_once('.').is_some_and(|(field, ending)| fields.contains(&field) && Picture::has_ending(ending))
        };
        Ok(names_in(&self.path)?.into_iter().filter(|name| is_ours(name) || is_a_picture(name)).collect())
    }

    fn rename(&self, name: &str, to: &Path) -> Result<()> {
        let from = self.path.join(name);
        std::fs::rename(&from, to).map_err(|cause| Error::output("move", &from, cause))
    }

    fn delete(&self, names: impl Iterator<Item = String>) -> Result<()> {
        names
            .map(|name| self.path.join(name))
            .try_for_each(|path| std::fs::remove_file(&path).map_err(|cause| Error::output("delete", &path, cause)))
    }
}

fn is_ours(name: &str) -> bool {
    let name = name.strip_suffix(".damaged").unwrap_or(name);
    [SERIES, HISTORY, SUMMARY].contains(&name)
        || [Kind::Snapshot, Kind::Restart].iter().any(|kind| kind.number_of(name).is_some())
}

/// Sorted, so that whatever is cut short leaves the newest files in place.
fn names_in(directory: &Path) -> Result<Vec<String>> {
    let entries = std::fs::read_dir(directory).and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
    let entries = entries.map_err(|cause| Error::output("list", directory, cause))?;
    let mut names: Vec<String> = entries.into_iter().filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    Ok(names)
}
