//! The terms in divergence form along one axis: G[total flux] − γ Q[A_ii Q u].
//!
//! The total flux is Σ_j A_ij G_j u + Σ_c B_c G_i c − F_i. The paper's other operators replace G.

use super::budget::Budget;
use super::choices::DiffusionChoice;
use super::fluxes::{Coefficient, Fluxes, Term};
use super::inflow::Inflow;
use super::mirrors::{Fits, mirrors};
use super::symbol::NYQUIST_RATE;
use super::weno::Weno;
use crate::case::{Axis, Case, Operator};
use crate::kernel::{Carry, Lines, Pair, Pass, Shape, finish_split, merge, start_split};
use crate::model::{Block, Extremes, Frame, blocks};
use crate::parallel::{Join, Ring};
use crate::simd::{Isa, Lanes, combine};
use std::ops::Range;

/// The line operators of one term.
struct Sweeps {
    /// In the join of the fields.
    track: usize,
    choice: DiffusionChoice,
    inner: Pair,
    outer: Pair,
    inflows: Vec<Inflow>,
    fits: Fits,
    /// Of the inner sweep under way.
    carry: Carry,
}

pub(super) struct Diffusion<'w> {
    isa: Isa,
    operator: Operator,
    order: usize,
    axis: Axis,
    fluxes: Fluxes,
    sweeps: Vec<Sweeps>,
    /// For each term, what the outer G and the outer Q act on.
    arrays: Vec<Lines>,
    join: Join<'w>,
    weno: Option<Weno<'w>>,
}

impl<'w> Diffusion<'w> {
    /// `group` has the most batches that it will hold at once.
    pub fn new(isa: Isa, case: &Case, frame: &Frame, ring: Ring<'w>, group: Shape, field_join: &mut Join) -> Self {
        let (fluxes, depth) = (Fluxes::new(isa, case, frame.along), super::depth(case));
        let mut join = Join::new(isa, ring, depth, 2 * case.fields.len() * group.batches());
        let mut sweeps = Vec::new();
        for (index, &Term { field, .. }) in fluxes.terms.iter().enumerate() {
            if case.scheme.operator != Operator::Laplacian {
                (0..2).for_each(|part| _ = join.add_track(2 * index + part));
            }
            mirrors(case, field, frame.along)
                .into_iter()
                .flatten()
                .skip(1)
                .for_each(|mirrors| join.add_walls(mirrors, index));
            let (pair, inflows) =
                (Pass::new(1.0, 1.0, depth).one_sided(1), Inflow::both(isa, case, field, frame.along));
            sweeps.push(Sweeps {
                track: field_join.add_track(field),
                choice: DiffusionChoice::default(),
                inner: pair,
                outer: pair,
                inflows,
                carry: Carry::default(),
                fits: Fits::of(case, field, frame.along),
            });
        }
        let arrays = (0..2 * sweeps.len()).map(|_| Lines::zeros(group)).collect();
        Self {
            isa,
            operator: case.scheme.operator,
            order: case.scheme.order,
            axis: case.axes[frame.along],
            weno: Weno::new(
                isa,
                case,
                frame.along,
                (ring, group),
                fluxes.terms.iter().map(|term| term.field).collect(),
            ),
            fluxes,
            sweeps,
            arrays,
            join,
        }
    }

    pub fn reads(&self, field: usize) -> bool {
        self.fluxes.reads(field)
            || self.sweeps.iter().flat_map(|sweeps| &sweeps.inflows).any(|inflow| inflow.reads(field))
    }

    /// Returns whether anything changed.
    pub fn tune(&mut self, field: usize, choice: DiffusionChoice, budget: &Budget, field_join: &mut Join) -> bool {
        let Some(index) = self.fluxes.position(field).filter(|&index| self.sweeps[index].choice != choice) else {
            return false;
        };
        let (sweeps, alpha, spacing) = (&mut self.sweeps[index], choice.alpha, self.axis.spacing());
        let pass = Pass::new(alpha, spacing, sweeps.inner.depth);
        sweeps.choice = choice;
        sweeps.inner = match self.operator {
            Operator::Centred => pass.centred(self.order),
            Operator::OneSided | Operator::Averaged => pass.one_sided(2 * self.order),
            Operator::Laplacian => pass.second_derivative(self.order),
        };
        // G is blind to the shortest wave, and Q's hold on it fades once α resolves the grid.
        let boost = || {
            let wanted = (NYQUIST_RATE / spacing.powi(2)).min(alpha * alpha);
            (wanted / sweeps.inner.symbols(std::f64::consts::PI)[1].powi(2)).max(1.0)
        };
        let even = match self.operator {
            Operator::OneSided => 1.0,
            _ => -budget.damping * if budget.is_default() { boost() } else { 1.0 },
        };
        let decay = sweeps.inner.decay;
        let factor = if let Coefficient::Constant(constant) = self.fluxes.terms[index].own { constant } else { 1.0 };
        sweeps.outer = Pair {
            odd: sweeps.inner.odd.scaled(factor),
            even: sweeps.inner.even.scaled(factor * even),
            ..sweeps.inner
        };
        self.fluxes.terms[index].viscosity = choice.viscosity;
        self.weno.iter_mut().for_each(|weno| weno.tune(index, alpha, choice.range));
        field_join.set_decay(sweeps.track, decay);
        if self.operator != Operator::Laplacian {
            (0..2).for_each(|part| self.join.set_decay(2 * index + part, decay));
        }
        let [width, strength] = sweeps.fits.settings(choice, &self.axis);
        for fit in [field_join.fit_mut(field), self.join.fit_mut(index)].into_iter().flatten() {
            fit.tune(width, self.axis.cells, strength);
        }
        true
    }

