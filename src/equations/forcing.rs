//! Keeps a step from leaping over a short pulse in the parts of the formulas that read no field.

use crate::case::{Case, Variable};
use crate::expr::{Id, Interpreter};
use crate::grid::{AXES, Axis, MinMax};
use crate::simd::{BLOCK, Isa, LANES, Lanes, flat, flat_mut};

const SAMPLES: usize = BLOCK * LANES;
/// A whole run takes this many blocks of samples in space and time, which costs a few milliseconds.
const SCATTERED_BLOCKS: f64 = 512.0;
/// A formula of more operations than this gets fewer samples.
const LONG_FORMULA: f64 = 100.0;
/// Multiples of these fill a cube of t, x and y evenly: they are the powers of 1/φ, where φ⁴ = φ + 1.
/// The stride of z is √2 − 1, which is independent of those.
const STRIDES: [f64; 1 + AXES] =
    [0.819_172_513_396_164_4, 0.671_043_606_703_789_2, 0.549_700_477_901_970_2, std::f64::consts::SQRT_2 - 1.0];

/// Parts of the formulas, and their values on a block of samples.
struct Signals {
    interpreter: Interpreter,
    count: usize,
}

impl Signals {
    fn new(isa: Isa, case: &Case, parts: &[Id]) -> Self {
        Self { interpreter: Interpreter::new(isa, &case.graph, parts), count: parts.len() }
    }

    fn values(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.count).map(|signal| flat(self.interpreter.result(signal)))
    }
}

pub(crate) struct ForcingSampler {
    isa: Isa,
    /// These subexpressions depend only on time.
    pure: Signals,
    /// These depend on time and position. They are evaluated at the start of a step, at its end, and in between.
    moving: [Signals; 3],
    axes: Vec<Axis>,
    duration: f64,
    /// The times come first, then each coordinate.
    samples: [Vec<Lanes>; 1 + AXES],
}

impl ForcingSampler {
    pub fn new(isa: Isa, case: &Case) -> Self {
        let coordinates: [usize; AXES] = std::array::from_fn(|axis| Variable::Coordinate(axis).slot());
        let pure = crate::expr::parts_in(&case.graph, &case.terms(), Variable::Time.slot(), &[]);
        // A wall's formulas hold on the wall alone.
        let inside = case.fields.iter().flat_map(|field| field.spatial_terms().chain([&field.source]));
        let inside: Vec<Id> = inside.map(|term| term.id).collect();
        let mut moving = crate::expr::parts_in(&case.graph, &inside, Variable::Time.slot(), &coordinates);
        moving.retain(|part| !pure.contains(part));
        Self {
            isa,
            pure: Signals::new(isa, case, &pure),
            moving: std::array::from_fn(|_| Signals::new(isa, case, &moving)),
            axes: case.grid.axes().to_vec(),
            duration: case.time.end - case.time.start,
            samples: std::array::from_fn(|_| vec![Lanes::ZERO; BLOCK]),
        }
    }

    pub fn depends_on_time(&self) -> bool {
        self.pure.count > 0
    }

    /// Says whether some part of a formula changes after `time` by more than a millionth of what it does over the run.
    pub fn changes_after(&mut self, time: f64, [start, end]: [f64; 2]) -> bool {
        const BLOCKS: usize = 256;
        let [rest, whole] = [time, start].map(|from| {
            let (span, mut ranges) = ((end - from) / BLOCKS as f64, vec![MinMax::EMPTY; self.pure.count]);
            for block in 0..BLOCKS {
                self.sample_evenly(from + block as f64 * span, span);
                for (signal, range) in ranges.iter_mut().enumerate() {
                    range.include(self.isa, self.pure.interpreter.result(signal));
                }
            }
            ranges.into_iter().map(|range| range.high() - range.low()).collect::<Vec<f64>>()
        });
        rest.into_iter().zip(whole).any(|(rest, whole)| rest > 1e-6 * whole)
    }

