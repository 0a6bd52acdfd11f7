//! Bounds formulas and their derivatives in time over a box: a span of time, and a range of each other input.

use super::derivative::derivatives;
use super::functions::Binary;
use super::graph::{Node, Reading};
use super::interval::{Interval, Singularity};
use super::{Graph, Id};
use std::collections::HashSet;

/// The operands of a sum may each be wrong by this part of their size.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// What a box gives a range for, besides the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dimension {
    Slot(usize),
    /// This is the result of one `random`.
    Random,
}

/// What is known of one part of the formulas over the last box.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub value: Interval,
    /// Its own operation may meet this as time passes.
    pub singularity: Option<Singularity>,
    /// Neither it nor any of its parts jumps or has a pole as time passes.
    pub is_continuous: bool,
    /// At each place in the box, it only rises or only falls in time, though it may do so by jumps.
    pub is_monotonic: bool,
    /// It may have an effect: no `if`, `min`, `max` or factor of zero shuts it off.
    pub is_live: bool,
    /// It does not change in time.
    pub is_steady: bool,
    /// These are its ranges at the two ends of the span.
    pub ends: [Interval; 2],
}

pub(crate) struct Enclosure {
    graph: Graph,
    time: Id,
    roots: Vec<Id>,
    /// These are the parts of the roots, operands first.
    parts: Vec<Id>,
    /// Each part has a derivative, which needs these further formulas.
    slopes: Vec<(Id, Vec<Id>)>,
    /// This is indexed as the graph is.
    slope_of: Vec<Id>,
    leaves: Vec<Id>,
    dimensions: Vec<Dimension>,
    /// These are indexed as the graph is.
    bounds: Vec<Bounds>,
    /// In the last sample, every operation was smooth.
    is_sharp: bool,
}

impl Enclosure {
    pub fn new(graph: &Graph, roots: &[Id], time_slot: usize) -> Self {
        let mut graph = graph.clone();
        let (time, slope_of) = (graph.input(time_slot), derivatives(&mut graph, roots, time_slot));
        let dimension = |id: Id| match graph.node(id) {
            Node::Input(slot) if id != time => Some((id, Dimension::Slot(slot))),
            Node::Binary(Binary::Random, ..) => Some((id, Dimension::Random)),
            _ => None,
        };
        let (parts, mut known) = (graph.parts(roots), HashSet::new());
        let (leaves, dimensions) = parts.iter().copied().filter_map(dimension).unzip();
        let slope = |id: &Id| {
            known.insert(*id);
            let (mut needed, mut waiting) = (Vec::new(), vec![slope_of[id]]);
            while let Some(next) = waiting.pop() {
                if known.insert(next) {
                    needed.push(next);
                    waiting.extend(graph.node(next).operands());
                }
            }
            needed.sort();
            (slope_of[id], needed)
        };
        let slopes = parts.iter().map(slope).collect();
        let slope_of = (0..graph.len()).map(|id| slope_of.get(&Id(id)).copied().unwrap_or(time)).collect();
        let bounds = vec![Bounds::steady(Interval::ZERO); graph.len()];
        Self { graph, time, roots: roots.to_vec(), parts, slopes, slope_of, leaves, dimensions, bounds, is_sharp: true }
    }

    pub fn dimensions(&self) -> &[Dimension] {
        &self.dimensions
    }

    /// Returns the positions of the dimensions that a part reads.
    pub fn dimensions_of(&self, part: Id) -> Vec<usize> {
        let parts = self.graph.parts(&[part]);
        (0..self.leaves.len()).filter(|&index| parts.binary_search(&self.leaves[index]).is_ok()).collect()
    }

    pub fn bounds(&self, part: Id) -> &Bounds {
        &self.bounds[part.0]
    }

    /// Encloses the derivative of a part in time, wherever it has one.
    pub fn slope(&self, part: Id) -> Interval {
        self.bounds[self.slope_of[part.0].0].value
    }

    /// Bounds every part. There is one of the `ranges` for each dimension.
    pub fn evaluate(&mut self, span: Interval, ranges: &[Interval]) {
        self.run(span, ranges, 0.0);
    }

    /// Bounds every part at one time, with room for the rounding of sums, so that noise is not taken for a signal.
    pub fn sample(&mut self, time: f64, ranges: &[Interval]) {
        self.run(Interval::point(time), ranges, ROUNDING);
        self.is_sharp = self.parts.iter().all(|&id| match self.graph.node(id) {
            Node::Lookup(..) => self.bounds[id.0].value.is_point(),
            node => matches!(self.apply(node, |bounds| bounds.value).1, None | Some(Singularity::Kink)),
        });
    }

    /// Returns the rounding error of a part in the last sample. It counts as 0 where the width of the part's bounds may
    /// have another cause: a record in space, or a branch or a pole within the rounding.
    pub fn rounding(&self, part: Id) -> f64 {
        let width = self.bounds[part.0].value.width();
        if self.is_sharp && width.is_finite() { width } else { 0.0 }
    }

