//! What can be known of a formula's sign, and guards for those that must not go negative.

use super::functions::{Binary, Unary};
use super::graph::Node;
use super::{Graph, Id};
use std::collections::{HashMap, HashSet};

/// Tells whether the form of `formula` shows that it is at least 0 wherever it is a number.
pub(crate) fn is_never_negative(graph: &Graph, formula: Id) -> bool {
    never_negative_parts(graph, &[formula]).contains(&formula)
}

pub(super) fn never_negative_parts(graph: &Graph, formulas: &[Id]) -> HashSet<Id> {
    let mut known = HashSet::new();
    for id in graph.parts(formulas) {
        let holds = match graph.node(id) {
            Node::Constant(bits) => f64::from_bits(bits) >= 0.0,
            Node::Unary(Unary::Abs | Unary::Sqrt | Unary::Exp | Unary::Cosh, _)
            | Node::Binary(Binary::FractionalPower, ..) => true,
            Node::Binary(Binary::Multiply, a, b) if a == b => true,
            Node::Binary(Binary::Max, a, b) => known.contains(&a) || known.contains(&b),
            Node::Binary(Binary::Add | Binary::Multiply | Binary::Divide | Binary::Min, a, b) | Node::If(_, a, b) => {
                known.contains(&a) && known.contains(&b)
            }
            _ => false,
        };
        known.extend(holds.then_some(id));
    }
    known
}

/// Returns the bases of the roots in `formula` that may be negative. Roots under an `if` are the user's to guard.
pub(crate) fn root_bases(graph: &Graph, formula: Id) -> Vec<Id> {
    let (mut reached, mut bases) = (HashSet::from([formula]), Vec::new());
    let mut settled = never_negative_parts(graph, &[formula]);
    for id in graph.parts(&[formula]).into_iter().rev() {
        match graph.node(id) {
            node if reached.contains(&id) && !matches!(node, Node::If(..)) => {
                reached.extend(node.operands());
                bases.extend(root_base(node).filter(|&base| settled.insert(base)));
            }
            _ => {}
        }
    }
    bases
}

/// Returns `formula`, with each root of one of the `bases` taken of max(base, 0).
pub(crate) fn clip_roots(graph: &mut Graph, formula: Id, bases: &[Id]) -> Id {
    let (zero, mut copies) = (graph.constant(0.0), HashMap::<Id, Id>::new());
    for id in graph.parts(&[formula]) {
        let node = graph.node(id);
        let mut first = node.operands().next().map_or(id, |operand| copies[&operand]);
        if root_base(node).is_some_and(|base| bases.contains(&base)) {
            first = graph.binary(Binary::Max, first, zero);
        }
        let copy = match node {
            Node::Constant(_) | Node::Input(_) | Node::Lookup(..) => id,
            Node::Unary(operation, _) => graph.unary(operation, first),
            Node::Binary(operation, _, b) => graph.binary(operation, first, copies[&b]),
            Node::If(_, then, otherwise) => graph.choice(first, copies[&then], copies[&otherwise]),
        };
        copies.insert(id, copy);
    }
    copies[&formula]
}

fn root_base(node: Node) -> Option<Id> {
    match node {
        Node::Unary(Unary::Sqrt, base) | Node::Binary(Binary::FractionalPower, base, _) => Some(base),
        _ => None,
    }
}
