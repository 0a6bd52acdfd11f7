//! Integrals, means, extremes and values at points that equations read, and how they tie all points together.

use super::cut_volumes::CutVolumes;
use super::nodes::{Nodes, Use, Values};
use super::outline::Outline;
use crate::case::{Field, Reduction, Rule, Variable, fields_in};
use crate::equations::{Interpolant, Problem};
use crate::grid::{PaddedArray, PaddedBox};
use std::collections::BTreeMap;
use std::ops::Range;

pub(super) struct Reductions {
    /// These are the volumes inside the shape, if any field needs them, and their sum over all ranks.
    volumes: PaddedArray,
    volume: f64,
    /// Each field that is a value at a point has the places round that point, with their weights.
    points: BTreeMap<usize, Vec<(usize, f64)>>,
    /// Each that is an integral or a mean of a formula with jumps has these.
    cuts: BTreeMap<usize, CutVolumes>,
}

/// One number that the evolving fields give, and that acts on them through a source or an edge.
pub(super) struct Feedback {
    pub field: usize,
    /// For each evolving field that it reads, these are its operand's derivative and its own, by each point's value.
    pub reads: Vec<(usize, Values, PaddedArray)>,
    /// For each that it acts on, these are the derivatives by it of the source and of du/dt.
    pub drives: Vec<(usize, Values, PaddedArray)>,
}

impl Reductions {
    /// Every rank must call this.
    pub fn new(problem: &Problem, nodes: &Nodes, outline: Option<&Outline>) -> Self {
        let (layout, mut reductions) = (
            nodes.layout(),
            Self { volumes: PaddedArray::default(), volume: 0.0, points: BTreeMap::new(), cuts: BTreeMap::new() },
        );
        for (field, (operand, kind)) in
            nodes.case.fields.iter().enumerate().filter_map(|(index, field)| Some((index, rule(field)?)))
        {
            if let (Reduction::Integral | Reduction::Mean, Some(integrand)) =
                (kind, &nodes.case.fields[operand].algebraic)
                && integrand.rule == Rule::Formula
            {
                reductions.cuts.extend(CutVolumes::new(problem, integrand.formula.id).map(|cuts| (field, cuts)));
            }
            if let Reduction::At(point) = kind {
                let weights =
                    Interpolant::new(problem, point).map_or(Vec::new(), |it| it.weights(&problem.lines).collect());
                let place =
                    |(point, weight): ([usize; 3], f64)| (layout.place(point.map(|index| index as isize)), weight);
                reductions.points.insert(field, weights.into_iter().map(place).collect());
            } else if reductions.volumes.is_empty() {
                reductions.volumes = layout.filled(0.0);
                for (point, place) in PaddedBox::points(layout.own_ranges()).map(|point| (point, layout.place(point))) {
                    let fraction = outline
                        .map_or(1.0, |outline| outline.fractions[place] * f64::from(nodes.inputs.is_active(place)));
                    reductions.volumes[place] = fraction * nodes.case.grid.volume(point.map(|index| index as usize));
                }
                reductions.volume = total(nodes, &reductions.volumes, &layout.filled(1.0));
            }
        }
        reductions
    }

    /// Every rank must call this.
    pub fn value(&mut self, nodes: &Nodes, field: usize, operand: usize, kind: Reduction) -> f64 {
        let values = &nodes.inputs.fields[operand];
        match kind {
            Reduction::Integral => self.integral(nodes, field, values),
            Reduction::Mean => self.integral(nodes, field, values) / self.volume,
            Reduction::At(_) => {
                let mut sum = [self.points[&field].iter().map(|&(place, weight)| weight * values[place]).sum()];
                nodes.world.all_reduce_sum(&mut sum);
                sum[0]
            }
            Reduction::Minimum | Reduction::Maximum => {
                let sign = if kind == Reduction::Minimum { -1.0 } else { 1.0 };
                let inside = rows(nodes.layout()).flatten().filter(|&place| self.volumes[place] > 0.0);
                let size = |place: usize| if values[place].is_nan() { f64::INFINITY } else { sign * values[place] };
                let mut most = [inside.map(size).fold(f64::NEG_INFINITY, f64::max)];
                nodes.world.all_reduce_max(&mut most);
                sign * most[0]
            }
        }
    }

    fn integral(&mut self, nodes: &Nodes, field: usize, values: &PaddedArray) -> f64 {
        let mut correction = [0.0];
        if let Some(cuts) = self.cuts.get_mut(&field) {
            correction[0] = cuts.correction(nodes.time, |variable, point| match variable {
                Variable::Field(field) => {
                    nodes.inputs.fields[field][nodes.layout().place(point.map(|index| index as isize))]
                }
                _ => unreachable!("a case's formulas read nothing else that changes"),
            });
            nodes.world.all_reduce_sum(&mut correction);
        }
        total(nodes, &self.volumes, values) + correction[0]
    }

