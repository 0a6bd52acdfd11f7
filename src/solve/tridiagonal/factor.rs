//! The factor D − γL of one axis, solved exactly on every line.

use super::blocks::Pattern;
use super::carries::{Carries, add_products, set_products};
use super::pencils::Pencils;
use crate::grid::BatchedArray;
use crate::simd::{Lanes, dispatch, zeros};
use crate::solve::dense::are_positive;
use crate::solve::layout::{AxisLines, Layout};
use crate::solve::matrix::{Entry, System};
use crate::solve::number::{Number, Numbers};

pub(in crate::solve) struct Factor {
    axis: usize,
    /// With transposes, these whole lines are solved in place of the rank's own pieces.
    pencils: Option<(AxisLines, Pencils)>,
    lines: AnyLines,
}

enum AnyLines {
    Batches(Lines<Lanes>),
    /// A 1D grid has one line.
    Single(Lines<f64>),
}

/// The factor on the lines that this rank solves.
struct Lines<T> {
    pieces: Pieces<T>,
    /// Lines that are cut among ranks or closed into rings have carries.
    carries: Option<Carries>,
    /// For each batch, this matrix holds the weights by which its carry reads the first point of the next piece.
    onward: Vec<Lanes>,
}

/// This rank's pieces of the lines.
struct Pieces<T> {
    records: Numbers<T>,
    /// Elimination covers so many points of each piece: all but its carry.
    eliminated: usize,
    /// Each field has one line here, with room for a value before it and one after.
    lines: Numbers<T>,
    work: Vec<T>,
}

fn pattern(system: System, axis: usize) -> Pattern {
    Pattern { size: system.size(), links: &system.matrix.lines[axis] }
}

impl Factor {
    pub fn new(system: System, axis: usize) -> Self {
        let (layout, pattern) = (system.layout, pattern(system, axis));
        let is_turned = layout.uses_transposes
            && !layout.storage.is_folded()
            && axis == layout.storage.along
            && !pattern.links.is_empty();
        let pencils = is_turned.then(|| Pencils::new(layout, pattern.size, pattern.record_length()));
        let solved = pencils.as_ref().map_or(&layout.axes[axis], |(whole, _)| whole);
        let lines = match layout.storage.is_folded() {
            true => AnyLines::Single(Lines::new(solved, pattern)),
            false => AnyLines::Batches(Lines::new(solved, pattern)),
        };
        Self { axis, pencils, lines }
    }

    /// Says whether all of this rank's pivots were positive. Every rank must call this.
    pub fn prepare(&mut self, system: System) -> bool {
        let (own, pattern) = (&system.layout.axes[self.axis], pattern(system, self.axis));
        let (lines, whole, pencils) = match (&mut self.lines, &mut self.pencils) {
            (AnyLines::Single(line), _) => return line.prepare(system, own, pattern),
            (AnyLines::Batches(lines), None) => return lines.prepare(system, own, pattern),
            (AnyLines::Batches(lines), Some((whole, pencils))) => (lines, whole, pencils),
        };
        let (pieces, length, mut is_positive) = (&mut lines.pieces, own.points * pattern.record_length(), true);
        for batch in 0..own.batches {
            fill_records(
                system,
                own,
                pattern,
                batch,
                [&mut pencils.records[batch * length..][..length], &mut pieces.lines],
            );
        }
        pencils.gather_records(pattern.record_length(), &mut pieces.records);
        (0..whole.batches).for_each(|batch| is_positive &= pieces.eliminate(whole, pattern, batch));
        lines.join(system.layout, whole, pattern) && is_positive
    }

    /// Replaces `x` by the solution for it. Every rank must call this.
    pub fn solve(&mut self, system: System, x: &mut [BatchedArray]) {
        let (own, pattern) = (&system.layout.axes[self.axis], pattern(system, self.axis));
        match (&mut self.lines, &mut self.pencils) {
            (AnyLines::Single(line), _) => line.solve(own, pattern, x),
            (AnyLines::Batches(lines), None) => lines.solve(own, pattern, x),
            (AnyLines::Batches(lines), Some((whole, pencils))) => {
                pencils.gather(x);
                lines.solve(whole, pattern, &mut pencils.x);
                pencils.scatter(x);
            }
        }
    }
}

