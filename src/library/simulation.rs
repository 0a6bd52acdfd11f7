//! A case that a program advances itself, with its fields as ndarray arrays.

use super::job::Job;
use super::solver::Solver;
use crate::error::{Error, Result};
use crate::grid::{AXIS_NAMES, read_field_into, write_rows};
use crate::output::{Existing, Region, Share, write_snapshot};
use crate::report::Log;
use crate::run::{metadata, prepare};
use crate::simd::FlushSubnormals;
use crate::simulation::{self, StopReason, Target};
use crate::text::{did_you_mean, short};
use ndarray::{Array1, ArrayD, ArrayViewD, Slice};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

/// The fields of a case, which a program can advance, read and set.
///
/// It writes no files unless asked, and leaves signals alone. Warnings go to standard error. An array has the shape
/// (nx), (ny, nx) or (nz, ny, nx), as in snapshots. Every rank must make the same calls, except where a method says
/// otherwise.
pub struct Simulation {
    inner: simulation::Simulation,
    log: Log,
}

impl Simulation {
    /// Sets the fields to the job's initial values. Its output times and its directory are not used. In 2D, each
    /// rank holds whole rows unless the job gives `parallel.grid`.
    pub fn new(solver: &Solver, job: &Job) -> Result<Self> {
        if job.existing == Existing::Resume {
            return Err(Error::bad_input(
                "a Simulation starts from the initial values, so it cannot resume\n\
                 help: use Solver::run, or read a snapshot as [data] and set time.start",
            ));
        }
        let (world, mut log) = (&solver.0.world, Log::new(&solver.0.world, true));
        let mut case = job.case(world)?;
        if case.grid.dimensions() == 2 {
            Rc::make_mut(&mut case).process_grid.get_or_insert([1, world.size, 1]);
        }
        let mut inner = simulation::Simulation::new(prepare(world, &case, &mut log)?, None, Default::default())?;
        log.warn(inner.warnings().take());
        Ok(Self { inner, log })
    }

    /// Steps until it is exactly at `time`, or until the fields are steady by `time.steady`. The time may not lie
    /// beyond `time.end`, over which the tolerance is spread. After an error it holds the last good state.
    pub fn advance_to(&mut self, time: f64) -> Result<StopReason> {
        let (now, schedule) = (self.time(), &self.inner.problem().case.time);
        if !(now - schedule.grain()..=schedule.end + schedule.grain()).contains(&time) {
            return Err(Error::bad_input(format!(
                "cannot advance to t = {time}: it must lie between the present time, {}, and time.end = {}\n\
                 help: to go further, give the job a later time.end",
                short(now),
                short(schedule.end)
            )));
        }
        let (mut reason, _flush) = (self.inner.stop_reason(time - schedule.grain()), FlushSubnormals::new());
        let was_steady = self.inner.is_steady();
        while reason.is_none() {
            let outcome = self.inner.step(Target { time, may_pass: false });
            self.log.warn(self.inner.warnings().take());
            reason = outcome?;
        }
        if self.inner.is_steady() && !was_steady {
            self.inner.finish()?;
            self.log.warn(self.inner.warnings().take());
        }
        Ok(reason.unwrap_or(StopReason::Reached))
    }

    /// Returns the time of the fields. One rank may call it alone.
    pub fn time(&self) -> f64 {
        self.inner.state().time
    }

    /// Returns the warnings so far. One rank may call it alone.
    pub fn warnings(&self) -> &[String] {
        &self.log.warnings
    }

    /// Returns the coordinates of all the points along the axis `"x"`, `"y"` or `"z"`. One rank may call it alone.
    pub fn coordinates(&self, axis: &str) -> Result<Array1<f64>> {
        let grid = &self.inner.problem().case.grid;
        let axis = grid.axis(position("axis", axis, &AXIS_NAMES[..grid.dimensions()])?);
        Ok((0..axis.points()).map(|point| axis.coordinate(point)).collect())
    }

    /// Returns the indices of this rank's part along each axis of an array. One rank may call it alone.
    pub fn local_ranges(&self) -> Vec<Range<usize>> {
        self.inner.problem().lines.subdomain().ranges_in_file_order()
    }

