//! Works out the algebraic fields: auxiliary fields, derivatives and integrals.

use super::nodes::Nodes;
use super::outline::Outline;
use super::panel::{Panel, Scratch};
use super::reductions::Reductions;
use super::rows::RowEvaluator;
use super::sites::{Site, SiteEvaluator};
use super::slope::store_slopes;
use super::transport::Line;
use crate::case::{Boundary, Field, Rule, Variable};
use crate::equations::Problem;
use crate::grid::{PaddedArray, PaddedBox};

pub(super) struct Algebra {
    pub reductions: Reductions,
    /// A field whose rule is a formula has that.
    formulas: Vec<Option<RowEvaluator>>,
    /// Each field has the places and the values of those of its points that walls prescribe.
    walls: Vec<Vec<(Vec<usize>, SiteEvaluator)>>,
}

impl Algebra {
    /// Every rank must call this.
    pub fn new(problem: &Problem, nodes: &Nodes, outline: Option<&Outline>) -> Self {
        let formula = |field: &Field| {
            let algebraic = field.algebraic.as_ref().filter(|algebraic| algebraic.rule == Rule::Formula)?;
            Some(RowEvaluator::new(&nodes.inputs, &nodes.graph, &[algebraic.formula.id]))
        };
        let walls = |field: &Field| {
            let prescribed = |(side, wall): (_, &Boundary)| {
                let value = wall.formula().filter(|_| wall.is_a_value() && field.algebraic.is_some())?;
                let points = PaddedBox::points(nodes.layout().wall(side))
                    .map(|point| (nodes.layout().place(point), Site::point(point)));
                let (places, sites): (Vec<usize>, Vec<Site>) =
                    points.filter(|(place, _)| nodes.inputs.is_active(*place)).unzip();
                Some((places, SiteEvaluator::new(&nodes.inputs, &nodes.graph, &[value.id], &sites)))
            };
            field.sides().filter_map(prescribed).collect()
        };
        Self {
            reductions: Reductions::new(problem, nodes, outline),
            formulas: nodes.case.fields.iter().map(formula).collect(),
            walls: nodes.case.fields.iter().map(walls).collect(),
        }
    }

    /// Sets `to` to a field that is not a divergence. Every rank must call this.
    pub fn find(
        &mut self,
        (field, rule): (usize, Rule),
        (nodes, outline): (&mut Nodes, Option<&Outline>),
        (panels, pool): (&[Vec<Panel>], &mut [Scratch]),
        to: &mut PaddedArray,
    ) {
        match rule {
            Rule::Slope { operand, axis, .. } => {
                nodes.fill_ghosts(operand);
                panels[axis].iter().for_each(|p| store_slopes(Line { nodes, p, field: operand, outline }, to, pool));
            }
            Rule::Reduction { operand, kind } => to.fill(self.reductions.value(nodes, field, operand, kind)),
            _ => self.formulas[field]
                .iter_mut()
                .for_each(|formula| formula.run(&nodes.inputs, nodes.time, None, &mut [to])),
        }
    }

    /// Gives a field's `values` those that its walls prescribe, and makes them the field's.
    pub fn settle(&mut self, field: usize, nodes: &mut Nodes, values: &mut PaddedArray) {
        for (places, evaluator) in &mut self.walls[field] {
            evaluator.evaluate(nodes.time, |variable, site| match variable {
                Variable::Field(field) => nodes.inputs.fields[field][places[site]],
                _ => unreachable!("a case's formulas read nothing else that changes"),
            });
            places.iter().zip(evaluator.result(0)).for_each(|(&place, &value)| values[place] = value);
        }
        nodes.replace(field, values);
    }
}
