//! Says where on the grid a formula has gone wrong. Every rank must make each call.

use super::evaluator::Evaluator;
use super::problem::Problem;
use crate::case::{Variable, fields_in};
use crate::expr::{Graph, Id};
use crate::grid::State;
use crate::simd::{LANES, flat};
use crate::text::short;

/// A message gives the values of at most this many fields.
const MOST_FIELDS_NAMED: usize = 8;

/// Returns "VALUE at x = …, t = …, where u = …" for the first point of the grid at which a formula `offends`.
pub(crate) fn locate(
    problem: &Problem,
    (graph, formula): (&Graph, Id),
    time: f64,
    state: &State,
    offends: impl Fn(f64) -> bool,
) -> Option<String> {
    let mut evaluator = Evaluator::new(problem.isa, graph, &[formula]);
    let mut first: Option<(usize, f64, [usize; 3])> = None;
    for block in problem.blocks(time, state) {
        evaluator.evaluate(&block);
        let is_inside = |index: usize| block.fractions_inside().is_none_or(|fractions| flat(fractions)[index] > 0.0);
        for (index, &value) in
            flat(evaluator.result(0)).iter().enumerate().filter(|&(index, value)| is_inside(index) && offends(*value))
        {
            let (lane, point) = (index % LANES, block.points.start + index / LANES);
            let number = problem.lines.point_number(block.batch, lane, point);
            first = first.filter(|(least, ..)| *least <= number).or(Some((number, value, [block.batch, lane, point])));
        }
    }
    problem.world().earliest(first.map(|(number, value, [batch, lane, point])| {
        let mut text = format!("{} at {}, t = {}", short(value), problem.case.grid.describe(number), short(time));
        let fields = fields_in(graph, formula).into_iter().filter(|_| !graph.is_input(formula));
        for (position, field) in fields.take(MOST_FIELDS_NAMED).enumerate() {
            let (lead, name) = (if position == 0 { ", where" } else { "," }, &problem.case.fields[field].name);
            text += &format!("{lead} {name} = {}", short(state[field].get(batch, lane, point)));
        }
        (number, text)
    }))
}

/// Names the first field or term that is NaN or infinite somewhere. An initial state is named by its formulas.
pub(crate) fn find_non_finite(problem: &Problem, time: f64, state: &State, is_initial: bool) -> Option<String> {
    let (case, mut graph) = (&problem.case, problem.case.graph.clone());
    let values =
        case.sequence.initial.iter().chain(&case.sequence.algebraic).filter(|&&index| case.fields[index].is_named());
    let values = values.map(|&index| {
        let field = &case.fields[index];
        let name = match &field.algebraic {
            Some(algebraic) => algebraic.formula.to_string(),
            None if is_initial => field.initial.to_string(),
            None => field.name.clone(),
        };
        (graph.input(Variable::Field(index).slot()), name)
    });
    let mut suspects: Vec<(Id, String)> = values.collect();
    let terms = case.fields.iter().flat_map(|field| field.terms()).filter(|term| term.value.is_none());
    suspects.extend(terms.map(|term| (term.id, term.to_string())));
    suspects.into_iter().find_map(|(id, name)| {
        Some(format!("{name} is {}", locate(problem, (&graph, id), time, state, |value| !value.is_finite())?))
    })
}

/// Returns the message for a `finding` of [`find_non_finite`].
pub(crate) fn explain_non_finite(finding: Option<String>, time: f64) -> String {
    let finding = finding.unwrap_or_else(|| format!("the solution overflows after t = {}", short(time)));
    format!(
        "{finding}\nhelp: look there for a division by zero, an overflow, or a root or logarithm of a negative number; \
         guard a formula with max(…) or if(…)"
    )
}
