//! Turns formulas into a list of instructions on as few registers as will do.

use super::graph::Node;
use super::{Graph, Id};
use std::collections::HashMap;

#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Register(usize),
    Input(usize),
    /// An index into [`Program::constants`].
    Constant(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Instruction {
    /// A constant or an input here means a copy of the first operand.
    pub node: Node,
    pub operands: [Operand; 3],
    /// Never one of the operands.
    pub target: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Program {
    pub instructions: Vec<Instruction>,
    pub constants: Vec<f64>,
    pub registers: usize,
    /// The register of each formula.
    pub results: Vec<usize>,
}

impl Program {
    pub fn compile(graph: &Graph, formulas: &[Id]) -> Self {
        let parts = graph.parts(formulas);
        let mut last_user: HashMap<Id, Id> =
            parts.iter().flat_map(|&id| graph.node(id).operands().map(move |operand| (operand, id))).collect();
        last_user.retain(|id, _| !formulas.contains(id));

        let mut program = Self::default();
        let mut places: HashMap<Id, Operand> = HashMap::new();
        let mut free: Vec<usize> = Vec::new();
        let mut results: HashMap<Id, usize> = HashMap::new();
        for id in parts {
            let node = graph.node(id);
            let leaf = match node {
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
            let mut operands = [leaf.unwrap_or(Operand::Register(0)); 3];
            for (place, operand) in operands.iter_mut().zip(node.operands()) {
                *place = places[&operand];
            }
            let target = free.pop().unwrap_or(program.registers);
            program.registers = program.registers.max(target + 1);
            program.instructions.push(Instruction { node, operands, target });
            places.entry(id).or_insert(Operand::Register(target));
            results.insert(id, target);
            for operand in node.operands().filter(|operand| last_user.get(operand) == Some(&id)) {
                if let Some(Operand::Register(register)) = places.remove(&operand) {
                    free.push(register);
                }
            }
        }
        program.results = formulas.iter().map(|id| results[id]).collect();
        program
    }
}
