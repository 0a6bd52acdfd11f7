//! One evaluation as a list of phases: x-lines, y-lines, and x-lines again for cross terms.
//!
//! A 1D grid has only the phase of the last axis, whose lines the slabs cut.

use super::axis::AxisOperator;
use crate::case::{Case, Exchange};
use crate::kernel::{Lines, Shape, gather_band, scatter_band};
use crate::model::{Frame, State, Weighted};
use crate::parallel::{Ring, Transposer, World};
use crate::simd::{Isa, Lanes, combine};
use std::time::Instant;

/// out = rate·(du/dt of the input) + input·(the input) + Σ others
#[derive(Clone, Copy)]
pub(crate) struct Update<'a> {
    pub rate: f64,
    pub input: f64,
    pub others: &'a [Weighted<'a>],
    /// The input of a step's second stage is sound even if the step turns out unstable.
    pub is_second_stage: bool,
}

impl Update<'_> {
    pub const RATE: Self = Self { rate: 1.0, input: 0.0, others: &[], is_second_stage: false };
}

/// The x-lines of a slab, which are gathered a few bands at a time.
struct Rows<'w> {
    operator: AxisOperator<'w>,
    fields: Vec<Lines>,
    cross: Vec<Lines>,
}

/// Whole y-lines, for the exchange by transposes.
struct Strips<'w> {
    transposer: Transposer<'w>,
    fields: Vec<Lines>,
    cross: Vec<Lines>,
    rates: Vec<Lines>,
}

pub(super) struct Phases<'w> {
    isa: Isa,
    rows: Option<Rows<'w>>,
    columns: AxisOperator<'w>,
    strips: Option<Strips<'w>>,
    /// The fields that have cross terms, and for each the array that passes between the axes.
    crossed: Vec<usize>,
    cross: Vec<Lines>,
    /// In rows, and in columns.
    seconds: [f64; 2],
}

impl<'w> Phases<'w> {
    pub fn new(world: &'w World, isa: Isa, case: &Case, slab: &Frame) -> Self {
        let fields = case.fields.len();
        let crossed: Vec<usize> = (0..fields).filter(|&field| case.fields[field].has_cross_terms()).collect();
        let arrays = |count: usize, shape: Shape| (0..count).map(|_| Lines::zeros(shape)).collect();
        let rows = (case.axes.len() > 1).then(|| {
            let operator = AxisOperator::new(isa, case, slab.turned(isa), Ring::alone(world, &case.axes[0]));
            Rows { fields: arrays(fields, operator.group), cross: arrays(crossed.len(), operator.group), operator }
        });
        let (axis, length) = (&case.axes[slab.along], case.axes[slab.along].points());
        let (columns, strips) = if super::exchange_in_use(world.size, case) == Exchange::Transpose {
            let mut frame =
                Frame { points: 0..length, lines: Transposer::strip(world, slab.lines.len()), ..slab.clone() };
            let (mut transposer, shape) = (Transposer::new(world, slab.lines.len(), length), frame.shape(0));
            let to_strip = |array: &Lines| {
                let mut strip = Lines::zeros(shape);
                transposer.slab_to_strip(array, &mut strip);
                strip
            };
            frame.data = slab.data.iter().map(to_strip).collect();
            let operator = AxisOperator::new(isa, case, frame, Ring::alone(world, axis));
            let shape = operator.frame.shape(operator.group.ghosts);
            let [fields, cross, rates] = [fields, crossed.len(), fields].map(|count| arrays(count, shape));
            (operator, Some(Strips { transposer, fields, cross, rates }))
        } else {
            (AxisOperator::new(isa, case, slab.clone(), Ring::across(world, axis)), None)
        };
        Self { isa, rows, columns, strips, cross: arrays(crossed.len(), slab.shape(0)), crossed, seconds: [0.0; 2] }
    }

