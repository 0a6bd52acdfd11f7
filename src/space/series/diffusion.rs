//! The terms in divergence form along one axis: G[total flux] − γ Q[A_ii Q u].
//!
//! The total flux is Σ_j A_ij G_j u + Σ_c B_c G_i c − F_i. The paper's other operators replace G.

use super::fluxes::{Coefficient, Fluxes, Term};
use super::inflow::Inflow;
use super::weno::Weno;
use crate::case::{Case, Operator};
use crate::grid::{Axis, BatchedArray, Block, blocks};
use crate::kernel::{Carry, Pair, Pass, finish_split, merge, start_split};
use crate::line::LineScan;
use crate::simd::{Isa, Lanes, combine};
use crate::space::groups::LineGroups;
use crate::stability::{AlphaSelector, AxisMaxima, DiffusionParameters, NYQUIST_RATE, WallFits, reflections};
use std::ops::Range;

/// The line operators of one term.
struct Sweeps {
    /// This is its recurrence in the scan of the fields.
    recurrence: usize,
    parameters: DiffusionParameters,
    inner: Pair,
    outer: Pair,
    inflows: Vec<Inflow>,
    fits: WallFits,
    /// This is the carry of the inner sweep that is under way.
    carry: Carry,
}

pub(crate) struct Diffusion {
    isa: Isa,
    operator: Operator,
    order: usize,
    axis: Axis,
    fluxes: Fluxes,
    sweeps: Vec<Sweeps>,
    /// Each term has two arrays, on which the outer G and the outer Q act.
    arrays: Vec<BatchedArray>,
    scan: LineScan,
    weno: Option<Weno>,
}

impl Diffusion {
    pub(in crate::space) fn new(isa: Isa, case: &Case, groups: &LineGroups, field_scan: &mut LineScan) -> Self {
        let LineGroups { lines, comm, shape: group } = groups;
        let (fluxes, depth) = (Fluxes::new(isa, case, lines.along), case.scheme.depth());
        let mut scan = LineScan::new(isa, comm, depth, 2 * case.fields.len() * group.batches());
        let mut sweeps = Vec::new();
        for (index, &Term { field, .. }) in fluxes.terms.iter().enumerate() {
            if case.scheme.operator != Operator::Laplacian {
                (0..2).for_each(|part| _ = scan.add_recurrence(2 * index + part));
            }
            reflections(case, field, lines.along)
                .into_iter()
                .flatten()
                .skip(1)
                .for_each(|reflections| scan.ghosts.add_walls(reflections, index));
            let (pair, inflows) =
                (Pass::new(1.0, 1.0, depth).one_sided(1), Inflow::both(isa, case, field, lines.along));
            sweeps.push(Sweeps {
                recurrence: field_scan.add_recurrence(field),
                parameters: DiffusionParameters::default(),
                inner: pair,
                outer: pair,
                inflows,
                carry: Carry::default(),
                fits: WallFits::of(case, field, lines.along),
            });
        }
        let arrays = (0..2 * sweeps.len()).map(|_| BatchedArray::zeros(*group)).collect();
        Self {
            isa,
            operator: case.scheme.operator,
            order: case.scheme.order,
            axis: case.grid.axes()[lines.along].clone(),
            weno: Weno::new(isa, case, groups, fluxes.terms.iter().map(|term| term.field).collect()),
            fluxes,
            sweeps,
            arrays,
            scan,
        }
    }

    pub fn reads(&self, field: usize) -> bool {
        self.fluxes.reads(field)
            || self.sweeps.iter().flat_map(|sweeps| &sweeps.inflows).any(|inflow| inflow.reads(field))
    }

    /// Returns whether anything changed.
    pub fn tune(
        &mut self,
        field: usize,
        parameters: DiffusionParameters,
        selector: &AlphaSelector,
        field_scan: &mut LineScan,
    ) -> bool {
        let Some(index) = self.fluxes.position(field).filter(|&index| self.sweeps[index].parameters != parameters)
        else {
            return false;
        };
        let (sweeps, alpha, spacing) = (&mut self.sweeps[index], parameters.alpha, self.axis.spacing());
        let pass = Pass::new(alpha, spacing, sweeps.inner.depth);
        sweeps.parameters = parameters;
        sweeps.inner = match self.operator {
            Operator::Centred | Operator::Local => pass.centred(self.order),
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
            _ => -selector.damping * if selector.is_default() { boost() } else { 1.0 },
        };
        let decay = sweeps.inner.decay;
        let factor = if let Coefficient::Constant(constant) = self.fluxes.terms[index].own { constant } else { 1.0 };
        sweeps.outer = Pair {
            odd: sweeps.inner.odd.scaled(factor),
            even: sweeps.inner.even.scaled(factor * even),
            ..sweeps.inner
        };
        self.fluxes.terms[index].viscosity = parameters.viscosity;
        self.weno.iter_mut().for_each(|weno| weno.tune(index, alpha, parameters.range));
        field_scan.set_decay(sweeps.recurrence, decay);
        if self.operator != Operator::Laplacian {
            (0..2).for_each(|part| self.scan.set_decay(2 * index + part, decay));
        }
        let [width, strength] = sweeps.fits.settings(parameters, &self.axis);
        for fit in [field_scan.ghosts.extrapolation_mut(field), self.scan.ghosts.extrapolation_mut(index)]
            .into_iter()
            .flatten()
        {
            fit.tune(width, self.axis.cells, strength);
        }
        true
    }

