//! Every term along one axis, on a group of batches. The same code serves each axis and exchange.

use super::groups::LineGroups;
use super::series::{Advection, Diffusion};
use super::sources::Sources;
use crate::case::Case;
use crate::grid::{BatchedArray, Block};
use crate::line::LineScan;
use crate::simd::{Isa, Lanes};
use crate::stability::{AlphaSelector, AxisMaxima, AxisParameters, reflections};
use std::ops::Range;

pub(super) struct AxisOperator {
    pub groups: LineGroups,
    /// Each field's coefficients have had these ranges since they were last collected.
    pub maxima: Vec<AxisMaxima>,
    scan: LineScan,
    diffusion: Diffusion,
    advection: Advection,
    sources: Sources,
    /// This holds each field's du/dt on one batch.
    dudt: Vec<Vec<Lanes>>,
}

impl AxisOperator {
    pub fn new(isa: Isa, case: &Case, groups: LineGroups) -> Self {
        let (fields, axis) = (case.fields.len(), groups.lines.along);
        let mut scan = LineScan::new(isa, &groups.comm, case.scheme.depth(), 2 * fields * groups.shape.batches());
        for field in 0..fields {
            reflections(case, field, axis).into_iter().for_each(|[own, ..]| scan.ghosts.add_walls(own, field));
        }
        Self {
            diffusion: Diffusion::new(isa, case, &groups, &mut scan),
            advection: Advection::new(isa, case, &groups, &mut scan),
            sources: Sources::new(isa, case, axis),
            dudt: vec![vec![Lanes::ZERO; groups.shape.points]; fields],
            maxima: vec![AxisMaxima::EMPTY; fields],
            groups,
            scan,
        }
    }

    pub fn reads(&self, field: usize) -> bool {
        self.diffusion.reads(field) || self.advection.reads(field)
    }

    /// Returns whether anything changed.
    pub fn tune(&mut self, field: usize, parameters: AxisParameters, selector: &AlphaSelector) -> bool {
        self.diffusion.tune(field, parameters.diffusion, selector, &mut self.scan)
            | self.advection.tune(field, parameters.advection, &mut self.scan)
    }

    /// Calls `deliver(field, batch, dudt, fields)` for every field and batch.
    pub fn apply(
        &mut self,
        time: f64,
        fields: &mut [BatchedArray],
        cross: &mut [BatchedArray],
        batches: Range<usize>,
        mut deliver: impl FnMut(usize, usize, &[Lanes], &[BatchedArray]),
    ) {
        self.scan.run(fields, batches.clone());
        let lines = &self.groups.lines;
        let at = Block { lines, time, fields, batch: batches.start, points: 0..lines.points.len() };
        self.diffusion.find_fluxes(&at, batches.clone(), &self.scan, cross, &mut self.maxima);
        self.advection.prepare(fields, batches.clone());
        for at in batches.map(|batch| Block { batch, ..at.clone() }) {
            self.dudt.iter_mut().enumerate().for_each(|(field, dudt)| self.diffusion.divergence(field, at.batch, dudt));
            self.advection.add_to(&mut self.dudt, &at, &self.scan, &mut self.maxima);
            self.sources.add_to(&mut self.dudt, &at);
            self.dudt.iter().enumerate().for_each(|(field, dudt)| deliver(field, at.batch, dudt, fields));
        }
    }

    /// Calls `deliver(field, batch, dudt)` with the divergence of the cross flux of each of the `crossed` fields.
    pub fn apply_cross(
        &mut self,
        cross: &[BatchedArray],
        crossed: &[usize],
        batches: Range<usize>,
        mut deliver: impl FnMut(usize, usize, &[Lanes]),
    ) {
        let at = Block { lines: &self.groups.lines, time: 0.0, fields: &[], batch: batches.start, points: 0..0 };
        self.diffusion.take_cross_fluxes(&at, cross, batches.clone());
        for batch in batches {
            for &field in crossed {
                self.diffusion.divergence(field, batch, &mut self.dudt[field]);
                deliver(field, batch, &self.dudt[field]);
            }
        }
    }
}
