//! Symbolic derivatives. Jumps, as of `floor` or a comparison, count as flat.

use super::functions::{Binary, Unary};
use super::graph::Node;
use super::{Graph, Id};
use std::collections::HashMap;

/// Returns the derivative of `formula` with respect to the input `slot`.
pub(crate) fn derivative(graph: &mut Graph, formula: Id, slot: usize) -> Id {
    let zero = graph.constant(0.0);
    let mut slopes: HashMap<Id, Id> = HashMap::new();
    for id in graph.parts(&[formula]) {
        let node = graph.node(id);
        let slope = match node {
            Node::Input(input) if input == slot => graph.constant(1.0),
            _ if node.operands().all(|operand| graph.is_zero(slopes[&operand])) => zero,
            Node::Constant(_) | Node::Input(_) => zero,
            Node::If(condition, then, otherwise) => graph.choice(condition, slopes[&then], slopes[&otherwise]),
            Node::Lookup(reading, operands) => (0..operands.len()).fold(zero, |sum, axis| {
                let (outer, inner) = (graph.slope(reading, operands, axis), slopes[&operands[axis]]);
                if graph.is_zero(outer) || graph.is_zero(inner) {
                    sum
                } else {
                    graph.combine("a + b*c", &[sum, outer, inner])
                }
            }),
            Node::Binary(operation @ (Binary::Min | Binary::Max), a, b) => {
                let order = if operation == Binary::Min { Binary::Less } else { Binary::Greater };
                let first = graph.binary(order, a, b);
                graph.choice(first, slopes[&a], slopes[&b])
            }
            Node::Unary(operation, a) => chain_rule(graph, unary_rule(operation), [a, a, id], slopes[&a]),
            Node::Binary(operation, a, b) => {
                let [by_a, by_b] = binary_rules(operation);
                let first = chain_rule(graph, by_a, [a, b, id], slopes[&a]);
                let second = chain_rule(graph, by_b, [a, b, id], slopes[&b]);
                graph.binary(Binary::Add, first, second)
            }
        };
        slopes.insert(id, slope);
    }
    slopes[&formula]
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
