//! Chooses between the two ways to scan, by what each sends.

/// A message costs as much as this many values: 2 µs at 1 GB/s.
pub(crate) const MESSAGE_COST: f64 = 250.0;

/// How the members of a line scan their carries, and what the busiest of them sends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScanPlan {
    pub(super) way: Way,
    messages: usize,
    /// The messages go in so many rounds, each of which waits for the last.
    rounds: usize,
    /// They hold the carries of one direction so many times.
    copies: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Way {
    /// Every member passes on all its carries, over a window of so many pieces that doubles in each round.
    Doubling { window: usize },
    /// The members share out the lines, so that the volume does not grow with their number.
    Sharing,
}

impl ScanPlan {
    /// Carries must come from `reach` pieces away, and each direction has so many `values`.
    pub fn new(members: usize, is_ring: bool, reach: usize, values: usize) -> Self {
        let window = (reach.min(members - 1) + 1).next_power_of_two();
        let window = if is_ring { window.min(members) } else { window };
        let rounds = (window.ilog2() + window.count_ones() - 1) as usize;
        let doubling =
            Self { way: Way::Doubling { window }, messages: 2 * rounds, rounds, copies: 2.0 * rounds as f64 };
        let rounds = prime_factors(members).map(|factor| 2 * (factor - 1)).sum();
        let sharing = Self { way: Way::Sharing, messages: rounds, rounds, copies: 4.0 - 4.0 / members as f64 };
        // With a large prime factor, sharing would no longer send O(log P) messages.
        let pays = sharing.messages <= 2 * doubling.messages && sharing.cost(values) < doubling.cost(values);
        if pays { sharing } else { doubling }
    }

    /// Returns the cost in values, if each direction has so many. A round that waits costs as much as a message.
    pub fn cost(self, values: usize) -> f64 {
        0.5 * (self.messages + self.rounds) as f64 * MESSAGE_COST + self.copies * values as f64
    }
}

/// Returns them in rising order, each as often as it divides the number.
pub(super) fn prime_factors(mut number: usize) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let factor = (2..=number).find(|factor| number.is_multiple_of(*factor))?;
        number /= factor;
        Some(factor)
    })
}
