//! Arithmetic on [`Lanes`], in as many hardware vectors as eight numbers take.

use super::Lanes;
use pulp::Simd;

#[derive(Clone, Copy)]
pub(crate) struct Arithmetic<S>(pub S);

/// Defines a method that applies a `pulp` operation to each hardware vector of its arguments.
macro_rules! lanewise {
    ($(#[$doc:meta])* $name:ident = $operation:ident($($argument:ident),+)) => {
        $(#[$doc])*
        #[inline(always)]
        pub fn $name(self, $($argument: Lanes),+) -> Lanes {
            let mut result = [Lanes::ZERO];
            let parts: &mut [S::f64s] = bytemuck::cast_slice_mut(&mut result);
            for (index, part) in parts.iter_mut().enumerate() {
                *part = self.0.$operation($(bytemuck::cast_slice(&[$argument])[index]),+);
            }
            result[0]
        }
    };
}

impl<S: Simd> Arithmetic<S> {
    lanewise!(add = add_f64s(a, b));
    lanewise!(sub = sub_f64s(a, b));
    lanewise!(mul = mul_f64s(a, b));
    lanewise!(
        /// The result is unspecified where an argument is NaN.
        max = max_f64s(a, b)
    );
    lanewise!(
        /// The result is unspecified where an argument is NaN.
        min = min_f64s(a, b)
    );
    lanewise!(
        /// Returns a·b + c.
        mul_add = mul_add_e_f64s(a, b, c)
    );

    /// Returns factor·a.
    #[inline(always)]
    pub fn scale(self, factor: f64, a: Lanes) -> Lanes {
        self.mul(Lanes::splat(factor), a)
    }

    /// Returns factor·a + b.
    #[inline(always)]
    pub fn scale_add(self, factor: f64, a: Lanes, b: Lanes) -> Lanes {
        self.mul_add(Lanes::splat(factor), a, b)
    }

    /// Returns a·b + c on single numbers, for loops that the compiler vectorises. It is fused only where
    /// the hardware can do it: the library's version is very slow.
    #[inline(always)]
    pub fn fused(self, a: f64, b: f64, c: f64) -> f64 {
        if S::IS_SCALAR { a * b + c } else { a.mul_add(b, c) }
    }
}
