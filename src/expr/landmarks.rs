//! Where a formula may jump or peak, as its form shows. Samples alone would miss a thin layer or a narrow peak.

use super::forms::readers;
use super::functions::{Binary, Unary};
use super::graph::Node;
use super::signs::never_negative_parts;
use super::{Graph, Id};
use std::collections::{BTreeSet, HashSet};

/// Returns formulas whose signs change wherever `formula` may jump, bend sharply or peak, as the `moving` inputs change.
/// A polynomial in the inputs, their sines and their cosines has none. Inner parts come first.
pub(crate) fn landmarks(graph: &mut Graph, formula: Id, moving: impl Fn(usize) -> bool) -> Vec<Id> {
    use Binary::{
        Add, Divide, Equal, Greater, GreaterOrEqual, Less, LessOrEqual, Max, Min, Multiply, Subtract, Unequal,
    };
    let (movers, mut feeds_a_bend, mut found) = (readers(graph, &[formula], moving), HashSet::new(), Vec::new());
    for id in graph.parts(&[formula]).into_iter().rev().filter(|id| movers.contains(id)) {
        let (node, is_fed) = (graph.node(id), feeds_a_bend.contains(&id));
        match node {
            _ if is_fed => feeds_a_bend.extend(node.operands()),
            Node::Unary(Unary::Negate | Unary::Sin | Unary::Cos, _) | Node::Binary(Add | Subtract | Multiply, ..) => {}
            Node::Binary(Divide, _, operand) | Node::If(operand, ..) => feeds_a_bend.extend([operand]),
            _ => feeds_a_bend.extend(node.operands()),
        }
        found.extend(match node {
            Node::Binary(Less | LessOrEqual | Greater | GreaterOrEqual | Equal | Unequal | Min | Max, a, b) => {
                Some(graph.binary(Subtract, a, b))
            }
            Node::Binary(Binary::Mod, a, b) => Some(graph.combine("sin(pi*a/b)", &[a, b])),
            Node::Unary(Unary::Floor | Unary::Ceil | Unary::Trunc, a) => Some(graph.combine("sin(pi*a)", &[a])),
            Node::Unary(Unary::Round, a) => Some(graph.combine("cos(pi*a)", &[a])),
            Node::Input(_)
            | Node::Binary(Add | Subtract, ..)
            | Node::Unary(Unary::Sin | Unary::Cos | Unary::Log, _) => is_fed.then_some(id),
            _ => None,
        });
    }
    let mut settled = never_negative_parts(graph, &found);
    found.into_iter().rev().filter(|&id| settled.insert(id)).collect()
}

/// Returns a formula whose value tells apart the patterns of the signs of `formulas`.
pub(crate) fn sign_code(graph: &mut Graph, formulas: &[Id]) -> Id {
    let truths: Vec<Id> = formulas.iter().map(|&id| graph.combine("a > 0", &[id])).collect();
    code(graph, &truths)
}

/// Returns a formula that is constant between the jumps of `formulas`, and has another value beyond each. It heeds the
/// jumps that read a `wanted` input and no `barred` one.
pub(crate) fn switch_code(
    graph: &mut Graph,
    formulas: &[Id],
    wanted: impl Fn(usize) -> bool,
    barred: impl Fn(usize) -> bool,
) -> Id {
    use Binary::{Greater, GreaterOrEqual, Less, LessOrEqual};
    use Unary::{Ceil, Floor, Round, Sign, Trunc};
    let (wanted, barred) = (readers(graph, formulas, wanted), readers(graph, formulas, barred));
    let mut switches = BTreeSet::new();
    for id in graph.parts(formulas).into_iter().filter(|id| wanted.contains(id) && !barred.contains(id)) {
        switches.extend(match graph.node(id) {
            Node::Unary(Sign | Floor | Ceil | Round | Trunc, _)
            | Node::Binary(Less | LessOrEqual | Greater | GreaterOrEqual, ..) => Some(id),
            Node::Binary(Binary::Mod, a, b) => Some(graph.combine("floor(a/b)", &[a, b])),
            _ => None,
        });
    }
    code(graph, &Vec::from_iter(switches))
}

/// Sums whole numbers with weights that no small combination cancels.
fn code(graph: &mut Graph, digits: &[Id]) -> Id {
    let zero = graph.constant(0.0);
    (1..).zip(digits).fold(zero, |sum, (place, &digit)| {
        let weight = graph.constant(1.5 + 0.5 * f64::from(place * place).sin());
        graph.combine("a + b*c", &[sum, weight, digit])
    })
}
