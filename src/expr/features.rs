//! Sorts the parts of formulas by what they can do as time passes.

use super::functions::{Binary, Unary};
use super::graph::Node;
use super::{Graph, Id};
use std::collections::HashMap;

/// What a part reads besides the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    Nothing,
    Coordinates,
    /// It reads a field, data or random numbers.
    Values,
}

/// A part of a formula that reads the time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Feature {
    pub id: Id,
    pub reach: Reach,
    pub is_record: bool,
    /// Its own operation has a jump or a kink.
    pub can_switch: bool,
    pub can_jump: bool,
    /// It can rise and fall again within a time over which its operands do not.
    pub can_pulse: bool,
    /// It can pass from one level to another as briefly.
    pub is_sigmoid: bool,
    /// It is no sum of products of a function of time and a function of the rest.
    pub is_entangled: bool,
    holds_a_jump: bool,
}

/// Returns the parts of `formulas` that read the input `time`, operands first.
pub(crate) fn features(graph: &Graph, formulas: &[Id], time: usize, coordinates: &[usize]) -> Vec<Feature> {
    let (mut reaches, mut found) = (HashMap::<Id, Reach>::new(), Vec::<Feature>::new());
    for id in graph.parts(formulas) {
        let node = graph.node(id);
        let of_operands = node.operands().map(|operand| reaches[&operand]).max().unwrap_or(Reach::Nothing);
        let reach = match node {
            Node::Input(slot) if coordinates.contains(&slot) => Reach::Coordinates,
            Node::Input(slot) if slot != time => Reach::Values,
            Node::Lookup(..) if of_operands != Reach::Nothing => Reach::Values,
            _ => of_operands,
        };
        reaches.insert(id, reach);
        let timed = |id: Id| found.binary_search_by_key(&id, |feature| feature.id).ok().map(|index| found[index]);
        let operands: Vec<Feature> = node.operands().filter_map(timed).collect();
        if operands.is_empty() && node != Node::Input(time) {
            continue;
        }
        let is_mixed = |id| timed(id).is_some_and(|operand| operand.reach != Reach::Nothing);
        let is_sum = matches!(node, Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, ..));
        let (can_jump, can_kink) = match node {
            Node::If(condition, ..) => (timed(condition).is_some(), false),
            _ => (is_a_jump(graph, node), is_a_kink(node)),
        };
        let holds_a_jump = can_jump || operands.iter().any(|operand| operand.holds_a_jump);
        let inherits = operands.iter().any(|operand| operand.is_entangled);
        let entangles = reach != Reach::Nothing
            && match node {
                Node::Binary(Binary::Divide, _, divisor) | Node::If(divisor, ..) => is_mixed(divisor),
                Node::Binary(Binary::Multiply, ..) | Node::Lookup(..) => false,
                _ => !is_sum,
            };
        let is_a_ratio = matches!(node, Node::Binary(Binary::Divide, _, divisor) if timed(divisor).is_some());
        let can_pulse = match node {
            Node::Input(_) => false,
            _ if reach != Reach::Nothing => entangles || (inherits && operands.len() > 1 && (holds_a_jump || !is_sum)),
            Node::Binary(Binary::Multiply | Binary::Divide, ..) => operands.len() > 1 || is_a_ratio,
            _ => !is_sum,
        };
        let is_sigmoid = match node {
            Node::Unary(Unary::Tanh | Unary::Erf | Unary::Erfc | Unary::Atan, _) => reach != Reach::Values,
            _ => is_a_ratio && reach == Reach::Nothing,
        };
        found.push(Feature {
            id,
            reach,
            is_record: matches!(node, Node::Lookup(..)),
            can_switch: can_jump || can_kink,
            can_jump,
            can_pulse,
            is_sigmoid,
            is_entangled: entangles || inherits,
            holds_a_jump,
        });
    }
    found
}

/// Returns the conditions of the `if`s in `formulas`.
pub(crate) fn conditions(graph: &Graph, formulas: &[Id]) -> Vec<Id> {
    let condition = |id| if let Node::If(condition, ..) = graph.node(id) { Some(condition) } else { None };
    graph.parts(formulas).into_iter().filter_map(condition).collect()
}

fn is_a_jump(graph: &Graph, node: Node) -> bool {
    use Binary::{Atan2, Equal, Greater, GreaterOrEqual, Less, LessOrEqual, Mod, Unequal};
    use Unary::{Ceil, Floor, Round, Sign, Trunc};
    match node {
        Node::Unary(Sign | Floor | Ceil | Round | Trunc, _)
        | Node::Binary(Less | LessOrEqual | Greater | GreaterOrEqual | Equal | Unequal | Mod | Atan2, ..) => true,
        Node::Lookup(reading, _) => graph.record(reading).jumps(),
        _ => false,
    }
}

fn is_a_kink(node: Node) -> bool {
    matches!(node, Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Min | Binary::Max, ..) | Node::Lookup(..))
}