    /// If some signal strays far more within the step than its ends show, returns the length of a step that
    /// ends where it strays most.
    pub fn unresolved_forcing(&mut self, time: f64, step: f64) -> Option<f64> {
        if !self.depends_on_time() {
            return None;
        }
        self.pulse_in_time(time, step).or_else(|| self.pulse_in_space(time, step))
    }

    fn pulse_in_time(&mut self, time: f64, step: f64) -> Option<f64> {
        self.sample_evenly(time, step);
        let strays = (0..self.pure.count).filter_map(|signal| {
            let (values, mut range) = (self.pure.interpreter.result(signal), MinMax::EMPTY);
            range.include(self.isa, values);
            let (first, last) = (&flat(values)[0], &flat(values)[SAMPLES - 1]);
            let may_stray = range.high() - range.low() > 2.0 * (last - first).abs();
            may_stray.then(|| farthest_stray(flat(values), std::iter::repeat((first, last))))?
        });
        strays.min().map(|sample| step * sample as f64 / (SAMPLES - 1) as f64)
    }

    /// The samples are scattered over the step and the domain, and are the same on every rank.
    fn pulse_in_space(&mut self, time: f64, step: f64) -> Option<f64> {
        let length = self.moving[0].interpreter.operations() as f64;
        let in_a_run = if length > 0.0 { SCATTERED_BLOCKS * (LONG_FORMULA / length).min(1.0) } else { 0.0 };
        let blocks = (in_a_run * step / self.duration + 0.75) as usize;
        (0..blocks).find_map(|block| {
            let shift = 1e4 * (time / self.duration).abs().fract();
            let part =
                |sample: usize, along: usize| ((shift + (block * SAMPLES + sample) as f64) * STRIDES[along]).fract();
            let spans = self.axes.iter().map(|axis| (axis.low, axis.length()));
            for (along, (first, length)) in [(time, step)].into_iter().chain(spans).enumerate() {
                let samples = flat_mut(&mut self.samples[along]).iter_mut().enumerate();
                samples.for_each(|(sample, to)| *to = first + length * part(sample, along));
            }
            let ends = [[Lanes::splat(time)], [Lanes::splat(time + step)]];
            for (signals, times) in self.moving.iter_mut().zip([&ends[0][..], &ends[1], &self.samples[0]]) {
                signals.interpreter.run(BLOCK, &|slot| match Variable::in_slot(slot) {
                    Variable::Coordinate(axis) => &self.samples[1 + axis],
                    _ => times,
                });
            }
            let [first, last, between] = self.moving.each_ref().map(Signals::values);
            let strays = between
                .zip(first.zip(last))
                .filter_map(|(values, (first, last))| farthest_stray(values, first.iter().zip(last)));
            strays.map(|sample| step * part(sample, 0)).reduce(f64::min)
        })
    }

    fn sample_evenly(&mut self, time: f64, span: f64) {
        let times = flat_mut(&mut self.samples[0]).iter_mut().enumerate();
        times.for_each(|(sample, to)| *to = time + span * sample as f64 / (SAMPLES - 1) as f64);
        self.pure.interpreter.run(BLOCK, &|_| &self.samples[0]);
    }
}

/// Returns the sample that lies farthest outside its two `ends`, if that is more than any two ends differ.
fn farthest_stray<'a>(values: &[f64], ends: impl Iterator<Item = (&'a f64, &'a f64)>) -> Option<usize> {
    let (mut allowed, mut farthest) = (1e-100f64, (0.0, 0));
    for (sample, (value, (&first, &last))) in values.iter().zip(ends).enumerate() {
        let (low, high) = (first.min(last), first.max(last));
        allowed = allowed.max((high - low) + 1e-9 * high.max(-low));
        let beyond = (value - high).max(low - value);
        if beyond > farthest.0 {
            farthest = (beyond, sample);
        }
    }
    (farthest.0 > allowed).then_some(farthest.1)
}
