//! The sweeps on lines of either packing. A folded line is swept a fold at a time, as eight short lines.

use super::sweep::{self, Carries, Carry, Factors};
use super::{Pair, WenoRule};
use crate::simd::{BLOCK, Fold, Isa, LANES, Lanes, Packing, Prefetches};
use std::cell::RefCell;
use std::ops::Range;

/// On a folded line, the carries that it is given are those of [`PieceCarries`](super::PieceCarries).
pub(crate) struct Sweeper {
    isa: Isa,
    packing: Packing,
    /// These take a fold of each line that a kernel reads, with its ghosts.
    rooms: RefCell<Box<[[Lanes; Fold::ROOM]; 2]>>,
}

/// A split that has been started on a line.
pub(crate) struct Split<'a> {
    pub pair: &'a Pair,
    pub line: &'a [Lanes],
    pub carries: Carries<'a>,
    pub carry: &'a mut Carry,
    /// These are the odd and the even results on the whole line.
    pub results: [&'a mut [Lanes]; 2],
}

impl Sweeper {
    pub fn new(isa: Isa, packing: Packing) -> Self {
        Self { isa, packing, rooms: Box::new([[Lanes::ZERO; Fold::ROOM]; 2]).into() }
    }

    /// Applies both operators of `pair` to `line`, giving `[odd, even]` from its vector `first` on.
    pub fn split(&self, pair: &Pair, line: &[Lanes], carries: Carries, first: usize, results: [&mut [Lanes]; 2]) {
        self.each_fold([line], first..first + results[0].len(), results, |fold, [line], results| {
            sweep::split(self.isa, pair, line, of_fold(carries, fold, pair), results)
        });
    }

    /// Does the part of a split that needs the whole line.
    pub fn start(&self, Split { pair, line, carries, carry, results }: Split) {
        if self.packing == Packing::Lines {
            sweep::start_split(self.isa, pair, line, carries, carry, results);
        }
    }

    /// Finishes a split on the next block of `vectors`, or on all that are left, so that the results can be used while
    /// in cache. With `factors` for those vectors, it does as [`sweep::multiply`] does too.
    pub fn finish(&self, split: Split, vectors: Range<usize>, factors: Option<Factors>) -> f64 {
        let (isa, Split { pair, line, carries, carry, results: [odd, even] }) = (self.isa, split);
        let finish = |line: &[Lanes], carry: &mut Carry, first: usize, results: [&mut [Lanes]; 2]| {
            let Some(factors) = factors else {
                sweep::finish_split(isa, pair, line, carry, results);
                return 0.0;
            };
            let coefficients = &factors.coefficients[first..];
            sweep::finish_split_times(isa, pair, line, carry, Factors { coefficients, ..factors }, results)
        };
        if self.packing == Packing::Lines {
            return finish(&line[vectors.start..], carry, 0, [&mut odd[vectors.clone()], &mut even[vectors]]);
        }
        let (mut greatest, mut done) = (0.0f64, 0);
        self.each_fold(
            [line],
            vectors.clone(),
            [&mut odd[vectors.start..], &mut even[vectors.start..]],
            |fold, [line], [odd, even]| {
                sweep::start_split(isa, pair, line, of_fold(carries, fold, pair), carry, [odd, even]);
                greatest = greatest.max(finish(line, carry, done, [odd, even]));
                done += odd.len();
            },
        );
        greatest
    }

    /// Sets `result` to the odd operator of `pair` on one line plus the even one on the other, from vector `first` on.
    pub fn merge(&self, pair: &Pair, lines: [&[Lanes]; 2], carries: [Carries; 2], first: usize, result: &mut [Lanes]) {
        if self.packing == Packing::Lines {
            return sweep::merge(self.isa, pair, lines, carries, result);
        }
        self.each_fold(lines, first..first + result.len(), [result], |fold, lines, [result]| {
            sweep::merge(self.isa, pair, lines, carries.map(|carries| of_fold(carries, fold, pair)), result)
        });
    }

    /// Does as [`WenoRule::correct`] does, on a line with at least three ghosts at each end.
    pub fn correct(&self, rule: &WenoRule, line: &[Lanes], range: f64, results: [&mut [Lanes]; 3]) {
        let spare = (line.len() - results[0].len()) / 2 - 3;
        self.each_fold([line], 0..results[0].len(), results, |_, [line], results| {
            rule.correct(self.isa, &line[spare..], range, results)
        });
    }

    /// Calls `kernel(number, inputs, outputs)` on each fold of some `vectors`, at which the `outputs` start. Eight lines
    /// are one fold as they are, and must be taken whole.
    fn each_fold<const I: usize, const O: usize>(
        &self,
        inputs: [&[Lanes]; I],
        vectors: Range<usize>,
        mut outputs: [&mut [Lanes]; O],
        mut kernel: impl FnMut(usize, [&[Lanes]; I], [&mut [Lanes]; O]),
    ) {
        let Packing::Folded { points } = self.packing else { return kernel(0, inputs, outputs) };
        let (ghosts, mut rooms) = ((inputs[0].len() - points.div_ceil(LANES)) / 2, self.rooms.borrow_mut());
        for (number, fold) in Fold::within(points, vectors.clone()) {
            let own = fold.vectors().start - vectors.start..fold.vectors().end - vectors.start;
            let later_inputs = inputs.iter().map(|input| &input[2 * ghosts + fold.vectors().end..]);
            Prefetches::clear();
            for later in later_inputs.chain(outputs.iter().map(|output| &output[own.end..])) {
                Prefetches::add(&later[..BLOCK.min(later.len())]);
            }
            let mut rooms = rooms.iter_mut();
            let pieces = inputs.map(|line| fold.with_ghosts(self.isa, line, ghosts, rooms.next().expect("two lines")));
            kernel(number, pieces, outputs.each_mut().map(|line| &mut line[own.clone()]));
        }
    }
}

fn of_fold<'a>(carries: Carries<'a>, number: usize, pair: &Pair) -> Carries<'a> {
    carries.map(|carries| &carries[number * pair.depth..][..pair.depth])
}
