//! What the elimination of a line works on: a vector for eight lines at once, or a number for the only line in 1D.

use super::layout::AxisLines;
use crate::grid::BatchedArray;
use crate::simd::{Arithmetic, Fold, Lanes, zeros};
use pulp::Simd;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

pub(super) trait Number: bytemuck::Pod + Default + PartialEq {
    const ZERO: Self;

    fn splat(value: f64) -> Self;

    /// Takes a vector whose lanes are alike, if this is a single number.
    fn from_lanes(values: Lanes) -> Self;

    fn to_lanes(self) -> Lanes;

    fn map(self, function: impl Fn(f64) -> f64) -> Self;

    fn sub<S: Simd>(ops: Arithmetic<S>, a: Self, b: Self) -> Self;

    fn mul<S: Simd>(ops: Arithmetic<S>, a: Self, b: Self) -> Self;

    /// Returns a·b + c.
    fn mul_add<S: Simd>(ops: Arithmetic<S>, a: Self, b: Self, c: Self) -> Self;

    /// The result is unspecified where an argument is NaN.
    fn min<S: Simd>(ops: Arithmetic<S>, a: Self, b: Self) -> Self;

    /// Copies a batch of `lines` from an array.
    fn read(lines: &AxisLines, array: &BatchedArray, batch: usize, line: &mut [Self]);

    fn write(lines: &AxisLines, line: &[Self], array: &mut BatchedArray, batch: usize);

    /// Returns a batch of `lines`, for which it may use the `buffer`.
    fn view<'a>(lines: &AxisLines, array: &'a BatchedArray, batch: usize, buffer: &'a mut [Self]) -> &'a [Self];
}

impl Number for Lanes {
    const ZERO: Self = Self::ZERO;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::splat(value)
    }

    fn from_lanes(values: Lanes) -> Self {
        values
    }

    fn to_lanes(self) -> Lanes {
        self
    }

    #[inline(always)]
    fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        for value in &mut self.0 {
            *value = function(*value);
        }
        self
    }

    #[inline(always)]
    fn sub<S: Simd>(ops: Arithmetic<S>, a: Self, b: Self) -> Self {
        ops.sub(a, b)
    }

    #[inline(always)]
    fn mul<S: Simd>(ops: Arithmetic<S>, a: Self, b: Self) -> Self {
        ops.mul(a, b)
    }

    #[inline(always)]
    fn mul_add<S: Simd>(ops: Arithmetic<S>, a: Self, b: Self, c: Self) -> Self {
        ops.mul_add(a, b, c)
    }

    #[inline(always)]
    fn min<S: Simd>(ops: Arithmetic<S>, a: Self, b: Self) -> Self {
        ops.min(a, b)
    }

    fn read(lines: &AxisLines, array: &BatchedArray, batch: usize, line: &mut [Self]) {
        lines.read(array, batch, line);
    }

    fn write(lines: &AxisLines, line: &[Self], array: &mut BatchedArray, batch: usize) {
        lines.write(line, None, array, batch);
    }

    fn view<'a>(lines: &AxisLines, array: &'a BatchedArray, batch: usize, buffer: &'a mut [Self]) -> &'a [Self] {
        lines.view(array, batch, buffer)
    }
}

impl Number for f64 {
    const ZERO: Self = 0.0;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }

    fn from_lanes(values: Lanes) -> Self {
        values.0[0]
    }

    fn to_lanes(self) -> Lanes {
        Lanes::splat(self)
    }

    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        function(self)
    }

    #[inline(always)]
    fn sub<S: Simd>(_ops: Arithmetic<S>, a: Self, b: Self) -> Self {
        a - b
    }

    #[inline(always)]
    fn mul<S: Simd>(_ops: Arithmetic<S>, a: Self, b: Self) -> Self {
        a * b
    }

    #[inline(always)]
    fn mul_add<S: Simd>(ops: Arithmetic<S>, a: Self, b: Self, c: Self) -> Self {
        ops.fused(a, b, c)
    }

    #[inline(always)]
    fn min<S: Simd>(_ops: Arithmetic<S>, a: Self, b: Self) -> Self {
        if a < b { a } else { b }
    }

    fn read(lines: &AxisLines, array: &BatchedArray, batch: usize, line: &mut [Self]) {
        Fold::all(lines.points).for_each(|(_, fold)| fold.unfold(lines.isa, &array.batch(batch)[fold.vectors()], line));
    }

    fn write(lines: &AxisLines, line: &[Self], array: &mut BatchedArray, batch: usize) {
        let vectors = array.batch_mut(batch);
        Fold::all(lines.points).for_each(|(_, fold)| fold.fill(lines.isa, line, &mut vectors[fold.vectors()]));
    }

    fn view<'a>(lines: &AxisLines, array: &'a BatchedArray, batch: usize, buffer: &'a mut [Self]) -> &'a [Self] {
        Self::read(lines, array, batch, buffer);
        &buffer[..lines.points]
    }
}

/// Numbers that are allocated as the other large arrays are.
pub(super) struct Numbers<T>(Vec<Lanes>, usize, PhantomData<T>);

impl<T: Number> Numbers<T> {
    pub fn zeros(length: usize) -> Self {
        Self(zeros((length * size_of::<T>()).div_ceil(size_of::<Lanes>())), length, PhantomData)
    }
}

impl<T: Number> Deref for Numbers<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &bytemuck::cast_slice(&self.0)[..self.1]
    }
}

impl<T: Number> DerefMut for Numbers<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut bytemuck::cast_slice_mut(&mut self.0)[..self.1]
    }
}
