//! One evaluation of the right-hand side, as a list of passes over the grid.

use super::axis::AxisOperator;
use super::exchange::{column_groups, row_groups, uses_transposes};
use crate::equations::Problem;
use crate::grid::{AXES, BatchedArray, Shape, State, gather_band, scatter_band};
use crate::parallel::Transposer;
use crate::simd::{Isa, Lanes, combine};
use crate::time::Update;
use std::time::Instant;

/// The log and `summary.json` give the time in each axis's pass under these names.
const LINE_PASS_NAMES: [&str; AXES] = ["x_lines", "y_lines", "z_lines"];

/// The passes add up du/dt in the output, and the last turns it into the next stage.
#[derive(Clone, Copy)]
enum Pass {
    /// It applies every term along x, unless x is the last axis.
    Rows,
    /// It applies every term along the last axis, and the sources. If nothing else is left to add, it applies the
    /// update too, while each batch is in cache.
    Columns { with_update: bool },
    /// It adds ∂/∂x (A_xy ∂u/∂y).
    CrossTerms,
    /// It applies the Runge–Kutta update.
    Update,
}

/// The x-lines of a slab, which are gathered a few bands at a time.
struct Rows {
    operator: AxisOperator,
    fields: Vec<BatchedArray>,
    cross: Vec<BatchedArray>,
}

/// Whole lines along the last axis, for the exchange by transposes.
struct Pencils {
    transposer: Transposer,
    fields: Vec<BatchedArray>,
    cross: Vec<BatchedArray>,
    dudt: Vec<BatchedArray>,
}

pub(super) struct Passes {
    /// Each pass has the seconds that it has taken so far.
    list: Vec<(Pass, f64)>,
    isa: Isa,
    rows: Option<Rows>,
    columns: AxisOperator,
    pencils: Option<Pencils>,
    /// These fields have cross terms, and each has an array in `cross` that passes between the axes.
    crossed: Vec<usize>,
    cross: Vec<BatchedArray>,
}

impl Passes {
    /// Every rank must call this.
    pub fn new(problem: &Problem) -> Self {
        let Problem { case, isa, lines: slab, .. } = problem;
        let (isa, fields) = (*isa, case.fields.len());
        let crossed: Vec<usize> = (0..fields).filter(|&field| case.fields[field].has_cross_terms()).collect();
        let arrays = |count: usize, shape: Shape| (0..count).map(|_| BatchedArray::zeros(shape)).collect();
        let rows = row_groups(problem).map(|groups| Rows {
            fields: arrays(fields, groups.shape),
            cross: arrays(crossed.len(), groups.shape),
            operator: AxisOperator::new(isa, case, groups),
        });
        let mut groups = column_groups(problem);
        let pencils = uses_transposes(problem).then(|| {
            let mut transposer = Transposer::new(problem.world(), slab.across.len(), slab.axis().points());
            let mut data: Vec<BatchedArray> = arrays(slab.data.len(), groups.lines.shape(0));
            slab.data.iter().zip(&mut data).for_each(|(slab, pencil)| transposer.slab_to_pencil(slab, pencil));
            groups.lines.data = data.into();
            let shape = groups.lines.shape(groups.shape.ghosts);
            let [fields, cross, dudt] = [fields, crossed.len(), fields].map(|count| arrays(count, shape));
            Pencils { transposer, fields, cross, dudt }
        });
        let mut list = Vec::from_iter(rows.is_some().then_some(Pass::Rows));
        list.push(Pass::Columns { with_update: crossed.is_empty() });
        if !crossed.is_empty() {
            list.extend([Pass::CrossTerms, Pass::Update]);
        }
        Self {
            list: list.into_iter().map(|pass| (pass, 0.0)).collect(),
            columns: AxisOperator::new(isa, case, groups),
            cross: arrays(crossed.len(), slab.shape(0)),
            isa,
            rows,
            pencils,
            crossed,
        }
    }

    pub fn run(&mut self, time: f64, u: &mut State, update: Update, out: &mut State) {
        let mut clock = Instant::now();
        for index in 0..self.list.len() {
            match self.list[index].0 {
                Pass::Rows => self.rows(time, u, out),
                Pass::Columns { with_update } => {
                    self.columns(time, u, if with_update { update } else { Update::DUDT }, out)
                }
                Pass::CrossTerms => self.cross_terms(out),
                Pass::Update => self.update(u, update, out),
            }
            let start = std::mem::replace(&mut clock, Instant::now());
            self.list[index].1 += (clock - start).as_secs_f64();
        }
    }

