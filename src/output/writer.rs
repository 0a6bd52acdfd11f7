//! The output of one run: opens the directory, writes each snapshot, and finishes.

use super::checksum::Checksum;
use super::directory::{self, Directory, Kind};
use super::header::{Checksums, Header, SnapshotMetadata};
use super::snapshot::Snapshot;
use super::xdmf::Series;
use super::{Earlier, History, Share, Status, Summary, replace_file, resume};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::grid::State;
use crate::warnings::Warnings;
use std::path::{Path, PathBuf};

/// What to do about an earlier run in the output directory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Move its files to `previous-N/`.
    #[default]
    SetAside,
    /// Delete its files.
    Overwrite,
    /// Go on from its newest whole snapshot, or start afresh if it has none.
    Resume,
}

/// Why a snapshot is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WriteReason {
    OutputTime,
    /// It stands in the series until a resumed run writes the next one in its place.
    Stop,
    /// It stays out of the series, and only the last few are kept.
    RestartPoint,
}

/// Every method is collective, and every rank gets the same error.
pub(crate) struct Output<'a> {
    pub history: History<'a>,
    pub path: PathBuf,
    share: Share<'a>,
    /// On the first rank.
    files: Option<(Directory, Series)>,
    next_index: usize,
    data: Checksums,
    /// The case as every file but the first snapshot holds it.
    brief_case: String,
}

impl<'a> Output<'a> {
    /// Locks the directory. When resuming, also reads the newest whole snapshot into `state`.
    pub fn open(
        share: Share<'a>,
        path: &Path,
        existing: Existing,
        state: &mut State,
        warnings: &mut Warnings,
    ) -> Result<(Self, Option<Earlier>)> {
        let (Share { world, case, .. }, data) = (share, data_checksums(share));
        let directory = world.agree(world.is_root().then(|| Directory::lock(path, warnings)).transpose())?;
        let earlier = match existing {
            Existing::Resume => resume::newest_whole(share, path, &data, state, warnings)?,
            _ => None,
        };
        let output = Self {
            history: History::new(world, case, path),
            path: path.into(),
            files: directory.map(|directory| (directory, Series::new(case, path))),
            next_index: earlier.as_ref().map_or(0, |earlier| earlier.next_index),
            brief_case: case.without_long_schedule(),
            share,
            data,
        };
        Ok((output, earlier))
    }

    /// Makes way for this run. Returns where an earlier run's files went, if they moved.
    pub fn begin(
        &mut self,
        existing: Existing,
        earlier: Option<&Earlier>,
        warnings: &mut Warnings,
    ) -> Result<Option<PathBuf>> {
        let begin = |(directory, series): &mut (Directory, Series)| {
            let read_here = data_in_the_way(self.share.case, directory, existing, earlier)?;
            let moved = match earlier {
                Some(earlier) => directory.clear_for_resuming(&earlier.damaged).map(|()| None),
                None if existing == Existing::Overwrite => directory.delete_earlier_run().map(|()| None),
                None => directory.set_earlier_run_aside(),
            }?;
            for ((key, name), aside) in read_here.iter().zip(moved.iter().cycle()) {
                warnings.push(format!(
                    "the file of data.{key} has moved to {}; name that path when you resume this run or repeat it",
                    aside.join(name).display()
                ));
            }
            series.restart(earlier.map_or(&[], |earlier| &earlier.series))?;
            self.history.restart(earlier.map(|earlier| earlier.time))?;
            Ok(moved)
        };
        self.share.world.agree(self.files.as_mut().map_or(Ok(None), begin))
    }

