//! Finds whether a level bounds a field: where the field reaches it, nothing in the equation pushes it further.

use super::evaluator::Evaluator;
use super::problem::Problem;
use crate::case::{Boundary, Case, Variable};
use crate::expr::Interpreter;
use crate::grid::{AXES, Geometry, MinMax, Side, State, wall_blocks};
use crate::simd::{LANES, Lanes};

/// A term counts as 0 at a level if it is below this part of its size a `scale` away.
const ROUNDING: f64 = 1e-9;
/// Terms often vanish at these levels without changing sign.
const ROUND_LEVELS: [f64; 2] = [0.0, 1.0];

pub(crate) struct InvariantLevels {
    field: usize,
    /// Each term acts inside, or on a wall. It pushes the way of its sign, or else both ways unless it is 0.
    terms: Vec<Term>,
    /// A prescribed value varies along the surface, so its range is not known.
    is_unknown: bool,
    /// These are the ranges of each term at a level and near it.
    ranges: Vec<[MinMax; 2]>,
}

struct Term {
    /// This evaluates it at one place.
    probe: Interpreter,
    evaluator: Evaluator,
    side: Option<Side>,
    has_a_direction: bool,
}

impl InvariantLevels {
    pub fn new(problem: &Problem, index: usize) -> Self {
        let (case, field): (&Case, _) = (&problem.case, &problem.case.fields[index]);
        let (mut graph, own) = (case.graph.clone(), Variable::Field(index));
        let (level, zero) = (graph.input(own.slot()), graph.constant(0.0));
        let is_straight = case.inside.is_none() && case.grid.geometry == Geometry::Cartesian;
        let is_uniform = |axis: usize| {
            is_straight && !field.flux[axis].reads(&case.graph, |variable| ![own, Variable::Time].contains(&variable))
        };
        let mut terms = vec![(field.source.id, None, true)];
        terms.extend(
            (0..field.flux.len()).filter(|&axis| !is_uniform(axis)).map(|axis| (field.flux[axis].id, None, false)),
        );
        terms.extend(field.cross_diffusion.iter().map(|(_, coupling)| (coupling.id, None, false)));
        for (side, boundary) in field.sides().map(|(side, wall)| (Some(side), wall)).chain([(None, &field.surface)]) {
            let given = boundary.formula().map_or(zero, |formula| formula.id);
            let push = match (boundary, side) {
                (Boundary::Dirichlet(_), _) => graph.combine("a - b", &[given, level]),
                (Boundary::Gradient(_), _) | (_, None) => given,
                (_, Some([axis, end])) => graph.combine(["a - b", "a + b"][end], &[given, field.flux[axis].id]),
            };
            terms.push((push, side, true));
        }
        let term = |(formula, side, has_a_direction)| Term {
            probe: Interpreter::new(problem.isa, &graph, &[formula]),
            evaluator: Evaluator::new(problem.isa, &graph, &[formula]),
            side,
            has_a_direction,
        };
        let terms: Vec<Term> = terms.into_iter().filter(|term| !graph.is_zero(term.0)).map(term).collect();
        let is_unknown =
            matches!(&field.surface, Boundary::Dirichlet(value) if value.reads(&graph, Variable::is_position));
        Self { field: index, ranges: vec![[MinMax::EMPTY; 2]; terms.len()], terms, is_unknown }
    }

    /// Tells whether any term pushes the field down at a level, and whether any pushes it up. It looks at each of the
    /// `moments`, with the other fields as they are there. Every rank must call this.
    pub fn pushes(&mut self, problem: &Problem, level: f64, scale: f64, moments: &[(f64, &State)]) -> [bool; 2] {
        let ranges = &mut self.ranges;
        ranges.fill([MinMax::EMPTY; 2]);
        for (term, ranges) in self.terms.iter_mut().zip(ranges.iter_mut()) {
            for (index, &(time, state)) in moments.iter().enumerate() {
                let inside = term.side.is_none().then(|| problem.blocks(time, state)).into_iter().flatten();
                let on_the_wall = term.side.into_iter().flat_map(|side| wall_blocks(&problem.lines, time, state, side));
                for (block, lanes) in inside.map(|block| (block, 0..LANES)).chain(on_the_wall) {
                    for (range, level) in
                        ranges.iter_mut().zip([level, level + scale]).take(if index == 0 { 2 } else { 1 })
                    {
                        term.evaluator.evaluate_with(&block, Some((self.field, level)));
                        match term.side {
                            None => range.include(problem.isa, term.evaluator.result(0)),
                            Some(_) => term
                                .evaluator
                                .result(0)
                                .iter()
                                .for_each(|values| range.include(problem.isa, &[values.only(lanes.clone())])),
                        }
                    }
                }
            }
        }
        if !ranges.is_empty() {
            problem.world().all_reduce_max(bytemuck::cast_slice_mut(ranges));
        }
        let pushes = |direction: usize| {
            self.terms.iter().zip(&self.ranges).any(|(term, [at_level, nearby])| {
                let push = if term.has_a_direction {
                    [-at_level.low(), at_level.high()][direction]
                } else {
                    at_level.magnitude()
                };
                !at_level.is_finite() || push > ROUNDING * nearby.magnitude().min(f64::MAX)
            })
        };
        [0, 1].map(|direction| self.is_unknown || pushes(direction))
    }

    /// Returns how many levels [`Self::candidate`] can be asked for.
    pub fn candidates(&self) -> usize {
        ROUND_LEVELS.len() + self.terms.len()
    }

    /// Returns a level between two `ends` at which every term may vanish: 0, 1, or where one term changes sign.
    pub fn candidate(&mut self, number: usize, case: &Case, time: f64, ends: [f64; 2]) -> Option<f64> {
        /// The terms are tried this part of the way along each axis, and with this value for each other input.
        const SOMEWHERE: f64 = 0.382;
        let Some(term) = number.checked_sub(ROUND_LEVELS.len()).map(|term| &mut self.terms[term]) else {
            return Some(ROUND_LEVELS[number]).filter(|level| (level - ends[0]) * (level - ends[1]) <= 0.0);
        };
        let place: [_; AXES] = std::array::from_fn(|axis| {
            [Lanes::splat(case.grid.axis(axis).low + SOMEWHERE * case.grid.axis(axis).length())]
        });
        let mut is_positive = |level: f64| {
            let [level, time, other] = [level, time, SOMEWHERE].map(|value| [Lanes::splat(value)]);
            term.probe.run(1, &|slot| match Variable::in_slot(slot) {
                Variable::Field(field) if field == self.field => &level,
                Variable::Coordinate(axis) => &place[axis],
                Variable::Time => &time,
                _ => &other,
            });
            term.probe.result(0)[0].0[0] > 0.0
        };
        let [first, last] = ends.map(&mut is_positive);
        let halve = |[a, b]: [f64; 2], _| {
            if is_positive(0.5 * (a + b)) == first { [0.5 * (a + b), b] } else { [a, 0.5 * (a + b)] }
        };
        (last != first).then(|| (0..f64::MANTISSA_DIGITS).fold(ends, halve)[0])
    }
}
