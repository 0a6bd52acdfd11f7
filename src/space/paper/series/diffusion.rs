//! The terms in divergence form along one axis: G[total flux] − γ Q[A_ii Q u].
//!
//! The total flux is Σ_j A_ij G_j u + Σ_c B_c G_i c − F_i. The paper's other operators replace G.

use super::fluxes::{Coefficient, Fluxes, Term};
use super::inflow::Inflow;
use super::weno::Weno;
use crate::case::{Case, Operator};
use crate::grid::{Axis, BatchedArray, Block, LineSet, State};
use crate::kernel::{Carry, Pair, Pass, Split};
use crate::line::{Ghosts, LineScan};
use crate::simd::{Isa, Lanes, combine};
use crate::space::paper::groups::LineGroups;
use crate::space::paper::selection::Selection;
use crate::stability::{AlphaSelector, AxisMaxima, DiffusionParameters, NYQUIST_RATE, WallFits, reflections};
use std::cell::RefCell;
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

impl Sweeps {
    /// Returns the inner split of a `field`, on the batch of `at`.
    #[inline(always)]
    fn split<'a>(
        &'a mut self,
        field: usize,
        at: &Block<'a>,
        field_scan: &'a LineScan,
        [odd, even]: &'a mut [BatchedArray; 2],
    ) -> Split<'a> {
        Split {
            pair: &self.inner,
            line: at.fields[field].with_ghosts(at.batch),
            carries: field_scan.carries(self.recurrence, at.batch),
            carry: &mut self.carry,
            results: [odd.batch_mut(at.batch), even.batch_mut(at.batch)],
        }
    }
}

pub(crate) struct Diffusion {
    isa: Isa,
    operator: Operator,
    order: usize,
    axis: Axis,
    fluxes: Fluxes,
    sweeps: Vec<Sweeps>,
    /// Each term has two arrays, on which the outer G and the outer Q act.
    arrays: RefCell<State>,
    scan: LineScan,
    weno: Option<Weno>,
}