    pub fn operators(&mut self) -> impl Iterator<Item = &mut AxisOperator> {
        self.rows.iter_mut().map(|rows| &mut rows.operator).chain([&mut self.columns])
    }

    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let name = |pass: Pass| match pass {
            Pass::Rows => LINE_PASS_NAMES[0],
            Pass::Columns { .. } => LINE_PASS_NAMES[self.columns.groups.lines.along],
            Pass::CrossTerms => "cross_terms",
            Pass::Update => "update",
        };
        self.list.iter().map(move |&(pass, seconds)| (name(pass), seconds))
    }

    fn rows(&mut self, time: f64, u: &State, out: &mut State) {
        let (isa, Some(Rows { operator, fields, cross })) = (self.isa, &mut self.rows) else { return };
        for bands in operator.groups.iter() {
            fields.iter_mut().chain(cross.iter_mut()).for_each(|rows| rows.renumber(bands.start));
            for (field, rows) in fields.iter_mut().enumerate().filter(|(field, _)| operator.reads(*field)) {
                bands.clone().for_each(|band| gather_band(isa, &u[field], band, rows.batch_mut(band)));
            }
            operator.apply(time, fields, cross, bands.clone(), |field, band, dudt, _| {
                scatter_band(isa, dudt, None, &mut out[field], band)
            });
            for (rows, slab) in cross.iter().zip(&mut self.cross) {
                bands.clone().for_each(|band| scatter_band(isa, rows.batch(band), None, slab, band));
            }
        }
    }

    fn columns(&mut self, time: f64, u: &mut State, update: Update, out: &mut State) {
        let (isa, keep) = (self.isa, if self.rows.is_some() { update.rhs_weight } else { 0.0 });
        let mut finish = |field: usize, batch: usize, dudt: &[Lanes], u: &[BatchedArray]| {
            let terms = [(update.rhs_weight, dudt)].into_iter().chain(states_in(update, u, field, batch));
            combine(isa, keep, out[field].batch_mut(batch), terms);
        };
        let Some(Pencils { transposer, fields, cross, dudt }) = &mut self.pencils else {
            let groups = self.columns.groups.iter();
            return groups.for_each(|batches| self.columns.apply(time, u, &mut self.cross, batches, &mut finish));
        };
        for (slab, pencil) in u.iter().chain(&self.cross).zip(fields.iter_mut().chain(cross.iter_mut())) {
            transposer.slab_to_pencil(slab, pencil);
        }
        for batches in self.columns.groups.iter() {
            self.columns.apply(time, fields, cross, batches, |field, batch, values, _| {
                dudt[field].batch_mut(batch).copy_from_slice(values)
            });
        }
        for (field, pencil) in dudt.iter().enumerate() {
            transposer.pencil_to_slab(pencil, |batch, dudt| finish(field, batch, dudt, u));
        }
        for (pencil, slab) in cross.iter().zip(&mut self.cross) {
            transposer.pencil_to_slab(pencil, |batch, flux| slab.batch_mut(batch).copy_from_slice(flux));
        }
    }

    fn cross_terms(&mut self, out: &mut State) {
        let (isa, Some(Rows { operator, cross, .. })) = (self.isa, &mut self.rows) else { return };
        for bands in operator.groups.iter() {
            for (rows, slab) in cross.iter_mut().zip(&self.cross) {
                rows.renumber(bands.start);
                bands.clone().for_each(|band| gather_band(isa, slab, band, rows.batch_mut(band)));
            }
            operator.apply_cross(cross, &self.crossed, bands, |field, band, dudt| {
                scatter_band(isa, dudt, Some(1.0), &mut out[field], band)
            });
        }
    }

    fn update(&self, u: &State, update: Update, out: &mut State) {
        for (field, out) in out.iter_mut().enumerate() {
            for batch in 0..out.shape().batches() {
                combine(self.isa, update.rhs_weight, out.batch_mut(batch), states_in(update, u, field, batch));
            }
        }
    }
}

/// Returns the terms of an update other than du/dt, on one batch of one field.
fn states_in<'a>(
    update: Update<'a>,
    u: &'a [BatchedArray],
    field: usize,
    batch: usize,
) -> impl Iterator<Item = (f64, &'a [Lanes])> {
    let others = update.others.iter().map(move |(weight, state)| (*weight, state[field].batch(batch)));
    [(update.input_weight, u[field].batch(batch))].into_iter().chain(others)
}
