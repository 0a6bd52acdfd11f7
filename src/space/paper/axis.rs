//! Every term along one axis, on a group of batches. The same code serves each axis and exchange.

use super::groups::LineGroups;
use super::schedule::Schedule;
use super::selection::Selection;
use super::series::{Advection, Diffusion};
use super::sources::Sources;
use crate::case::Case;
use crate::grid::{BatchedArray, Block, State};
use crate::line::LineScan;
use crate::simd::Isa;
use crate::stability::{AlphaSelector, AxisMaxima, AxisParameters, reflections};
use std::cell::RefCell;
use std::ops::Range;

pub(super) struct AxisOperator {
    pub groups: LineGroups,
    /// Each field's coefficients have had these ranges since they were last collected.
    pub maxima: Vec<AxisMaxima>,
    scan: LineScan,
    diffusion: Diffusion,
    advection: Advection,
    sources: Sources,
    /// This holds each field's du/dt on one segment of a tile.
    dudt: State,
}

impl AxisOperator {
    pub fn new(isa: Isa, case: &Case, selection: &Selection, groups: LineGroups) -> Self {
        let (fields, axis) = (case.fields.len(), groups.lines.along);
        let mut scan = LineScan::new(
            isa,
            groups.lines.packing(),
            &groups.comm,
            case.scheme.depth(),
            2 * fields * groups.shape.batches(),
        );
        for field in 0..fields {
            reflections(case, field, axis).into_iter().for_each(|[own, ..]| scan.ghosts.add_walls(own, field));
        }
        Self {
            diffusion: Diffusion::new(isa, case, selection, &groups, &mut scan),
            advection: Advection::new(isa, case, selection, &groups, &mut scan),
            sources: Sources::new(isa, case, axis),
            dudt: (0..fields).map(|_| BatchedArray::zeros(groups.tile())).collect(),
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

    /// Does all that needs messages, for one group: it scans the fields, forms the fluxes, and scans those.
    pub async fn prepare(
        &mut self,
        time: f64,
        [fields, cross]: [&RefCell<State>; 2],
        group: Range<usize>,
        schedule: &Schedule,
    ) {
        self.scan.run(fields, group.clone()).await;
        self.diffusion.prepare(fields, group.clone()).await;
        let (lines, turn) = (&self.groups.lines, schedule.turn_for_fluxes(self.groups.lines.along).await);
        for batch in group.clone() {
            for points in self.groups.segments() {
                let at = Block { lines, time, fields: &fields.borrow(), batch, points };
                self.diffusion.find_fluxes(&at, &self.scan, &mut cross.borrow_mut(), &mut self.maxima);
            }
            turn.after(lines.vectors()).await;
        }
        drop(turn);
        self.diffusion.scan_fluxes(lines, Some((time, fields)), group.clone()).await;
        self.advection.prepare(fields, group).await;
    }

    /// Returns each field's du/dt on a segment of a tile of the group that was prepared.
    pub fn dudt(&mut self, time: f64, fields: &[BatchedArray], tile: Range<usize>, segment: Range<usize>) -> &State {
        let lines = &self.groups.lines;
        self.dudt.iter_mut().for_each(|dudt| dudt.renumber(tile.start));
        for at in tile.map(|batch| Block { lines, time, fields, batch, points: segment.clone() }) {
            for (field, dudt) in self.dudt.iter_mut().enumerate() {
                self.diffusion.divergence(
                    field,
                    at.batch,
                    segment.start,
                    &mut dudt.batch_mut(at.batch)[..segment.len()],
                );
            }
            self.advection.add_to(&mut self.dudt, &at, &self.scan, &mut self.maxima);
            self.sources.add_to(&mut self.dudt, &at);
        }
        &self.dudt
    }

    /// Scans the fluxes that the later axes have left in `cross`, on one group.
    pub async fn prepare_cross_fluxes(&mut self, cross: &RefCell<State>, group: Range<usize>) {
        self.diffusion.take_cross_fluxes(&cross.borrow(), group.clone());
        self.diffusion.scan_fluxes(&self.groups.lines, None, group).await;
    }

    /// Returns the divergence of a field's cross fluxes on a tile of the group that was prepared, if it has any.
    pub fn cross_divergence(&mut self, field: usize, tile: Range<usize>) -> Option<&BatchedArray> {
        if !self.diffusion.has_cross_fluxes(field) {
            return None;
        }
        let dudt = &mut self.dudt[field];
        dudt.renumber(tile.start);
        tile.for_each(|batch| self.diffusion.divergence(field, batch, 0, dudt.batch_mut(batch)));
        Some(dudt)
    }
}
