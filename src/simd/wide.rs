//! One hardware vector with the operators of a number, so that a formula over arrays reads as it is printed.

use pulp::Simd;
use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Copy)]
pub(crate) struct Wide<S: Simd>(pub S, pub S::f64s);

/// A vector, or a number that stands for one.
pub(crate) trait Operand<S: Simd>: Copy {
    fn widen(self, simd: S) -> S::f64s;
}

impl<S: Simd> Operand<S> for f64 {
    #[inline(always)]
    fn widen(self, simd: S) -> S::f64s {
        simd.splat_f64s(self)
    }
}

impl<S: Simd> Operand<S> for Wide<S> {
    #[inline(always)]
    fn widen(self, _simd: S) -> S::f64s {
        self.1
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $operation:ident) => {
        impl<S: Simd, T: Operand<S>> $name<T> for Wide<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Self(self.0, self.0.$operation(self.1, other.widen(self.0)))
            }
        }

        impl<S: Simd> $name<Wide<S>> for f64 {
            type Output = Wide<S>;

            #[inline(always)]
            fn $method(self, other: Wide<S>) -> Wide<S> {
                Wide(other.0, other.0.$operation(self.widen(other.0), other.1))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> Neg for Wide<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.neg_f64s(self.1))
    }
}

impl<S: Simd> Wide<S> {
    /// Views the first `length` of `values` as hardware vectors, whatever their alignment.
    #[inline(always)]
    pub fn split(_simd: S, values: &[f64], length: usize) -> &[S::f64s] {
        &bytemuck::cast_slice(&values[..length])[..length / S::F64_LANES]
    }

    #[inline(always)]
    pub fn split_mut(_simd: S, values: &mut [f64], length: usize) -> &mut [S::f64s] {
        &mut bytemuck::cast_slice_mut(&mut values[..length])[..length / S::F64_LANES]
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }

    /// The result is unspecified where an argument is NaN.
    #[inline(always)]
    pub fn min(self, other: impl Operand<S>) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.widen(self.0)))
    }

    /// The result is unspecified where an argument is NaN.
    #[inline(always)]
    pub fn max(self, other: impl Operand<S>) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.widen(self.0)))
    }

    #[inline(always)]
    pub fn clamp(self, low: impl Operand<S>, high: impl Operand<S>) -> Self {
        self.max(low).min(high)
    }

    /// Returns the one nearer to 0 if the two have the same sign, and otherwise 0.
    #[inline(always)]
    pub fn minmod(self, other: Self) -> Self {
        self.clamp(other.min(0.0), other.max(0.0))
    }

    /// Returns self·factor + term.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<S>, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.widen(self.0), term.1))
    }

    /// Returns `then` where this is above 0, and `otherwise` elsewhere and where it is NaN.
    #[inline(always)]
    pub fn if_positive(self, then: impl Operand<S>, otherwise: impl Operand<S>) -> Self {
        let is_positive = self.0.greater_than_f64s(self.1, self.0.splat_f64s(0.0));
        Self(self.0, self.0.select_f64s(is_positive, then.widen(self.0), otherwise.widen(self.0)))
    }

    /// Returns 1 up to `start`, 0 from `end` on, and a straight line between them.
    #[inline(always)]
    pub fn fade(self, [start, end]: [f64; 2]) -> Self {
        ((end - self) * (1.0 / (end - start))).clamp(0.0, 1.0)
    }
}

/// Sets each number of the slice `$out` to `$body`, in which each name stands for the same number of its slice, and
/// `$old` for what `$out` held. The length of `$out` must be a multiple of eight.
macro_rules! elementwise {
    ($isa:expr, $out:expr, $old:ident, [$($name:ident = $values:expr),* $(,)?] => $body:expr) => {{
        $(let $name: &[f64] = $values;)*
        let out: &mut [f64] = $out;
        $crate::simd::dispatch!($isa, ops => {
            let (simd, length) = (ops.0, out.len());
            $(let $name = $crate::simd::Wide::split(simd, $name, length);)*
            let out = $crate::simd::Wide::split_mut(simd, out, length);
            #[allow(clippy::needless_range_loop, unused_variables)]
            for index in 0..out.len() {
                let $old = $crate::simd::Wide(simd, out[index]);
                $(let $name = $crate::simd::Wide(simd, $name[index]);)*
                out[index] = $body.1;
            }
        })
    }};
    ($isa:expr, $out:expr, [$($name:ident = $values:expr),* $(,)?] => $body:expr) => {
        $crate::simd::elementwise!($isa, $out, _old, [$($name = $values),*] => $body)
    };
}
pub(crate) use elementwise;
