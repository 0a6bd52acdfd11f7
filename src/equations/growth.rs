//! Classifies the fields by how their sources can magnify a small error.

use super::coefficients::is_steady;
use super::jacobian::Matrix;
use crate::case::{Boundary, Case, Variable};
use crate::expr::{Dimension, Enclosure, Graph, Id, Interval};

/// The signs of the rates are examined in groups of at most so many fields, since each search copies the graph.
const MOST_EXAMINED: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Growth {
    None,
    /// A small seed may grow.
    Amplifying,
    /// Like a population, it is fed by nothing but itself, and may nearly die out and then return.
    Multiplicative,
    /// It has another feed too, which may be as small as it gets.
    PartlyMultiplicative,
    /// It is like the last, but while the fields are positive it only loses by itself. A value that has died out can
    /// then return only by what it is fed.
    Fed,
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
                    kinds[index] = match feeds_itself {
                        true => Self::Multiplicative,
                        false if group.len() <= MOST_EXAMINED && is_a_loss(case, &graph, own_rate) => Self::Fed,
                        false => Self::PartlyMultiplicative,
                    };
                } else if group.len() > 1 || graph.value(own_rate).is_none_or(|rate| rate > 0.0) {
                    kinds[index] = Self::Amplifying;
                }
            }
        }
        // Whatever comes through a derivative or an integral may feed a pattern.
        for (kind, field) in kinds.iter_mut().zip(case.evolving()).filter(|(kind, _)| **kind == Self::None) {
            let read = field.terms().flat_map(|term| term.fields_used(&case.graph));
            if read.chain(field.cross_diffusion.iter().map(|term| term.0)).any(|other| other >= case.evolving().len()) {
                *kind = Self::Amplifying;
            }
        }
        kinds
    }
}

/// Says whether a rate is never positive while no field is negative.
fn is_a_loss(case: &Case, graph: &Graph, rate: Id) -> bool {
    /// No field is larger than this, and products with it do not overflow.
    const HUGE: f64 = 1e60;
    let mut enclosure = Enclosure::new(graph, &[rate], Variable::Time.slot());
    let range = |dimension: &Dimension| match *dimension {
        Dimension::Slot(slot) => match Variable::in_slot(slot) {
            Variable::Field(_) => Interval::new(0.0, HUGE),
            Variable::Coordinate(axis) => Interval::new(case.grid.axis(axis).low, case.grid.axis(axis).high),
            _ => Interval::ALL,
        },
        Dimension::Random => Interval::ALL,
    };
    let ranges: Vec<Interval> = enclosure.dimensions().iter().map(range).collect();
    enclosure.evaluate(Interval::new(case.time.start, case.time.end), &ranges);
    enclosure.bounds(rate).value.high <= 0.0
}
