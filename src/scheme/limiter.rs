//! Keeps a field within the bounds that its equation cannot cross, and keeps its integral.
//!
//! A level b is a lower bound if, with u = b, nothing pushes the field down: the source and the
//! inflows are not negative, the flux is uniform and does not press on a wall, and cross-diffusion
//! vanishes. What is clipped is given back where the step has changed the field.

use super::Scheme;
use crate::case::{Case, Field, Variable, Wall};
use crate::expr::{BLOCK, Id};
use crate::model::{Extremes, Integral, Sampler, State, blocks};
use crate::simd::{Isa, Lanes, dispatch, flat, flat_mut};

/// What must hold of a term at a bound.
#[derive(Clone, Copy)]
enum Condition {
    PushesInwards,
    IsUniform,
    Vanishes,
}

impl Condition {
    /// Of a term whose values at a lower or an upper bound span `seen`.
    fn holds(self, seen: Extremes, is_lower: bool) -> bool {
        seen.is_finite()
            && match self {
                Self::PushesInwards if is_lower => seen.low() >= 0.0,
                Self::PushesInwards => seen.high() <= 0.0,
                Self::IsUniform => seen.low() == seen.high(),
                Self::Vanishes => seen.magnitude() == 0.0,
            }
    }
}

pub(super) struct Limiter {
    conditions: Vec<Condition>,
    terms: Sampler,
    /// Of the wall values, then of each term at each of the three levels that may be bounds.
    seen: Vec<Extremes>,
    /// Whether only a uniform velocity moves it. WENO's upwind derivatives do not conserve.
    keeps_its_integral: bool,
}

impl Limiter {
    pub fn new(isa: Isa, case: &Case, field: &Field) -> Self {
        let mut terms: Vec<(Id, Condition)> = vec![(field.source.id, Condition::PushesInwards)];
        terms.extend(field.cross_diffusion.iter().map(|(_, coupling)| (coupling.id, Condition::Vanishes)));
        for (flux, walls) in field.flux.iter().zip(&field.walls) {
            let is_open = walls.iter().flatten().all(|wall| matches!(wall, Wall::Value(_)));
            terms.push((flux.id, if is_open { Condition::IsUniform } else { Condition::Vanishes }));
        }
        for (_, wall) in field.sides() {
            if let Wall::Inflow(inflow) = wall {
                terms.push((inflow.id, Condition::PushesInwards));
            }
        }
        let (formulas, conditions): (Vec<Id>, Vec<Condition>) =
            terms.into_iter().filter(|(id, _)| !case.graph.is_zero(*id)).unzip();
        let is_uniform = |id: Id| case.graph.inputs(&[id]).iter().all(|&slot| slot == Variable::Time.slot());
        let moves_whole = field
            .velocity
            .iter()
            .zip(&field.walls)
            .all(|(v, walls)| v.is_zero() || (walls.is_none() && is_uniform(v.id)));
        Self {
            terms: Sampler::new(isa, &case.graph, &formulas),
            seen: vec![Extremes::EMPTY; 1 + 3 * conditions.len()],
            keeps_its_integral: field.is_bounded() && moves_whole && field.velocity.iter().any(|v| !v.is_zero()),
            conditions,
        }
    }
}

