//! Warns when a field goes beyond a bound that its equation obeys, under any operator and any kind of step.

use super::contract::{Finding, Monitor, StepContext};
use crate::case::{Quadrature, Stepping, Variable};
use crate::equations::{InvariantLevels, Problem, locate};
use crate::expr::Graph;
use crate::text::{rounded, short};

const KIND: &str = "growth";
/// A field may pass a bound by this part of its range.
const TOLERATED: f64 = 0.01;
/// The equation is examined each time that a field sets a record by this part of its range.
const EXAMINED_EVERY: f64 = 0.002;
/// A field that is nearly uniform counts as having this part of its size as its range.
const LEAST_RANGE: f64 = 1e-3;

pub(super) struct Overshoot {
    /// A field's terms are compiled when they are first examined.
    fields: Vec<(Option<InvariantLevels>, [Record; 2])>,
}

/// The lowest or the highest that a field has been.
#[derive(Clone, Copy, Default)]
struct Record {
    value: f64,
    /// It had this value when the equation was last examined.
    examined: f64,
    /// It has crossed this level although nothing pushed it, and nothing pushes it back either if the flag is set.
    crossed: Option<(f64, bool)>,
}

impl Overshoot {
    pub fn new(problem: &Problem) -> Self {
        Self { fields: problem.case.fields.iter().map(|_| Default::default()).collect() }
    }
}

impl Monitor for Overshoot {
    fn at_start(&mut self, step: &mut StepContext) -> Option<Finding> {
        for ((_, records), bounds) in self.fields.iter_mut().zip(step.bounds.fields()) {
            *records = bounds.range().map(|value| Record { value, examined: value, crossed: None });
        }
        None
    }

    fn before_accepting(&mut self, step: &mut StepContext) -> Option<Finding> {
        let (problem, (start, before)) = (step.problem, step.before.filter(|_| !step.warnings.has_given(KIND))?);
        let moments = [(step.time, step.state), (0.5 * (start + step.time), step.state), (start, before)];
        for (field, ((levels, records), bounds)) in self.fields.iter_mut().zip(step.bounds.fields()).enumerate() {
            let [low, high] = [records[0].value.min(bounds.value.low()), records[1].value.max(bounds.value.high())];
            let range = (high - low).max(LEAST_RANGE * high.max(-low));
            for (direction, (record, now)) in records.iter_mut().zip([low, high]).enumerate() {
                let last = std::mem::replace(&mut record.value, now);
                if (now - record.examined).abs() <= EXAMINED_EVERY * range {
                    continue;
                }
                let levels = levels.get_or_insert_with(|| InvariantLevels::new(problem, field));
                let (ends, scale) =
                    ([std::mem::replace(&mut record.examined, now), now], range * [1.0, -1.0][direction]);
                // A level at which every term vanishes holds for good. Another holds while nothing pushes at the record.
                let is_still = |levels: &mut InvariantLevels, level: &f64| {
                    levels.pushes(problem, *level, scale, &moments) == [false; 2]
                };
                let known = record.crossed.filter(|crossed| crossed.1).map(|crossed| crossed.0);
                let still = known.filter(|level| is_still(levels, level)).or_else(|| {
                    (0..levels.candidates()).find_map(|number| {
                        levels.candidate(number, &problem.case, step.time, ends).filter(|level| is_still(levels, level))
                    })
                });
                let mut pushes = |level: f64| levels.pushes(problem, level, scale, &moments);
                record.crossed = match still {
                    Some(level) if record.crossed.is_none_or(|crossed| crossed.1) => Some((level, true)),
                    _ => (!pushes(last)[direction]).then(|| (record.crossed.map_or(last, |crossed| crossed.0), false)),
                };
                let tolerated = (TOLERATED * range).max(step.error_floors[field]);
                if let Some((bound, _)) = record.crossed.filter(|(bound, _)| (now - bound).abs() > tolerated) {
                    // A field's first values after zero are all error, and are soon outgrown. It is examined afresh.
                    if step.starts_at_zero[field] && (now - bound).abs() >= range && !step.has_landed {
                        *record = Record::default();
                        continue;
                    }
                    return Some(Finding::Lasting { kind: KIND, text: describe(step, field, [bound, now], range) });
                }
            }
        }
        None
    }
}

fn describe(step: &StepContext, field: usize, [bound, value]: [f64; 2], range: f64) -> String {
    let (case, mut graph) = (&step.problem.case, Graph::default());
    let id = graph.input(Variable::Field(field).slot());
    let place = locate(step.problem, (&graph, id), step.time, step.state, |other| other == value).unwrap_or_default();
    let remedy = match (case.scheme.is_local(), case.time.stepping) {
        (true, Stepping::Fixed(_)) => "use a shorter step, or give time.tolerance in its place",
        (true, Stepping::Tolerance(_)) => "use a smaller time.tolerance, or more cells",
        (false, Stepping::Fixed(_)) if case.scheme.quadrature == Quadrature::Linear => {
            "use scheme.operator = \"local\" with time.tolerance, or else scheme.quadrature = \"weno\", a shorter step or more cells"
        }
        (false, _) => "use scheme.operator = \"local\" with time.tolerance, or else more cells",
    };
    format!(
        "{} is {place}, although its equation keeps it {} {}; that is {}% of its range too far: {remedy}",
        case.fields[field].name,
        if value > bound { "below" } else { "above" },
        short(bound),
        rounded(100.0 * (value - bound).abs() / range, 2)
    )
}