    /// On the first axis, `cross` gets G_x u. On the last, that is used and replaced by A_xy G_y u.
    pub fn find_fluxes(
        &mut self,
        at: &Block,
        batches: Range<usize>,
        field_join: &Join,
        cross: &mut [Lines],
        peaks: &mut [[Extremes; 3]],
    ) {
        let isa = self.isa;
        self.arrays.iter_mut().for_each(|array| array.renumber(batches.start));
        self.weno.iter_mut().for_each(|weno| weno.prepare(at.fields, batches.clone()));
        let has_terms = !self.sweeps.is_empty();
        for batch in batches.clone().filter(|_| has_terms) {
            for ((term, sweeps), [f, g]) in
                self.fluxes.terms.iter().zip(&mut self.sweeps).zip(self.arrays.as_chunks_mut().0)
            {
                let (line, carries) =
                    (at.fields[term.field].with_ghosts(batch), field_join.carries(sweeps.track, batch));
                start_split(
                    isa,
                    &sweeps.inner,
                    line,
                    carries,
                    &mut sweeps.carry,
                    [f.batch_mut(batch), g.batch_mut(batch)],
                );
            }
            // WENO needs whole lines; otherwise each block is used while it is in cache.
            let is_by_blocks = self.weno.is_none() && self.fluxes.has_work();
            if !is_by_blocks {
                self.finish_inner(&Block { batch, ..at.clone() }, field_join);
            }
            for block in blocks(at.frame, at.time, at.fields, batch..batch + usize::from(self.fluxes.has_work())) {
                if is_by_blocks {
                    self.finish_inner(&block, field_join);
                }
                self.fluxes.form(&block, self.weno.as_ref(), &mut self.arrays, cross, peaks);
            }
            for [f, g] in self.arrays.as_chunks_mut().0.iter_mut().filter(|_| self.operator == Operator::OneSided) {
                g.batch_mut(batch).copy_from_slice(f.batch(batch));
            }
        }
        self.join_fluxes(at, batches, true);
    }

    /// Leaves G u and Q u on the points of `block`.
    fn finish_inner(&mut self, &Block { fields, batch, ref points, .. }: &Block, field_join: &Join) {
        for (index, (sweeps, arrays)) in self.sweeps.iter_mut().zip(self.arrays.as_chunks_mut::<2>().0).enumerate() {
            let [f, g] = arrays.each_mut().map(|array| &mut array.batch_mut(batch)[points.clone()]);
            let line = &fields[self.fluxes.terms[index].field].with_ghosts(batch)[points.start..];
            finish_split(self.isa, &sweeps.inner, line, &mut sweeps.carry, [f, g]);
            self.weno
                .iter_mut()
                .for_each(|weno| weno.correct((index, batch), line, field_join.carries(sweeps.track, batch), &mut [f]));
            if self.operator == Operator::OneSided {
                combine(self.isa, 1.0, f, [(-1.0, &*g)]);
            }
        }
    }

    /// Takes the fluxes that the last axis has left in `cross`.
    pub fn take_cross_fluxes(&mut self, at: &Block, cross: &[Lines], batches: Range<usize>) {
        self.arrays.iter_mut().for_each(|array| array.renumber(batches.start));
        let even = f64::from(self.operator == Operator::OneSided);
        for (term, [f, g]) in self.fluxes.terms.iter().zip(self.arrays.as_chunks_mut().0) {
            for (slot, batch) in term.cross.into_iter().flat_map(|slot| batches.clone().map(move |batch| (slot, batch)))
            {
                f.batch_mut(batch).copy_from_slice(cross[slot].batch(batch));
                combine(self.isa, 0.0, g.batch_mut(batch), [(even, cross[slot].batch(batch))]);
            }
        }
        self.join_fluxes(at, batches, false);
    }

    /// The inflow is the total through a wall, so only one of the parts of a flux carries it.
    fn join_fluxes(&mut self, at: &Block, batches: Range<usize>, carries_inflow: bool) {
        self.join.run_with(&mut self.arrays, batches.clone(), |join, arrays| {
            for (index, sweeps) in self.sweeps.iter_mut().enumerate() {
                let weight = if carries_inflow { sweeps.choice.inflow_weight } else { 0.0 };
                for inflow in &mut sweeps.inflows {
                    for block in batches.clone().map(|batch| Block { batch, ..at.clone() }) {
                        inflow.pin(&block, weight, (join, 2 * index), &mut arrays[2 * index]);
                    }
                }
            }
        });
    }

    /// Sets `rate` to the divergence of a field's fluxes, which is zero if it has none.
    pub fn divergence(&self, field: usize, batch: usize, rate: &mut [Lanes]) {
        let Some(index) = self.fluxes.position(field) else { return rate.fill(Lanes::ZERO) };
        if self.operator == Operator::Laplacian {
            return rate.copy_from_slice(self.arrays[2 * index + 1].batch(batch));
        }
        let lines = [0, 1].map(|part| self.arrays[2 * index + part].with_ghosts(batch));
        let carries = [0, 1].map(|part| self.join.carries(2 * index + part, batch));
        merge(self.isa, &self.sweeps[index].outer, lines, carries, rate);
    }
}
