//! The one pass and the one reduction of each step, which find the global bounds.

use super::bounds::{AxisMaxima, FieldBounds, GlobalBounds, PER_FIELD, StageMaxima};
use super::walls::wall_zone;
use crate::case::{Case, Stepping};
use crate::equations::{Coefficients, Evaluator, Problem, Sign, WaveRates};
use crate::expr::{Graph, Id};
use crate::grid::{AXES, AXIS_PAIRS, BatchedArray, Block, MinMax, Side, State, Weighted, wall_blocks};
use crate::integrate::Norm;
use crate::simd::{BLOCK, LANES, Lanes, combine, flat, flat_mut};
use std::collections::BTreeMap;
use std::mem::offset_of;
use std::ops::Range;
use std::time::Instant;

pub(crate) struct BoundsReducer {
    /// These are the bounds of the state that steps start from.
    pub accepted: GlobalBounds,
    /// These are the bounds of the state that was reduced last.
    pub candidate: GlobalBounds,
    pub seconds: f64,
    pub signs: Vec<Sign>,
    /// This graph holds the signs and the stiffness.
    pub graph: Graph,
    pub stiffness: Id,
    problem: Problem,
    /// This holds what is known before the pass: the constants and the norms.
    pending: GlobalBounds,
    constants: GlobalBounds,
    evaluator: Evaluator,
    /// Each of the evaluator's formulas fills these entries.
    targets: Vec<Vec<usize>>,
    /// Each diffusion that varies between walls is also bounded beside them. Its formula is one of the evaluator's.
    zones: Vec<AtWall<usize>>,
    robin_coefficients: Vec<AtWall<Evaluator>>,
}

/// A formula that fills one entry from the points on or near a wall.
struct AtWall<F> {
    entry: usize,
    side: Side,
    formula: F,
}

/// The formulas to be bounded, each with its entry.
#[derive(Default)]
struct Wanted {
    everywhere: Vec<(usize, Id)>,
    near_walls: Vec<AtWall<Id>>,
    on_walls: Vec<AtWall<Id>>,
}

impl Wanted {
    fn add_field(&mut self, case: &Case, index: usize, coefficients: &mut Coefficients) {
        let (field, dimensions) = (&case.fields[index], case.grid.dimensions());
        let at = |offset: usize| index * PER_FIELD + offset / size_of::<MinMax>();
        if case.scheme.is_local() {
            // The local operator finds its own bounds. These show a coefficient that is negative or not finite.
            self.everywhere.push((at(offset_of!(FieldBounds, capacity)), field.capacity.id));
            for axis in 0..dimensions {
                self.everywhere.extend([
                    (at(offset_of!(FieldBounds, diffusion)) + axis, coefficients.diffusion_scale(index, axis)),
                    (at(offset_of!(FieldBounds, velocity)) + axis, field.velocity[axis].id),
                ]);
            }
            return;
        }
        for axis in 0..dimensions {
            self.everywhere.extend([
                (at(offset_of!(FieldBounds, diffusion)) + axis, coefficients.diffusion_scale(index, axis)),
                (at(offset_of!(FieldBounds, velocity)) + axis, field.velocity[axis].id),
                (at(offset_of!(FieldBounds, flux_speed)) + axis, coefficients.wave_speed(index, axis)),
            ]);
        }
        for (place, pair) in AXIS_PAIRS.into_iter().enumerate() {
            if field.has_cross_terms() && pair[1] < dimensions {
                self.everywhere
                    .push((at(offset_of!(FieldBounds, cross)) + place, coefficients.cross_size(field, pair)));
            }
        }
        if has_fixed_steps(case) {
            self.everywhere
                .push((at(offset_of!(FieldBounds, wave_speed_squared)), coefficients.wave_speed_squared(index)));
        }
        for (side @ [axis, end], _) in field.sides() {
            let (entry, formula) =
                (at(offset_of!(FieldBounds, near_walls)) + 2 * axis + end, coefficients.diffusion_scale(index, axis));
            self.near_walls.push(AtWall { entry, side, formula });
            let entry = at(offset_of!(FieldBounds, robin_coefficient)) + 2 * axis + end;
            let formula = coefficients.robin_coefficient(index, axis, end);
            match coefficients.graph.value(formula) {
                Some(_) => self.everywhere.push((entry, formula)),
                None => self.on_walls.push(AtWall { entry, side, formula }),
            }
        }
    }
}

/// With a tolerance, the control of the error keeps the drift and the waves of cross-diffusion stable.
fn has_fixed_steps(case: &Case) -> bool {
    matches!(case.time.stepping, Stepping::Fixed(_))
}

