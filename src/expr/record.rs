//! A record: a table that changes in time, as a formula reads it.

use super::lookup::{Bracket, LookupTable, TABLE_AXES};
use crate::simd::{LANES, Lanes};

#[derive(Debug)]
pub(crate) struct Record {
    pub table: LookupTable,
    /// Each knot in time has a least and a greatest value.
    ranges: Vec<[f64; 2]>,
    /// Each interval between two knots has a least and a greatest change.
    changes: Vec<[f64; 2]>,
    events: Vec<f64>,
    jumps: bool,
}

impl Record {
    pub fn new(table: LookupTable) -> Self {
        let times = &table.axes[0].positions;
        let ranges = (0..times.len()).map(|knot| range(table.frame(knot))).collect();
        let change = |knot: usize| range(table.frame(knot).zip(table.frame(knot - 1)).map(|(new, old)| new - old));
        let changes: Vec<[f64; 2]> = (1..times.len()).map(change).collect();
        let moves = |interval: usize| changes.get(interval).is_some_and(|change| *change != [0.0; 2]);
        let is_event = |&knot: &usize| (knot > 0 && moves(knot - 1)) || (!table.axes[0].is_stepwise && moves(knot));
        let mut events: Vec<f64> = (0..times.len()).filter(is_event).map(|knot| times[knot]).collect();
        events.dedup();
        let jumps = table.axes[0].is_stepwise || times.windows(2).any(|pair| pair[0] == pair[1]);
        Self { table, ranges, changes, events, jumps }
    }

    /// Returns the times at which the value or its slope may jump, in rising order.
    pub fn events(&self) -> &[f64] {
        &self.events
    }

    /// Says whether the value itself may jump at an event. The new value holds from the event on.
    pub fn jumps(&self) -> bool {
        self.jumps
    }

    /// Encloses the value, or the derivative that `slopes` names, at all places and between two times.
    pub fn bounds(&self, [start, end]: [f64; 2], slopes: u8) -> [f64; 2] {
        let (knots, times) = (&self.table.axes[0], &self.table.axes[0].positions);
        let [first, last] = [start, end].map(|time| knots.below(time));
        match slopes {
            0 => {
                let between = |time: f64| {
                    let [below, above] = knots.support(time);
                    let weight =
                        if above > below { (time - times[below]) / (times[above] - times[below]) } else { 0.0 };
                    [0, 1].map(|side| {
                        self.ranges[below][side] + weight * (self.ranges[above][side] - self.ranges[below][side])
                    })
                };
                let inside = self.ranges.iter().take(last + 1).skip(first + 1).copied();
                range(inside.chain([start, end].map(between)).flatten())
            }
            1 if knots.is_stepwise => [0.0; 2],
            1 => {
                let slope = |interval: usize| match self.changes.get(interval) {
                    Some(change) if times[interval + 1] > times[interval] => {
                        change.map(|change| change * (1.0 / (times[interval + 1] - times[interval])))
                    }
                    _ => [0.0; 2],
                };
                range((first..=last).flat_map(slope).chain((start < times[0]).then_some(0.0)))
            }
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// Fills `target` from the values of t, x, y and z, of which each is one for all or one for each point.
    /// Returns the length of the result.
    pub(super) fn evaluate(&self, slopes: u8, operands: [&[Lanes]; TABLE_AXES], target: &mut [Lanes]) -> usize {
        let length = operands.iter().map(|operand| operand.len()).fold(1, usize::max);
        let mut brackets = [[Bracket::default(); TABLE_AXES]; LANES];
        for (point, to) in target[..length].iter_mut().enumerate() {
            for (axis, (knots, operand)) in self.table.axes.iter().zip(operands).enumerate() {
                let Some(Lanes(positions)) = operand.get(point) else { continue };
                // The lanes often share a position, and the search is then made once.
                for (lane, &position) in positions.iter().enumerate() {
                    let is_repeated = lane > 0 && position == positions[lane - 1];
                    brackets[lane][axis] = if is_repeated { brackets[lane - 1][axis] } else { knots.bracket(position) };
                }
            }
            *to = Lanes(brackets.each_ref().map(|brackets| self.table.interpolate(brackets, slopes)));
        }
        length
    }
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}
