//! Walks over the chosen entries of an array.

use super::array::{Refusal, Values};
use std::ops::Range;

/// Along each dimension, every pick has an offset in the source and one in the result.
pub(super) struct Walk(Vec<Vec<[usize; 2]>>);

impl Walk {
    /// Covers the picks within a `block`. Offsets in the source count from its corner with the given `strides`, and
    /// are visited in rising order.
    pub fn new(picks: &[Vec<usize>], block: &[Range<usize>], strides: &[usize]) -> Self {
        let targets = row_major_strides(picks.iter().map(Vec::len));
        let mut order: Vec<usize> = (0..picks.len()).collect();
        order.sort_by_key(|&dimension| std::cmp::Reverse(strides[dimension]));
        let steps = |dimension: usize| {
            let (picks, block) = (&picks[dimension], &block[dimension]);
            let offsets = |pick: usize| [(picks[pick] - block.start) * strides[dimension], pick * targets[dimension]];
            within(picks, block).map(offsets).collect()
        };
        Self(order.into_iter().map(steps).collect())
    }

    pub fn whole(picks: &[Vec<usize>], strides: &[usize]) -> Self {
        Self::new(picks, &vec![0..usize::MAX; picks.len()], strides)
    }

    pub fn try_for_each<E>(&self, mut visit: impl FnMut(usize, usize) -> Result<(), E>) -> Result<(), E> {
        descend(&self.0, [0, 0], &mut visit)
    }

    pub fn for_each(&self, mut visit: impl FnMut(usize, usize)) {
        let Ok(()) = self.try_for_each::<std::convert::Infallible>(|from, to| {
            visit(from, to);
            Ok(())
        });
    }
}

fn descend<E>(
    steps: &[Vec<[usize; 2]>],
    [from, to]: [usize; 2],
    visit: &mut impl FnMut(usize, usize) -> Result<(), E>,
) -> Result<(), E> {
    match steps {
        [] => visit(from, to),
        [last] => last.iter().try_for_each(|step| visit(from + step[0], to + step[1])),
        [first, rest @ ..] => first.iter().try_for_each(|step| descend(rest, [from + step[0], to + step[1]], visit)),
    }
}

/// Returns which of the picks lie in a range.
pub(super) fn within(picks: &[usize], range: &Range<usize>) -> Range<usize> {
    picks.partition_point(|&pick| pick < range.start)..picks.partition_point(|&pick| pick < range.end)
}

pub(super) fn row_major_strides(shape: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let shape: Vec<usize> = shape.into_iter().collect();
    (1..=shape.len()).map(|next| shape[next..].iter().copied().fold(1, usize::saturating_mul)).collect()
}

/// Returns room for the values at all the picks.
pub(super) fn zeros(picks: &[Vec<usize>]) -> Vec<f64> {
    vec![0.0; picks.iter().map(Vec::len).product()]
}

/// An array that is held in memory, and read by the number of an entry in row-major order.
pub(super) struct InMemory<F>(pub Vec<usize>, pub F);

impl<F: Fn(usize) -> f64> Values for InMemory<F> {
    fn take(&self, picks: &[Vec<usize>]) -> Result<Vec<f64>, Refusal> {
        let mut values = zeros(picks);
        Walk::whole(picks, &row_major_strides(self.0.clone())).for_each(|from, to| values[to] = self.1(from));
        Ok(values)
    }
}