    /// Fills the derivatives of a feedback by each point's value. An extreme is shared among the points that have it.
    pub fn differentiate(&self, nodes: &Nodes, Feedback { field, reads, .. }: &mut Feedback) {
        let (operand, kind) = rule(&nodes.case.fields[*field]).expect("it is a reduction");
        let [values, result] = [operand, *field].map(|field| &nodes.inputs.fields[field]);
        for (_, slopes, to) in reads {
            to.fill(0.0);
            let places = || rows(nodes.layout()).flatten();
            let scale = match kind {
                Reduction::At(_) => {
                    self.points[field].iter().for_each(|&(place, weight)| to[place] += weight);
                    1.0
                }
                Reduction::Integral | Reduction::Mean => {
                    to.copy_from_slice(&self.volumes);
                    if kind == Reduction::Mean { self.volume } else { 1.0 }
                }
                Reduction::Minimum | Reduction::Maximum => {
                    places().for_each(|place| {
                        to[place] = f64::from(values[place] == result[place] && self.volumes[place] > 0.0)
                    });
                    total(nodes, to, to).max(1.0)
                }
            };
            places().for_each(|place| to[place] *= nodes.at(*slopes, place) / scale);
        }
    }
}

impl Feedback {
    /// Returns those that act on a field directly. `on_edges` says whether a field's inflow reads another field.
    pub fn all(nodes: &mut Nodes, on_edges: impl Fn([usize; 2]) -> bool) -> Vec<Self> {
        let (case, mut feedbacks) = (nodes.case.clone(), Vec::new());
        for (field, (operand, _)) in
            case.fields.iter().enumerate().filter_map(|(index, field)| Some((index, rule(field)?)))
        {
            let formula = match &case.fields[operand].algebraic {
                Some(algebraic) => algebraic.formula.id,
                None => nodes.field_id(operand),
            };
            let columns = fields_in(&nodes.graph, formula).into_iter().filter(|&column| column < case.evolving().len());
            let is_driven = |&(row, own): &(usize, &Field)| {
                on_edges([row, field]) || own.source.fields_used(&case.graph).contains(&field)
            };
            let (columns, rows): (Vec<_>, Vec<_>) =
                (columns.collect(), case.evolving().iter().enumerate().filter(is_driven).collect());
            if columns.is_empty() || rows.is_empty() {
                continue;
            }
            let mut slope = |owner: usize, formula, by: usize| {
                let slope = nodes.slope(formula, by);
                (owner, nodes.want(slope, None, Use::Linearisation), nodes.layout().array())
            };
            let reads = columns.into_iter().map(|column| slope(column, formula, column)).collect();
            let drives = rows.into_iter().map(|(row, own)| slope(row, own.source.id, field)).collect();
            feedbacks.push(Self { field, reads, drives });
        }
        feedbacks
    }

    /// Returns a bound on the rate at which the feedbacks act back on themselves. Every rank must call this.
    pub fn rate(nodes: &Nodes, feedbacks: &[Self]) -> f64 {
        let gain = |to: &Self, from: &Self| -> f64 {
            let pairs = to
                .reads
                .iter()
                .flat_map(|read| from.drives.iter().filter(|it| it.0 == read.0).map(move |it| (&read.2, &it.2)));
            pairs.flat_map(|(a, b)| rows(nodes.layout()).flatten().map(|place| (a[place] * b[place]).abs())).sum()
        };
        let (count, pairs) =
            (feedbacks.len(), feedbacks.iter().flat_map(|to| feedbacks.iter().map(move |from| (to, from))));
        let mut gains: Vec<f64> = pairs.map(|(to, from)| gain(to, from)).collect();
        nodes.world.all_reduce_sum(&mut gains);
        let of_a_row = |to: usize| {
            (0..count).map(|from| (gains[to * count + from] * gains[from * count + to]).sqrt()).sum::<f64>()
        };
        (0..count).map(of_a_row).filter(|rate| rate.is_finite()).fold(0.0, f64::max)
    }
}

fn rule(field: &Field) -> Option<(usize, Reduction)> {
    if let Rule::Reduction { operand, kind } = field.algebraic.as_ref()?.rule { Some((operand, kind)) } else { None }
}

/// Returns the places of this rank's points, row by row.
fn rows(layout: &PaddedBox) -> impl Iterator<Item = Range<usize>> {
    layout.rows().map(|row| layout.place(row)).map(|first| first..first + layout.own(0).len())
}

/// Returns Σ weight·value over all ranks. Short sums are added up in turn, so that rounding grows slowly with the grid.
fn total(nodes: &Nodes, weights: &PaddedArray, values: &PaddedArray) -> f64 {
    const SHORT: usize = 256;
    let of_a_row = |row: Range<usize>| -> f64 {
        let pieces = weights[row.clone()].chunks(SHORT).zip(values[row].chunks(SHORT));
        pieces
            .map(|(weights, values)| weights.iter().zip(values).map(|(weight, value)| weight * value).sum::<f64>())
            .sum()
    };
    let mut sum = [rows(nodes.layout()).map(of_a_row).sum()];
    nodes.world.all_reduce_sum(&mut sum);
    sum[0]
}
