//! Weighted sums of arrays.

use super::{Arithmetic, Isa, Lanes, dispatch};
use pulp::Simd;

/// A sum has at most this many terms, since each count is compiled into a loop of its own.
pub(crate) const MAX_TERMS: usize = 6;

/// Sets `to` to `keep·to + Σ weight·values`. With `keep` = 0, what `to` held does not matter.
pub(crate) fn combine<'a>(isa: Isa, keep: f64, to: &mut [Lanes], terms: impl IntoIterator<Item = (f64, &'a [Lanes])>) {
    let (mut list, mut count) = ([(0.0, &[][..]); MAX_TERMS], 0);
    for term in terms.into_iter().filter(|(weight, _)| *weight != 0.0) {
        list[count] = term;
        count += 1;
    }
    macro_rules! by_count {
        ($($n:literal)+) => {
            match count {
                $($n => dispatch!(isa, ops => sum::<_, $n>(ops, keep, to, &list)),)+
                _ => unreachable!("the list holds no more"),
            }
        };
    }
    by_count!(0 1 2 3 4 5 6)
}

#[inline(always)]
fn sum<S: Simd, const N: usize>(ops: Arithmetic<S>, keep: f64, to: &mut [Lanes], terms: &[(f64, &[Lanes])]) {
    let terms: [(f64, &[Lanes]); N] = std::array::from_fn(|term| (terms[term].0, &terms[term].1[..to.len()]));
    for (index, to) in to.iter_mut().enumerate() {
        let mut total = if keep == 0.0 { Lanes::ZERO } else { ops.scale(keep, *to) };
        for (weight, values) in terms {
            total = ops.scale_add(weight, values[index], total);
        }
        *to = total;
    }
}
