//! One evaluation of the right-hand side, as a list of passes over the grid.
//!
//! The passes add up du/dt in the output, and the last turns it into the next stage. There is one along each axis. With
//! cross terms, one more goes back along the earlier axes, and the update is a pass of its own.

use super::axis::AxisOperator;
use super::groups::LineGroups;
use super::schedule::Schedule;
use super::selection::Selection;
use super::stream::{Evaluation, Stream, states_in};
use crate::case::Exchange;
use crate::equations::Problem;
use crate::grid::{AXES, BatchedArray, Shape, State};
use crate::integrate::Update;
use crate::parallel::{Transposer, complete, timed, together};
use crate::simd::{Isa, combine};
use std::cell::Cell;
use std::mem::take;
use std::time::Instant;

/// The log and `summary.json` give the time in each pass under these names.
const PASS_NAMES: [&str; 5] = ["x_lines", "y_lines", "z_lines", "cross_terms", "update"];
const CROSS_TERMS: usize = 3;
const UPDATE: usize = 4;

type Seconds = [Cell<f64>; PASS_NAMES.len()];

pub(super) struct Passes {
    isa: Isa,
    selection: Selection,
    /// They are in the order of their axes.
    streams: Vec<Stream>,
    /// The streams of all axes run together. That hides their messages, if no axis needs another's derivatives.
    overlaps: bool,
    pencils: Option<Pencils>,
    /// Each crossing has an array of stored lines.
    cross: State,
    seconds: Seconds,
}

impl Passes {
    /// Every rank must call this.
    pub fn new(problem: &Problem, is_flat: [bool; AXES]) -> Self {
        let (case, isa, selection) = (&problem.case, problem.isa, Selection::new(&problem.case, is_flat));
        let mut groups: Vec<LineGroups> =
            selection.axes.iter().flat_map(|&axis| LineGroups::along(problem, axis)).collect();
        let pencils = groups.last_mut().filter(|_| problem.exchange == Exchange::Transpose);
        let pencils = pencils.map(|groups| Pencils::new(problem, selection.crossings.len(), groups));
        Self {
            overlaps: selection.crossings.is_empty() && groups.iter().any(|groups| groups.comm.members() > 1),
            streams: groups.into_iter().map(|groups| Stream::new(isa, case, &selection, groups)).collect(),
            cross: selection.crossings.iter().map(|_| BatchedArray::zeros(problem.lines.shape(0))).collect(),
            seconds: Seconds::default(),
            isa,
            selection,
            pencils,
        }
    }

    pub fn run(&mut self, time: f64, u: &mut State, update: Update, out: &mut State) {
        let (has_cross_terms, seconds) = (!self.cross.is_empty(), &self.seconds);
        let evaluation = Evaluation {
            time,
            update: if has_cross_terms { Update::DUDT } else { update },
            first_axis: self.selection.axes[0],
            u: take(u).into(),
            cross: take(&mut self.cross).into(),
            out: take(out).into(),
            schedule: Schedule::default(),
        };
        let in_place = self.streams.len() - usize::from(self.pencils.is_some());
        let (streams, transposed) = self.streams.split_at_mut(in_place);
        for streams in streams.chunk_by_mut(|a, b| self.overlaps || a.axis == b.axis) {
            run_streams(streams, false, &evaluation, seconds);
        }
        if let (Some(pencils), [stream]) = (&mut self.pencils, transposed) {
            let clock = Instant::now();
            pencils.run(self.isa, stream, &evaluation);
            add(&seconds[stream.axis], clock.elapsed().as_secs_f64());
        }
        if has_cross_terms {
            run_streams(streams, true, &evaluation, seconds);
        }
        (*u, self.cross, *out) = (evaluation.u.take(), evaluation.cross.take(), evaluation.out.take());
        if has_cross_terms {
            self.update(u, update, out);
        }
    }

