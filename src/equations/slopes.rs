//! The Jacobian of the sources, as point couplings, and what the couplings of a case depend on.

use super::evaluator::Evaluator;
use super::problem::Problem;
use crate::case::{Boundary, Case, Reduction, Rule, Variable};
use crate::expr::{Id, gradients};
use crate::grid::State;
use crate::solve::PointCoupling;

pub(crate) struct SourceSlopes {
    evaluator: Evaluator,
    count: usize,
}

impl SourceSlopes {
    /// Adds the couplings to the end of the list.
    pub fn new(problem: &Problem, couplings: &mut Vec<PointCoupling>) -> Self {
        let (case, mut graph, mut slopes) = (&problem.case, problem.case.graph.clone(), Vec::<Id>::new());
        let sources: Vec<Id> = case.evolving().iter().map(|field| field.source.id).collect();
        let is_evolving = |slot| matches!(Variable::in_slot(slot), Variable::Field(field) if field < sources.len());
        for (row, gradient) in gradients(&mut graph, &sources, is_evolving).into_iter().enumerate() {
            for (slot, slope) in gradient {
                if let (Variable::Field(column), false) = (Variable::in_slot(slot), graph.is_zero(slope)) {
                    slopes.push(graph.finite_slope(slope));
                    couplings.push(PointCoupling { row, column, weight: problem.new_array() });
                }
            }
        }
        Self { evaluator: Evaluator::new(problem.isa, &graph, &slopes), count: slopes.len() }
    }

    pub fn fill(&mut self, problem: &Problem, time: f64, u: &State, couplings: &mut [PointCoupling]) {
        let first = couplings.len() - self.count;
        for block in problem.blocks(time, u).filter(|_| self.count > 0) {
            self.evaluator.evaluate(&block);
            for (index, PointCoupling { weight, .. }) in couplings[first..].iter_mut().enumerate() {
                weight.batch_mut(block.batch)[block.points.clone()].copy_from_slice(self.evaluator.result(index));
            }
        }
    }
}

/// Says whether the couplings are free of the fields and of the time.
pub(crate) fn has_constant_couplings(case: &Case) -> bool {
    let (mut graph, mut coefficients, mut differentiated) = (case.graph.clone(), Vec::new(), Vec::new());
    for field in case.fields.iter().filter(|field| field.is_in_equations()) {
        match field.algebraic.as_ref().map(|algebraic| (algebraic.rule, algebraic.formula.id)) {
            Some((Rule::Reduction { kind: Reduction::Minimum | Reduction::Maximum, .. }, _)) => return false,
            Some((Rule::Formula, formula)) => differentiated.push(formula),
            _ => {}
        }
        let inflows = field.boundaries().filter(|wall| !matches!(wall, Boundary::Dirichlet(_)));
        let terms = inflows.filter_map(Boundary::formula).chain(&field.flux).chain([&field.source]);
        differentiated.extend(terms.map(|term| term.id));
        let couplings = field.cross_diffusion.iter().map(|(_, coupling)| coupling);
        let terms = field.diffusion.iter().flatten().chain(&field.velocity).chain(couplings).chain([&field.capacity]);
        coefficients.extend(terms.map(|term| term.id));
    }
    coefficients
        .extend(gradients(&mut graph, &differentiated, is_a_field).into_iter().flat_map(|row| row.into_values()));
    !graph.inputs(&coefficients).into_iter().any(|slot| is_a_field(slot) || slot == Variable::Time.slot())
}

fn is_a_field(slot: usize) -> bool {
    matches!(Variable::in_slot(slot), Variable::Field(_))
}
