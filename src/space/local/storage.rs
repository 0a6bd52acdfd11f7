//! A capacity that depends on its own field, as for latent heat or soil water.
//!
//! A step advances the stored amount and not the field: w = u₀ + ∫c du/c̄, from the field u₀ at its start, where c̄ is a
//! typical capacity. So what is stored balances what flows in to rounding, and no peak of c can be stepped over. Each
//! stage turns w back into u. The time and the other fields are held at the start of the step inside the integral.

use super::averages::Mixtures;
use super::nodes::Nodes;
use super::path::{PathIntegrator, Piece};
use super::rows::{Inputs, RowEvaluator};
use super::sites::Site;
use crate::case::{Boundary, Stepping, Variable};
use crate::expr::{landmarks, sign_code};
use crate::grid::{PaddedArray, PaddedBox};

/// The highest coefficients of ∫c du stay below this. Its error is then near 1e-10.
const TOLERANCE: f64 = 1e-6;
/// A parabola stands for a capacity that changes by less than this part of itself, which leaves an error near 1e-9.
const GENTLE: f64 = 0.01;
/// Newton's method ends with a step back by at most this part of a smooth piece.
const LAST_CORRECTION: f64 = 1e-5;
const MOST_ITERATIONS: usize = 100;
/// The typical capacity is the median of so many samples over the field's range. Where most of them are dry, it is the
/// mean over the second number instead.
const SAMPLES: usize = 8;
const MEAN_OVER_TYPICAL: f64 = 3.0;
/// A trial is at most this many times as far as the last, since the capacity may rise again beyond it.
const LONGEST_LEAP: f64 = 1000.0;
/// The range of a field that is uniform is widened by this factor until it holds any capacity, at most so often.
const WIDENING: (f64, usize) = (8.0, 12);
/// With a fixed step, the floor is that of this tolerance.
const FIXED_STEP_TOLERANCE: f64 = 1e-4;
const PATHS_AT_ONCE: usize = 1 << 12;

pub(super) struct Storage {
    pub field: usize,
    /// This is c̄.
    pub typical: PaddedArray,
    /// The capacity counts as at least this. A saturated soil then stores a part of its water that is the tolerance.
    pub floor: PaddedArray,
    /// The capacity reads the time or another field.
    pub is_coupled: bool,
    /// After an inversion, this is the capacity with those held.
    pub held: PaddedArray,
    is_uniform: bool,
    tolerance: f64,
    range: Option<[f64; 2]>,
    /// It gives the capacity, and the pattern of signs that changes at each jump or peak.
    evaluator: RowEvaluator,
    paths: PathIntegrator,
    /// These hold those two at the start of the step, and at trial values.
    at_start: [PaddedArray; 2],
    at_trial: [PaddedArray; 2],
    trial: PaddedArray,
    /// A wall prescribes u at these places, so w is u there.
    prescribed: Vec<usize>,
}

/// A point whose field is yet to be found. Distances count from u₀ in the direction of the change.
struct Search {
    place: usize,
    direction: f64,
    amount: f64,
    bracket: [f64; 2],
    trial: f64,
}

impl Storage {
    pub fn new(nodes: &mut Nodes, field: usize) -> Self {
        let (case, own) = (nodes.case.clone(), Variable::Field(field));
        let capacity = &case.fields[field].capacity;
        let tolerance = if let Stepping::Tolerance(tolerance) = case.time.stepping { Some(tolerance) } else { None };
        let landmarks = landmarks(&mut nodes.graph, capacity.id, |slot| slot == own.slot());
        let (code, floor) = (sign_code(&mut nodes.graph, &landmarks), nodes.graph.input(Variable::extra(0).slot()));
        let (floored, layout) = (nodes.graph.combine("max(a, b)", &[capacity.id, floor]), nodes.layout());
        let walls = case.fields[field].sides().filter(|(_, wall)| matches!(wall, Boundary::Dirichlet(_)));
        Self {
            field,
            typical: layout.filled(f64::INFINITY),
            floor: layout.array(),
            is_coupled: !case.has_plain_storage(field),
            held: layout.array(),
            is_uniform: !capacity.reads(&nodes.graph, |variable| variable != own),
            tolerance: tolerance.unwrap_or(FIXED_STEP_TOLERANCE),
            range: None,
            evaluator: RowEvaluator::new(&nodes.inputs, &nodes.graph, &[capacity.id, code]),
            paths: PathIntegrator::new(nodes.inputs.isa, &nodes.graph, floored, &landmarks, TOLERANCE),
            at_start: [layout.array(), layout.array()],
            at_trial: [layout.array(), layout.array()],
            trial: layout.array(),
            prescribed: walls
                .flat_map(|(side, _)| PaddedBox::points(layout.wall(side)))
                .map(|point| layout.place(point))
                .collect(),
        }
    }

