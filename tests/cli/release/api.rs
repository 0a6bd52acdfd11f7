//! The whole Rust API of the releases. Most of this is checked by compiling it.

use kernmpi::ndarray::{Array1, ArrayD, ArrayViewD};
use kernmpi::{Error, Existing, FieldSummary, Job, Simulation, Solver, Status, StopReason, Summary};
use serde::Serialize;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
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

// Release 0.1.1 added these.
implements!(StopReason: Copy + Debug + Eq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static);
implements!(Simulation: Unpin + 'static);

type Fallible<T> = Result<T, Error>;
const _: fn(Summary) -> BTreeMap<String, f64> = |Summary { series, .. }| series;
const _: fn(&Solver, &Job) -> Fallible<Simulation> = Simulation::new;
const _: fn(&mut Simulation, f64) -> Fallible<StopReason> = Simulation::advance_to;
const _: fn(&Simulation) -> f64 = Simulation::time;
const _: fn(&Simulation) -> &[String] = Simulation::warnings;
const _: fn(&Simulation, &str) -> Fallible<Array1<f64>> = Simulation::coordinates;
const _: fn(&Simulation) -> Vec<Range<usize>> = Simulation::local_ranges;
const _: fn(&Simulation, &str) -> Fallible<ArrayD<f64>> = Simulation::local_field;
const _: fn(&Simulation, &str) -> Fallible<Option<ArrayD<f64>>> = Simulation::gather_field;
const _: fn(&mut Simulation, &str, ArrayViewD<f64>) -> Fallible<()> = Simulation::set_field;

#[test]
fn a_job_takes_any_type_that_converts() {
    fn accepts<Text: Into<String>, Place: Into<PathBuf> + AsRef<Path>>() {
        let _: fn(Place) -> Job = Job::from_file;
        let _: fn(Text) -> Job = Job::from_toml;
        let _: fn(Job, Text) -> Job = Job::set;
        let _: fn(Job, Place) -> Job = Job::output;
        let _: fn(&mut Simulation, Place) -> Fallible<()> = Simulation::write_snapshot;
    }
    accepts::<&str, &str>();
}

#[test]
fn variants_keep_their_numbers_and_names() {
    assert_eq!([Existing::SetAside, Existing::Overwrite, Existing::Resume].map(|variant| variant as u8), [0, 1, 2]);
    assert_eq!(Existing::default(), Existing::SetAside);
    assert_eq!([StopReason::Reached, StopReason::Steady].map(|variant| variant as u8), [0, 1]);
    let statuses = [Status::Done, Status::Stopped, Status::Failed];
    assert_eq!(statuses.map(|variant| variant as u8), [0, 1, 2]);
    assert_eq!(serde_json::to_string(&statuses).unwrap(), r#"["done","stopped","failed"]"#);
}
