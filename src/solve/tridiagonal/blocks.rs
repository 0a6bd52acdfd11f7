//! Block tridiagonal systems on a batch of lines: B x(p) − lower·x(p − 1) − upper·x(p + 1) = b(p).
//!
//! Elimination turns each B into the inverse of its pivot. A solve is then a sweep each way, whose decay varies from
//! point to point. With constant coefficients and one field, the pair of sweeps is the paper's kernel.

use crate::simd::{Arithmetic, prefetch};
use crate::solve::dense::{invert, reciprocal};
use crate::solve::matrix::Link;
use crate::solve::number::Number;
use pulp::Simd;

/// A sweep of blocks asks for the records so many points before it needs them.
const POINTS_AHEAD: usize = 4;

/// The record of a point holds its block, and then the lower and the upper weight of each link.
#[derive(Clone, Copy)]
pub(super) struct Pattern<'a> {
    pub size: usize,
    pub links: &'a [Link],
}

impl Pattern<'_> {
    #[inline(always)]
    pub fn record_length(self) -> usize {
        self.size * self.size + 2 * self.links.len()
    }

    /// Returns the place in a record of a link's lower (0) or upper (1) weight.
    #[inline(always)]
    pub fn weight(self, link: usize, side: usize) -> usize {
        self.size * self.size + 2 * link + side
    }

    /// Returns the least of the signs of the pivots' determinants.
    #[inline(always)]
    pub fn eliminate<S: Simd, T: Number>(self, ops: Arithmetic<S>, records: &mut [T]) -> T {
        if self.is_scalar() {
            let (mut decay, mut least) = (T::ZERO, T::splat(1.0));
            for [block, lower, upper] in records.as_chunks_mut().0 {
                *block = reciprocal(T::sub(ops, *block, T::mul(ops, *lower, decay)));
                (decay, least) = (T::mul(ops, *block, *upper), T::min(ops, least, *block));
            }
            return least;
        }
        // A size that is known to the compiler unrolls the loops.
        match self.size {
            2 => Self { size: 2, ..self }.eliminate_blocks(ops, records),
            3 => Self { size: 3, ..self }.eliminate_blocks(ops, records),
            _ => self.eliminate_blocks(ops, records),
        }
    }

    #[inline(always)]
    fn eliminate_blocks<S: Simd, T: Number>(self, ops: Arithmetic<S>, records: &mut [T]) -> T {
        let (size, mut least, mut before) = (self.size, T::splat(1.0), None::<&[T]>);
        for record in records.chunks_exact_mut(self.record_length()) {
            if let Some(before) = before {
                for (first, down) in self.links.iter().enumerate() {
                    let (lower, inverse) = (record[self.weight(first, 0)], &before[down.column * size..]);
                    for (second, up) in self.links.iter().enumerate() {
                        let back = T::mul(ops, inverse[up.row], before[self.weight(second, 1)]);
                        let entry = &mut record[down.row * size + up.column];
                        *entry = T::sub(ops, *entry, T::mul(ops, lower, back));
                    }
                }
            }
            least = T::min(ops, least, invert(ops, size, record));
            before = Some(record);
        }
        least
    }

    /// `lines` holds one line for each field: a given value, b at the points of the `records`, and another given value.
    /// The solution replaces b. The `work` has room for one value of each field.
    #[inline(always)]
    pub fn sweep<S: Simd, T: Number>(self, ops: Arithmetic<S>, records: &[T], lines: &mut [T], work: &mut [T]) {
        if self.is_scalar() {
            let (points, records, mut carry) = (records.len() / self.record_length(), records.as_chunks().0, lines[0]);
            for (&[inverse, lower, _], x) in records.iter().zip(&mut lines[1..]) {
                carry = T::mul_add(ops, T::mul(ops, inverse, lower), carry, T::mul(ops, inverse, *x));
                *x = carry;
            }
            carry = lines[points + 1];
            for (&[inverse, _, upper], x) in records.iter().zip(&mut lines[1..=points]).rev() {
                carry = T::mul_add(ops, T::mul(ops, inverse, upper), carry, *x);
                *x = carry;
            }
            return;
        }
        match self.size {
            2 => Self { size: 2, ..self }.sweep_blocks(ops, records, lines, &mut [T::ZERO; 2]),
            3 => Self { size: 3, ..self }.sweep_blocks(ops, records, lines, &mut [T::ZERO; 3]),
            _ => self.sweep_blocks(ops, records, lines, work),
        }
    }

    #[inline(always)]
    fn sweep_blocks<S: Simd, T: Number>(self, ops: Arithmetic<S>, records: &[T], lines: &mut [T], work: &mut [T]) {
        let (size, stride) = (self.size, lines.len() / self.size);
        for (point, record) in records.chunks_exact(self.record_length()).enumerate() {
            let ahead = (point + POINTS_AHEAD) * record.len();
            prefetch(records.get(ahead..ahead + record.len()).unwrap_or_default());
            for (field, work) in work.iter_mut().enumerate() {
                *work = std::mem::take(&mut lines[field * stride + point + 1]);
            }
            self.add_links(ops, record, 0, (&lines[point..], stride), work);
            add_solved(ops, &record[..size * size], work, (&mut lines[point + 1..], stride));
        }
        for (point, record) in records.chunks_exact(self.record_length()).enumerate().rev() {
            work.fill(T::ZERO);
            self.add_links(ops, record, 1, (&lines[point + 2..], stride), work);
            add_solved(ops, &record[..size * size], work, (&mut lines[point + 1..], stride));
        }
    }

    /// Adds the weights of one side, applied to the fields' values at every `stride` of `x`.
    #[inline(always)]
    pub fn add_links<S: Simd, T: Number>(
        self,
        ops: Arithmetic<S>,
        record: &[T],
        side: usize,
        (x, stride): (&[T], usize),
        out: &mut [T],
    ) {
        for (index, link) in self.links.iter().enumerate() {
            out[link.row] = T::mul_add(ops, record[self.weight(index, side)], x[link.column * stride], out[link.row]);
        }
    }

    #[inline(always)]
    fn is_scalar(self) -> bool {
        self.size == 1 && self.links.len() == 1
    }
}

#[inline(always)]
fn add_solved<S: Simd, T: Number>(ops: Arithmetic<S>, inverse: &[T], b: &[T], (x, stride): (&mut [T], usize)) {
    for field in 0..b.len() {
        let mut sum = x[field * stride];
        for (entry, b) in inverse[field * b.len()..].iter().zip(b) {
            sum = T::mul_add(ops, *entry, *b, sum);
        }
        x[field * stride] = sum;
    }
}
