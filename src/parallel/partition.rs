//! Shares out a row of items as evenly as can be.

use std::ops::Range;

/// The first parts have one item more than the rest. With too few items, the last parts are empty.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Partition {
    pub items: usize,
    pub parts: usize,
}

impl Partition {
    pub fn range(self, part: usize) -> Range<usize> {
        self.start(part)..self.start(part + 1)
    }

    pub fn part_with(self, item: usize) -> usize {
        let (least, larger) = (self.items / self.parts, self.items % self.parts);
        if item < larger * (least + 1) { item / (least + 1) } else { (item - larger) / least }
    }

    pub fn occupied(self) -> usize {
        self.parts.min(self.items)
    }

    /// Returns the size of the smallest part that is not empty.
    pub fn thinnest(self) -> usize {
        (self.items / self.parts).max(1)
    }

    /// Counts the items in `count` occupied parts from `first` on, going round from the last to the first.
    pub(super) fn items_round(self, first: usize, count: usize) -> usize {
        let start = |part: usize| part / self.occupied() * self.items + self.start(part % self.occupied());
        start(first + count) - start(first)
    }

    fn start(self, part: usize) -> usize {
        part * (self.items / self.parts) + part.min(self.items % self.parts)
    }
}
