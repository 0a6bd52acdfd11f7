//! The transforms that make a second derivative diagonal along one axis: Hartley's form of Fourier's on a ring, and
//! cosines, sines or quarter waves between walls.
//!
//! Each is a complex FFT of the line as its walls continue it. All are real, so two lines go through as the real and the
//! imaginary part of one.

use crate::simd::{Isa, LANES, Lanes, dispatch};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::PI;
use std::sync::Arc;

const PAIRS: usize = LANES / 2;

/// The ends of an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ends {
    Periodic,
    /// The field is 0 on a wall that prescribes it, and even about any other.
    Walls {
        is_prescribed: [bool; 2],
    },
}

/// A value at some index, times a factor.
type Tap = (usize, Complex64);

/// One direction of a transform.
struct Pass {
    /// Each input of the FFT is one of the line's values.
    inputs: Vec<Tap>,
    /// Each of these points of the line becomes a sum of two outputs. The others are prescribed, and stay as they are.
    outputs: Vec<(usize, [Tap; 2])>,
}

pub(super) struct Harmonics {
    /// The phase that each mode gains over a cell, by the point at which the mode is kept. It is 0 at prescribed points.
    pub phases: Vec<f64>,
    /// The forward pass, and its inverse.
    passes: [Pass; 2],
    fft: Arc<dyn Fft<f64>>,
    buffer: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Harmonics {
    pub fn new(planner: &mut FftPlanner<f64>, cells: usize, ends: Ends) -> Self {
        let (n, length) = (cells, if ends == Ends::Periodic { cells } else { 2 * cells });
        let (real, nothing) = (|value: f64| Complex64::new(value, 0.0), (0, Complex64::ZERO));
        let phase = |mode: f64| 2.0 * PI * mode / length as f64;
        let mut phases = vec![0.0; n + usize::from(ends != Ends::Periodic)];
        let mut pass = |is_inverse: bool| {
            let scale = if is_inverse { 1.0 / length as f64 } else { 1.0 };
            let Ends::Walls { is_prescribed: [low, high] } = ends else {
                let [own, mirrored] = [0.5, -0.5].map(|im| Complex64::new(0.5, im) * scale);
                (0..n).for_each(|k| phases[k] = phase(k as f64));
                let outputs = (0..n).map(|k| (k, [(k, own), ((n - k) % n, mirrored)])).collect();
                return Pass { inputs: (0..n).map(|m| (m, real(1.0))).collect(), outputs };
            };
            if low == high {
                let sign =
                    |m: usize| if !low { 1.0 } else { f64::from(!m.is_multiple_of(n)).copysign(n as f64 - m as f64) };
                let (modes, factor) = if low { (1..n, Complex64::I * scale) } else { (0..n + 1, real(scale)) };
                modes.clone().for_each(|k| phases[k] = phase(k as f64));
                let inputs = (0..length).map(|m| (m.min(length - m), real(sign(m)))).collect();
                return Pass { inputs, outputs: modes.map(|k| (k, [(k, factor), nothing])).collect() };
            }
            // Quarter waves cos((k + ½)πj/n), where j counts from the wall that is not prescribed.
            let (point, twiddle) = (|j: usize| if low { n - j } else { j }, |j: f64| Complex64::cis(-0.5 * phase(j)));
            (0..n).for_each(|k| phases[point(k)] = phase(k as f64 + 0.5));
            let input = |m: usize| match (is_inverse, m.cmp(&n)) {
                (true, _) => (point(m.min(length - 1 - m)), real(1.0)),
                (false, std::cmp::Ordering::Less) => (point(m), twiddle(m as f64)),
                (false, std::cmp::Ordering::Equal) => nothing,
                (false, std::cmp::Ordering::Greater) => (point(length - m), twiddle(m as f64 - length as f64)),
            };
            let factor = |k: usize| if is_inverse { twiddle(k as f64) * scale } else { real(1.0) };
            let outputs = (0..n).map(|k| (point(k), [(k, factor(k)), nothing])).collect();
            Pass { inputs: (0..length).map(input).collect(), outputs }
        };
        let (passes, fft) = ([pass(false), pass(true)], planner.plan_fft_forward(length));
        let (buffer, scratch) =
            (vec![Complex64::ZERO; PAIRS * length], vec![Complex64::ZERO; fft.get_inplace_scratch_len()]);
        Self { phases, passes, fft, buffer, scratch }
    }

    /// Replaces a batch of whole lines by the amplitudes of their modes, or the reverse.
    pub fn transform(&mut self, isa: Isa, is_inverse: bool, line: &mut [Lanes]) {
        let (Pass { inputs, outputs }, length) = (&self.passes[usize::from(is_inverse)], self.fft.len());
        let buffer = &mut self.buffer[..];
        dispatch!(isa, _ops => for (place, &(point, factor)) in inputs.iter().enumerate() {
            let values = times(line[point], factor).0;
            for pair in 0..PAIRS {
                buffer[pair * length + place] = Complex64::new(values[2 * pair], values[2 * pair + 1]);
            }
        });
        self.fft.process_with_scratch(buffer, &mut self.scratch);
        dispatch!(isa, ops => for &(point, [first, second]) in outputs {
            line[point] = tap(buffer, first);
            if second.1 != Complex64::ZERO {
                line[point] = ops.add(line[point], tap(buffer, second));
            }
        });
    }
}

#[inline(always)]
fn tap(buffer: &[Complex64], (place, factor): Tap) -> Lanes {
    let (mut values, length) = (Lanes::ZERO, buffer.len() / PAIRS);
    for pair in 0..PAIRS {
        let value = buffer[pair * length + place];
        (values.0[2 * pair], values.0[2 * pair + 1]) = (value.re, value.im);
    }
    times(values, factor)
}

/// Takes each pair of lanes as a complex number.
#[inline(always)]
fn times(values: Lanes, factor: Complex64) -> Lanes {
    let mut product = Lanes::ZERO;
    for lane in 0..LANES {
        product.0[lane] = factor.re * values.0[lane] + [-factor.im, factor.im][lane % 2] * values.0[lane ^ 1];
    }
    product
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    /// The second difference, with the ghosts that the ends give.
    fn second_difference(values: &[f64], ends: Ends) -> Vec<f64> {
        let last = values.len() - 1;
        let at = |point: usize| match ends {
            Ends::Periodic => {
                values[(point + last) % values.len()] - 2.0 * values[point] + values[(point + 1) % values.len()]
            }
            Ends::Walls { is_prescribed: [low, high] } if (low && point == 0) || (high && point == last) => 0.0,
            _ => values[point.abs_diff(1)] - 2.0 * values[point] + values[last - (point + 1).abs_diff(last)],
        };
        (0..=last).map(at).collect()
    }

    #[test]
    fn each_makes_the_second_difference_diagonal() {
        let walls = [[false, false], [true, true], [true, false], [false, true]]
            .map(|is_prescribed| Ends::Walls { is_prescribed });
        for (ends, cells) in walls.into_iter().chain([Ends::Periodic]).flat_map(|ends| [(ends, 12), (ends, 7)]) {
            let mut harmonics = Harmonics::new(&mut FftPlanner::new(), cells, ends);
            let mut lines: [Vec<f64>; LANES] =
                std::array::from_fn(|lane| noise(lane as u64 + 1, harmonics.phases.len()));
            if let Ends::Walls { is_prescribed } = ends {
                (0..2)
                    .filter(|&end| is_prescribed[end])
                    .for_each(|end| lines.iter_mut().for_each(|line| line[end * cells] = 0.0));
            }
            let mut batch =
                Vec::from_iter((0..lines[0].len()).map(|point| Lanes(lines.each_ref().map(|line| line[point]))));
            harmonics.transform(Isa::Scalar, false, &mut batch);
            for (mode, phase) in batch.iter_mut().zip(&harmonics.phases) {
                mode.0.iter_mut().for_each(|value| *value *= 2.0 * phase.cos() - 2.0);
            }
            harmonics.transform(Isa::Scalar, true, &mut batch);
            for (lane, line) in lines.iter().enumerate() {
                let errors =
                    second_difference(line, ends).into_iter().zip(&batch).map(|(known, found)| known - found.0[lane]);
                assert!(errors.map(f64::abs).all(|error| error < 1e-13), "{ends:?} on {cells} cells");
            }
        }
    }
}
