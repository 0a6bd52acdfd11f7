//! Finds the fields whose sources can make a very small value large.

use super::jacobian::Matrix;
use crate::case::{Case, Variable};
use crate::expr::{Dimension, Enclosure, Id, Interval};
use crate::solve::coupled_groups;

/// Says of each evolving field whether it may feed on itself where it is 0, directly or round a loop of fields that
/// nothing else feeds. The other fields may have any positive values.
pub(crate) fn can_grow_from_seeds(case: &Case) -> Vec<bool> {
    let (mut graph, count) = (case.graph.clone(), case.evolving().len());
    let sources: Vec<Id> = case.evolving().iter().map(|field| field.source.id).collect();
    let rates = Matrix::jacobian(&mut graph, &sources).0;
    let (mut feeds, mut can_grow) = (Vec::new(), vec![false; count]);
    for (row, rates) in rates.iter().enumerate() {
        let bounds = enclose(case, Enclosure::new(&graph, rates, Variable::Time.slot()), &[row]);
        feeds.extend(
            (0..count).filter(|&column| bounds.bounds(rates[column]).value.high > 0.0).map(|column| (row, column)),
        );
        can_grow[row] = feeds.contains(&(row, row));
    }
    for group in coupled_groups(count, feeds.into_iter()).into_iter().filter(|group| group.len() > 1) {
        let bounds = enclose(case, Enclosure::new(&graph, &sources, Variable::Time.slot()), &group);
        if group.iter().all(|&field| bounds.bounds(sources[field]).value.magnitude() == 0.0) {
            group.iter().for_each(|&field| can_grow[field] = true);
        }
    }
    can_grow
}

/// Evaluates over the whole run and the whole domain, with some fields `at_zero`.
fn enclose(case: &Case, mut enclosure: Enclosure, at_zero: &[usize]) -> Enclosure {
    /// No field is larger than this, and products with it do not overflow.
    const HUGE: f64 = 1e60;
    let range = |dimension: &Dimension| match *dimension {
        Dimension::Slot(slot) => match Variable::in_slot(slot) {
            Variable::Field(field) if at_zero.contains(&field) => Interval::point(0.0),
            Variable::Field(field) if field < case.evolving().len() => Interval::new(0.0, HUGE),
            Variable::Coordinate(axis) => Interval::new(case.grid.axis(axis).low, case.grid.axis(axis).high),
            _ => Interval::new(-HUGE, HUGE),
        },
        Dimension::Random => Interval::ALL,
    };
    let ranges: Vec<Interval> = enclosure.dimensions().iter().map(range).collect();
    enclosure.evaluate(Interval::new(case.time.start, case.time.end), &ranges);
    enclosure
}