    pub fn operators(&mut self) -> impl Iterator<Item = &mut AxisOperator> {
        self.streams.iter_mut().map(|stream| &mut stream.operator)
    }

    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let further = [CROSS_TERMS, UPDATE].into_iter().filter(|_| !self.cross.is_empty());
        self.selection.axes.iter().copied().chain(further).map(|pass| (PASS_NAMES[pass], self.seconds[pass].get()))
    }

    fn update(&self, u: &State, update: Update, out: &mut State) {
        let clock = Instant::now();
        for (field, out) in out.iter_mut().enumerate() {
            for batch in 0..out.shape().batches() {
                combine(self.isa, update.rhs_weight, out.batch_mut(batch), states_in(update, u, field, batch));
            }
        }
        add(&self.seconds[UPDATE], clock.elapsed().as_secs_f64());
    }
}

fn run_streams(streams: &mut [Stream], is_for_cross_terms: bool, evaluation: &Evaluation, seconds: &Seconds) {
    streams.iter().for_each(|stream| evaluation.schedule.add_stream(stream.axis));
    together(streams.iter_mut().map(|stream| async move {
        let (pass, taken) = match is_for_cross_terms {
            true => (CROSS_TERMS, timed(stream.apply_cross_terms(evaluation)).await),
            false => (stream.axis, timed(stream.apply_terms(evaluation)).await),
        };
        evaluation.schedule.end_stream(stream.axis);
        add(&seconds[pass], taken);
    }));
}

fn add(total: &Cell<f64>, seconds: f64) {
    total.set(total.get() + seconds);
}

/// Whole lines along the last axis, for the exchange by transposes.
struct Pencils {
    transposer: Transposer,
    fields: State,
    cross: State,
    dudt: State,
}

impl Pencils {
    /// It gives the `groups` their data.
    fn new(problem: &Problem, crossings: usize, groups: &mut LineGroups) -> Self {
        let (slab, (shape, first)) = (&problem.lines, groups.extent());
        let array = |shape: Shape| {
            let mut array = BatchedArray::zeros(shape);
            array.renumber(first);
            array
        };
        let mut transposer = Transposer::new(problem.world(), groups.lines.batches(), shape.points);
        let transpose = |slab: &BatchedArray| {
            let mut pencil = array(Shape { ghosts: 0, ..shape });
            transposer.slab_to_pencil(slab, &mut pencil);
            pencil
        };
        groups.lines.data = slab.data.iter().map(transpose).collect();
        let fields = problem.case.fields.len();
        let [fields, cross, dudt] = [fields, crossings, fields].map(|count| (0..count).map(|_| array(shape)).collect());
        Self { transposer, fields, cross, dudt }
    }

    fn run(&mut self, isa: Isa, stream: &mut Stream, slabs: &Evaluation) {
        let (Self { transposer, fields, cross, dudt }, axis) = (self, stream.axis);
        let mut slab_cross = slabs.cross.borrow_mut();
        for (slab, pencil) in slabs.u.borrow().iter().zip(fields.iter_mut()) {
            transposer.slab_to_pencil(slab, pencil);
        }
        for array in (0..cross.len()).filter(|&array| stream.has_crossing(array)) {
            transposer.slab_to_pencil(&slab_cross[array], &mut cross[array]);
        }
        let whole = Evaluation {
            time: slabs.time,
            update: Update::DUDT,
            first_axis: axis,
            u: take(fields).into(),
            cross: take(cross).into(),
            out: take(dudt).into(),
            schedule: Schedule::default(),
        };
        complete(stream.apply_terms(&whole));
        (*fields, *cross, *dudt) = (whole.u.take(), whole.cross.take(), whole.out.take());
        for (field, pencil) in dudt.iter().enumerate() {
            transposer.pencil_to_slab(pencil, |batch, dudt| slabs.finish(isa, axis, [field, batch, 0], dudt));
        }
        for array in (0..cross.len()).filter(|&array| stream.has_crossing(array)) {
            transposer
                .pencil_to_slab(&cross[array], |batch, flux| slab_cross[array].batch_mut(batch).copy_from_slice(flux));
        }
    }
}
