//! Which fields' sources can blow a small error up.

use super::coefficients::is_steady;
use super::stiffness::Matrix;
use crate::case::{Case, Variable, Wall};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feedback {
    None,
    /// A small seed may grow.
    Amplifies,
    /// Like a population, it is fed by nothing but itself, and may nearly die out and then return.
    Revives,
    /// It has another feed too, which may be as small as it gets.
    MayRevive,
}

impl Feedback {
    pub fn of_each_field(case: &Case) -> Vec<Self> {
        let (mut graph, mut kinds) = (case.graph.clone(), vec![Self::None; case.fields.len()]);
        let sources: Vec<_> = case.fields.iter().map(|field| field.source.id).collect();
        let jacobian = Matrix::jacobian(&mut graph, &sources);
        for group in jacobian.groups(&graph) {
            for &index in &group {
                let (field, own_rate) = (&case.fields[index], jacobian.0[index][index]);
                let inflows = field.sides().filter(|(_, wall)| matches!(wall, Wall::Inflow(_)));
                let mut feeds = (field.cross_diffusion.iter().map(|(_, coupling)| coupling))
                    .chain(inflows.filter_map(|(_, wall)| wall.formula()))
                    .chain(&field.flux)
                    .chain([&field.source]);
                let feeds_itself = feeds.all(|term| graph.vanishes_with(term.id, Variable::Field(index).slot()));
                if !is_steady(&graph, own_rate) {
                    kinds[index] = if feeds_itself { Self::Revives } else { Self::MayRevive };
                } else if group.len() > 1 || graph.value(own_rate).is_none_or(|rate| rate > 0.0) {
                    kinds[index] = Self::Amplifies;
                }
            }
        }
        kinds
    }
}
