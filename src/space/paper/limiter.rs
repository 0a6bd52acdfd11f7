//! Keeps a field within the bounds that its equation cannot cross, and keeps its integral.
//!
//! A level b is a lower bound if, with u = b, nothing pushes the field down: the source and the
//! inflows are not negative, the flux is uniform and does not press on a wall, and cross-diffusion
//! vanishes. What is clipped is given back where the step has changed the field.

use crate::case::{Boundary, Case, Field, Variable};
use crate::equations::{Evaluator, Problem};
use crate::expr::Id;
use crate::grid::{Integral, MinMax, State};
use crate::line::{WINDOW, WindowRanges};
use crate::simd::{BLOCK, Isa, Lanes, dispatch, flat, flat_mut};
use crate::space::dirichlet::DirichletNodes;

/// What must hold of a term at a bound.
#[derive(Clone, Copy)]
enum Condition {
    PushesInwards,
    IsUniform,
    Vanishes,
}

impl Condition {
    /// The term's values at a lower or an upper bound span `seen`.
    fn holds(self, seen: MinMax, is_lower: bool) -> bool {
        seen.is_finite()
            && match self {
                Self::PushesInwards if is_lower => seen.low() >= 0.0,
                Self::PushesInwards => seen.high() <= 0.0,
                Self::IsUniform => seen.low() == seen.high(),
                Self::Vanishes => seen.magnitude() == 0.0,
            }
    }
}

/// What one field's equation does at a bound.
struct FieldLimiter {
    conditions: Vec<Condition>,
    terms: Evaluator,
    /// These are the ranges of each term at each of the three levels that may be bounds.
    seen: Vec<MinMax>,
    /// Only a uniform velocity moves it. WENO's upwind derivatives do not conserve.
    keeps_its_integral: bool,
}

impl FieldLimiter {
    fn new(isa: Isa, case: &Case, field: &Field) -> Self {
        let mut terms: Vec<(Id, Condition)> = vec![(field.source.id, Condition::PushesInwards)];
        terms.extend(field.cross_diffusion.iter().map(|(_, coupling)| (coupling.id, Condition::Vanishes)));
        for (flux, walls) in field.flux.iter().zip(&field.walls) {
            let is_open = walls.iter().flatten().all(|wall| matches!(wall, Boundary::Dirichlet(_)));
            terms.push((flux.id, if is_open { Condition::IsUniform } else { Condition::Vanishes }));
        }
        for (_, wall) in field.sides() {
            if let Boundary::Flux(inflow) = wall {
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
            terms: Evaluator::new(isa, &case.graph, &formulas),
            seen: vec![MinMax::EMPTY; 3 * conditions.len()],
            keeps_its_integral: field.is_bounded() && moves_whole && field.velocity.iter().any(|v| !v.is_zero()),
            conditions,
        }
    }
}

pub(super) struct Limiter {
    problem: Problem,
    fields: Vec<FieldLimiter>,
}

impl Limiter {
    pub fn new(problem: &Problem) -> Self {
        let fields = problem.case.fields.iter().map(|field| FieldLimiter::new(problem.isa, &problem.case, field));
        Self { problem: problem.clone(), fields: fields.collect() }
    }

    /// Widens each field's range by as much as a smooth peak may rise between two points. Every rank must call this.
    pub fn allow_for_peaks(&self, state: &State, ranges: &mut [[f64; 2]]) {
        /// A parabola rises by an eighth of its second difference, and this leaves a margin.
        const RISE: f64 = 0.15;
        let mut windows = WindowRanges::new(&self.problem.ranks, self.problem.isa, state.len());
        let peaks = windows.reduce(state, |line, peaks| {
            for (peak, w) in peaks.iter_mut().zip(line.windows(WINDOW)) {
                *peak = Lanes(std::array::from_fn(|lane| {
                    let [a, b, c] = [0, 1, 2].map(|i| w[i].0[lane] - 2.0 * w[i + 1].0[lane] + w[i + 2].0[lane]);
                    w[2].0[lane] - RISE * (a.min(b).min(c).max(0.0) + a.max(b).max(c).min(0.0))
                }));
            }
        });
        for ([low, high], axes) in ranges.iter_mut().zip(peaks) {
            *low += axes.iter().map(|axis| (axis.low() - *low).min(0.0)).sum::<f64>();
            *high += axes.iter().map(|axis| (axis.high() - *high).max(0.0)).sum::<f64>();
        }
    }

