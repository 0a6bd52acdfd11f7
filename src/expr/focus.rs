//! Finds what must be evaluated to bound a few parts of long formulas, and to tell whether they have any effect.

use super::functions::{Binary, Unary};
use super::graph::Node;
use super::{Graph, Id};

/// Each vector of the graph's length is indexed as the graph is.
pub(super) struct Focus {
    /// These are to be evaluated, operands first.
    pub parts: Vec<Id>,
    /// The wanted parts reach the roots through these, which include them. Operands come first.
    pub paths: Vec<Id>,
    /// Only factors and conditions are asked whether they shut a part off. Any other operation shows that by its own
    /// bounds, which may need far more than the part does.
    is_hasty: bool,
    /// Haste has left such an operation out.
    pub has_skipped: bool,
    wanted: Vec<Id>,
    is_evaluated: Vec<bool>,
    is_on_a_path: Vec<bool>,
    is_root: Vec<bool>,
    users: Vec<Vec<Id>>,
    /// A term that only one sum reads has an effect if the whole sum has. Any other part stands for itself.
    whole_sums: Vec<Id>,
}

impl Focus {
    /// The `parts` are those of the `roots`, operands first.
    pub fn new(graph: &Graph, roots: &[Id], parts: &[Id]) -> Self {
        let (none, mut users) = (vec![false; graph.len()], vec![Vec::new(); graph.len()]);
        let (mut is_root, mut whole_sums) = (none.clone(), Vec::from_iter((0..graph.len()).map(Id)));
        roots.iter().for_each(|root| is_root[root.0] = true);
        for &id in parts.iter().rev() {
            graph.node(id).operands().for_each(|operand| users[operand.0].push(id));
            if let [user] = users[id.0][..]
                && is_a_sum(graph.node(user))
                && !is_root[id.0]
            {
                whole_sums[id.0] = whole_sums[user.0];
            }
        }
        let [parts, paths, wanted] = [(); 3].map(|()| Vec::with_capacity(parts.len()));
        Self {
            parts,
            paths,
            is_hasty: false,
            has_skipped: false,
            wanted,
            is_evaluated: none.clone(),
            is_on_a_path: none,
            is_root,
            users,
            whole_sums,
        }
    }

    pub fn set_haste(&mut self, is_hasty: bool) {
        (self.is_hasty, self.has_skipped) = (is_hasty, false);
        self.clear();
    }

    fn clear(&mut self) {
        self.wanted.clear();
        self.parts.drain(..).for_each(|id| self.is_evaluated[id.0] = false);
        self.paths.drain(..).for_each(|id| self.is_on_a_path[id.0] = false);
    }

    /// The work is in proportion to what is found.
    pub fn turn_to(&mut self, graph: &Graph, wanted: impl Iterator<Item = Id> + Clone) {
        if wanted.clone().eq(self.wanted.iter().copied()) {
            return;
        }
        self.clear();
        self.wanted.extend(wanted);
        for &id in &self.wanted {
            add(&mut self.parts, &mut self.is_evaluated, id);
            add(&mut self.paths, &mut self.is_on_a_path, id);
        }
        let mut next = 0;
        while let Some(&id) = self.paths.get(next) {
            next += 1;
            if self.whole_sums[id.0] != id {
                add(&mut self.paths, &mut self.is_on_a_path, self.whole_sums[id.0]);
            } else if !self.is_root[id.0] {
                for &user in &self.users[id.0] {
                    add(&mut self.paths, &mut self.is_on_a_path, user);
                    match gate(graph, user, id) {
                        Some(gate) if gate == user && self.is_hasty => self.has_skipped = true,
                        Some(gate) => add(&mut self.parts, &mut self.is_evaluated, gate),
                        None => {}
                    }
                }
            }
        }
        let mut next = 0;
        while let Some(&id) = self.parts.get(next) {
            next += 1;
            graph.node(id).operands().for_each(|operand| add(&mut self.parts, &mut self.is_evaluated, operand));
        }
        self.parts.sort_unstable();
        self.paths.sort_unstable();
    }

    pub fn is_evaluated(&self, id: Id) -> bool {
        self.is_evaluated[id.0]
    }

    /// Says whether a part on the paths has an effect, given which of the later ones have, and which of its users let
    /// it through.
    pub fn is_live(&self, id: Id, is_live: impl Fn(Id) -> bool, lets_through: impl Fn(Id) -> bool) -> bool {
        match self.whole_sums[id.0] {
            sum if sum != id => is_live(sum),
            _ => self.is_root[id.0] || self.users[id.0].iter().any(|&user| is_live(user) && lets_through(user)),
        }
    }

    /// Returns the first terms of sums, or roots, or parts that are `last`, on the ways up from a part.
    pub fn terms_around(&self, graph: &Graph, part: Id, is_last: impl Fn(Id) -> bool) -> Vec<Id> {
        let (mut terms, mut waiting, mut seen) = (Vec::new(), vec![part], std::collections::HashSet::new());
        while let Some(id) = waiting.pop() {
            let users = &self.users[id.0];
            if self.is_root[id.0] || is_last(id) || users.iter().any(|&user| is_a_sum(graph.node(user))) {
                terms.push(id);
            } else {
                waiting.extend(users.iter().filter(|&&user| seen.insert(user)));
            }
        }
        terms
    }
}

fn add(list: &mut Vec<Id>, is_listed: &mut [bool], id: Id) {
    if !std::mem::replace(&mut is_listed[id.0], true) {
        list.push(id);
    }
}

fn is_a_sum(node: Node) -> bool {
    matches!(node, Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, ..))
}

/// Returns the part whose bounds show whether a `user` shuts its `operand` off, if it can.
fn gate(graph: &Graph, user: Id, operand: Id) -> Option<Id> {
    match graph.node(user) {
        node if is_a_sum(node) => None,
        Node::Binary(Binary::Divide, _, divisor) if divisor != operand => None,
        Node::Binary(Binary::Multiply, a, b) => Some(if a == operand { b } else { a }),
        Node::If(condition, ..) if condition != operand => Some(condition),
        _ => Some(user),
    }
}
