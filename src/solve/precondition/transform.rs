//! The equations with each coefficient replaced by its mean, solved mode by mode. It serves any order of derivative.
//!
//! Where lines cross ranks, transposes give each rank a few whole ones.

use super::contract::Preconditioner;
use super::harmonics::{Ends, Harmonics};
use super::point_blocks::multiply_blocks;
use crate::grid::stencils::second_derivative_symbol;
use crate::grid::{BatchedArray, Shape};
use crate::parallel::Transposer;
use crate::simd::{LANES, Lanes, dispatch, zeros};
use crate::solve::arrays::{clear, range, update};
use crate::solve::dense::invert;
use crate::solve::layout::{AxisLines, Layout};
use crate::solve::linearisation::SymbolTerm;
use crate::solve::matrix::System;
use rustfft::FftPlanner;
use std::f64::consts::PI;

pub(super) struct Transform {
    bases: Vec<Basis>,
    /// The number of each field's basis. Fields with different ones are not coupled.
    basis_of: Vec<usize>,
    /// Each axis that is cut among ranks has these.
    transposes: Vec<Option<Transposes>>,
    /// The rows of each mode's inverse matrix.
    inverse: Vec<BatchedArray>,
    work: Vec<BatchedArray>,
    line: Vec<Lanes>,
}

/// The modes of a field, with these for each axis.
struct Basis {
    ends: Vec<Ends>,
    harmonics: Vec<Harmonics>,
    /// What −∂² multiplies each mode by.
    eigenvalues: Vec<BatchedArray>,
}

struct Transposes {
    transposer: Transposer,
    pieces: BatchedArray,
    whole: BatchedArray,
}

impl Transform {
    pub fn new(system: System) -> Self {
        let (layout, fields) = (system.layout, system.fields());
        let (mut bases, mut planner) = (Vec::<Basis>::new(), FftPlanner::new());
        let moves = |place: &usize| system.matrix.lines.iter().flatten().any(|link| link.row == *place);
        let basis_of = |place: usize| {
            // A field that stays where it is has no walls, and goes along with one that moves.
            let field = system.field([place].into_iter().chain(0..fields).find(moves).unwrap_or(place));
            let ends_of = |axis: usize| match layout.storage.grid.axis(axis).walls {
                true => Ends::Walls { is_prescribed: field.is_prescribed[axis] },
                false => Ends::Periodic,
            };
            let ends: Vec<Ends> = (0..layout.axes.len()).map(ends_of).collect();
            bases.iter().position(|basis| basis.ends == ends).unwrap_or_else(|| {
                bases.push(Basis::new(layout, &mut planner, ends));
                bases.len() - 1
            })
        };
        let basis_of = (0..fields).map(basis_of).collect();
        Self {
            bases,
            basis_of,
            transposes: layout
                .axes
                .iter()
                .map(|lines| (lines.comm.members() > 1).then(|| Transposes::new(lines)))
                .collect(),
            inverse: layout.new_arrays(fields * fields),
            work: layout.new_arrays(fields),
            line: zeros(layout.axes.iter().map(|lines| lines.points).max().unwrap_or(0)),
        }
    }

    /// Returns the most by which the mean coefficients are stiffer than those at any point. Every rank must call this.
    pub fn overstiffness(system: System) -> f64 {
        let (layout, grid, mut held) = (system.layout, &system.layout.storage.grid, system.layout.new_array());
        let of_field = |place: usize| {
            let inputs = [&system.matrix.entries[place].values, &system.field(place).capacity];
            update(layout.isa, &mut held, inputs, |_, [entry, capacity]| entry.max(capacity));
            let mean = mean_where_free(system, place, &held);
            update(
                layout.isa,
                &mut held,
                [&system.field(place).fixed],
                |held, [fixed]| if fixed == 0.0 { held } else { mean },
            );
            let least = -layout.greatest(-range(layout.isa, &held).low());
            let along = |axis: usize| {
                let own = terms(system).filter(|(entry, _)| *entry == [place; 2]).map(|(_, term)| term);
                let pure = own.filter(|term| term.halved_powers[axis] == term.halved_powers.iter().sum::<usize>());
                let Some(highest) = pure.max_by_key(|term| term.halved_powers[axis]) else { return 1.0 };
                let shortest = second_derivative_symbol(PI) / grid.axis(axis).spacing().powi(2);
                let weight = system.matrix.gamma * shortest.powi(highest.halved_powers[axis] as i32);
                (mean + weight * highest.mean) / (least + weight * highest.least.max(0.0))
            };
            (0..layout.axes.len()).map(along).fold(mean / least, f64::max)
        };
        (0..system.fields()).map(of_field).fold(1.0, f64::max)
    }

    fn transform(&mut self, layout: &Layout, place: usize, is_inverse: bool, x: &mut BatchedArray) {
        // The x-lines come last, since writing them makes the spare lanes repeat the last line exactly.
        for (axis, lines) in layout.axes.iter().enumerate().rev() {
            let harmonics = &mut self.bases[self.basis_of[place]].harmonics[axis];
            let mut transform = |line: &mut [Lanes]| harmonics.transform(layout.isa, is_inverse, line);
            let Some(Transposes { transposer, pieces, whole }) = &mut self.transposes[axis] else {
                for batch in 0..lines.batches {
                    lines.read(x, batch, &mut self.line);
                    transform(&mut self.line);
                    lines.write(&self.line, None, x, batch);
                }
                continue;
            };
            (0..lines.batches).for_each(|batch| lines.read(x, batch, pieces.batch_mut(batch)));
            transposer.slab_to_pencil(pieces, whole);
            transposer.batches.clone().for_each(|batch| transform(whole.batch_mut(batch)));
            transposer.pencil_to_slab(whole, |batch, line| lines.write(line, None, x, batch));
        }
    }
}

