//! The carries of many lines in one list, and how they fade along the lines.

use crate::kernel::{Decay, Transition};
use crate::simd::{Isa, Lanes, combine};

/// One set of recursions over one of the arrays.
#[derive(Clone, Copy)]
pub(crate) struct Recurrence {
    pub array: usize,
    pub decay: Decay,
}

/// The carries for each direction are ordered by recurrence, then batch, then depth.
pub(crate) type CarrySet = [Vec<Lanes>; 2];

/// Makes each direction `length` zeros.
pub(crate) fn clear(set: &mut CarrySet, length: usize) {
    for carries in set {
        carries.clear();
        carries.resize(length, Lanes::ZERO);
    }
}

/// The maps of a list of carries. Without recurrences, the list holds plain sums, which do not fade.
#[derive(Clone, Copy)]
pub(super) struct Fading<'a> {
    pub isa: Isa,
    pub depth: usize,
    pub recurrences: &'a [Recurrence],
    /// This is the length of the whole list.
    pub length: usize,
}

impl Fading<'_> {
    /// Adds T^points · `from` to `to`. Both are the part of the list from `first` on.
    pub fn add_across(self, points: usize, first: usize, from: &[Lanes], to: &mut [Lanes]) {
        if self.recurrences.is_empty() || points == 0 {
            return combine(self.isa, 1.0, to, [(1.0, from)]);
        }
        self.add(|decay| decay.across(points), first, from, to);
    }

    /// Adds the carries from all laps of a ring of so many `points`, given those from one `lap`.
    pub fn add_all_laps(self, points: usize, first: usize, lap: &[Lanes], to: &mut [Lanes]) {
        self.add(|decay| decay.closure(points, 1.0), first, lap, to);
    }

    fn add(self, map: impl Fn(Decay) -> Transition, first: usize, from: &[Lanes], to: &mut [Lanes]) {
        let (run, count) = (self.length / self.recurrences.len(), to.len());
        for (index, recurrence) in self.recurrences.iter().enumerate() {
            let [start, end] = [index, index + 1].map(|index| (index * run).saturating_sub(first).min(count));
            if start < end {
                map(recurrence.decay).add_to(self.isa, self.depth, &from[start..end], &mut to[start..end]);
            }
        }
    }
}