    fn run(&mut self, span: Interval, ranges: &[Interval], rounding: f64) {
        let (is_steady, ends) = (span.is_point(), [span.low, span.high].map(Interval::point));
        self.bounds[self.time.0] = Bounds { is_steady, ends, ..Bounds::steady(span) };
        self.leaves.iter().zip(ranges).for_each(|(leaf, &range)| self.bounds[leaf.0] = Bounds::steady(range));
        for (&id, (slope, needed)) in self.parts.iter().zip(&self.slopes) {
            let node = self.graph.node(id);
            if !is_given(node) {
                self.bounds[id.0] = self.bound(node, rounding);
            }
            for &id in needed.iter().filter(|&&id| !is_given(self.graph.node(id))) {
                self.bounds[id.0].value = self.apply(self.graph.node(id), |bounds| bounds.value).0;
            }
            let (slope, bounds) = (self.bounds[slope.0].value, &mut self.bounds[id.0]);
            // A monotonic part lies between its ends. This undoes the overestimate where t appears more than once.
            if bounds.is_continuous && !bounds.is_steady && slope.has_one_sign() {
                bounds.value = bounds.ends[0].hull(bounds.ends[1]);
                (bounds.is_steady, bounds.is_monotonic) = (slope == Interval::ZERO, true);
            }
        }
        self.mark_live_parts();
    }

    fn bound(&self, node: Node, rounding: f64) -> Bounds {
        let operands = || node.operands().map(|operand| &self.bounds[operand.0]);
        let (mut value, singularity) = self.apply(node, |bounds| bounds.value);
        if rounding > 0.0 && matches!(node, Node::Binary(Binary::Add | Binary::Subtract, ..)) {
            let noise =
                rounding * operands().map(|operand| operand.value.magnitude()).fold(0.0, f64::max).min(f64::MAX);
            value = Interval::new(value.low - noise, value.high + noise);
        }
        if value.is_point() || operands().all(|operand| operand.is_steady) {
            return Bounds::steady(value);
        }
        let singularity = match node {
            Node::If(condition, ..) if self.bounds[condition.0].is_steady => None,
            _ => singularity,
        };
        let is_continuous = singularity.is_none_or(|singularity| singularity == Singularity::Kink)
            && operands().all(|operand| operand.is_continuous);
        let ends = [0, 1].map(|end| self.apply(node, |bounds| bounds.ends[end]).0);
        // An end outside a function's domain bounds nothing.
        let ends = ends.map(|end| if end.is_undefined() { value } else { end });
        let is_monotonic = singularity == Some(Singularity::Jump) && self.jumps_one_way(node);
        Bounds { value, singularity, is_continuous, is_monotonic, is_live: false, is_steady: false, ends }
    }

    fn jumps_one_way(&self, node: Node) -> bool {
        use Binary::{Greater, GreaterOrEqual, Less, LessOrEqual};
        match node {
            Node::Unary(_, a) => self.bounds[a.0].is_monotonic,
            Node::Binary(Less | LessOrEqual | Greater | GreaterOrEqual, a, b) => {
                let gap = self.slope(a).binary(Binary::Subtract, self.slope(b)).0;
                self.bounds[a.0].is_continuous && self.bounds[b.0].is_continuous && gap.has_one_sign()
            }
            _ => false,
        }
    }

    fn apply(&self, node: Node, range: impl Fn(&Bounds) -> Interval) -> (Interval, Option<Singularity>) {
        let of = |id: Id| range(&self.bounds[id.0]);
        match node {
            Node::Constant(bits) => (Interval::point(f64::from_bits(bits)), None),
            Node::Input(_) => (Interval::ALL, None),
            Node::Unary(operation, a) => of(a).unary(operation),
            Node::Binary(Binary::Multiply, a, b) if a == b => (of(a).square(), None),
            Node::Binary(operation, a, b) => of(a).binary(operation, of(b)),
            Node::If(condition, then, otherwise) => of(condition).choose(of(then), of(otherwise)),
            Node::Lookup(reading, [time, ..]) => self.look_up(reading, of(time)),
        }
    }

    fn look_up(&self, reading: Reading, span: Interval) -> (Interval, Option<Singularity>) {
        let record = self.graph.record(reading);
        let [low, high] = record.bounds([span.low, span.high], reading.slopes);
        let next = record.events().get(record.events().partition_point(|&knot| knot <= span.low));
        let singularity = if record.jumps() { Singularity::Jump } else { Singularity::Kink };
        (Interval::new(low, high), next.filter(|&&knot| knot <= span.high).map(|_| singularity))
    }

    fn mark_live_parts(&mut self) {
        self.roots.iter().for_each(|root| self.bounds[root.0].is_live = true);
        for &id in self.parts.iter().rev() {
            let Bounds { is_live, is_steady, .. } = self.bounds[id.0];
            if !is_live || is_steady {
                continue;
            }
            let (node, value) = (self.graph.node(id), |id: Id| self.bounds[id.0].value);
            // This is the position of an operand that has no effect.
            let idle = match node {
                Node::If(condition, ..) if value(condition) == Interval::ZERO => Some(1),
                Node::If(condition, ..) if !value(condition).contains(0.0) => Some(2),
                Node::Binary(operation @ (Binary::Min | Binary::Max), a, b) => {
                    let (is_below, is_above) = (value(a).high < value(b).low, value(a).low > value(b).high);
                    (is_below || is_above).then_some(usize::from(is_above == (operation == Binary::Max)))
                }
                _ => None,
            };
            for (_, operand) in node.operands().enumerate().filter(|(position, _)| idle != Some(*position)) {
                self.bounds[operand.0].is_live = true;
            }
        }
    }
}

impl Bounds {
    fn steady(value: Interval) -> Self {
        Self {
            value,
            singularity: None,
            is_continuous: true,
            is_monotonic: true,
            is_live: false,
            is_steady: true,
            ends: [value; 2],
        }
    }
}

/// Says whether the box gives a node's range.
fn is_given(node: Node) -> bool {
    matches!(node, Node::Input(_) | Node::Binary(Binary::Random, ..))
}