    /// On the first axis, `cross` gets G_x u. On the last, that is used and replaced by A_xy G_y u.
    pub fn find_fluxes(
        &mut self,
        at: &Block,
        batches: Range<usize>,
        field_scan: &LineScan,
        cross: &mut [BatchedArray],
        maxima: &mut [AxisMaxima],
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
                    (at.fields[term.field].with_ghosts(batch), field_scan.carries(sweeps.recurrence, batch));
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
                self.finish_inner(&Block { batch, ..at.clone() }, field_scan);
            }
            for block in blocks(at.lines, at.time, at.fields, batch..batch + usize::from(self.fluxes.has_work())) {
                if is_by_blocks {
                    self.finish_inner(&block, field_scan);
                }
                self.fluxes.form(&block, self.weno.as_ref(), &mut self.arrays, cross, maxima);
            }
            for [f, g] in self.arrays.as_chunks_mut().0.iter_mut().filter(|_| self.operator == Operator::OneSided) {
                g.batch_mut(batch).copy_from_slice(f.batch(batch));
            }
        }
        self.scan_fluxes(at, batches, true);
    }

    /// Leaves G u and Q u on the points of `block`.
    fn finish_inner(&mut self, &Block { fields, batch, ref points, .. }: &Block, field_scan: &LineScan) {
        for (index, (sweeps, arrays)) in self.sweeps.iter_mut().zip(self.arrays.as_chunks_mut::<2>().0).enumerate() {
            let [f, g] = arrays.each_mut().map(|array| &mut array.batch_mut(batch)[points.clone()]);
            let line = &fields[self.fluxes.terms[index].field].with_ghosts(batch)[points.start..];
            finish_split(self.isa, &sweeps.inner, line, &mut sweeps.carry, [f, g]);
            self.weno.iter_mut().for_each(|weno| {
                weno.correct((index, batch), line, field_scan.carries(sweeps.recurrence, batch), &mut [f])
            });
            if self.operator == Operator::OneSided {
                combine(self.isa, 1.0, f, [(-1.0, &*g)]);
            }
        }
    }

    /// Takes the fluxes that the last axis has left in `cross`.
    pub fn take_cross_fluxes(&mut self, at: &Block, cross: &[BatchedArray], batches: Range<usize>) {
        self.arrays.iter_mut().for_each(|array| array.renumber(batches.start));
        let even = f64::from(self.operator == Operator::OneSided);
        for (term, [f, g]) in self.fluxes.terms.iter().zip(self.arrays.as_chunks_mut().0) {
            for (slot, batch) in term.cross.into_iter().flat_map(|slot| batches.clone().map(move |batch| (slot, batch)))
            {
                f.batch_mut(batch).copy_from_slice(cross[slot].batch(batch));
                combine(self.isa, 0.0, g.batch_mut(batch), [(even, cross[slot].batch(batch))]);
            }
        }
        self.scan_fluxes(at, batches, false);
    }

    /// The inflow is the total through a wall, so only one of the parts of a flux carries it.
    fn scan_fluxes(&mut self, at: &Block, batches: Range<usize>, carries_inflow: bool) {
        self.scan.run_with(&mut self.arrays, batches.clone(), |ghosts, arrays| {
            for (index, sweeps) in self.sweeps.iter_mut().enumerate() {
                let weight = if carries_inflow { sweeps.parameters.inflow_weight } else { 0.0 };
                for inflow in &mut sweeps.inflows {
                    for block in batches.clone().map(|batch| Block { batch, ..at.clone() }) {
                        inflow.pin(&block, weight, (ghosts, 2 * index), &mut arrays[2 * index]);
                    }
                }
            }
        });
    }

    /// Sets `dudt` to the divergence of a field's fluxes, which is zero if it has none.
    pub fn divergence(&self, field: usize, batch: usize, dudt: &mut [Lanes]) {
        let Some(index) = self.fluxes.position(field) else { return dudt.fill(Lanes::ZERO) };
        if self.operator == Operator::Laplacian {
            return dudt.copy_from_slice(self.arrays[2 * index + 1].batch(batch));
        }
        let lines = [0, 1].map(|part| self.arrays[2 * index + part].with_ghosts(batch));
        let carries = [0, 1].map(|part| self.scan.carries(2 * index + part, batch));
        merge(self.isa, &self.sweeps[index].outer, lines, carries, dudt);
    }
}
