//! Integrates a formula along straight paths through its inputs, however thin its layers or narrow its peaks.
//!
//! A path is cut wherever one of the formula's landmarks changes sign. Jumps and peaks then lie at the ends of pieces,
//! and Lobatto's rule, which samples the ends, refines towards them.

use crate::case::Variable;
use crate::expr::{Graph, Id, Interpreter};
use crate::simd::{BLOCK, Isa, LANES, Lanes};

/// Lobatto's rule of eight points on [0, 1] has these nodes and weights.
const NODES: [f64; LANES] = {
    let [a, b, c] = [0.064_129_925_745_196_7, 0.204_149_909_283_428_8, 0.395_350_391_048_760_6];
    [0.0, a, b, c, 1.0 - c, 1.0 - b, 1.0 - a, 1.0]
};
const HALF_WEIGHTS: [f64; 4] =
    [1.0 / 56.0, 0.105_352_113_571_753_02, 0.170_561_346_241_752_18, 0.206_229_397_329_351_94];
/// The ends of a piece are sampled this part of the path inside it, so that a jump on an end has no effect.
pub(super) const NUDGE: f64 = 1e-11;
/// A piece this short is never cut.
const SHORTEST: f64 = 10.0 * NUDGE;
/// A path is cut at most this often, which bounds the work on a formula that is rough at every scale.
const MOST_CUTS: usize = 2000;
/// A piece with a peak at one end is cut this near to it.
const NEAR_A_PEAK: f64 = 0.125;

/// A part of a path, from 0 to 1, over which the formula is smooth.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub path: usize,
    pub from: f64,
    pub to: f64,
    pub mean: f64,
    /// The formula has this value at the end of the piece.
    pub last: f64,
}

impl Piece {
    /// Returns the integral from the start of the piece up to `end`, as if the formula were constant on it.
    pub fn integral_to(&self, end: f64) -> f64 {
        self.mean * (end.clamp(self.from, self.to) - self.from)
    }
}

pub(super) struct PathIntegrator {
    interpreter: Interpreter,
    landmarks: usize,
    tolerance: f64,
    inputs: Vec<Variable>,
    /// Each path has the first and the last value of each input.
    ends: Vec<[f64; 2]>,
    samples: Vec<[Lanes; BLOCK]>,
    /// These weights give the mean, and the coefficients of the two highest Legendre polynomials.
    rules: [[f64; LANES]; 3],
    waiting: Vec<(usize, f64, f64)>,
    pieces: Vec<Piece>,
    totals: Vec<f64>,
    cuts: Vec<usize>,
}

