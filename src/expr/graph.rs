//! All the formulas of a case as one graph, with constants folded and equal parts shared.

use super::functions::{Binary, Unary, choose};
use super::lookup::TABLE_AXES;
use super::record::Record;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

/// The rounding error of repeated squaring grows with the exponent, so greater powers are not expanded into products.
const GREATEST_EXPANDED_POWER: f64 = 64.0;

/// A formula in a [`Graph`]. Its operands have smaller numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(pub(super) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// A number is held as its bits, so that it can be hashed.
    Constant(u64),
    /// The caller supplies the values of the slot with this number.
    Input(usize),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    If(Id, Id, Id),
    /// The operands are t, x, y and z. An axis that the record lacks repeats t.
    Lookup(Reading, [Id; TABLE_AXES]),
}

/// What is read from one of a graph's records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Reading {
    table: usize,
    /// The value is differentiated along each axis whose bit is set.
    pub slopes: u8,
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let operands = match self {
            Self::Constant(_) | Self::Input(_) => [None; 4],
            Self::Unary(_, a) => [Some(a), None, None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None, None],
            Self::If(a, b, c) => [Some(a), Some(b), Some(c), None],
            Self::Lookup(_, operands) => operands.map(Some),
        };
        operands.into_iter().flatten()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    known: HashMap<Node, Id>,
    records: Vec<Rc<Record>>,
}

impl Graph {
    pub fn constant(&mut self, value: f64) -> Id {
        self.insert(Node::Constant(value.to_bits()))
    }

    pub fn input(&mut self, slot: usize) -> Id {
        self.insert(Node::Input(slot))
    }

    /// Makes every formula that reads the input `slot` read the input `other`, which none reads yet.
    pub fn move_input(&mut self, slot: usize, other: usize) {
        self.replace_input(slot, Node::Input(other));
    }

    /// Makes every formula that reads the input `slot` look up a record. The slots of t, x, y and z follow, and must
    /// have entered the graph before `slot` did.
    pub fn define_record(&mut self, slot: usize, record: Rc<Record>, axes: [usize; TABLE_AXES]) {
        let has_axis = |axis: usize| record.table.axes[axis].positions.len() > 1;
        let operands = std::array::from_fn(|axis| self.input(axes[if has_axis(axis) { axis } else { 0 }]));
        self.replace_input(slot, Node::Lookup(Reading { table: self.records.len(), slopes: 0 }, operands));
        self.records.push(record);
    }

    /// Makes every formula read the input `slot` in place of its `part`.
    pub fn treat_as_input(&mut self, part: Id, slot: usize) {
        self.known.remove(&self.nodes[part.0]);
        self.nodes[part.0] = Node::Input(slot);
    }

    fn replace_input(&mut self, slot: usize, node: Node) {
        let id = self.input(slot);
        assert!(node.operands().all(|operand| operand < id));
        self.known.remove(&Node::Input(slot));
        self.known.insert(node, id);
        self.nodes[id.0] = node;
    }

    /// Returns the bytes that the values of all the records take.
    pub fn record_bytes(&self) -> usize {
        self.records.iter().map(|record| size_of_val(&record.table.values[..])).sum()
    }

    pub(super) fn record(&self, reading: Reading) -> &Rc<Record> {
        &self.records[reading.table]
    }

    /// Returns the records that `formulas` read.
    #[cfg(test)]
    pub fn records(&self, formulas: &[Id]) -> Vec<&Rc<Record>> {
        let record = |id| if let Node::Lookup(reading, _) = self.node(id) { Some(self.record(reading)) } else { None };
        self.parts(formulas).into_iter().filter_map(record).collect()
    }