    /// Limits the state `after` a step, and returns whether anything changed. `ranges` holds all that each field has
    /// been. Every rank must call this.
    pub fn limit(
        &mut self,
        walls: &mut DirichletNodes,
        times: [f64; 2],
        ranges: &[[f64; 2]],
        before: &State,
        after: &mut State,
    ) -> bool {
        let mut has_changed = false;
        for (field, &range) in ranges.iter().enumerate() {
            let bounds =
                self.bounds(field, range, walls.range(field, times[1]), [(times[0], before), (times[1], after)]);
            has_changed |= self.clip(field, bounds, before, after);
        }
        walls.impose(times[1], after);
        has_changed
    }

    /// Returns the tightest of the field's own range and 0 that hold at both ends of the step.
    fn bounds(
        &mut self,
        field: usize,
        [low, high]: [f64; 2],
        mut on_walls: MinMax,
        moments: [(f64, &State); 2],
    ) -> [f64; 2] {
        let (isa, FieldLimiter { conditions, terms, seen, .. }) = (self.problem.isa, &mut self.fields[field]);
        self.problem.world().all_reduce_max(bytemuck::cast_slice_mut(std::slice::from_mut(&mut on_walls)));
        let levels = [low.min(on_walls.low()), 0.0, high.max(on_walls.high())];
        let mut holds = [true, levels[0] >= 0.0, true];
        for (time, state) in moments.into_iter().filter(|_| !conditions.is_empty()) {
            seen.fill(MinMax::EMPTY);
            for (level, seen) in levels.into_iter().zip(seen.chunks_exact_mut(conditions.len())) {
                for block in self.problem.blocks(time, state) {
                    terms.evaluate_with(&block, Some((field, level)));
                    seen.iter_mut().enumerate().for_each(|(term, seen)| seen.include(isa, terms.result(term)));
                }
            }
            self.problem.world().all_reduce_max(bytemuck::cast_slice_mut(seen));
            for (level, seen) in seen.chunks_exact(conditions.len()).enumerate() {
                let is_lower = level < 2;
                holds[level] &= conditions.iter().zip(seen).all(|(condition, &seen)| condition.holds(seen, is_lower));
            }
        }
        let lowest = (0..2).find(|&level| holds[level]).map_or(f64::NEG_INFINITY, |level| levels[level]);
        [lowest, if holds[2] { levels[2] } else { f64::INFINITY }]
    }

    fn clip(&mut self, field: usize, [low, high]: [f64; 2], before: &State, after: &mut State) -> bool {
        let (isa, lines, keeps) = (self.problem.isa, &self.problem.lines, self.fields[field].keeps_its_integral);
        let (mut integrals, mut values) = ([Integral::default(); 5], [[Lanes::ZERO; BLOCK]; 5]);
        for block in self.problem.blocks(0.0, &[]) {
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
                self.problem.zero_dirichlet_nodes(field, &block, values);
                integral.add(isa, &block, values);
            }
        }
        let mut totals = integrals.map(|integral| integral.value());
        self.problem.world().all_reduce_sum(&mut totals);
        let added = totals[0];
        if added == 0.0 || !added.is_finite() {
            return false;
        }
        let (bound, first, more) = if added > 0.0 { (low, totals[1], totals[2]) } else { (high, totals[3], totals[4]) };
        let fraction =
            |wanted: f64, total: f64| if total > 0.0 { (wanted / total).clamp(0.0, 1.0) * added.signum() } else { 0.0 };
        let fractions = [fraction(added.abs(), first), fraction(added.abs() - first, more)];
        for batch in 0..lines.batches() {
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

/// Returns how far a point may move towards a bound, which is no further than the step has moved it. The first
/// part, which is used first, favours the ripples that have just left the bound.
#[inline(always)]
fn leeway(change: f64, room: f64) -> [f64; 2] {
    let most = change.abs().min(room);
    let first = most * (most / (room + f64::MIN_POSITIVE)).powi(2);
    [first, most - first]
}