impl Preconditioner for Transform {
    fn set_up(&mut self, system: System) {
        let (layout, size, gamma) = (system.layout, system.fields(), system.matrix.gamma);
        let is_coupled =
            |[row, column]: [usize; 2]| row.max(column) < size && self.basis_of[row] == self.basis_of[column];
        clear(&mut self.inverse);
        for entry in system.matrix.entries.iter().filter(|entry| is_coupled([entry.row, entry.column])) {
            let mean = mean_where_free(system, entry.row, &entry.values);
            update(layout.isa, &mut self.inverse[entry.row * size + entry.column], [], |_, []| mean);
        }
        for ([row, column], term) in terms(system).filter(|(entry, _)| is_coupled(*entry)) {
            update(layout.isa, &mut self.work[0], [], |_, []| gamma * term.mean);
            for (eigenvalues, &power) in self.bases[self.basis_of[row]].eigenvalues.iter().zip(&term.halved_powers) {
                (0..power)
                    .for_each(|_| update(layout.isa, &mut self.work[0], [eigenvalues], |product, [k2]| product * k2));
            }
            self.inverse[row * size + column].add(layout.isa, 1.0, &self.work[0]);
        }
        // The means may make a mode grow that the true equations do not, and its matrix singular. Growth is left out.
        for place in 0..size {
            let capacity = mean_where_free(system, place, &system.field(place).capacity);
            update(layout.isa, &mut self.inverse[place * (size + 1)], [], |entry, []| entry.max(capacity));
        }
        let mut block = zeros(size * size);
        for batch in 0..layout.storage.batches() {
            dispatch!(layout.isa, ops => for point in 0..layout.storage.vectors() {
                block.iter_mut().zip(&self.inverse).for_each(|(to, entry)| *to = entry.batch(batch)[point]);
                let signs = invert(ops, size, &mut block);
                for (index, (entry, inverse)) in self.inverse.iter_mut().zip(&block).enumerate() {
                    let (entry, is_diagonal) = (&mut entry.batch_mut(batch)[point], index.is_multiple_of(size + 1));
                    for lane in 0..LANES {
                        let uncoupled = if is_diagonal { 1.0 / entry.0[lane] } else { 0.0 };
                        entry.0[lane] = if signs.0[lane] > 0.0 { inverse.0[lane] } else { uncoupled };
                    }
                }
            });
        }
    }

    fn apply(&mut self, system: System, x: &mut [BatchedArray]) {
        let (layout, size) = (system.layout, system.fields());
        x[..size].iter_mut().enumerate().for_each(|(place, x)| self.transform(layout, place, false, x));
        match size {
            1 => update(layout.isa, &mut x[0], [&self.inverse[0]], |x, [inverse]| x * inverse),
            _ => multiply_blocks(system, (&self.inverse, size), &mut self.work, x),
        }
        x[..size].iter_mut().enumerate().for_each(|(place, x)| self.transform(layout, place, true, x));
    }
}

/// Returns a mean over the nodes at which a field is not prescribed, since the rows of the others hold no sources.
fn mean_where_free(system: System, place: usize, values: &BatchedArray) -> f64 {
    let (layout, field) = (system.layout, system.field(place));
    let share = if field.is_prescribed.as_flattened().contains(&true) { 1.0 - layout.mean(&field.fixed) } else { 1.0 };
    if share == 0.0 || share == 1.0 {
        return layout.mean(values);
    }
    let mut free = layout.new_array();
    update(layout.isa, &mut free, [values, &field.fixed], |_, [value, fixed]| value * (1.0 - fixed));
    layout.mean(&free) / share
}

/// Returns the terms within a group, each with the places of its row and its column.
fn terms<'a>(system: System<'a>) -> impl Iterator<Item = ([usize; 2], &'a SymbolTerm)> {
    let place = move |field: usize| system.matrix.fields.binary_search(&field).ok();
    system.linearisation.symbol.iter().filter_map(move |term| Some(([place(term.row)?, place(term.column)?], term)))
}

impl Basis {
    fn new(layout: &Layout, planner: &mut FftPlanner<f64>, ends: Vec<Ends>) -> Self {
        let axes = layout.storage.grid.axes();
        let harmonics =
            Vec::from_iter(axes.iter().zip(&ends).map(|(axis, &ends)| Harmonics::new(planner, axis.cells, ends)));
        let eigenvalues = |(axis, Harmonics { phases, .. }): (usize, &Harmonics)| {
            let values = Vec::from_iter(
                phases.iter().map(|&phase| second_derivative_symbol(phase) / axes[axis].spacing().powi(2)),
            );
            layout.tabulate(|indices| values[indices[axis]])
        };
        Self { eigenvalues: harmonics.iter().enumerate().map(eigenvalues).collect(), ends, harmonics }
    }
}

impl Transposes {
    fn new(lines: &AxisLines) -> Self {
        let transposer = Transposer::along(&lines.comm, lines.batches);
        let array =
            |batches: usize, points: usize| BatchedArray::zeros(Shape { lines: batches * LANES, points, ghosts: 0 });
        let mut whole = array(transposer.batches.len(), lines.comm.points());
        whole.renumber(transposer.batches.start);
        Self { transposer, pieces: array(lines.batches, lines.points), whole }
    }
}