    /// Returns a copy of this rank's part of a field, which may be empty. It is NaN outside `domain.inside`. One rank may
    /// call it alone.
    pub fn local_field(&self, name: &str) -> Result<ArrayD<f64>> {
        let (field, lines) = (&self.inner.fields()[self.field(name)?], &self.inner.problem().lines);
        let mut values = ndarray::Array2::zeros((lines.points.len(), lines.count()));
        read_field_into(lines, field, 0, values.view_mut());
        Ok(values.into_shape_with_order(self.local_shape()).expect("whole rows"))
    }

    /// Returns the whole of a field on rank 0, and `None` on the others.
    pub fn gather_field(&self, name: &str) -> Result<Option<ArrayD<f64>>> {
        let problem = self.inner.problem();
        let own = problem.world().agree(self.local_field(name))?.into_raw_vec_and_offset().0;
        let ends = self.local_ranges().into_iter().flat_map(|range| [range.start as f64, range.end as f64]).collect();
        let gathered = problem.world().gather(ends).zip(problem.world().gather(own));
        Ok(gathered.map(|(ends, parts)| assemble(&problem.case.grid.shape(), &ends, &parts)))
    }

    /// Replaces a field. Each rank gives its own part, or else the whole field, of which it then takes its part. Nodes
    /// on a wall with a value return to that value in the next step. After an error the field is as it was.
    pub fn set_field(&mut self, name: &str, values: ArrayViewD<f64>) -> Result<()> {
        let problem = self.inner.problem();
        let (local, whole) = (self.local_shape(), problem.case.grid.shape());
        let part = self.field(name).and_then(|field| match values.shape() {
            _ if field >= problem.case.evolving().len() => Err(Error::bad_input(format!(
                "cannot set {name}, which follows from the other fields by its `equals`\nhelp: set those fields"
            ))),
            shape if shape == local => Ok((field, values.view())),
            shape if shape == whole => {
                let ranges = self.local_ranges();
                Ok((field, values.slice_each_axis(|along| Slice::from(ranges[along.axis.index()].clone()))))
            }
            shape => Err(Error::bad_input(format!(
                "cannot set {name} from an array of shape {shape:?}\n\
                 help: give the whole field, of shape {whole:?}, or this rank's part, of shape {local:?}"
            ))),
        });
        let ((field, part), mut array) = (problem.world().agree(part)?, problem.new_array());
        let rows = part.to_shape((local[0], problem.lines.count())).expect("whole rows");
        write_rows(&problem.lines, &mut array, 0, rows.view());
        let outcome = self.inner.replace_field(field, array);
        self.log.warn(self.inner.warnings().take());
        outcome
    }

    /// Writes the fields as one HDF5 file, in the format of a run's snapshots. The directory must exist.
    pub fn write_snapshot(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let (metadata, problem) = (metadata(&mut self.inner), self.inner.problem());
        let share = Share { world: problem.world(), case: &problem.case, frame: &problem.lines };
        write_snapshot(share, path.as_ref(), metadata, self.inner.fields())
    }

    fn field(&self, name: &str) -> Result<usize> {
        let names: Vec<&str> = self.inner.problem().case.named().iter().map(|field| field.name.as_str()).collect();
        position("field", name, &names)
    }

    fn local_shape(&self) -> Vec<usize> {
        self.local_ranges().iter().map(Range::len).collect()
    }
}

/// Joins the `parts` of all the ranks. `ends` holds the start and the end of each one's range along each dimension.
fn assemble(shape: &[usize], ends: &[f64], mut parts: &[f64]) -> ArrayD<f64> {
    let mut whole = vec![0.0; parts.len()];
    for ends in ends.chunks(2 * shape.len()) {
        let region = Region(ends.chunks(2).map(|ends| ends[0] as usize..ends[1] as usize).collect());
        for run in region.runs(shape) {
            let values = parts.split_off(..run.len()).expect("a value for every point");
            whole[run].copy_from_slice(values);
        }
    }
    ArrayD::from_shape_vec(shape, whole).expect("the parts cover the grid")
}

fn position(kind: &str, name: &str, known: &[&str]) -> Result<usize> {
    known.iter().position(|other| *other == name).ok_or_else(|| {
        Error::bad_input(format!(
            "the case has no {kind} `{name}`\nhelp: {}",
            did_you_mean(name, known.iter().copied())
        ))
    })
}
