//! What release 0.1.0 promises: programs and case files written for it keep working, and its snapshots resume.
//!
//! A later version may add to all that is pinned here. If one of these tests fails, mend the program, not the test.
//! `record.py` in `tests/data/release-0.1` shows how that release wrote the figures and the snapshots.

mod api;
mod cases;
mod commands;
mod snapshots;

use crate::harness::{Finished, Job, distance};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// A run of the release, and how near to it a later version must stay.
///
/// Fixed steps give the same fields to 1e-10. Under a tolerance, the bounds leave room for another operator and other
/// integrators. Integrals beside walls leave room for another rule.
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
    fn job(&self) -> Job {
        frozen(&self.case).set("output.times=[]").sets(&self.sets)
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

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/release-0.1").join(name)
}

fn recorded<T: serde::de::DeserializeOwned>(group: &str) -> Vec<T> {
    let mut groups: serde_json::Value =
        serde_json::from_str(include_str!("../../data/release-0.1/figures.json")).unwrap();
    serde_json::from_value(groups[group].take()).unwrap()
}

/// A case file as it was at the release, with the tables that it may read.
fn frozen(case: &str) -> Job {
    let job = Job::new(&std::fs::read_to_string(fixture(&format!("{case}.toml"))).unwrap());
    for table in ["rock.csv", "surface.csv"] {
        job.write(table, std::fs::read(fixture("more").join(table)).unwrap());
    }
    job
}
