//! The mean coefficient of each even derivative in the equations, for the preconditioner that works mode by mode.

use super::coefficients::Coefficients;
use super::evaluator::Evaluator;
use super::problem::Problem;
use super::symbol::Symbol;
use crate::grid::{Integral, MinMax, State};
use crate::solve::{Linearisation, SymbolTerm};

/// Its formulas are the coefficients, then the correlation of each field's tensor, and then 1.
pub(crate) struct MeanSymbol(Evaluator);

impl MeanSymbol {
    /// Adds the terms to the linearisation. A line is solved exactly without them.
    pub fn new(problem: &Problem, to: &mut Linearisation) -> Self {
        let (case, mut formulas) = (&*problem.case, Vec::new());
        let mut coefficients = Coefficients::new(case);
        let correlations = Vec::from_iter(case.evolving().iter().map(|field| coefficients.correlation(field)));
        let graph = &mut coefficients.graph;
        let symbols = if case.grid.dimensions() > 1 { Symbol::of_any_case(case, graph) } else { Vec::new() };
        for (row, symbol) in symbols.iter().enumerate() {
            for (monomial, coefficient) in symbol.total(graph).0 {
                if monomial.order() > 0 && monomial.powers.iter().all(|power| power % 2 == 0) {
                    let (sign, halved_powers) =
                        (graph.constant(monomial.damping_sign()), monomial.powers.map(|power| power / 2));
                    formulas.push(graph.product(sign, coefficient));
                    to.symbol.push(SymbolTerm { row, column: monomial.column, halved_powers, mean: 0.0, least: 0.0 });
                }
            }
        }
        formulas.extend(correlations.into_iter().chain([graph.constant(1.0)]));
        Self(Evaluator::new(problem.isa, graph, &formulas))
    }

    /// Every rank must call this.
    pub fn fill(&mut self, problem: &Problem, time: f64, state: &State, to: &mut Linearisation) {
        if to.symbol.is_empty() {
            return;
        }
        let (isa, terms, count) = (problem.isa, to.symbol.len(), to.symbol.len() + to.field_count() + 1);
        let (mut sums, mut ranges) = (vec![Integral::default(); count], vec![MinMax::EMPTY; count]);
        for block in problem.blocks(time, state) {
            self.0.evaluate(&block);
            for (index, (sum, range)) in sums.iter_mut().zip(&mut ranges).enumerate() {
                sum.add(isa, &block, self.0.result(index));
                range.include(isa, self.0.result(index));
            }
        }
        let mut sums = Vec::from_iter(sums.into_iter().map(Integral::value));
        problem.world().all_reduce_sum(&mut sums);
        problem.world().all_reduce_max(bytemuck::cast_slice_mut(&mut ranges));
        for ((term, sum), range) in to.symbol.iter_mut().zip(&sums).zip(&ranges) {
            (term.mean, term.least) = if range.is_finite() { (sum / sums[count - 1], range.low()) } else { (0.0, 0.0) };
        }
        to.fields
            .iter_mut()
            .zip(&ranges[terms..count - 1])
            .for_each(|(field, range)| field.correlation = range.magnitude());
    }
}