impl BoundsReducer {
    pub fn new(problem: &Problem) -> Self {
        let (case, isa) = (&*problem.case, problem.isa);
        let (mut coefficients, mut wanted) = (Coefficients::new(case), Wanted::default());
        let (named, evolving) = (case.named().len(), case.evolving().len());
        (0..evolving).for_each(|field| wanted.add_field(case, field, &mut coefficients));
        let waves = WaveRates::new(case, &mut coefficients.graph);
        let grid_rates = offset_of!(FieldBounds, grid_rates) / size_of::<MinMax>();
        wanted.everywhere.extend((grid_rates..).zip([waves.spectral_radius, waves.crossing_rate]));
        let signs: Vec<Sign> = (0..evolving).flat_map(|field| coefficients.signs(field)).collect();
        let couplings = case.couplings().filter(|_| has_fixed_steps(case));
        let drifts: Vec<Id> =
            couplings.map(|(field, _, coupling)| coefficients.cross_diffusion_drift(field, coupling)).collect();
        let mut divisors = case.graph.divisors(&case.fields.iter().map(|field| field.source.id).collect::<Vec<Id>>());
        divisors.retain(|&id| coefficients.reads_a_field(id));
        let (first, mut stiffness, mut graph) =
            (case.fields.len() * PER_FIELD + 1, coefficients.stiffness(), coefficients.graph);
        if !graph.is_zero(waves.growth_rate) {
            stiffness = graph.combine("a + b", &[stiffness, waves.growth_rate]);
        }
        let entries = vec![MinMax::EMPTY; first + 1 + signs.len() + drifts.len() + divisors.len()];
        let mut constants = GlobalBounds {
            fields: case.fields.len(),
            named,
            evolving,
            signs: signs.len(),
            drifts: drifts.len(),
            entries,
        };
        let shared = [stiffness].into_iter().chain(signs.iter().map(|sign| sign.id)).chain(drifts).chain(divisors);

        let mut varying = BTreeMap::<Id, Vec<usize>>::new();
        for (entry, id) in wanted.everywhere.into_iter().chain((first..).zip(shared)) {
            match graph.value(id) {
                Some(value) => constants.entries[entry].include(isa, &[Lanes::splat(value)]),
                None => varying.entry(id).or_default().push(entry),
            }
        }
        let (formulas, targets): (Vec<Id>, _) = varying.into_iter().unzip();
        let [accepted, candidate, pending] = std::array::from_fn(|_| constants.clone());
        let in_list = |AtWall { entry, side, formula }| {
            Some(AtWall { entry, side, formula: formulas.binary_search(&formula).ok()? })
        };
        let compiled =
            |AtWall { entry, side, formula }| AtWall { entry, side, formula: Evaluator::new(isa, &graph, &[formula]) };
        Self {
            evaluator: Evaluator::repeated(isa, &graph, &formulas),
            zones: wanted.near_walls.into_iter().filter_map(in_list).collect(),
            robin_coefficients: wanted.on_walls.into_iter().map(compiled).collect(),
            problem: problem.clone(),
            seconds: 0.0,
            accepted,
            candidate,
            pending,
            constants,
            targets,
            signs,
            graph,
            stiffness,
        }
    }

    /// Has the next reduction report the size of Σ weight·state, times the `magnifiers` of those fields that have any.
    /// Nodes that a wall prescribes do not count.
    pub fn measure(&mut self, norm: Norm, terms: &[Weighted], magnifiers: &[Option<BatchedArray>]) {
        let (clock, problem, mut sum) = (Instant::now(), &self.problem, [Lanes::ZERO; BLOCK]);
        for (index, field) in self.pending.fields_mut().iter_mut().enumerate().take(problem.case.evolving().len()) {
            for block in problem.blocks(0.0, &[]) {
                let sum = &mut sum[..block.points.len()];
                let parts = terms
                    .iter()
                    .map(|(weight, state)| (*weight, &state[index].batch(block.batch)[block.points.clone()]));
                combine(problem.isa, 0.0, sum, parts);
                if let Some(Some(magnifiers)) = magnifiers.get(index) {
                    let magnifiers = flat(&magnifiers.batch(block.batch)[block.points.clone()]);
                    flat_mut(sum).iter_mut().zip(magnifiers).for_each(|(value, magnifier)| *value *= magnifier);
                }
                problem.zero_dirichlet_nodes(index, &block, sum);
                field.norms[norm as usize].include(problem.isa, sum);
            }
        }
        self.seconds += clock.elapsed().as_secs_f64();
    }

    /// Forgets what has been measured since the last reduction.
    pub fn discard_norms(&mut self) {
        self.pending.entries.copy_from_slice(&self.constants.entries);
    }

    /// Has the next reduction report the greatest of the ranks' rates, for each field.
    pub fn note_grid_rates(&mut self, rates: &[[f64; 2]]) {
        for (field, rates) in self.pending.fields_mut().iter_mut().zip(rates) {
            field.grid_rates.iter_mut().zip(rates).for_each(|(range, &rate)| range.raise(rate));
        }
    }