    pub fn is_calibrated_for(&self, range: [f64; 2]) -> bool {
        self.range == Some(round_out(range))
    }

    /// Chooses c̄ and the floor for the range that the field has had.
    fn calibrate(&mut self, inputs: &Inputs, time: f64, mixtures: &Mixtures, range: [f64; 2]) {
        let [low, high] = *self.range.insert(round_out(range));
        let places: Vec<usize> = active_places(inputs).collect();
        for batch in places[..if self.is_uniform { places.len().min(1) } else { places.len() }].chunks(PATHS_AT_ONCE) {
            let (mut waiting, mut half) = (batch.to_vec(), 0.5 * (high - low));
            for _ in 0..WIDENING.1 {
                let at = |part: f64| 0.5 * (low + high) + half * (2.0 * part - 1.0);
                waiting.iter().for_each(|&place| self.floor[place] = 0.0);
                let samples = (0..SAMPLES)
                    .map(|sample| [at((sample as f64 + 0.5) / SAMPLES as f64); 2])
                    .chain([[at(0.0), at(1.0)]]);
                let means: Vec<Vec<f64>> = samples
                    .map(|ends| self.means(inputs, time, mixtures, waiting.iter().map(|&place| (place, ends))))
                    .collect();
                for (index, &place) in waiting.iter().enumerate() {
                    let mut values: [f64; SAMPLES] = std::array::from_fn(|sample| means[sample][index])
                        .map(|value| if value.is_finite() { value } else { 0.0 });
                    values.sort_by(f64::total_cmp);
                    let mean =
                        Some(means[SAMPLES][index]).filter(|mean| mean.is_finite()).unwrap_or(values[SAMPLES / 2]);
                    (self.typical[place], self.floor[place]) =
                        (values[SAMPLES / 2 - 1].max(mean / MEAN_OVER_TYPICAL), self.tolerance * mean);
                }
                waiting.retain(|&place| self.typical[place] == 0.0);
                half *= WIDENING.0;
            }
        }
        if let Some(&first) = places.first().filter(|_| self.is_uniform) {
            [&mut self.typical, &mut self.floor].into_iter().for_each(|array| {
                let value = array[first];
                array.fill(value);
            });
        }
    }

    /// `inputs` hold the fields at the start of a step, and the field has had this `range`.
    pub fn begin_step(&mut self, inputs: &Inputs, time: f64, mixtures: &Mixtures, range: [f64; 2]) {
        if !self.is_calibrated_for(range) {
            self.calibrate(inputs, time, mixtures, range);
        }
        self.evaluator.run(inputs, time, None, &mut self.at_start.each_mut());
    }

    /// Turns `values` from u into w. `inputs` hold the fields at the start of the step, which is at `time`.
    pub fn integrate(&mut self, inputs: &Inputs, time: f64, mixtures: &Mixtures, values: &mut PaddedArray) {
        let (start, mut rough) = (&inputs.fields[self.field], Vec::new());
        let kept: Vec<f64> = self.prescribed.iter().map(|&place| values[place]).collect();
        self.trial.iter_mut().zip(start.iter().zip(values.iter())).for_each(|(to, (a, b))| *to = 0.5 * (a + b));
        self.evaluator.run(inputs, time, Some((self.field, &self.trial)), &mut [&mut self.held]);
        self.evaluator.run(inputs, time, Some((self.field, values)), &mut self.at_trial.each_mut());
        for place in active_places(inputs) {
            match self.gentle_changes(mixtures, place) {
                // This is Simpson's rule.
                Some([middle, end]) => {
                    let mean = self.at_start[0][place].max(self.floor[place]) * (1.0 + (4.0 * middle + end) / 6.0);
                    values[place] = start[place] + (values[place] - start[place]) * mean / self.typical[place];
                }
                None => rough.push((place, [start[place], values[place]])),
            }
        }
        for paths in rough.chunks(PATHS_AT_ONCE) {
            for (&(place, [from, to]), mean) in
                paths.iter().zip(self.means(inputs, time, mixtures, paths.iter().copied()))
            {
                values[place] = from + (to - from) * mean / self.typical[place];
            }
        }
        self.prescribed.iter().zip(kept).for_each(|(&place, value)| values[place] = value);
    }