    pub fn operators(&mut self) -> impl Iterator<Item = &mut AxisOperator<'w>> {
        self.rows.iter_mut().map(|rows| &mut rows.operator).chain([&mut self.columns])
    }

    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let used = &self.seconds[usize::from(self.rows.is_none())..];
        ["x_lines", "y_lines"].into_iter().zip(used.iter().copied())
    }

    pub fn run(&mut self, time: f64, input: &mut State, update: Update, out: &mut State) {
        let start = Instant::now();
        self.x_lines(time, input, out);
        let after_rows = Instant::now();
        self.y_lines(time, input, update, out);
        let after_columns = Instant::now();
        self.cross_terms(update.rate, out);
        self.seconds[0] += (after_rows - start + after_columns.elapsed()).as_secs_f64();
        self.seconds[1] += (after_columns - after_rows).as_secs_f64();
    }

    /// Leaves the rate along x in `out`.
    fn x_lines(&mut self, time: f64, input: &State, out: &mut State) {
        let (isa, Some(Rows { operator, fields, cross })) = (self.isa, &mut self.rows) else {
            return;
        };
        for bands in operator.groups() {
            fields.iter_mut().chain(cross.iter_mut()).for_each(|rows| rows.renumber(bands.start));
            for (field, rows) in fields.iter_mut().enumerate().filter(|(field, _)| operator.reads(*field)) {
                bands.clone().for_each(|band| gather_band(isa, &input[field], band, rows.batch_mut(band)));
            }
            operator.apply(time, fields, cross, bands.clone(), |field, band, rate, _| {
                scatter_band(isa, rate, None, &mut out[field], band)
            });
            for (rows, slab) in cross.iter().zip(&mut self.cross) {
                bands.clone().for_each(|band| scatter_band(isa, rows.batch(band), None, slab, band));
            }
        }
    }

    /// Adds the rate along y and the source, and applies the update.
    fn y_lines(&mut self, time: f64, input: &mut State, update: Update, out: &mut State) {
        let (isa, keep) = (self.isa, if self.rows.is_some() { update.rate } else { 0.0 });
        let mut finish = |field: usize, batch: usize, rate: &[Lanes], input: &[Lines]| {
            let others = update.others.iter().map(|(weight, state)| (*weight, state[field].batch(batch)));
            let terms = [(update.rate, rate), (update.input, input[field].batch(batch))].into_iter().chain(others);
            combine(isa, keep, out[field].batch_mut(batch), terms);
        };
        let Some(Strips { transposer, fields, cross, rates }) = &mut self.strips else {
            return self
                .columns
                .groups()
                .for_each(|batches| self.columns.apply(time, input, &mut self.cross, batches, &mut finish));
        };
        for (slab, strip) in input.iter().chain(&self.cross).zip(fields.iter_mut().chain(cross.iter_mut())) {
            transposer.slab_to_strip(slab, strip);
        }
        for batches in self.columns.groups() {
            self.columns.apply(time, fields, cross, batches, |field, batch, rate, _| {
                rates[field].batch_mut(batch).copy_from_slice(rate)
            });
        }
        for (field, strip) in rates.iter().enumerate() {
            transposer.strip_to_slab(strip, |batch, rate| finish(field, batch, rate, input));
        }
        for (strip, slab) in cross.iter().zip(&mut self.cross) {
            transposer.strip_to_slab(strip, |batch, flux| slab.batch_mut(batch).copy_from_slice(flux));
        }
    }

    /// Adds `weight` · G_x[A_xy G_y u].
    fn cross_terms(&mut self, weight: f64, out: &mut State) {
        let (isa, Some(Rows { operator, cross, .. })) = (self.isa, &mut self.rows) else { return };
        for bands in operator.groups().take_while(|_| !self.crossed.is_empty()) {
            for (rows, slab) in cross.iter_mut().zip(&self.cross) {
                rows.renumber(bands.start);
                bands.clone().for_each(|band| gather_band(isa, slab, band, rows.batch_mut(band)));
            }
            operator.apply_cross(cross, &self.crossed, bands, |field, band, rate| {
                scatter_band(isa, rate, Some(weight), &mut out[field], band)
            });
        }
    }
}
