//! An approximate inverse of a group's matrix, from multigrid cycles on one field at a time.
//!
//! A field alone needs one cycle. In a coupled group, the first cycles let the sources answer at each point: they use
//! the diagonal 1/(D⁻¹)_ff, which is exact if one field moves. Sweeps then put the other fields right. If several fields
//! move, cycles with the diagonal D_ff catch the short waves in which diffusion outruns the sources.

use super::arrays::{add, clear, copy, update};
use super::matrix::System;
use super::multigrid::Multigrid;
use super::sweeps::Sweeps;
use crate::grid::BatchedArray;

/// Coarse grids that outlive a step are built for a γ that is a power of this.
const GAMMA_LEVELS: f64 = 3.0;

pub(super) struct Preconditioner {
    /// The coarse grids are those of the present linearisation with this γ.
    pub gamma: Option<f64>,
    /// These are the places of the fields that move.
    mobile: Vec<usize>,
    /// Each of them has a hierarchy for the first cycles, and then perhaps one for the last.
    hierarchies: Vec<Multigrid>,
    /// A coupled group has the rows of D⁻¹, the first cycles' diagonals, and room for two vectors.
    inverse: Vec<BatchedArray>,
    diagonals: Vec<BatchedArray>,
    work: [Vec<BatchedArray>; 2],
}

impl Preconditioner {
    /// There is none in a build without hypre. Every rank must call this.
    pub fn new(system: System) -> Option<Self> {
        let (size, layout) = (system.size(), system.layout);
        let moves =
            |place: &usize| system.matrix.lines.iter().flatten().any(|link| [link.row, link.column] == [*place; 2]);
        let mobile: Vec<usize> = (0..size).filter(moves).collect();
        let count = if mobile.len() > 1 { 2 * mobile.len() } else { mobile.len() };
        let hierarchies = (0..count).map(|_| Multigrid::new(layout)).collect::<Option<_>>()?;
        let if_coupled = |count: usize| layout.new_arrays(if size > 1 { count } else { 0 });
        let (inverse, diagonals) = (if_coupled(size * size), if_coupled(mobile.len()));
        Some(Self { gamma: None, mobile, hierarchies, inverse, diagonals, work: [if_coupled(size), if_coupled(size)] })
    }

    pub fn cycles_in_one_use(&self) -> u64 {
        self.hierarchies.len() as u64
    }

    /// The sweeps leave errors in modes so stiff that the matrix is nearly in proportion to γ, so grids for a γ nearby
    /// serve too. That γ must not depend on the earlier steps, or a resumed run would differ.
    pub fn prepare(&mut self, system: System) {
        let may_last = system.linearisation.is_constant && system.size() == 1 && system.matrix.points.is_empty();

        let nearest = GAMMA_LEVELS.powf(system.matrix.gamma.log(GAMMA_LEVELS).round());
        let gamma = if may_last { nearest } else { system.matrix.gamma };
        if self.gamma.replace(gamma) == Some(gamma) {
            return;
        }
        if !self.inverse.is_empty() {
            system.invert_at_points(&mut self.inverse);
        }
        for (diagonal, &place) in self.diagonals.iter_mut().zip(&self.mobile) {
            let inputs = [&self.inverse[place * (system.size() + 1)], &system.field(place).capacity];
            update(
                system.layout.isa,
                diagonal,
                inputs,
                |_, [entry, capacity]| {
                    if entry > 0.0 { 1.0 / entry } else { capacity }
                },
            );
        }
        for (index, (hierarchy, &place)) in self.hierarchies.iter_mut().zip(self.mobile.iter().cycle()).enumerate() {
            let diagonal = self.diagonals.get(index).unwrap_or(&system.matrix.entries[place].values);
            hierarchy.set_up(system, place, diagonal, gamma);
        }
    }

    /// Replaces a residual by the error that it stands for.
    pub fn apply(&mut self, system: System, sweeps: &mut Sweeps, x: &mut [BatchedArray]) {
        let (isa, [b, residual]) = (system.layout.isa, &mut self.work);
        let (first, last) = self.hierarchies.split_at_mut(self.mobile.len());
        if let [x] = x {
            return first[0].cycle(system, 0, x);
        }
        copy(x, b);
        clear(x);
        for (x, row) in x.iter_mut().zip(self.inverse.chunks_exact(b.len())) {
            row.iter().zip(&*b).for_each(|(entry, b)| update(isa, x, [entry, b], |x, [entry, b]| x + entry * b));
        }
        for ((hierarchy, &place), diagonal) in first.iter_mut().zip(&self.mobile).zip(&self.diagonals) {
            update(isa, &mut x[place], [diagonal], |x, [diagonal]| diagonal * x);
            hierarchy.cycle(system, place, &mut x[place]);
        }
        system.residual(Some(b), x, residual);
        sweeps.solve(system, residual, false);
        add(isa, 1.0, residual, x);
        for (hierarchy, &place) in last.iter_mut().zip(&self.mobile) {
            system.residual(Some(b), x, residual);
            hierarchy.cycle(system, place, &mut residual[place]);
            add(isa, 1.0, &residual[place..=place], &mut x[place..=place]);
        }
    }
}