    /// Returns the file's path.
    pub fn write(&mut self, reason: WriteReason, moment: SnapshotMetadata, state: &State) -> Result<PathBuf> {
        self.history.save()?;
        let (index, time) = (self.next_index, moment.time);
        let name = match reason {
            WriteReason::RestartPoint => Kind::Restart.file_name(moment.step as usize),
            _ => Kind::Snapshot.file_name(index),
        };
        let header = Header::new(
            self.share.case,
            self.data.clone(),
            moment,
            index + usize::from(reason == WriteReason::OutputTime),
        );
        let Share { world, case, frame } = self.share;
        let case_text = if name == Kind::Snapshot.file_name(0) { &case.resolved } else { &self.brief_case };
        Snapshot { world, case, case_text, frame, header: &header, state }.write(&self.path, &name)?;
        self.next_index = header.next_index;
        let record = |(directory, series): &mut (Directory, Series)| match reason {
            WriteReason::RestartPoint => directory.keep_newest_restarts(case.output.restart_keep),
            _ => series.record(index, time),
        };
        self.share.world.agree(self.files.as_mut().map_or(Ok(()), record))?;
        Ok(self.path.join(name))
    }

    pub fn finish(&mut self, summary: &Summary) -> Result<()> {
        self.history.save()?;
        let finish = |(directory, _): &(Directory, Series)| {
            let text = serde_json::to_string_pretty(summary).expect("plain data") + "\n";
            replace_file(&self.path.join(directory::SUMMARY), text.as_bytes())?;
            if summary.status == Status::Done { directory.keep_newest_restarts(0) } else { Ok(()) }
        };
        self.share.world.agree(self.files.as_ref().map_or(Ok(()), finish))
    }
}

/// Returns the key and the name of each file of the earlier run that the case reads as data. A run that would delete or
/// replace one is refused.
fn data_in_the_way<'a>(
    case: &'a Case,
    directory: &Directory,
    existing: Existing,
    earlier: Option<&Earlier>,
) -> Result<Vec<(&'a str, String)>> {
    let mut found = Vec::new();
    for data in case.data.iter().chain(case.records.iter().map(|(data, _)| data)) {
        let Some(name) = directory.name_in_earlier_run(&data.file)? else { continue };
        let is_lost = earlier.map_or(existing == Existing::Overwrite, |earlier| {
            name == directory::HISTORY
                || Kind::Restart.number_of(&name).is_some()
                || Kind::Snapshot.number_of(&name).is_some_and(|index| index >= earlier.next_index)
        });
        if is_lost {
            return Err(Error::bad_input(format!(
                "data.{} reads {}, which this run would {}\n\
                 help: copy the file elsewhere and read the copy, or choose another directory with --output",
                data.name,
                data.file.display(),
                if earlier.is_some() { "replace as it resumes" } else { "delete with the earlier run" }
            )));
        }
        found.push((data.name.as_str(), name));
    }
    Ok(found)
}

/// Writes a snapshot that belongs to no series. Every rank must call this.
pub(crate) fn write_snapshot(share: Share, path: &Path, metadata: SnapshotMetadata, state: &State) -> Result<()> {
    let (Share { world, case, frame }, header) = (share, &Header::new(share.case, data_checksums(share), metadata, 1));
    let name = path.file_name().and_then(|name| name.to_str());
    let name = name.ok_or_else(|| Error::output("write", path, "its name is empty or not UTF-8"))?;
    Snapshot { world, case, case_text: &case.resolved, frame, header, state }
        .write(path.parent().unwrap_or(Path::new("")), name)
}

fn data_checksums(Share { world, case, frame }: Share) -> Checksums {
    let arrays = case.data.iter().zip(frame.data.iter());
    let arrays = arrays.map(|(data, slab)| (data.name.clone(), Checksum::of(frame, slab).total(world)));
    arrays.chain(case.records.iter().map(|(data, checksum)| (data.name.clone(), *checksum))).collect()
}

/// The snapshots in a directory, oldest first.
pub(crate) fn snapshots_in(directory: &Path) -> Result<Vec<PathBuf>> {
    Ok(Kind::Snapshot
        .numbers_in(directory)?
        .into_iter()
        .map(|index| directory.join(Kind::Snapshot.file_name(index)))
        .collect())
}
