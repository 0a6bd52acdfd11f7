//! Walls: how each array is mirrored in them, and the values on those that have them.

use super::Scheme;
use super::budget::AxisChoice;
use super::phases::Update;
use crate::case::{Case, Variable, Wall};

use crate::model::{Block, Extremes, Frame, Sampler, State, wall_blocks};
use crate::parallel::Mirror;
use crate::simd::{Isa, LANES, Lanes};
use std::ops::Range;

/// For a field, for its flux, and for what the outer Q acts on; each by end.
///
/// A value makes the field odd about it and the flux even; an inflow makes the flux odd about it. A
/// fit then restores the terms that a mirror would break. No-flux walls go without, where they can:
/// they then conserve exactly, and the operator is symmetric.
pub(super) fn mirrors(case: &Case, index: usize, axis: usize) -> Option<[[Mirror; 2]; 3]> {
    let field = &case.fields[index];
    let walls = field.walls[axis].as_ref()?;
    let at_end = |end: usize| {
        let has_wall_flux = |other: &usize| {
            case.fields[*other].walls[axis].as_ref().is_some_and(|walls| !matches!(walls[end], Wall::NoFlux))
        };
        let has_slope = field.has_cross_terms()
            || !field.flux[axis].is_zero()
            || field.cross_diffusion.iter().any(|(other, _)| has_wall_flux(other));
        let (parity, degrees) = match walls[end] {
            Wall::Value(_) => (-1.0, [2, 1]),
            Wall::Inflow(_) => (1.0, [3, 2]),
            Wall::NoFlux => (1.0, [if has_slope { 3 } else { 0 }, 0]),
        };
        let degrees = if case.scheme.order == 1 { [degrees[0].min(1), 0] } else { degrees };
        [
            Mirror { parity, degree: degrees[0] },
            Mirror { parity: -parity, degree: degrees[1] },
            Mirror { parity, degree: 0 },
        ]
    };
    let [low, high] = [0, 1].map(at_end);
    Some([0, 1, 2].map(|array| [low[array], high[array]]))
}

/// The length over which a fit's weights fall by e, and its strength from 0 to 1. The figures are
/// from trials with layered and random diffusion, and keep clear of those that grew.
pub(super) fn fit_settings(choice: AxisChoice, spacing: f64, fits_a_slope: bool) -> [f64; 2] {
    // Narrow fits are the most accurate, but unstable where A differs much from place to place.
    let width = (1.3 + 0.73 * (choice.contrast / 2.5).ln()).clamp(1.3, 4.0) / choice.diffusion_alpha;
    let fade = |excess: f64| 1.0 / (1.0 + excess.powi(4));
    // To extrapolate against a flow that outruns diffusion is unstable too.
    let peclet = width.max(2.0 * spacing) * choice.speed_over_diffusion;
    [width, fade(0.5 * peclet) * if fits_a_slope { fade(choice.contrast / 30.0) } else { 1.0 }]
}

/// The nodes of one field on one wall that has a value.
pub(super) struct ValueWall {
    field: usize,
    side: [usize; 2],
    /// The value and its rate of change.
    formulas: Sampler,
}

impl ValueWall {
    /// At a corner, the wall that comes later decides.
    pub fn all(isa: Isa, case: &Case) -> Vec<Self> {
        let mut graph = case.graph.clone();
        let walls = case
            .fields
            .iter()
            .enumerate()
            .flat_map(|(index, field)| field.sides().map(move |(side, wall)| (index, side, wall)));
        let build = |(field, side, wall): (usize, _, &Wall)| {
            let Wall::Value(value) = wall else { return None };
            let rate = graph.derivative(value.id, Variable::Time.slot());
            Some(Self { field, side, formulas: Sampler::new(isa, &graph, &[value.id, rate]) })
        };
        walls.filter_map(build).collect()
    }

    /// Calls `visit(batch, point, lanes, [value, rate])` for each group of its nodes on this rank.
    fn for_each(&mut self, frame: &Frame, time: f64, mut visit: impl FnMut(usize, usize, Range<usize>, [Lanes; 2])) {
        for (block, lanes) in wall_blocks(frame, time, &[], self.side) {
            self.formulas.evaluate(&block);
            for (offset, point) in block.points.enumerate() {
                visit(block.batch, point, lanes.clone(), [0, 1].map(|formula| self.formulas.result(formula)[offset]));
            }
        }
    }

    /// Widens `range` by its values on this rank, if it is a wall of `field`.
    pub fn include_values(&mut self, isa: Isa, field: usize, frame: &Frame, time: f64, range: &mut Extremes) {
        if field == self.field {
            self.for_each(frame, time, |_, _, lanes, [value, _]| range.include(isa, &[value.only(lanes)]));
        }
    }

    /// Zeroes its nodes in the values of a block: they are not the integrator's to get right.
    pub fn blank(&self, field: usize, block: &Block, values: &mut [Lanes]) {
        let Some((batches, points, lanes)) = block.frame.wall(self.side).filter(|_| field == self.field) else {
            return;
        };
        for point in (points.start.max(block.points.start)..points.end.min(block.points.end))
            .filter(|_| batches.contains(&block.batch))
        {
            values[point - block.points.start].0[lanes.clone()].fill(0.0);
        }
    }
}

impl Scheme<'_> {
    /// Through the stages of a step, the nodes on a wall move at the rate of its value. Setting them
    /// to the value itself would not match the stages inside, and would lower the order.
    pub(super) fn advance_walls(&mut self, time: f64, input: &State, update: Update, out: &mut State) {
        for wall in &mut self.value_walls {
            let field = wall.field;
            wall.for_each(&self.frame, time, |batch, point, lanes, [_, rate]| {
                let others =
                    update.others.iter().copied().chain([(update.input, input)]).filter(|(weight, _)| *weight != 0.0);
                // √t has no finite slope at 0; the value is put right at the end of each step.
                let change = rate.0.map(|rate| if rate.is_finite() { update.rate * rate } else { 0.0 });
                let sum = others.fold(change, |sum, (weight, state)| {
                    let values = state[field].batch(batch)[point].0;
                    std::array::from_fn::<_, LANES, _>(|lane| sum[lane] + weight * values[lane])
                });
                out[field].batch_mut(batch)[point].0[lanes.clone()].copy_from_slice(&sum[lanes]);
            });
        }
    }

    /// Sets the nodes on walls to their values. Returns whether the case has any.
    pub fn impose_wall_values(&mut self, time: f64, state: &mut State) -> bool {
        for wall in &mut self.value_walls {
            let values = &mut state[wall.field];
            wall.for_each(&self.frame, time, |batch, point, lanes, [value, _]| {
                values.batch_mut(batch)[point].0[lanes.clone()].copy_from_slice(&value.0[lanes]);
            });
        }
        !self.value_walls.is_empty()
    }
}
