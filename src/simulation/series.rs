//! Evaluates the series of `[output.series]` on the present fields.

use super::system::System;
use crate::case::{Quantity, Reduction, Rule, Variable};
use crate::equations::{Evaluator, Interpolant, Problem};
use crate::error::{Error, Result};
use crate::expr::sample;
use crate::grid::{Integral, MinMax};
use crate::space::CutVolumes;
use crate::text::short;

pub(super) struct SeriesEvaluator {
    /// Each quantity may have its formula, and the weights of its point.
    quantities: Vec<(Option<Evaluator>, Option<Interpolant>)>,
    /// Each that is the integral of a formula with jumps has these.
    cuts: Vec<Option<CutVolumes>>,
}

impl SeriesEvaluator {
    /// Every rank must call this.
    pub fn new(problem: &Problem) -> Result<Self> {
        let case = &problem.case;
        let interpolant = |kind: Reduction, key: &str| {
            let Reduction::At(place) = kind else { return Ok(None) };
            let place_in_words = place.map(short)[..case.grid.dimensions()].join(", ");
            let message = format!(
                "{key}: at(…, {place_in_words}) lies outside domain.inside\nhelp: choose a point inside the shape"
            );
            Interpolant::new(problem, place).map(Some).ok_or(Error::bad_input(message))
        };
        for algebraic in case.fields.iter().filter_map(|field| field.algebraic.as_ref()) {
            if let Rule::Reduction { kind, .. } = algebraic.rule {
                interpolant(kind, &algebraic.formula.key)?;
            }
        }
        let prepare = |quantity: &Quantity| match *quantity {
            Quantity::Of(kind, formula) => {
                Ok((Some(Evaluator::new(problem.isa, &case.graph, &[formula])), interpolant(kind, "output.series")?))
            }
            Quantity::Inflow(..) => Ok((None, None)),
        };
        let cuts = case.series.quantities.iter().map(|quantity| match *quantity {
            Quantity::Of(Reduction::Integral, formula) => CutVolumes::new(problem, formula),
            _ => None,
        });
        Ok(Self {
            quantities: case.series.quantities.iter().map(prepare).collect::<Result<_>>()?,
            cuts: cuts.collect(),
        })
    }

    /// Returns the value of each series, and warns of one that is not finite. Every rank must call this.
    pub fn evaluate(&mut self, system: &mut System) -> Vec<f64> {
        let System { problem, equations, present, state, warnings, events, .. } = system;
        let (case, time, fields, mut known) = (&problem.case, state.time, &present.fields, Vec::new());
        // At a switch, the fields have followed the old value of a wall, and its old rate of change.
        let just_before = events.just_before(time).max(case.time.start);
        let quantities = case.series.quantities.iter().zip(&mut self.quantities).zip(&mut self.cuts);
        for ((quantity, (evaluator, interpolant)), cuts) in quantities {
            evaluator.iter_mut().for_each(|evaluator| evaluator.give(&known));
            let (mut sum, mut range) = (Integral::default(), [MinMax::EMPTY]);
            if let (Some(evaluator), None) = (&mut *evaluator, &interpolant) {
                for block in problem.blocks(time, fields) {
                    evaluator.evaluate(&block);
                    sum.add(problem.isa, &block, evaluator.result(0));
                    range[0].include(problem.isa, evaluator.result(0));
                }
            }
            let mut value = [match (*quantity, evaluator, interpolant) {
                (Quantity::Inflow(field, side), ..) => {
                    equations.operator.inflow(just_before, fields, field, side).expect("it selects the local operator")
                }
                (_, Some(evaluator), Some(interpolant)) => interpolant.part(problem, evaluator, time, fields),
                _ => sum.value(),
            }];
            if let Some(cuts) = cuts {
                value[0] += cuts.correction(time, |variable, point| match (variable.as_extra(), variable) {
                    (Some(number), _) => known[number],
                    (_, Variable::Field(field)) => {
                        let [batch, lane, vector] = problem.lines.position(point).expect("a cut point is this rank's");
                        fields[field].get(batch, lane, vector)
                    }
                    _ => unreachable!("a series reads nothing else that changes"),
                });
            }
            if let Quantity::Of(kind @ (Reduction::Minimum | Reduction::Maximum), _) = *quantity {
                problem.world().all_reduce_max(bytemuck::cast_slice_mut(&mut range));
                let extreme = if kind == Reduction::Minimum { range[0].low() } else { range[0].high() };
                value[0] = if range[0].is_finite() { extreme } else { f64::NAN };
            } else {
                problem.world().all_reduce_sum(&mut value);
            }
            known.extend(value);
        }
        let value = |(name, formula): &(String, crate::case::Formula)| {
            let value = sample(&case.graph, formula.id, 1, |slot, _| {
                Variable::in_slot(slot).as_extra().map_or(time, |number| known[number])
            })[0];
            if !value.is_finite() {
                warnings.once(&format!("series {name}"), || {
                    format!("{formula} is {value} at t = {}, so it is left blank there", short(time))
                });
            }
            value
        };
        case.series.columns.iter().map(value).collect()
    }
}