impl Scheme<'_> {
    /// Collective. `ranges` holds all that each field has been. Returns whether anything changed.
    pub fn limit(&mut self, times: [f64; 2], ranges: &[[f64; 2]], before: &State, after: &mut State) -> bool {
        let mut has_changed = false;
        for (field, &range) in ranges.iter().enumerate().take(self.limiters.len()) {
            let bounds = self.bounds(field, range, [(times[0], before), (times[1], after)]);
            has_changed |= self.clip(field, bounds, before, after);
        }
        self.impose_wall_values(times[1], after);
        has_changed
    }

    /// The tightest of the field's own range and 0 that hold at both ends of the step.
    fn bounds(&mut self, field: usize, [low, high]: [f64; 2], moments: [(f64, &State); 2]) -> [f64; 2] {
        let (isa, Limiter { conditions, terms, seen, .. }) = (self.isa, &mut self.limiters[field]);
        seen.fill(Extremes::EMPTY);
        self.value_walls
            .iter_mut()
            .for_each(|wall| wall.include_values(field, &self.frame, moments[1].0, &mut seen[0]));
        self.world.maximise(bytemuck::cast_slice_mut(&mut seen[..1]));
        let levels = [low.min(seen[0].low()), 0.0, high.max(seen[0].high())];
        let mut holds = [true, levels[0] >= 0.0, true];
        for (time, state) in moments.into_iter().filter(|_| !conditions.is_empty()) {
            seen.fill(Extremes::EMPTY);
            for (level, seen) in levels.into_iter().zip(seen[1..].chunks_exact_mut(conditions.len())) {
                for block in blocks(&self.frame, time, state, 0..self.frame.batches()) {
                    terms.evaluate_with(&block, Some((field, level)));
                    seen.iter_mut().enumerate().for_each(|(term, seen)| seen.include(isa, terms.result(term)));
                }
            }
            self.world.maximise(bytemuck::cast_slice_mut(seen));
            for (level, seen) in seen[1..].chunks_exact(conditions.len()).enumerate() {
                let is_lower = level < 2;
                holds[level] &= conditions.iter().zip(seen).all(|(condition, &seen)| condition.holds(seen, is_lower));
            }
        }
        let lowest = (0..2).find(|&level| holds[level]).map_or(f64::NEG_INFINITY, |level| levels[level]);
        [lowest, if holds[2] { levels[2] } else { f64::INFINITY }]
    }

    fn clip(&mut self, field: usize, [low, high]: [f64; 2], before: &State, after: &mut State) -> bool {
        let (isa, frame, keeps) = (self.isa, &self.frame, self.limiters[field].keeps_its_integral);
        let (mut integrals, mut values) = ([Integral::default(); 5], [[Lanes::ZERO; BLOCK]; 5]);
        for block in blocks(frame, 0.0, &[], 0..frame.batches()) {
            let [old, new] =
                [&before[field], &after[field]].map(|lines| flat(&lines.batch(block.batch)[block.points.clone()]));
            let [added, first_falls, more_falls, first_rises, more_rises] =
                values.each_mut().map(|values| &mut flat_mut(values)[..old.len()]);
            dispatch!(isa, _ops => for i in 0..old.len() {
                let (clipped, change) = (new[i].clamp(low, high), new[i] - old[i]);
                added[i] = clipped - if keeps { old[i] } else { new[i] };
                [first_falls[i], more_falls[i]] = leeway(change, clipped - low);
                [first_rises[i], more_rises[i]] = leeway(change, high - clipped);
            });
            for (integral, values) in integrals.iter_mut().zip(&mut values) {
                let values = &mut values[..block.points.len()];
                self.value_walls.iter().for_each(|wall| wall.blank(field, &block, values));
                integral.add(isa, &block, values);
            }
        }
        let mut totals = integrals.map(|integral| integral.value(frame));
        self.world.add_up(&mut totals);
        let added = totals[0];
        if added == 0.0 || !added.is_finite() {
            return false;
        }
        let (bound, first, more) = if added > 0.0 { (low, totals[1], totals[2]) } else { (high, totals[3], totals[4]) };
        let fraction =
            |wanted: f64, total: f64| if total > 0.0 { (wanted / total).clamp(0.0, 1.0) * added.signum() } else { 0.0 };
        let fractions = [fraction(added.abs(), first), fraction(added.abs() - first, more)];
        for batch in 0..frame.batches() {
            let points = flat_mut(after[field].batch_mut(batch)).iter_mut().zip(flat(before[field].batch(batch)));
            dispatch!(isa, _ops => for (new, &old) in points {
                let clipped = new.clamp(low, high);
                let [first, more] = leeway(*new - old, (clipped - bound).abs());
                *new = (clipped - fractions[0] * first - fractions[1] * more).clamp(low, high);
            });
        }
        true
    }
}

/// How far a point may move towards a bound: no further than the step has moved it. The first
/// part, which is used first, favours the ripples that have just left the bound.
#[inline(always)]
fn leeway(change: f64, room: f64) -> [f64; 2] {
    let most = change.abs().min(room);
    let first = most * (most / (room + f64::MIN_POSITIVE)).powi(2);
    [first, most - first]
}