impl<T: Number> Lines<T> {
    fn new(lines: &AxisLines, pattern: Pattern) -> Self {
        let size = pattern.size;
        let is_joined = (lines.comm.is_periodic || lines.comm.members() > 1) && !pattern.links.is_empty();
        let pieces = Pieces {
            records: Numbers::zeros(lines.batches * lines.points * pattern.record_length()),
            eliminated: lines.points.saturating_sub(is_joined.into()),
            lines: Numbers::zeros(size.max(2) * (lines.points + 2)),
            work: vec![T::ZERO; size],
        };
        let onward = zeros(usize::from(is_joined) * lines.batches * size * size);
        Self { pieces, carries: is_joined.then(|| Carries::new(size, lines.batches)), onward }
    }

    /// Eliminates this rank's own pieces, joins them, and says whether all pivots were positive.
    fn prepare(&mut self, system: System, lines: &AxisLines, pattern: Pattern) -> bool {
        let (pieces, length, mut is_positive) = (&mut self.pieces, lines.points * pattern.record_length(), true);
        for batch in 0..lines.batches {
            fill_records(
                system,
                lines,
                pattern,
                batch,
                [&mut pieces.records[batch * length..][..length], &mut pieces.lines],
            );
            is_positive &= pieces.eliminate(lines, pattern, batch);
        }
        self.join(system.layout, lines, pattern) && is_positive
    }

    /// Prepares the carries of the eliminated pieces, and says whether their pivots were positive.
    fn join(&mut self, layout: &Layout, lines: &AxisLines, pattern: Pattern) -> bool {
        let Self { pieces, carries: Some(carries), onward } = self else { return true };
        let (size, area) = (pattern.size, pattern.size * pattern.size);
        // A piece's first point answers the carry below it and its own by these two matrices, which go down the line.
        let Carries { diagonal, links, buffers, .. } = carries;
        let all = diagonal.len();
        buffers.outgoing.iter_mut().for_each(|outgoing| outgoing.resize(2 * all, Lanes::ZERO));
        onward.fill(Lanes::ZERO);
        for batch in 0..lines.batches {
            let last = pieces.last_record(lines, pattern, batch);
            diagonal[batch * area..].iter_mut().zip(&last[..area]).for_each(|(to, from)| *to = from.to_lanes());
            for (index, link) in pattern.links.iter().enumerate() {
                let entry = &mut onward[batch * area + link.row * size + link.column];
                entry
                    .0
                    .iter_mut()
                    .zip(last[pattern.weight(index, 1)].to_lanes().0)
                    .for_each(|(entry, weight)| *entry += weight);
            }
            for (side, column) in (0..2).flat_map(|side| (0..size).map(move |column| (side, column))) {
                pieces.lines.fill(T::ZERO);
                pieces.lines[column * (lines.points + 2) + side * lines.points] = T::splat(1.0);
                for (row, [first, pull]) in pieces.ends(lines, pattern, batch, false).enumerate() {
                    let place = batch * area + row * size + column;
                    buffers.outgoing[1][side * all + place] = first;
                    match side {
                        0 => links[0][place] = pull,
                        _ => diagonal[place].0.iter_mut().zip(pull.0).for_each(|(entry, pull)| *entry -= pull),
                    }
                }
            }
        }
        lines.exchange(1, buffers);
        if lines.batches > 0 {
            let (to_this_carry, to_the_next) = buffers.incoming[1].split_at(all);
            add_products(size, -1.0, [onward, to_this_carry], diagonal);
            set_products(size, [onward, to_the_next], &mut links[1]);
        }
        carries.prepare(layout, lines)
    }

    fn solve(&mut self, lines: &AxisLines, pattern: Pattern, x: &mut [BatchedArray]) {
        let (Self { pieces, carries, onward }, size, stride) = (self, pattern.size, lines.points + 2);
        if let Some(carries) = carries {
            let Carries { values, buffers, .. } = carries;
            buffers.outgoing.iter_mut().for_each(|outgoing| outgoing.resize(values.len(), Lanes::ZERO));
            for batch in 0..lines.batches {
                pieces.load(lines, x, batch);
                for (field, [first, pull]) in pieces.ends(lines, pattern, batch, true).enumerate() {
                    (buffers.outgoing[1][batch * size + field], values[batch * size + field]) = (first, pull);
                }
            }
            lines.exchange(1, buffers);
            add_products(size, 1.0, [onward, &buffers.incoming[1]], values);
            carries.scan(lines);
            carries.buffers.outgoing[0].clone_from(&carries.values);
            lines.exchange(1, &mut carries.buffers);
        }
        for batch in 0..lines.batches {
            pieces.load(lines, x, batch);
            if let Some(Carries { values, buffers, .. }) = carries {
                for (line, place) in pieces.lines.chunks_exact_mut(stride).zip(batch * size..(batch + 1) * size) {
                    [line[0], line[lines.points]] = [buffers.incoming[0][place], values[place]].map(T::from_lanes);
                }
            }
            pieces.sweep(lines, pattern, batch);
            for (line, x) in pieces.lines.chunks_exact(stride).zip(&mut *x) {
                T::write(lines, &line[1..], x, batch);
            }
        }
    }
}

