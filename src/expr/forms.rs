//! What the form of a formula shows of its dependence on the inputs.

use super::functions::{Binary, Unary};
use super::graph::Node;
use super::{Graph, Id};
use std::collections::{BTreeSet, HashMap, HashSet};

/// Returns the largest parts of `formulas` that read the input `slot`, and no input but those `beside` it.
pub(crate) fn parts_in(graph: &Graph, formulas: &[Id], slot: usize, beside: &[usize]) -> Vec<Id> {
    let mixed = readers(graph, formulas, |other| other != slot && !beside.contains(&other));
    let readers = readers(graph, formulas, |other| other == slot);
    let operands = mixed.iter().flat_map(|&id| graph.node(id).operands());
    let found: BTreeSet<Id> = operands.chain(formulas.iter().copied()).collect();
    found.into_iter().filter(|id| !mixed.contains(id) && readers.contains(id)).collect()
}

/// Returns the largest parts of `formulas` that read only `fixed` inputs, and that cost more to compute than to load.
pub(crate) fn costly_fixed_parts(graph: &Graph, formulas: &[Id], fixed: impl Fn(usize) -> bool) -> Vec<Id> {
    /// Loading a number from memory takes about as long as this many sums or products.
    const OPERATIONS_IN_A_LOAD: usize = 4;
    let cost = |id: &Id| match graph.node(*id) {
        Node::Constant(_) | Node::Input(_) => 0,
        Node::Unary(Unary::Negate | Unary::Abs, _)
        | Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, ..) => 1,
        _ => OPERATIONS_IN_A_LOAD,
    };
    let varying = readers(graph, formulas, |slot| !fixed(slot));
    let operands = varying.iter().flat_map(|&id| graph.node(id).operands());
    let found: BTreeSet<Id> = operands.chain(formulas.iter().copied()).filter(|id| !varying.contains(id)).collect();
    found.into_iter().filter(|&id| graph.parts(&[id]).iter().map(cost).sum::<usize>() >= OPERATIONS_IN_A_LOAD).collect()
}

/// Tells whether `formula` may jump as one of the `chosen` inputs changes.
pub(crate) fn jumps(graph: &Graph, formula: Id, chosen: impl Fn(usize) -> bool) -> bool {
    use Binary::{Greater, GreaterOrEqual, Less, LessOrEqual, Mod};
    use Unary::{Ceil, Floor, Round, Sign, Trunc};
    readers(graph, &[formula], chosen).into_iter().any(|id| match graph.node(id) {
        Node::Unary(Sign | Floor | Ceil | Round | Trunc, _)
        | Node::Binary(Less | LessOrEqual | Greater | GreaterOrEqual | Mod, ..) => true,
        Node::Lookup(reading, _) => graph.record(reading).jumps(),
        _ => false,
    })
}

/// Tells whether `formula` is 0 wherever the input `slot` is.
pub(crate) fn vanishes_with(graph: &Graph, formula: Id, slot: usize) -> bool {
    vanishing_order(graph, formula, |input| f64::from(input == slot)) > 0.0
}

/// If each input vanishes as the power `of_slot` of some ε, returns a power of ε as which `formula` does.
fn vanishing_order(graph: &Graph, formula: Id, of_slot: impl Fn(usize) -> f64) -> f64 {
    use Binary::{Add, Divide, FractionalPower, Max, Min, Multiply, Pow, Subtract};
    use Unary::{Abs, Atan, Expm1, Log1p, Negate, Sin, Sinh, Sqrt, Tanh};
    let mut orders = HashMap::<Id, f64>::new();
    for id in graph.parts(&[formula]) {
        let order = match graph.node(id) {
            Node::Input(slot) => of_slot(slot),
            Node::Unary(Sqrt, a) => 0.5 * orders[&a],
            Node::Unary(Negate | Abs | Sin | Sinh | Tanh | Atan | Expm1 | Log1p, a) | Node::Binary(Divide, a, _) => {
                orders[&a]
            }
            Node::Binary(Pow | FractionalPower, a, b) => {
                orders[&a] * graph.value(b).filter(|&b| b > 0.0).unwrap_or(1.0)
            }
            Node::Binary(Multiply, a, b) => orders[&a] + orders[&b],
            Node::Binary(Add | Subtract | Min | Max, a, b) | Node::If(_, a, b) => orders[&a].min(orders[&b]),
            _ if graph.is_zero(id) => f64::INFINITY,
            _ => 0.0,
        };
        orders.insert(id, order);
    }
    orders[&formula]
}

/// Returns the parts of `formulas` that read one of the `chosen` inputs.
pub(super) fn readers(graph: &Graph, formulas: &[Id], chosen: impl Fn(usize) -> bool) -> HashSet<Id> {
    let mut readers = HashSet::new();
    for id in graph.parts(formulas) {
        let node = graph.node(id);
        if matches!(node, Node::Input(slot) if chosen(slot)) || node.operands().any(|part| readers.contains(&part)) {
            readers.insert(id);
        }
    }
    readers
}
