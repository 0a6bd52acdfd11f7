//! Turns formulas into a list of instructions on as few registers as will do.

use super::functions::{Binary, Unary};
use super::graph::Node;
use super::record::Record;
use super::{Graph, Id};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Register(usize),
    Input(usize),
    /// This is an index into [`Program::constants`].
    Constant(usize),
}

#[derive(Clone, Debug)]
pub(super) enum Operation {
    Copy,
    Unary(Unary),
    Binary(Binary),
    If,
    /// It computes ±a·b ± c, and holds the two signs.
    MultiplyAdd([f64; 2]),
    /// It also holds the axes along which the record is differentiated.
    Lookup(Rc<Record>, u8),
}

#[derive(Clone, Debug)]
pub(super) struct Instruction {
    pub operation: Operation,
    pub operands: [Operand; 4],
    /// The result goes to this register, which is never one of the operands.
    pub target: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Program {
    pub instructions: Vec<Instruction>,
    pub constants: Vec<f64>,
    pub registers: usize,
    /// Each formula ends up in one of these registers.
    pub results: Vec<usize>,
}

impl Program {
    pub fn compile(graph: &Graph, formulas: &[Id]) -> Self {
        let steps = steps(graph, formulas);
        let mut last_user: HashMap<Id, Id> =
            steps.iter().flat_map(|(id, _, operands)| operands.iter().map(|&operand| (operand, *id))).collect();
        last_user.retain(|id, _| !formulas.contains(id));

        let mut program = Self::default();
        let mut places: HashMap<Id, Operand> = HashMap::new();
        let mut free: Vec<usize> = Vec::new();
        let mut results: HashMap<Id, usize> = HashMap::new();
        for (id, operation, sources) in steps {
            let leaf = match graph.node(id) {
                Node::Input(slot) => Some(Operand::Input(slot)),
                Node::Constant(bits) => {
                    program.constants.push(f64::from_bits(bits));
                    Some(Operand::Constant(program.constants.len() - 1))
                }
                _ => None,
            };
            places.extend(leaf.map(|leaf| (id, leaf)));
            if leaf.is_some() && last_user.contains_key(&id) {
                continue;
            }
            let mut operands = [leaf.unwrap_or(Operand::Register(0)); 4];
            for (place, operand) in operands.iter_mut().zip(&sources) {
                *place = places[operand];
            }
            let target = free.pop().unwrap_or(program.registers);
            program.registers = program.registers.max(target + 1);
            program.instructions.push(Instruction { operation, operands, target });
            places.entry(id).or_insert(Operand::Register(target));
            results.insert(id, target);
            for operand in sources.into_iter().filter(|operand| last_user.get(operand) == Some(&id)) {
                if let Some(Operand::Register(register)) = places.remove(&operand) {
                    free.push(register);
                }
            }
        }
        program.results = formulas.iter().map(|id| results[id]).collect();
        program
    }
}

/// Returns each operation to compute, with its operands. A product that only one sum uses is folded into that sum.
fn steps(graph: &Graph, formulas: &[Id]) -> Vec<(Id, Operation, Vec<Id>)> {
    let (parts, mut uses) = (graph.parts(formulas), HashMap::<Id, usize>::new());
    for id in parts.iter().flat_map(|&id| graph.node(id).operands()).chain(formulas.iter().copied()) {
        *uses.entry(id).or_default() += 1;
    }
    let mut folded = HashSet::new();
    let mut fold = |product: Id, other: Id, signs: [f64; 2]| match graph.node(product) {
        Node::Binary(Binary::Multiply, a, b) if uses[&product] == 1 && folded.insert(product) => {
            Some((Operation::MultiplyAdd(signs), vec![a, b, other]))
        }
        _ => None,
    };
    let mut step = |id: Id| {
        let (operation, operands) = match graph.node(id) {
            Node::Constant(_) | Node::Input(_) => (Operation::Copy, vec![]),
            Node::Unary(operation, a) => (Operation::Unary(operation), vec![a]),
            Node::If(a, b, c) => (Operation::If, vec![a, b, c]),
            Node::Lookup(reading, at) => (Operation::Lookup(graph.record(reading).clone(), reading.slopes), at.into()),
            Node::Binary(operation, a, b) => {
                let sign =
                    [(Binary::Add, 1.0), (Binary::Subtract, -1.0)].into_iter().find(|(sum, _)| *sum == operation);
                let fused = sign.and_then(|(_, sign)| fold(a, b, [1.0, sign]).or_else(|| fold(b, a, [sign, 1.0])));
                fused.unwrap_or((Operation::Binary(operation), vec![a, b]))
            }
        };
        (id, operation, operands)
    };
    let mut steps: Vec<_> = parts.into_iter().map(&mut step).collect();
    steps.retain(|(id, ..)| !folded.contains(id));
    steps
}
