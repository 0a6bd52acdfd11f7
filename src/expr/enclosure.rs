//! Bounds formulas and their derivatives in time over a box: a span of time, and a range of each other input.

use super::derivative::derivatives;
use super::focus::Focus;
use super::functions::Binary;
use super::graph::{Node, Reading};
use super::interval::{Interval, Singularity};
use super::{Graph, Id};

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
    focus: Focus,
    /// Each part has a derivative, which needs these formulas besides the part, its operands and their derivatives.
    /// Both are indexed as the graph is.
    slope_of: Vec<Id>,
    slope_parts: Vec<Vec<Id>>,
    leaves: Vec<Id>,
    dimensions: Vec<Dimension>,
    /// These are indexed as the graph is.
    bounds: Vec<Bounds>,
    last_runs: Vec<u64>,
    runs: u64,
    /// So many parts have been visited in all.
    #[cfg(test)]
    pub work: usize,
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
        let parts = graph.parts(roots);
        let (leaves, dimensions) = parts.iter().copied().filter_map(dimension).unzip();
        let slope_of: Vec<Id> = (0..graph.len()).map(|id| slope_of.get(&Id(id)).copied().unwrap_or(time)).collect();
        let mut slope_parts = vec![Vec::new(); graph.len()];
        for &id in &parts {
            let is_known = |other| graph.node(id).operands().any(|a| other == a || other == slope_of[a.0]);
            let (needed, mut waiting) = (&mut slope_parts[id.0], vec![slope_of[id.0]]);
            while let Some(next) = waiting.pop() {
                if next != id && !is_known(next) && !is_given(graph.node(next)) && !needed.contains(&next) {
                    needed.push(next);
                    waiting.extend(graph.node(next).operands());
                }
            }
            needed.sort();
        }
        Self {
            time,
            roots: roots.to_vec(),
            focus: Focus::new(&graph, roots, &parts),
            parts,
            slope_of,
            slope_parts,
            leaves,
            dimensions,
            bounds: vec![Bounds::steady(Interval::ZERO); graph.len()],
            last_runs: vec![0; graph.len()],
            runs: 0,
            #[cfg(test)]
            work: 0,
            is_sharp: true,
            graph,
        }
    }

    pub fn dimensions(&self) -> &[Dimension] {
        &self.dimensions
    }

    /// Returns the positions of the dimensions that each of some `parts` reads.
    pub fn dimensions_of(&self, parts: &[Id]) -> Vec<Vec<usize>> {
        let mut read = vec![Vec::new(); self.graph.len()];
        for &id in &self.parts {
            let inherited = self.graph.node(id).operands().flat_map(|operand| read[operand.0].iter().copied());
            let mut own: Vec<usize> = inherited.chain(self.leaves.binary_search(&id).ok()).collect();
            own.sort_unstable();
            own.dedup();
            read[id.0] = own;
        }
        parts.iter().map(|part| read[part.0].clone()).collect()
    }

    /// Returns the smallest terms of sums that hold a part, or else the roots or the parts that are `last`. Whatever the
    /// part does to the formulas, it does through these.
    pub fn terms_around(&self, part: Id, is_last: impl Fn(Id) -> bool) -> Vec<Id> {
        self.focus.terms_around(&self.graph, part, is_last)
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
        self.run(span, ranges, 0.0, false);
        self.mark_live_parts();
    }

    /// Bounds some `parts` alone. The bounds of the others are then out of date.
    pub fn evaluate_only(&mut self, parts: impl Iterator<Item = Id> + Clone, span: Interval, ranges: &[Interval]) {
        self.focus.turn_to(&self.graph, parts);
        self.run(span, ranges, 0.0, true);
        self.mark_live_paths();
    }

    /// In haste, `evaluate_only` may take a part to be live that a `min`, a comparison or their like shuts off. Returns
    /// whether it may have done so since the last call.
    pub fn set_haste(&mut self, is_hasty: bool) -> bool {
        let has_skipped = self.focus.has_skipped;
        self.focus.set_haste(is_hasty);
        has_skipped
    }

    /// Samples the values and the slopes of some `parts` alone.
    pub fn sample_only(&mut self, parts: impl Iterator<Item = Id> + Clone, time: f64, ranges: &[Interval]) {
        self.focus.turn_to(&self.graph, parts);
        self.run(Interval::point(time), ranges, ROUNDING, true);
    }

    /// Bounds every part at one time, with room for the rounding of sums, so that noise is not taken for a signal.
    pub fn sample(&mut self, time: f64, ranges: &[Interval]) {
        self.run(Interval::point(time), ranges, ROUNDING, false);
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

    fn run(&mut self, span: Interval, ranges: &[Interval], rounding: f64, is_focused: bool) {
        let (is_steady, ends) = (span.is_point(), [span.low, span.high].map(Interval::point));
        self.bounds[self.time.0] = Bounds { is_steady, ends, ..Bounds::steady(span) };
        self.leaves.iter().zip(ranges).for_each(|(leaf, &range)| self.bounds[leaf.0] = Bounds::steady(range));
        let parts = if is_focused { &self.focus.parts } else { &self.parts };
        self.runs += 1;
        #[cfg(test)]
        {
            self.work += parts.len() + if is_focused { self.focus.paths.len() } else { 0 };
        }
        for &id in parts {
            let node = self.graph.node(id);
            if !is_given(node) {
                self.bounds[id.0] = self.bound(node, rounding);
            }
            self.last_runs[id.0] = self.runs;
            for &id in &self.slope_parts[id.0] {
                if std::mem::replace(&mut self.last_runs[id.0], self.runs) != self.runs {
                    self.bounds[id.0].value = self.apply(self.graph.node(id), |bounds| bounds.value).0;
                }
            }
            let (slope, bounds) = (self.slope(id), &mut self.bounds[id.0]);
            // A monotonic part lies between its ends. This undoes the overestimate where t appears more than once.
            if bounds.is_continuous && !bounds.is_steady && slope.has_one_sign() {
                bounds.value = bounds.ends[0].hull(bounds.ends[1]);
                (bounds.is_steady, bounds.is_monotonic) = (slope == Interval::ZERO, true);
            }
        }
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
            let node = self.graph.node(id);
            let idle = self.idle_operand(node);
            for (_, operand) in node.operands().enumerate().filter(|(position, _)| idle != Some(*position)) {
                self.bounds[operand.0].is_live = true;
            }
        }
    }

    /// Does the same for the parts in focus. What was not evaluated is taken not to be steady.
    fn mark_live_paths(&mut self) {
        for &id in self.focus.paths.iter().rev() {
            let lets_through = |user: Id| match self.graph.node(user) {
                _ if self.focus.is_evaluated(user) && self.bounds[user.0].is_steady => false,
                Node::Binary(Binary::Multiply, a, b) => {
                    self.bounds[if a == id { b.0 } else { a.0 }].value != Interval::ZERO
                }
                Node::If(condition, ..) if condition == id => true,
                Node::Binary(..) if !self.focus.is_evaluated(user) => true,
                node => {
                    let idle = self.idle_operand(node);
                    node.operands().enumerate().any(|(position, operand)| operand == id && idle != Some(position))
                }
            };
            self.bounds[id.0].is_live = self.focus.is_live(id, |user| self.bounds[user.0].is_live, lets_through);
        }
    }

    /// Returns the position of an operand that has no effect.
    fn idle_operand(&self, node: Node) -> Option<usize> {
        let value = |id: Id| self.bounds[id.0].value;
        match node {
            Node::If(condition, ..) if value(condition) == Interval::ZERO => Some(1),
            Node::If(condition, ..) if !value(condition).contains(0.0) => Some(2),
            Node::Binary(operation @ (Binary::Min | Binary::Max), a, b) => {
                let (is_below, is_above) = (value(a).high < value(b).low, value(a).low > value(b).high);
                (is_below || is_above).then_some(usize::from(is_above == (operation == Binary::Max)))
            }
            _ => None,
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