    /// Has the next reduction report a stiffness of at least this rate.
    pub fn note_stiffness(&mut self, rate: f64) {
        self.pending.entries[self.pending.fields * PER_FIELD + 1].raise(rate);
    }

    /// Finds the `candidate` bounds, and empties `maxima`. The `flag` rides along. Every rank must call this.
    pub fn reduce(&mut self, time: f64, state: &State, maxima: &mut [StageMaxima], flag: f64) {
        let (clock, isa) = (Instant::now(), self.problem.isa);
        let Self { problem, candidate, pending, constants, evaluator, targets, zones, robin_coefficients, .. } = self;
        std::mem::swap(candidate, pending);
        pending.entries.copy_from_slice(&constants.entries);
        for (field, maxima) in candidate.fields_mut().iter_mut().zip(maxima) {
            field.stage_maxima = std::mem::replace(maxima, [[AxisMaxima::EMPTY; AXES]; 2]);
        }
        let mut spare = [Lanes::ZERO; BLOCK];
        for block in problem.blocks(time, state) {
            for (field, values) in candidate.fields_mut().iter_mut().zip(state) {
                field
                    .value
                    .include(isa, block.inside_only(&values.batch(block.batch)[block.points.clone()], &mut spare));
            }
            evaluator.evaluate(&block);
            for (formula, entries) in targets.iter().enumerate() {
                candidate.entries[entries[0]].include(isa, evaluator.result(formula));
            }
            for &AtWall { entry, side, formula } in zones.iter() {
                let values = in_wall_zone(&block, side, evaluator.result(formula), &mut spare);
                candidate.entries[entry].include(isa, values);
            }
        }
        for AtWall { entry, side, formula } in robin_coefficients {
            for (block, lanes) in wall_blocks(&problem.lines, time, state, *side) {
                formula.evaluate(&block);
                formula
                    .result(0)
                    .iter()
                    .for_each(|values| candidate.entries[*entry].include(isa, &[values.only(lanes.clone())]));
            }
        }
        for entries in targets.iter() {
            let range = candidate.entries[entries[0]];
            entries[1..].iter().for_each(|&entry| candidate.entries[entry].merge(range));
        }
        candidate.entries[candidate.fields * PER_FIELD].include(isa, &[Lanes::splat(flag)]);
        problem.world().all_reduce_max(bytemuck::cast_slice_mut(&mut candidate.entries));
        self.seconds += clock.elapsed().as_secs_f64();
    }

    /// Makes the state that was reduced last the one that steps start from.
    pub fn accept(&mut self) {
        self.accepted.entries.copy_from_slice(&self.candidate.entries);
    }
}

/// Returns those of a block's `values` that lie in the zone beside a wall. Where that ends among the lanes, it takes the
/// `spare` room.
fn in_wall_zone<'v>(
    block: &Block,
    [axis, end]: Side,
    values: &'v [Lanes],
    spare: &'v mut [Lanes; BLOCK],
) -> &'v [Lanes] {
    let (lines, points) = (block.lines, block.lines.grid.axis(axis).points());
    let width = wall_zone(lines.grid.axis(axis)).min(points);
    let zone = [0..width, points - width..points][end].clone();
    if axis != lines.along {
        let is_within = |&lane: &usize| zone.contains(&lines.indices(block.batch, lane, 0)[axis]);
        let Some(first) = (0..LANES).find(is_within) else { return &[] };
        let lanes = first..(first..LANES).find(|lane| !is_within(lane)).unwrap_or(LANES);
        if lanes.len() == LANES {
            return values;
        }
        spare.iter_mut().zip(values).for_each(|(spare, values)| *spare = values.only(lanes.clone()));
        return &spare[..values.len()];
    }
    if lines.is_folded() {
        return in_zone_of_folded_line(block, zone, values, spare);
    }
    let within = |point: usize| point.saturating_sub(lines.points.start + block.points.start).min(values.len());
    &values[within(zone.start)..within(zone.end)]
}

fn in_zone_of_folded_line<'v>(
    block: &Block,
    zone: Range<usize>,
    values: &'v [Lanes],
    spare: &'v mut [Lanes; BLOCK],
) -> &'v [Lanes] {
    let index = |place: usize| block.lines.indices(0, place % LANES, block.points.start + place / LANES)[0];
    let (first, last) = (index(0), index(values.len() * LANES - 1));
    if last < zone.start || first >= zone.end {
        return &[];
    }
    if zone.contains(&first) && zone.contains(&last) {
        return values;
    }
    let mut count = 0usize;
    for (_, &value) in flat(values).iter().enumerate().filter(|(place, _)| zone.contains(&index(*place))) {
        // Each value fills the rest of its vector.
        flat_mut(spare)[count..(count + 1).next_multiple_of(LANES)].fill(value);
        count += 1;
    }
    &spare[..count.div_ceil(LANES)]
}
