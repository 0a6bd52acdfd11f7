//! Takes formulas apart, and puts them together with other inputs.

use super::forms::readers;
use super::functions::{Binary, Unary};
use super::graph::Node;
use super::{Graph, Id};
use std::collections::{BTreeMap, HashMap};

/// A formula as Σ coefficient·input + rest. The coefficients and the rest may read those inputs too.
#[derive(Clone)]
pub(crate) struct LinearForm {
    /// The coefficients are listed by the slots of their inputs.
    pub terms: BTreeMap<usize, Id>,
    pub rest: Id,
}

/// Returns `formula` with each input for which there is a `replacement` replaced.
pub(crate) fn substitute(graph: &mut Graph, formula: Id, replacement: &HashMap<usize, Id>) -> Id {
    let mut new = HashMap::<Id, Id>::new();
    for id in graph.parts(&[formula]) {
        let rebuilt = match graph.node(id) {
            Node::Input(slot) => replacement.get(&slot).copied().unwrap_or(id),
            Node::Unary(operation, a) => graph.unary(operation, new[&a]),
            Node::Binary(operation, a, b) => graph.binary(operation, new[&a], new[&b]),
            Node::If(a, b, c) => graph.choice(new[&a], new[&b], new[&c]),
            Node::Constant(_) | Node::Lookup(..) => id,
        };
        new.insert(id, rebuilt);
    }
    new[&formula]
}

/// Takes the inputs that have a `rank` out of sums, products, numerators and branches. Of two factors, the one with the
/// higher rank is taken apart, and the other joins its coefficients. Between equals, it is the one that is linear.
pub(crate) fn linear_form(graph: &mut Graph, formula: Id, rank: impl Fn(usize) -> Option<usize>) -> LinearForm {
    let (mut forms, zero) = (HashMap::<Id, LinearForm>::new(), graph.constant(0.0));
    // This is 0 for a part that reads none of those inputs, 1 if it is linear in them, and 2 otherwise.
    let mut degrees = HashMap::<Id, u8>::new();
    for id in graph.parts(&[formula]) {
        let highest = graph.node(id).operands().map(|operand| degrees[&operand]).max().unwrap_or(0);
        let degree = match graph.node(id) {
            Node::Input(slot) => u8::from(rank(slot).is_some()),
            Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, ..) => highest,
            Node::Binary(Binary::Multiply, a, b) => degrees[&a] + degrees[&b],
            Node::Binary(Binary::Divide, a, b) => degrees[&a] + 2 * degrees[&b],
            _ => 2 * highest,
        };
        degrees.insert(id, degree.min(2));
        let (node, whole) = (graph.node(id), LinearForm { terms: BTreeMap::new(), rest: id });
        let form = match node {
            Node::Input(slot) if rank(slot).is_some() => {
                LinearForm { terms: [(slot, graph.constant(1.0))].into(), rest: zero }
            }
            Node::Unary(Unary::Negate, a) => forms[&a].map(graph, |graph, part| graph.unary(Unary::Negate, part)),
            Node::Binary(operation @ (Binary::Add | Binary::Subtract), a, b) => {
                forms[&a].join(&forms[&b], graph, |graph, a, b| graph.binary(operation, a, b))
            }
            Node::Binary(Binary::Multiply, a, b) => {
                let highest_rank = |id: &Id| forms[id].terms.keys().map(|&slot| rank(slot)).max();
                let merit = |id: &Id| (highest_rank(id), forms[id].rest == zero, degrees[id] == 1);
                let (split, factor) = if merit(&a) > merit(&b) { (a, b) } else { (b, a) };
                forms[&split].map(graph, |graph, part| graph.binary(Binary::Multiply, part, factor))
            }
            Node::Binary(Binary::Divide, a, b) => forms[&a].map(graph, |graph, a| graph.binary(Binary::Divide, a, b)),
            Node::If(condition, a, b) => forms[&a].join(&forms[&b], graph, |graph, a, b| graph.choice(condition, a, b)),
            _ => whole.clone(),
        };
        forms.insert(id, if form.terms.is_empty() { whole } else { form });
    }
    forms[&formula].clone()
}

/// Returns the sum of those terms of `formula` that read a `chosen` input, and the sum of the others.
pub(crate) fn separate(graph: &mut Graph, formula: Id, chosen: impl Fn(usize) -> bool) -> [Id; 2] {
    let (readers, zero, mut sums) = (readers(graph, &[formula], chosen), graph.constant(0.0), HashMap::new());
    for id in graph.parts(&[formula]) {
        let pair: [Id; 2] = match graph.node(id) {
            _ if !readers.contains(&id) => [zero, id],
            Node::Binary(operation @ (Binary::Add | Binary::Subtract), a, b) => {
                let (a, b): ([Id; 2], [Id; 2]) = (sums[&a], sums[&b]);
                [0, 1].map(|part| graph.binary(operation, a[part], b[part]))
            }
            _ => [id, zero],
        };
        sums.insert(id, pair);
    }
    sums[&formula]
}

/// Says whether two products have the same factors, in any order and with their numbers and signs anywhere.
pub(crate) fn is_same_product(graph: &Graph, products: [Id; 2]) -> bool {
    let [(a, a_powers), (b, b_powers)] = products.map(|product| {
        let (mut number, mut powers) = (1.0, BTreeMap::from([(product, 1.0)]));
        for id in graph.parts(&[product]).into_iter().rev() {
            let Some(&power) = powers.get(&id) else { continue };
            let (factor, operands) = match graph.node(id) {
                Node::Constant(_) => (graph.value(id).unwrap_or(f64::NAN), vec![]),
                Node::Unary(Unary::Negate, a) => (-1.0, vec![(a, power)]),
                Node::Binary(Binary::Subtract, a, b) if graph.is_zero(a) => (-1.0, vec![(b, power)]),
                Node::Binary(Binary::Multiply, a, b) => (1.0, vec![(a, power), (b, power)]),
                Node::Binary(Binary::Divide, a, b) => (1.0, vec![(a, power), (b, -power)]),
                _ => continue,
            };
            number *= factor.powf(power);
            powers.remove(&id);
            operands.into_iter().for_each(|(operand, power)| *powers.entry(operand).or_default() += power);
        }
        (number, powers)
    });
    a_powers == b_powers && (a - b).abs() <= 8.0 * f64::EPSILON * a.abs()
}

impl LinearForm {
    /// Applies a linear function to each part that is not 0.
    fn map(&self, graph: &mut Graph, linear: impl Fn(&mut Graph, Id) -> Id) -> Self {
        let mut apply = |part: Id| if graph.is_zero(part) { part } else { linear(graph, part) };
        Self { terms: self.terms.iter().map(|(&slot, &part)| (slot, apply(part))).collect(), rest: apply(self.rest) }
    }

    /// Applies a linear function of two formulas to the matching parts of each.
    fn join(&self, other: &Self, graph: &mut Graph, linear: impl Fn(&mut Graph, Id, Id) -> Id) -> Self {
        let zero = graph.constant(0.0);
        let mut apply = |a: Id, b: Id| if [a, b] == [zero; 2] { zero } else { linear(graph, a, b) };
        let of = |form: &Self, slot: &usize| form.terms.get(slot).copied().unwrap_or(zero);
        let slots = self.terms.keys().chain(other.terms.keys());
        let terms = slots.map(|slot| (*slot, apply(of(self, slot), of(other, slot)))).collect();
        Self { terms, rest: apply(self.rest, other.rest) }
    }
}