    /// Returns the derivative of a reading by one of its operands. Between knots it is linear in each.
    pub(super) fn slope(&mut self, reading: Reading, operands: [Id; TABLE_AXES], axis: usize) -> Id {
        let knots = &self.record(reading).table.axes[axis];
        if knots.is_stepwise || knots.positions.len() == 1 || reading.slopes & 1 << axis != 0 {
            return self.constant(0.0);
        }
        self.insert(Node::Lookup(Reading { slopes: reading.slopes | 1 << axis, ..reading }, operands))
    }

    /// Returns the value of a formula that uses no input.
    pub fn value(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn is_zero(&self, id: Id) -> bool {
        self.value(id) == Some(0.0)
    }

    pub fn is_input(&self, id: Id) -> bool {
        matches!(self.node(id), Node::Input(_))
    }

    /// Returns the slots that `formulas` read.
    pub fn inputs(&self, formulas: &[Id]) -> Vec<usize> {
        let slot = |id| if let Node::Input(slot) = self.node(id) { Some(slot) } else { None };
        self.parts(formulas).into_iter().filter_map(slot).collect()
    }

    /// Returns every formula that `formulas` divide by.
    pub fn divisors(&self, formulas: &[Id]) -> Vec<Id> {
        let divisor = |id| {
            if let Node::Binary(Binary::Divide, _, divisor) = self.node(id) { Some(divisor) } else { None }
        };
        self.parts(formulas).into_iter().filter_map(divisor).collect::<BTreeSet<Id>>().into_iter().collect()
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn node(&self, id: Id) -> Node {
        self.nodes[id.0]
    }

    /// Returns everything that `formulas` are made of, operands first.
    pub(super) fn parts(&self, formulas: &[Id]) -> Vec<Id> {
        let mut seen: BTreeSet<Id> = formulas.iter().copied().collect();
        let mut waiting = formulas.to_vec();
        while let Some(id) = waiting.pop() {
            waiting.extend(self.node(id).operands().filter(|&operand| seen.insert(operand)));
        }
        seen.into_iter().collect()
    }

    pub(super) fn unary(&mut self, operation: Unary, a: Id) -> Id {
        match self.value(a) {
            Some(a) => self.constant(operation.of(a)),
            None => self.insert(Node::Unary(operation, a)),
        }
    }

    /// Only identities that hold for every number are used: 0·a is not 0 when a is NaN.
    pub(super) fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Divide, Multiply, Pow, Subtract};
        match (operation, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => self.constant(operation.of(a, b)),
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide, _, Some(1.0)) => a,
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) => b,
            (Pow, _, Some(exponent)) if exponent.is_finite() => self.power(a, exponent),
            (Add | Multiply, ..) => self.insert(Node::Binary(operation, a.min(b), a.max(b))),
            _ => self.insert(Node::Binary(operation, a, b)),
        }
    }

    pub(super) fn choice(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        match self.value(condition).map(|condition| choose(condition, 1.0, 0.0)) {
            Some(1.0) => then,
            Some(0.0) => otherwise,
            _ => self.insert(Node::If(condition, then, otherwise)),
        }
    }

    /// Small whole and half powers become products and a square root.
    fn power(&mut self, base: Id, exponent: f64) -> Id {
        if exponent.abs() > GREATEST_EXPANDED_POWER || (2.0 * exponent).fract() != 0.0 {
            let operation = if exponent.fract() == 0.0 { Binary::Pow } else { Binary::FractionalPower };
            let exponent = self.constant(exponent);
            return self.insert(Node::Binary(operation, base, exponent));
        }
        let one = self.constant(1.0);
        let mut product = if exponent.fract() == 0.0 { one } else { self.unary(Unary::Sqrt, base) };
        let (mut square, mut bits) = (base, exponent.abs() as u32);
        while bits > 0 {
            if bits & 1 == 1 {
                product = self.binary(Binary::Multiply, product, square);
            }
            square = self.binary(Binary::Multiply, square, square);
            bits >>= 1;
        }
        if exponent < 0.0 { self.binary(Binary::Divide, one, product) } else { product }
    }

    fn insert(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Id(self.nodes.len() - 1)
        })
    }
}
