//! Classifies the fields by how their sources can magnify a small error.

use super::coefficients::is_steady;
use super::jacobian::Matrix;
use crate::case::{Boundary, Case, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Growth {
    None,
    /// A small seed may grow.
    Amplifying,
    /// Like a population, it is fed by nothing but itself, and may nearly die out and then return.
    Multiplicative,
    /// It has another feed too, which may be as small as it gets.
    PartlyMultiplicative,
}

impl Growth {
    pub fn of_each_field(case: &Case) -> Vec<Self> {
        let (mut graph, mut kinds) = (case.graph.clone(), vec![Self::None; case.fields.len()]);
        let sources: Vec<_> = case.fields.iter().map(|field| field.source.id).collect();
        let jacobian = Matrix::jacobian(&mut graph, &sources);
        for group in jacobian.groups(&graph) {
            for &index in &group {
                let (field, own_rate) = (&case.fields[index], jacobian.0[index][index]);
                let inflows = field.boundaries().filter(|wall| !matches!(wall, Boundary::Dirichlet(_)));
                let mut feeds = (field.cross_diffusion.iter().map(|(_, coupling)| coupling))
                    .chain(inflows.filter_map(Boundary::formula))
                    .chain(&field.flux)
                    .chain([&field.source]);
                let feeds_itself =
                    feeds.all(|term| crate::expr::vanishes_with(&graph, term.id, Variable::Field(index).slot()));
                if !is_steady(&graph, own_rate) {
                    kinds[index] = if feeds_itself { Self::Multiplicative } else { Self::PartlyMultiplicative };
                } else if group.len() > 1 || graph.value(own_rate).is_none_or(|rate| rate > 0.0) {
                    kinds[index] = Self::Amplifying;
                }
            }
        }
        kinds
    }
}
