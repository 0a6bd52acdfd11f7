//! What each release promises: programs and case files written for it keep working, and its snapshots resume.
//!
//! A later version may add to all that is pinned here. If one of these tests fails, mend the program, not the test.
//! `record.py` in each `tests/data/release-*` shows how that release wrote the figures and the snapshots.

mod api;
mod cases;
mod commands;
mod snapshots;

use crate::harness::{Finished, Job, distance};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The directory of a release's files.
#[derive(Clone, Copy)]
struct Release(&'static str);

const V0_1_0: Release = Release("release-0.1");
const V0_1_1: Release = Release("release-0.1.1");

/// A run of a release, and how near to it a later version must stay.
///
/// Fixed explicit steps give the same fields to 1e-10. Under a tolerance or implicit steps, the bounds leave room for
/// another operator and other integrators. The integrals of 0.1.0 beside walls leave room for another rule.
#[derive(Deserialize)]
struct Record {
    case: String,
    sets: String,
    /// A value and its bound, by their path in the summary.
    figures: BTreeMap<String, [f64; 2]>,
    samples: BTreeMap<String, Samples>,
}

/// Some of the final values of a field.
#[derive(Deserialize)]
struct Samples {
    bound: f64,
    points: Vec<usize>,
    values: Vec<f64>,
}

impl Record {
    fn job(&self, release: Release) -> Job {
        release.frozen(&self.case).set("output.times=[]").sets(&self.sets)
    }

    /// The first figure or field of `run` that is too far from the release's.
    fn departure(&self, run: &Finished) -> Option<String> {
        let figures =
            self.figures.iter().map(|(path, &[value, bound])| (path, distance(&[run.figure(path)], &[value]), bound));
        let fields = self.samples.iter().map(|(name, Samples { bound, points, values })| {
            let field = run.last(name);
            (name, distance(&points.iter().map(|&point| field[point]).collect::<Vec<_>>(), values), *bound)
        });
        let (name, difference, bound) = figures.chain(fields).find(|(_, difference, bound)| difference > bound)?;
        Some(format!("{} {}: {name} is off by {difference:e}, and may be by {bound:e}", self.case, self.sets))
    }
}

impl Release {
    fn fixture(self, name: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(self.0).join(name)
    }

    fn files(self, directory: &str) -> Vec<PathBuf> {
        std::fs::read_dir(self.fixture(directory)).unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    fn recorded<T: serde::de::DeserializeOwned>(self, group: &str) -> Vec<T> {
        let mut groups: serde_json::Value =
            serde_json::from_slice(&std::fs::read(self.fixture("figures.json")).unwrap()).unwrap();
        serde_json::from_value(groups[group].take()).unwrap()
    }

    /// A case file as it was at the release, with the data that it may read.
    fn frozen(self, case: &str) -> Job {
        let job = Job::new(&std::fs::read_to_string(self.fixture(&format!("{case}.toml"))).unwrap());
        for data in self.files("more").iter().filter(|path| path.extension().unwrap() != "toml") {
            std::fs::copy(data, job.home().join(data.file_name().unwrap())).unwrap();
        }
        job
    }
}
