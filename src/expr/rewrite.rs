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
/// higher rank is taken apart, and the other joins its coefficients.
pub(crate) fn linear_form(graph: &mut Graph, formula: Id, rank: impl Fn(usize) -> Option<usize>) -> LinearForm {
    let (mut forms, zero) = (HashMap::<Id, LinearForm>::new(), graph.constant(0.0));
    for id in graph.parts(&[formula]) {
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
                let merit = |id: &Id| (forms[id].terms.keys().map(|&slot| rank(slot)).max(), forms[id].rest == zero);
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
