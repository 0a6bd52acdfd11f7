//! Takes groups of lines from the fields, through the terms along their axis, and into du/dt.

use super::axis::AxisOperator;
use super::groups::LineGroups;
use super::schedule::Schedule;
use super::selection::Selection;
use crate::case::Case;
use crate::grid::{BatchedArray, Direction, Shape, State};
use crate::integrate::Update;
use crate::simd::{Isa, Lanes, Prefetches, combine};
use std::cell::RefCell;
use std::ops::Range;

/// What the streams of one evaluation share. The arrays are stored lines, and a stream borrows them only between its
/// waits.
pub(super) struct Evaluation<'a> {
    pub time: f64,
    /// The pass along the stored lines applies this, while each batch is in cache.
    pub update: Update<'a>,
    /// The pass along this axis replaces what `out` held, and the later ones add to it.
    pub first_axis: usize,
    pub u: RefCell<State>,
    pub cross: RefCell<State>,
    pub out: RefCell<State>,
    pub schedule: Schedule,
}

impl Evaluation<'_> {
    /// Has the sweeps prefetch what the delivery of du/dt on some batches will touch.
    fn expect_delivery(&self, direction: Direction, batches: Range<usize>) {
        let others = self.update.others.iter().filter(|_| direction == Direction::Stored).flat_map(|(_, state)| *state);
        Prefetches::clear();
        self.out.borrow().iter().chain(others).for_each(|array| direction.expect(array, batches.clone()));
    }

    /// Takes each field's du/dt along an axis, on a segment of a tile.
    fn deliver(
        &self,
        isa: Isa,
        (axis, direction): (usize, Direction),
        dudt: &State,
        [tile, segment]: [Range<usize>; 2],
    ) {
        for (field, dudt) in dudt.iter().enumerate() {
            if direction != Direction::Stored {
                direction.scatter(isa, dudt, tile.clone(), axis > self.first_axis, &mut self.out.borrow_mut()[field]);
                continue;
            }
            for batch in tile.clone() {
                self.finish(isa, axis, [field, batch, segment.start], &dudt.batch(batch)[..segment.len()]);
            }
        }
    }

    /// Adds the last axis's du/dt on one batch, from its vector `first` on, and applies the update.
    pub fn finish(&self, isa: Isa, axis: usize, [field, batch, first]: [usize; 3], dudt: &[Lanes]) {
        let (weight, u) = (self.update.rhs_weight, self.u.borrow());
        let states = states_in(self.update, &u, field, batch).map(|(weight, values)| (weight, &values[first..]));
        let keep = if axis > self.first_axis { weight } else { 0.0 };
        let out = &mut self.out.borrow_mut()[field];
        combine(
            isa,
            keep,
            &mut out.batch_mut(batch)[first..][..dudt.len()],
            [(weight, dudt)].into_iter().chain(states),
        );
    }
}

/// Returns the terms of an update other than du/dt, on one batch of one field.
pub(super) fn states_in<'a>(
    update: Update<'a>,
    u: &'a [BatchedArray],
    field: usize,
    batch: usize,
) -> impl Iterator<Item = (f64, &'a [Lanes])> {
    let others = update.others.iter().map(move |(weight, state)| (*weight, state[field].batch(batch)));
    [(update.input_weight, u[field].batch(batch))].into_iter().chain(others)
}

pub(super) struct Stream {
    pub operator: AxisOperator,
    pub axis: usize,
    isa: Isa,
    direction: Direction,
    /// These are the arrays of the crossings whose earlier axis is this one, and of those whose later axis is.
    crossings: [Vec<usize>; 2],
    /// Unless the lines are the stored ones, these hold one group of the fields and of the crossings.
    fields: RefCell<State>,
    cross: RefCell<State>,
}