/// Writes the matrix on one batch of this rank's lines into its `records`.
fn fill_records<T: Number>(
    system: System,
    lines: &AxisLines,
    pattern: Pattern,
    batch: usize,
    [records, scratch]: [&mut [T]; 2],
) {
    let (length, size, gamma) = (pattern.record_length(), pattern.size, system.matrix.gamma);
    let (first, second) = scratch.split_at_mut(lines.points);
    if system.matrix.entries.len() < size * size {
        records.fill(T::ZERO);
    }
    for Entry { row, column, values } in &system.matrix.entries {
        let (values, place) = (T::view(lines, values, batch, first), row * size + column);
        records.chunks_exact_mut(length).zip(values).for_each(|(record, value)| record[place] = *value);
    }
    for (index, link) in pattern.links.iter().enumerate() {
        let fixed = T::view(lines, &system.field(link.row).fixed, batch, first);
        let places = [pattern.weight(index, 0), link.row * size + link.column, pattern.weight(index, 1)];
        for (part, (weights, place)) in system.weights(link).iter().zip(places).enumerate() {
            let points = records.chunks_exact_mut(length).zip(T::view(lines, weights, batch, second)).zip(fixed);
            dispatch!(lines.isa, ops => for ((record, weight), fixed) in points {
                let weight = T::mul(ops, *weight, T::mul_add(ops, T::splat(-gamma), *fixed, T::splat(gamma)));
                record[place] = if part == 1 { T::sub(ops, record[place], weight) } else { weight };
            });
        }
    }
}

impl<T: Number> Pieces<T> {
    fn eliminate(&mut self, lines: &AxisLines, pattern: Pattern, batch: usize) -> bool {
        let length = pattern.record_length();
        let records = &mut self.records[batch * lines.points * length..][..self.eliminated * length];
        are_positive(dispatch!(lines.isa, ops => pattern.eliminate(ops, records)).to_lanes())
    }

    fn load(&mut self, lines: &AxisLines, x: &[BatchedArray], batch: usize) {
        for (line, x) in self.lines.chunks_exact_mut(lines.points + 2).zip(x) {
            T::read(lines, x, batch, &mut line[1..]);
            (line[0], line[lines.points + 1]) = (T::ZERO, T::ZERO);
        }
    }

    fn sweep(&mut self, lines: &AxisLines, pattern: Pattern, batch: usize) {
        let length = pattern.record_length();
        let records = &self.records[batch * lines.points * length..][..self.eliminated * length];
        let values = &mut self.lines[..pattern.size * (lines.points + 2)];
        dispatch!(lines.isa, ops => pattern.sweep(ops, records, values, &mut self.work));
    }

    /// Sweeps, and returns for each field its first value, and what the piece adds to the equation of its carry. If
    /// the lines hold a right-hand side, its last value is added too, and the carry counts as 0.
    fn ends(
        &mut self,
        lines: &AxisLines,
        pattern: Pattern,
        batch: usize,
        is_right_hand_side: bool,
    ) -> impl Iterator<Item = [Lanes; 2]> {
        let (points, stride) = (lines.points, lines.points + 2);
        // The place after the line is free, since the sweeps end at the carry.
        for line in self.lines.chunks_exact_mut(stride).filter(|_| is_right_hand_side) {
            line.swap(points, points + 1);
        }
        self.sweep(lines, pattern, batch);
        self.work.iter_mut().zip(self.lines.chunks_exact(stride)).for_each(|(pull, line)| *pull = line[points + 1]);
        let last = &self.records[((batch + 1) * points - 1) * pattern.record_length()..];
        let before_last = (&self.lines[points - 1..], stride);
        dispatch!(lines.isa, ops => pattern.add_links(ops, last, 0, before_last, &mut self.work));
        self.lines.chunks_exact(stride).zip(&self.work).map(|(line, pull)| [line[1], *pull].map(T::to_lanes))
    }

    fn last_record(&self, lines: &AxisLines, pattern: Pattern, batch: usize) -> &[T] {
        &self.records[((batch + 1) * lines.points - 1) * pattern.record_length()..]
    }
}