    /// Returns the relative change of the capacity half way to the trial value and at it, if a parabola serves there.
    fn gentle_changes(&self, mixtures: &Mixtures, place: usize) -> Option<[f64; 2]> {
        let [first, middle, end] =
            [&self.at_start[0], &self.held, &self.at_trial[0]].map(|c| c[place].max(self.floor[place]));
        let changes = [middle / first - 1.0, end / first - 1.0];
        let is_smooth = self.at_trial[1][place] == self.at_start[1][place] && mixtures.of(place).is_none();
        (is_smooth && changes.iter().all(|change| change.abs() < GENTLE)).then_some(changes)
    }

    /// Turns `values` from w into u. `inputs` hold the fields at the start of the step, which is at `time`.
    pub fn invert(&mut self, inputs: &Inputs, time: f64, mixtures: &Mixtures, values: &mut PaddedArray) {
        let kept: Vec<f64> = self.prescribed.iter().map(|&place| values[place]).collect();
        self.prescribed.iter().for_each(|&place| values[place] = inputs.fields[self.field][place]);
        let mut searches = self.invert_where_gentle(inputs, time, mixtures, values);
        for _ in 0..MOST_ITERATIONS {
            if !searches.is_empty() {
                self.search(inputs, time, mixtures, &mut searches, values);
            }
        }
        self.prescribed.iter().zip(kept).for_each(|(&place, value)| values[place] = value);
        if self.is_coupled {
            self.evaluator.run(inputs, time, Some((self.field, values)), &mut [&mut self.held]);
        }
    }

    /// Settles the points where a parabola through three capacities serves, and returns the others.
    fn invert_where_gentle(
        &mut self,
        inputs: &Inputs,
        time: f64,
        mixtures: &Mixtures,
        values: &mut PaddedArray,
    ) -> Vec<Search> {
        let (start, reach) = (&inputs.fields[self.field], 1.0 + 2.0 * GENTLE);
        let first_capacity = |place: usize| self.at_start[0][place].max(self.floor[place]);
        let guess = |place: usize, w: f64| (w - start[place]) * self.typical[place] / first_capacity(place);
        for (part, outputs) in [(0.5 * reach, &mut [&mut self.held][..]), (reach, &mut self.at_trial.each_mut())] {
            self.trial
                .iter_mut()
                .zip(values.iter())
                .enumerate()
                .for_each(|(place, (to, &w))| *to = start[place] + part * guess(place, w));
            self.evaluator.run(inputs, time, Some((self.field, &self.trial)), outputs);
        }
        let mut searches = Vec::new();
        for place in active_places(inputs) {
            let (change, step) = (values[place] - start[place], guess(place, values[place]));
            if change == 0.0 || !change.is_finite() {
                continue;
            }
            if let Some([middle, end]) = self.gentle_changes(mixtures, place) {
                // With c/c₀ = 1 + a·s + b·s², this solves s + a·s²/2 + b·s³/3 = 1/reach.
                let (a, b) = (4.0 * middle - end, 2.0 * end - 4.0 * middle);
                let newton =
                    |s: f64, _| s - (s * (1.0 + s * (0.5 * a + s * b / 3.0)) - 1.0 / reach) / (1.0 + s * (a + s * b));
                values[place] = start[place] + step * reach * (0..2).fold(1.0 / reach, newton);
            } else {
                let trial =
                    Some(step.abs().min(4.0 * change.abs())).filter(|trial| *trial > 0.0).unwrap_or(change.abs());
                searches.push(Search {
                    place,
                    direction: change.signum(),
                    amount: change.abs() * self.typical[place],
                    bracket: [0.0, f64::INFINITY],
                    trial,
                });
            }
        }
        searches
    }

    /// Takes one step of a guarded Newton's method at each point, and drops those that are done.
    fn search(
        &mut self,
        inputs: &Inputs,
        time: f64,
        mixtures: &Mixtures,
        searches: &mut Vec<Search>,
        values: &mut PaddedArray,
    ) {
        let start = &inputs.fields[self.field];
        let ends = |search: &Search| {
            (search.place, [start[search.place], start[search.place] + search.direction * search.trial])
        };
        self.means(inputs, time, mixtures, searches.iter().map(ends));
        let mut pieces = self.paths.pieces();
        searches.retain_mut(|search| {
            let materials: Vec<(f64, &[Piece])> =
                shares(mixtures, search.place).map(|(share, _)| share).zip(&mut pieces).collect();
            let (distance, is_done) = search.advance(&materials, start[search.place].abs());
            values[search.place] = start[search.place] + search.direction * distance;
            !is_done
        });
    }

