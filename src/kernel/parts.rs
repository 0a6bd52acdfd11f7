//! Takes a forward sweep through a line one hardware vector at a time.
//!
//! With AVX2, eight lanes take two of the sixteen registers, which leaves too few for a stencil beside the recursions.
//! So the vectors that make up the lanes take turns, each over a short stretch of the line.

use super::extent::MAX_DEPTH;
use crate::simd::Wide;

/// A stretch has this many points. Before each turn, a sweep prefetches a little for the passes.
pub(super) const STRETCH: usize = 16;

/// What a sweep carries from point to point, for one hardware vector.
pub(super) type State<S> = [Wide<S>; MAX_DEPTH];

/// Has the compiler load each value again from here on. It would otherwise keep more than fit in the registers.
#[inline(always)]
pub(super) fn forget_loads() {
    std::hint::black_box(());
}

/// Runs `$body` on one part of `$n` points at a time. That is `$run` points, which share their loads, but for the last
/// few. In the body, each slice stands for those points, and for as many more as its reach. The `$state` is a part of
/// the slice `$carry`.
macro_rules! in_parts {
    ($simd:expr, $points:expr, $run:literal, $carry:expr, $inputs:tt => $outputs:tt, $names:tt $body:block) => {
        // The weights that find no register are kept on the stack, which is aligned for them only if it holds a vector.
        std::hint::black_box(&mut Lanes::default());
        let (points, carry, mut prefetches): (_, &mut [Lanes], _) = ($points, $carry, $crate::simd::Prefetches::take());
        let whole = points - points % STRETCH;
        for stretch in 0..points / STRETCH {
            in_parts!(@stretch $simd, stretch * STRETCH, STRETCH, $run, carry, prefetches, $inputs $outputs $names $body);
        }
        if whole < points {
            in_parts!(@stretch $simd, whole, points - whole, 1, carry, prefetches, $inputs $outputs $names $body);
        }
    };
    (
        @stretch $simd:expr, $first:expr, $length:expr, $run:literal, $carry:ident, $prefetches:ident,
        [$($input:ident + $reach:expr),+] [$($output:ident),+] ($part:ident, $state:ident, $n:ident) $body:block
    ) => {
        const $n: usize = $run;
        $(let $input = &$input[$first..][..$length + $reach];)+
        $(let $output = &mut $output[$first..][..$length];)+
        for index in 0..LANES / S::F64_LANES {
            $prefetches.issue((STRETCH * S::F64_LANES).div_ceil(LANES * LANES));
            let $part = Part($simd, index);
            let mut registers = [$part.register($part.splat(0.0)); MAX_DEPTH];
            for (register, carry) in registers.iter_mut().zip(&*$carry) {
                *register = $part.register($part.get(carry));
            }
            for run in 0..$length / $n {
                $(let $input = &$input[run * $n..][..$n + $reach];)+
                $(let $output = &mut $output[run * $n..][..$n];)+
                let mut $state: State<S> = [$part.splat(0.0); MAX_DEPTH];
                for j in 0..MAX_DEPTH {
                    $state[j] = $part.wide(registers[j]);
                }
                forget_loads();
                $body
                for j in 0..MAX_DEPTH {
                    registers[j] = $part.register($state[j]);
                }
            }
            for (register, carry) in registers.into_iter().zip(&mut *$carry) {
                $part.set(carry, $part.wide(register));
            }
        }
    };
}
pub(super) use in_parts;