impl PathIntegrator {
    /// The highest coefficients of a piece stay below `tolerance`, relative to the integral. Its error is far smaller.
    pub fn new(isa: Isa, graph: &Graph, integrand: Id, landmarks: &[Id], tolerance: f64) -> Self {
        let formulas = [&[integrand], landmarks].concat();
        let inputs: Vec<Variable> = graph.inputs(&formulas).into_iter().map(Variable::in_slot).collect();
        let weighted = |degree: usize| {
            std::array::from_fn(|node| {
                let x = 2.0 * NODES[node] - 1.0;
                let next =
                    |[before, last]: [f64; 2], n: f64| [last, ((2.0 * n + 1.0) * x * last - n * before) / (n + 1.0)];
                HALF_WEIGHTS[node.min(LANES - 1 - node)] * (0..degree).map(|n| n as f64).fold([0.0, 1.0], next)[1]
            })
        };
        Self {
            interpreter: Interpreter::new(isa, graph, &formulas),
            landmarks: landmarks.len(),
            tolerance,
            samples: vec![[Lanes::ZERO; BLOCK]; inputs.len()],
            inputs,
            rules: [0, 6, 7].map(weighted),
            ends: Vec::new(),
            waiting: Vec::new(),
            pieces: Vec::new(),
            totals: Vec::new(),
            cuts: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.ends.clear();
        self.totals.clear();
    }

    /// Adds a path, along which each input goes between its `ends`. Arrays of data step half way; the rest are linear.
    pub fn add(&mut self, ends: impl Fn(Variable) -> [f64; 2]) {
        let (path, first) = (self.totals.len(), self.ends.len());
        self.ends.extend(self.inputs.iter().map(|&variable| ends(variable)));
        self.totals.push(0.0);
        if self
            .inputs
            .iter()
            .zip(&self.ends[first..])
            .any(|(&variable, [from, to])| is_stepwise(variable) && from != to)
        {
            self.waiting.extend([(path, 0.0, 0.5), (path, 0.5, 1.0)]);
        } else {
            self.waiting.push((path, 0.0, 1.0));
        }
    }

    /// Returns the mean of the formula along each path that was added.
    pub fn integrate(&mut self) -> &[f64] {
        self.pieces.clear();
        self.cuts.clear();
        self.cuts.resize(self.totals.len(), 0);
        // Each generation is finished before the next, so that no path depends on which others are with it.
        while !self.waiting.is_empty() {
            let generation = std::mem::take(&mut self.waiting);
            for batch in generation.chunks(BLOCK) {
                self.sample(batch);
                batch.iter().enumerate().for_each(|(index, &interval)| self.judge(index, interval));
            }
        }
        &self.totals
    }

    /// Returns the pieces of each path of the last integration, in order.
    pub fn pieces(&mut self) -> impl Iterator<Item = &[Piece]> {
        self.pieces.sort_unstable_by(|a, b| a.path.cmp(&b.path).then(a.from.total_cmp(&b.from)));
        self.pieces.chunk_by(|a, b| a.path == b.path)
    }

    fn sample(&mut self, batch: &[(usize, f64, f64)]) {
        let count = self.inputs.len();
        for (index, &(path, from, to)) in batch.iter().enumerate() {
            let parts = nodes_of(from, to);
            for ((samples, &variable), &[first, last]) in
                self.samples.iter_mut().zip(&self.inputs).zip(&self.ends[path * count..])
            {
                samples[index] = match is_stepwise(variable) {
                    true => Lanes::splat(if from < 0.5 { first } else { last }),
                    false => Lanes(parts.map(|part| first + part * (last - first))),
                };
            }
        }
        let column = |slot: usize| self.inputs.iter().position(|variable| variable.slot() == slot).expect("an input");
        self.interpreter.run(batch.len(), &|slot| &self.samples[column(slot)][..batch.len()]);
    }

    fn judge(&mut self, index: usize, (path, from, to): (usize, f64, f64)) {
        let values = self.interpreter.result(0)[index].0;
        // Differences from one of the values keep the mean of a constant exact.
        let [change, sixth, seventh] = self
            .rules
            .map(|rule| rule.iter().zip(values).map(|(weight, value)| weight * (value - values[3])).sum::<f64>());
        let (mean, width) = (values[3] + change, to - from);
        let error = (sixth.abs() + seventh.abs()) * width;
        let cut = match self.first_root(index, from, to) {
            _ if width <= SHORTEST || self.cuts[path] >= MOST_CUTS => None,
            Some((root, node)) => {
                // Beside an end the secant may creep, so the rest of the piece is cut off too.
                let border = [(1, 1), (LANES - 1, LANES - 2)]
                    .into_iter()
                    .find(|end| end.0 == node)
                    .map(|end| nodes_of(from, to)[end.1]);
                let [first, second] = border.map_or([root; 2], |border| [root.min(border), root.max(border)]);
                self.cuts[path] += 1;
                let parts = [(path, from, first), (path, first, second), (path, second, to)];
                return self.waiting.extend(parts.into_iter().filter(|part| part.2 > part.1));
            }
            None if error > self.tolerance * (mean.abs() * width).max(self.totals[path].abs()) => {
                let is_a_peak = |end: usize, next: usize| values[end].abs() * NEAR_A_PEAK > values[next].abs();
                let part = [(is_a_peak(0, 2), NEAR_A_PEAK), (is_a_peak(7, 5), 1.0 - NEAR_A_PEAK)]
                    .into_iter()
                    .find(|end| end.0);
                Some(from + width * part.map_or(0.5, |end| end.1))
            }
            None => None,
        };
        match cut {
            Some(cut) => {
                self.cuts[path] += 1;
                self.waiting.extend([(path, from, cut), (path, cut, to)]);
            }
            None => {
                self.totals[path] += mean * width;
                self.pieces.push(Piece { path, from, to, mean, last: values[LANES - 1] });
            }
        }
    }

    /// Returns the secant's estimate of where the innermost landmark changes sign, and the node after that.
    fn first_root(&self, index: usize, from: f64, to: f64) -> Option<(f64, usize)> {
        (1..=self.landmarks).find_map(|landmark| {
            let values = self.interpreter.result(landmark)[index].0;
            let positive = (0..LANES).fold(0u8, |bits, node| bits | u8::from(values[node] > 0.0) << node);
            if positive == 0 || positive == u8::MAX || !values.iter().any(|&value| value < 0.0) {
                return None;
            }
            let node = 1 + (positive ^ positive >> 1).trailing_zeros() as usize;
            let (parts, share) = (nodes_of(from, to), values[node - 1] / (values[node - 1] - values[node]));
            Some((
                parts[node - 1] + (parts[node] - parts[node - 1]) * if share.is_finite() { share } else { 0.5 },
                node,
            ))
        })
    }
}

fn nodes_of(from: f64, to: f64) -> [f64; LANES] {
    let nudge = NUDGE.min(0.25 * (to - from));
    NODES.map(|node| from + nudge + node * (to - from - 2.0 * nudge))
}

fn is_stepwise(variable: Variable) -> bool {
    matches!(variable, Variable::Data(_) | Variable::PointNumber)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean(text: &str, ends: [f64; 2]) -> f64 {
        let mut graph = Graph::default();
        let u = graph.input(Variable::Field(0).slot());
        let formula = graph.combine(text, &[u]);
        let landmarks = crate::expr::landmarks(&mut graph, formula, |_| true);
        let mut integrator = PathIntegrator::new(Isa::Scalar, &graph, formula, &landmarks, 1e-6);
        integrator.add(|_| ends);
        integrator.integrate()[0]
    }

    #[test]
    fn narrow_peaks_and_thin_layers_are_found() {
        let root_pi = std::f64::consts::PI.sqrt();
        let known = [
            ("exp(-((a - 273.15)/1e-3)^2)", [250.0, 300.0], 1e-3 * root_pi / 50.0),
            ("sech(a/1e-4)^2", [-3.0, 7.0], 2e-5),
            ("abs(a - 0.3) < 1e-4", [0.0, 1.0], 2e-4),
            ("(a - 0.3)^2 < 1e-8", [1.0, 0.0], 2e-4),
            ("mod(a, 0.1) < 0.025", [0.0, 1.0], 0.25),
            ("a^2.5", [0.0, 1.0], 1.0 / 3.5),
            ("exp(min(a, 0))", [-1000.0, 1.0], 2.0 / 1001.0),
        ];
        for (text, ends, exact) in known {
            assert!((mean(text, ends) / exact - 1.0).abs() < 1e-6, "{text}: {}", mean(text, ends));
        }
        assert_eq!(mean("a > 1", [0.0, 1.0]), 0.0);
    }
}