    /// Returns the mean capacity at each place as its field goes between two values.
    fn means(
        &mut self,
        inputs: &Inputs,
        time: f64,
        mixtures: &Mixtures,
        paths: impl Iterator<Item = (usize, [f64; 2])> + Clone,
    ) -> Vec<f64> {
        self.paths.clear();
        for (place, ends) in paths.clone() {
            for (_, site) in shares(mixtures, place) {
                self.paths.add(|variable| match variable {
                    Variable::Time => [time; 2],
                    Variable::Field(field) if field == self.field => ends,
                    Variable::Field(field) => [inputs.fields[field][place]; 2],
                    _ if variable.as_extra().is_some() => [self.floor[place]; 2],
                    _ => [site.unwrap_or_else(|| Site::point(inputs.layout.indices(place))).value(inputs, variable); 2],
                });
            }
        }
        let mut means = self.paths.integrate().iter();
        paths
            .map(|(place, _)| shares(mixtures, place).zip(&mut means).map(|((share, _), mean)| share * mean).sum())
            .collect()
    }
}

impl Search {
    /// Returns the best distance so far, and whether it is final. `size` is that of the field.
    fn advance(&mut self, materials: &[(f64, &[Piece])], size: f64) -> (f64, bool) {
        let trial = self.trial;
        let stored = |part: f64| -> f64 {
            materials
                .iter()
                .map(|(share, pieces)| share * trial * pieces.iter().map(|piece| piece.integral_to(part)).sum::<f64>())
                .sum()
        };
        let lasts = || materials.iter().filter_map(|(share, pieces)| Some((share, pieces.last()?)));
        let (capacity, smooth) = (
            lasts().map(|(share, last)| share * last.last).sum::<f64>(),
            lasts().map(|(_, last)| 1.0 - last.from).fold(1.0, f64::min),
        );
        let excess = stored(1.0) - self.amount;
        let (correction, resolution) = (excess / capacity, 4.0 * f64::EPSILON * (size + trial));
        if (0.0..=(LAST_CORRECTION * smooth * trial).max(resolution)).contains(&correction) {
            return (trial - correction, true);
        }
        // A formula may be NaN far beyond the value that is sought.
        self.bracket[usize::from(excess.is_nan() || excess > 0.0)] = trial;
        let [low, high] = self.bracket;
        if high - low <= resolution {
            return (if excess.is_nan() { f64::NAN } else { trial }, true);
        }
        let next = if excess > 0.0 && stored(1.0 - smooth) > self.amount {
            let halve = |[low, high]: [f64; 2], _| {
                if stored(0.5 * (low + high)) > self.amount {
                    [low, 0.5 * (low + high)]
                } else {
                    [0.5 * (low + high), high]
                }
            };
            trial * (0..f64::MANTISSA_DIGITS).fold([0.0, 1.0], halve)[1]
        } else {
            // It aims just beyond the root, since only a step back is sure to cross no jump.
            (trial - correction + 0.1 * LAST_CORRECTION * correction.abs()).min(LONGEST_LEAP * trial)
        };
        self.trial = if low < next && next < high {
            next
        } else if high.is_finite() {
            0.5 * (low + high)
        } else {
            2.0 * trial
        };
        (self.trial, false)
    }
}

/// Returns the share of each material at a point, with its site unless the point is whole.
fn shares(mixtures: &Mixtures, place: usize) -> impl Iterator<Item = (f64, Option<Site>)> {
    let samples = mixtures.of(place);
    let whole = samples.is_none().then_some((1.0, None));
    samples.into_iter().flatten().map(|sample| (mixtures.shares[sample], Some(mixtures.sites[sample]))).chain(whole)
}

fn active_places(inputs: &Inputs) -> impl Iterator<Item = usize> {
    let (layout, length) = (&inputs.layout, inputs.layout.own(0).len());
    layout
        .rows()
        .flat_map(move |row| layout.place(row)..layout.place(row) + length)
        .filter(|&place| inputs.is_active(place))
}

/// Widens a range to multiples of a quarter of a power of two, so that it seldom changes and a resumed run finds the same.
fn round_out([low, high]: [f64; 2]) -> [f64; 2] {
    let width = [high - low, 0.1 * low.abs(), 1.0].into_iter().find(|&width| width > 1e-9 * high.abs()).unwrap_or(1.0);
    let grain = 0.25 * width.log2().floor().exp2();
    [(low / grain).floor() * grain, ((high / grain).floor() + 1.0) * grain]
}