impl Diffusion {
    pub(in crate::space::paper) fn new(
        isa: Isa,
        case: &Case,
        selection: &Selection,
        groups: &LineGroups,
        field_scan: &mut LineScan,
    ) -> Self {
        let LineGroups { lines, comm, shape: group, .. } = groups;
        let (fluxes, depth) = (Fluxes::new(isa, case, selection, lines.along), case.scheme.depth());
        let mut scan = LineScan::new(isa, lines.packing(), comm, depth, 2 * case.fields.len() * group.batches());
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
        let arrays = RefCell::new((0..2 * sweeps.len()).map(|_| BatchedArray::zeros(*group)).collect());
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
            let outer = Pair { even: sweeps.inner.even.scaled(even), ..sweeps.inner };
            outer.even_carries_as_odd().into_iter().for_each(|maps| self.scan.set_joint_maps(index, maps));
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

    /// Begins a group of batches. The ghosts of `fields` must be filled.
    pub async fn prepare(&mut self, fields: &RefCell<State>, batches: Range<usize>) {
        self.arrays.get_mut().iter_mut().for_each(|array| array.renumber(batches.start));
        if let Some(weno) = &mut self.weno {
            weno.prepare(fields, batches).await;
        }
    }

    /// Forms the fluxes on the segment `at`, and takes each array of `cross` one stage further.
    pub fn find_fluxes(
        &mut self,
        at: &Block,
        field_scan: &LineScan,
        cross: &mut [BatchedArray],
        maxima: &mut [AxisMaxima],
    ) {
        let (batch, arrays) = (at.batch, self.arrays.get_mut().as_chunks_mut().0);
        for ((term, sweeps), arrays) in self.fluxes.terms.iter().zip(&mut self.sweeps).zip(arrays) {
            field_scan.sweeper.start(sweeps.split(term.field, at, field_scan, arrays));
        }
        // WENO needs whole segments; otherwise each block is used while it is in cache.
        let has_work = self.fluxes.has_work();
        let is_by_blocks = self.weno.is_none() && has_work;
        if !is_by_blocks {
            self.finish_inner(at, field_scan, maxima);
        }
        for block in at.runs(self.fluxes.longest_block()).take_while(|_| has_work) {
            self.fluxes.evaluate(&block);
            if is_by_blocks {
                self.finish_inner(&block, field_scan, maxima);
            }
            self.fluxes.form(&block, self.weno.as_ref(), self.arrays.get_mut(), cross, maxima);
        }
        for [f, g] in self.arrays.get_mut().as_chunks_mut().0.iter_mut().filter(|_| self.operator == Operator::OneSided)
        {
            g.batch_mut(batch)[at.points.clone()].copy_from_slice(&f.batch(batch)[at.points.clone()]);
        }
    }

    /// Leaves G u and Q u on the points of `block`, times A_ii where nothing else needs them.
    fn finish_inner(&mut self, block: &Block, field_scan: &LineScan, maxima: &mut [AxisMaxima]) {
        let (pairs, batch) = (self.arrays.get_mut().as_chunks_mut::<2>().0, block.batch);
        for (index, (sweeps, arrays)) in self.sweeps.iter_mut().zip(pairs).enumerate() {
            let term = &self.fluxes.terms[index];
            let (split, factors) =
                (sweeps.split(term.field, block, field_scan, arrays), self.fluxes.factors_in_sweep(term));
            let greatest = field_scan.sweeper.finish(split, block.points.clone(), factors);
            if factors.is_some() {
                term.watch(greatest, maxima);
                continue;
            }
            if self.weno.is_none() && self.operator != Operator::OneSided {
                continue;
            }
            let [f, g] = arrays.each_mut().map(|array| &mut array.batch_mut(batch)[block.points.clone()]);
            if let Some(weno) = &mut self.weno {
                let line = block.fields[term.field].with_ghosts(batch);
                weno.correct(index, block, line, field_scan.carries(sweeps.recurrence, batch), &mut [f]);
            }
            if self.operator == Operator::OneSided {
                combine(self.isa, 1.0, f, [(-1.0, &*g)]);
            }
        }
    }

    /// Tells whether later axes leave fluxes of this field along this one.
    pub fn has_cross_fluxes(&self, field: usize) -> bool {
        self.fluxes.position(field).is_some_and(|index| !self.fluxes.terms[index].handed_on.is_empty())
    }

    /// Begins a group of batches with the fluxes that the later axes have left in `cross`.
    pub fn take_cross_fluxes(&mut self, cross: &[BatchedArray], batches: Range<usize>) {
        let (arrays, even) = (self.arrays.get_mut(), f64::from(self.operator == Operator::OneSided));
        arrays.iter_mut().for_each(|array| array.renumber(batches.start));
        for (term, [f, g]) in self.fluxes.terms.iter().zip(arrays.as_chunks_mut().0) {
            for batch in batches.clone() {
                let parts = term.handed_on.iter().map(|&array| (1.0, cross[array].batch(batch)));
                combine(self.isa, 0.0, f.batch_mut(batch), parts);
                combine(self.isa, 0.0, g.batch_mut(batch), [(even, f.batch(batch))]);
            }
        }
    }

    /// The inflow is the total through a wall, so only one part of a flux carries it. That part gives the time and
    /// the fields.
    pub async fn scan_fluxes(
        &mut self,
        lines: &LineSet,
        with_inflow: Option<(f64, &RefCell<State>)>,
        batches: Range<usize>,
    ) {
        let pin = |ghosts: &Ghosts, arrays: &mut [BatchedArray]| {
            let fields = with_inflow.map(|(_, fields)| fields.borrow());
            let (time, fields) =
                (with_inflow.map_or(0.0, |(time, _)| time), fields.as_ref().map_or(&[][..], |all| all));
            for (index, sweeps) in self.sweeps.iter_mut().enumerate() {
                let weight = if with_inflow.is_some() { sweeps.parameters.inflow_weight } else { 0.0 };
                for inflow in &mut sweeps.inflows {
                    for block in batches.clone().map(|batch| Block { lines, time, fields, batch, points: 0..0 }) {
                        inflow.pin(&block, weight, (ghosts, 2 * index), &mut arrays[2 * index]);
                    }
                }
            }
        };
        self.scan.run_with(&self.arrays, batches.clone(), pin).await;
    }

    /// Sets `dudt` to the divergence of a field's fluxes from vector `first` on. It is zero if the field has none.
    pub fn divergence(&self, field: usize, batch: usize, first: usize, dudt: &mut [Lanes]) {
        let Some(index) = self.fluxes.position(field) else { return dudt.fill(Lanes::ZERO) };
        let arrays = self.arrays.borrow();
        if self.operator == Operator::Laplacian {
            return dudt.copy_from_slice(&arrays[2 * index + 1].batch(batch)[first..][..dudt.len()]);
        }
        let (odd, even) = (2 * index, 2 * index + 1);
        let lines = [arrays[odd].with_ghosts(batch), arrays[even].with_ghosts(batch)];
        let carries = [self.scan.carries(odd, batch), self.scan.carries(even, batch)];
        self.scan.sweeper.merge(&self.sweeps[index].outer, lines, carries, first, dudt);
    }
}