impl Stream {
    pub fn new(isa: Isa, case: &Case, selection: &Selection, groups: LineGroups) -> Self {
        let (axis, direction, shape) = (groups.lines.along, groups.lines.direction, groups.shape);
        let operator = AxisOperator::new(isa, case, selection, groups);
        let room = |is_used: bool| {
            BatchedArray::zeros(if is_used && direction != Direction::Stored {
                shape
            } else {
                Shape { lines: 0, ..shape }
            })
        };
        Self {
            crossings: [0, 1].map(|place| selection.crossings_with(axis, place).map(|(array, _)| array).collect()),
            fields: RefCell::new((0..case.fields.len()).map(|_| room(true)).collect()),
            cross: RefCell::new(
                selection.crossings.iter().map(|crossing| room(crossing.axes.contains(&axis))).collect(),
            ),
            operator,
            axis,
            isa,
            direction,
        }
    }

    /// Tells whether the array of a crossing passes through this axis.
    pub fn has_crossing(&self, array: usize) -> bool {
        self.crossings.iter().any(|arrays| arrays.contains(&array))
    }

    /// Applies every term along the axis. Of the cross terms, it applies those that earlier axes drive.
    pub async fn apply_terms(&mut self, evaluation: &Evaluation<'_>) {
        let (isa, axis, direction, time) = (self.isa, self.axis, self.direction, evaluation.time);
        let is_stored = direction == Direction::Stored;
        let [fields, cross] = if is_stored { [&evaluation.u, &evaluation.cross] } else { [&self.fields, &self.cross] };
        let mut later_groups = self.operator.groups.iter().skip(1);
        for group in self.operator.groups.iter() {
            Prefetches::clear();
            if let Some(next) = later_groups.next() {
                evaluation.u.borrow().iter().for_each(|u| direction.expect(u, next.clone()));
            }
            if !is_stored {
                let read = (0..self.operator.maxima.len()).filter(|&field| self.operator.reads(field));
                self.gather(read, &evaluation.u, group.clone(), fields);
                self.gather(self.crossings[1].iter().copied(), &evaluation.cross, group.clone(), cross);
            }
            self.operator.prepare(time, [fields, cross], group.clone(), &evaluation.schedule).await;
            for &array in self.crossings.iter().flatten().filter(|_| !is_stored) {
                let (lines, stored) = (&cross.borrow()[array], &mut evaluation.cross.borrow_mut()[array]);
                direction.scatter(isa, lines, group.clone(), false, stored);
            }
            let turn = evaluation.schedule.turn_to_deliver(axis).await;
            for tile in self.operator.groups.tiles(group) {
                evaluation.expect_delivery(direction, tile.clone());
                for segment in self.operator.groups.segments() {
                    let dudt = self.operator.dudt(time, &fields.borrow(), tile.clone(), segment.clone());
                    evaluation.deliver(isa, (axis, direction), dudt, [tile.clone(), segment]);
                }
                turn.after(tile.len() * self.operator.groups.shape.points).await;
            }
        }
    }

    /// Adds the divergence along the axis of the cross fluxes that later axes drive.
    pub async fn apply_cross_terms(&mut self, evaluation: &Evaluation<'_>) {
        for group in self.operator.groups.iter().filter(|_| !self.crossings[0].is_empty()) {
            self.gather(self.crossings[0].iter().copied(), &evaluation.cross, group.clone(), &self.cross);
            self.operator.prepare_cross_fluxes(&self.cross, group.clone()).await;
            let turn = evaluation.schedule.turn_to_deliver(self.axis).await;
            for tile in self.operator.groups.tiles(group) {
                for (field, out) in evaluation.out.borrow_mut().iter_mut().enumerate() {
                    let divergence = self.operator.cross_divergence(field, tile.clone());
                    divergence.inspect(|lines| self.direction.scatter(self.isa, lines, tile.clone(), true, out));
                }
                turn.after(tile.len() * self.operator.groups.shape.points).await;
            }
        }
    }

    /// Makes all the `lines` stand for a group, and fills those of some `arrays`.
    fn gather(
        &self,
        arrays: impl Iterator<Item = usize>,
        stored: &RefCell<State>,
        group: Range<usize>,
        lines: &RefCell<State>,
    ) {
        let (stored, mut lines) = (stored.borrow(), lines.borrow_mut());
        lines.iter_mut().for_each(|lines| lines.renumber(group.start));
        arrays.for_each(|array| self.direction.gather(self.isa, &stored[array], group.clone(), &mut lines[array]));
    }
}
