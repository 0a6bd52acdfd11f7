//! Symbolic derivatives. Jumps, as of `floor` or a comparison, count as flat.

use super::functions::{Binary, Unary};
use super::graph::Node;
use super::{Graph, Id};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// Returns the derivative of `formula` with respect to the input `slot`.
pub(crate) fn derivative(graph: &mut Graph, formula: Id, slot: usize) -> Id {
    derivatives(graph, &[formula], slot)[&formula]
}

/// Returns the derivative of every part of `formulas`.
pub(super) fn derivatives(graph: &mut Graph, formulas: &[Id], slot: usize) -> HashMap<Id, Id> {
    let mut slopes: HashMap<Id, Id> = HashMap::new();
    for id in graph.parts(formulas) {
        let slope = match graph.node(id) {
            Node::Input(input) if input == slot => graph.constant(1.0),
            _ => slope_of(graph, id, |operand| slopes[&operand]),
        };
        slopes.insert(id, slope);
    }
    slopes
}

/// Returns the derivatives of each of `formulas` by the `chosen` inputs that it reads, by slot. The work is in
/// proportion to the size of the formulas and of the result.
pub(crate) fn gradients(
    graph: &mut Graph,
    formulas: &[Id],
    chosen: impl Fn(usize) -> bool,
) -> Vec<BTreeMap<usize, Id>> {
    let (parts, zero) = (graph.parts(formulas), graph.constant(0.0));
    let mut uses = HashMap::<Id, usize>::new();
    for id in parts.iter().flat_map(|&id| graph.node(id).operands()).chain(formulas.iter().copied()) {
        *uses.entry(id).or_default() += 1;
    }
    let mut known = HashMap::<Id, BTreeMap<usize, Id>>::new();
    for id in parts {
        let node = graph.node(id);
        // A long sum hands on the derivatives of its first terms, and does not copy them.
        let handed_on = match node {
            Node::Binary(Binary::Add, a, b) if known[&b].len() > known[&a].len() => Some(b),
            Node::Binary(Binary::Add | Binary::Subtract, a, _) => Some(a),
            _ => None,
        };
        let handed_on = handed_on.filter(|operand| uses[operand] == 1);
        let mut gradient = handed_on.and_then(|operand| known.remove(&operand)).unwrap_or_default();
        let others = node.operands().filter(|&operand| Some(operand) != handed_on);
        for slot in others.flat_map(|operand| known[&operand].keys().copied()).collect::<BTreeSet<usize>>() {
            let by_slot = |operand| known.get(&operand).unwrap_or(&gradient).get(&slot).copied().unwrap_or(zero);
            let slope = slope_of(graph, id, by_slot);
            gradient.insert(slot, slope);
        }
        if let Node::Input(slot) = node
            && chosen(slot)
        {
            gradient.insert(slot, graph.constant(1.0));
        }
        known.insert(id, gradient);
    }
    formulas.iter().map(|formula| known[formula].clone()).collect()
}

/// Returns the derivative of a part that is no variable, given the `slope` of each of its operands.
fn slope_of(graph: &mut Graph, id: Id, slope: impl Fn(Id) -> Id) -> Id {
    let (node, zero) = (graph.node(id), graph.constant(0.0));
    match node {
        _ if node.operands().all(|operand| graph.is_zero(slope(operand))) => zero,
        Node::Constant(_) | Node::Input(_) => zero,
        Node::If(condition, then, otherwise) => graph.choice(condition, slope(then), slope(otherwise)),
        Node::Lookup(reading, operands) => (0..operands.len()).fold(zero, |sum, axis| {
            let (outer, inner) = (graph.slope(reading, operands, axis), slope(operands[axis]));
            if graph.is_zero(outer) || graph.is_zero(inner) {
                sum
            } else {
                graph.combine("a + b*c", &[sum, outer, inner])
            }
        }),
        Node::Binary(operation @ (Binary::Min | Binary::Max), a, b) => {
            let order = if operation == Binary::Min { Binary::Less } else { Binary::Greater };
            let first = graph.binary(order, a, b);
            graph.choice(first, slope(a), slope(b))
        }
        Node::Unary(operation, a) => chain_rule(graph, unary_rule(operation), [a, a, id], slope(a)),
        Node::Binary(operation, a, b) => {
            let [by_a, by_b] = binary_rules(operation);
            let first = chain_rule(graph, by_a, [a, b, id], slope(a));
            let second = chain_rule(graph, by_b, [a, b, id], slope(b));
            graph.binary(Binary::Add, first, second)
        }
    }
}

/// Returns `rule` times `inner`, where the rule is a formula of the operands a and b and the result c.
fn chain_rule(graph: &mut Graph, rule: &str, [a, b, c]: [Id; 3], inner: Id) -> Id {
    if rule == "0" || graph.is_zero(inner) {
        return graph.constant(0.0);
    }
    let outer = graph.combine(rule, &[a, b, c]);
    graph.binary(Binary::Multiply, outer, inner)
}

fn unary_rule(operation: Unary) -> &'static str {
    match operation {
        Unary::Sign | Unary::Floor | Unary::Ceil | Unary::Round | Unary::Trunc => "0",
        Unary::Negate => "-1",
        Unary::FinitePart => "1",
        Unary::Abs => "sign(a)",
        Unary::Sqrt => "0.5/c",
        Unary::Cbrt => "1/(3*c^2)",
        Unary::Exp => "c",
        Unary::Expm1 => "c + 1",
        Unary::Log => "1/a",
        Unary::Log1p => "1/(1 + a)",
        Unary::Log2 => "1/(a*log(2))",
        Unary::Log10 => "1/(a*log(10))",
        Unary::Sin => "cos(a)",
        Unary::Cos => "-sin(a)",
        Unary::Tan => "1 + c^2",
        Unary::Asin => "1/sqrt(1 - a^2)",
        Unary::Acos => "-1/sqrt(1 - a^2)",
        Unary::Atan => "1/(1 + a^2)",
        Unary::Sinh => "cosh(a)",
        Unary::Cosh => "sinh(a)",
        Unary::Tanh => "1 - c^2",
        Unary::Sech => "-c*tanh(a)",
        Unary::Asinh => "1/sqrt(a^2 + 1)",
        Unary::Acosh => "1/sqrt(a^2 - 1)",
        Unary::Atanh => "1/(1 - a^2)",
        Unary::Erf => "2/sqrt(pi)*exp(-a^2)",
        Unary::Erfc => "-2/sqrt(pi)*exp(-a^2)",
    }
}

fn binary_rules(operation: Binary) -> [&'static str; 2] {
    match operation {
        Binary::Add => ["1", "1"],
        Binary::Subtract => ["1", "-1"],
        Binary::Multiply => ["b", "a"],
        Binary::Divide => ["1/b", "-c/b"],
        Binary::Pow | Binary::FractionalPower => ["b*a^(b - 1)", "c*log(a)"],
        Binary::Mod => ["1", "-floor(a/b)"],
        Binary::Atan2 => ["b/(a^2 + b^2)", "-a/(a^2 + b^2)"],
        Binary::Hypot => ["a/c", "b/c"],
        _ => ["0", "0"],
    }
}
