//! The release's whole Rust API. Most of this is checked by compiling it.

use kernmpi::{Error, Existing, FieldSummary, Job, Solver, Status, Summary};
use serde::Serialize;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::process::ExitCode;

macro_rules! implements {
    ($($type:ty),+: $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$type>();)+
        };
    };
}

implements!(Error, Existing, FieldSummary, Job, Status, Summary: Clone + Debug + 'static);
implements!(Error, Existing, FieldSummary, Job, Status, Summary: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
implements!(Error: std::error::Error + Display + Eq);
implements!(Existing: Copy + Default + Eq);
implements!(Status: Copy + Eq);
implements!(FieldSummary, Status, Summary: Serialize);
// A solver holds MPI handles and cells, so it was never promised to cross threads.
implements!(Solver: Unpin + UnwindSafe + 'static);

const _: fn() -> ExitCode = kernmpi::command_line;
const _: fn(&Error) -> u8 = Error::exit_status;
const _: fn(Job, Existing) -> Job = Job::existing;
const _: fn(Job, bool) -> Job = Job::quiet;
const _: fn() -> Result<Solver, Error> = Solver::start;
const _: fn(&Solver) -> usize = Solver::rank;
const _: fn(&Solver, &Job) -> Result<Summary, Error> = Solver::run;

const _: fn(Summary) -> (Status, f64, u64, u64) =
    |Summary { status, time, steps, evaluations, .. }| (status, time, steps, evaluations);
const _: fn(Summary) -> BTreeMap<String, FieldSummary> = |Summary { fields, .. }| fields;
const _: fn(FieldSummary) -> [f64; 3] = |FieldSummary { min, max, integral, .. }| [min, max, integral];
const _: fn(FieldSummary) -> [Option<f64>; 2] = |FieldSummary { error_max, error_l2, .. }| [error_max, error_l2];

#[test]
fn a_job_takes_any_type_that_converts() {
    fn accepts<Text: Into<String>, Place: Into<PathBuf>>() {
        let _: fn(Place) -> Job = Job::from_file;
        let _: fn(Text) -> Job = Job::from_toml;
        let _: fn(Job, Text) -> Job = Job::set;
        let _: fn(Job, Place) -> Job = Job::output;
    }
    accepts::<&str, &str>();
}

#[test]
fn variants_keep_their_numbers_and_names() {
    assert_eq!([Existing::SetAside, Existing::Overwrite, Existing::Resume].map(|variant| variant as u8), [0, 1, 2]);
    assert_eq!(Existing::default(), Existing::SetAside);
    let statuses = [Status::Done, Status::Stopped, Status::Failed];
    assert_eq!(statuses.map(|variant| variant as u8), [0, 1, 2]);
    assert_eq!(serde_json::to_string(&statuses).unwrap(), r#"["done","stopped","failed"]"#);
}
