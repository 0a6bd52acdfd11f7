//! The transpose of an 8 × 8 tile: the one operation that needs each processor's own shuffles.

use super::{Arithmetic, LANES, Lanes};

/// Eight numbers, which need not be aligned.
type Row = [f64; LANES];

pub(crate) trait Transpose: Copy {
    #[inline(always)]
    fn transpose_rows(self, rows: [&Row; LANES], mut columns: [&mut Row; LANES]) {
        for (i, row) in rows.into_iter().enumerate() {
            for (column, &value) in columns.iter_mut().zip(row) {
                column[i] = value;
            }
        }
    }

    #[inline(always)]
    fn transpose(self, tile: &[Lanes; LANES], turned: &mut [Lanes; LANES]) {
        self.transpose_rows(rows(tile), rows_mut(turned));
    }
}

#[inline(always)]
pub(super) fn rows([a, b, c, d, e, f, g, h]: &[Lanes; LANES]) -> [&Row; LANES] {
    [&a.0, &b.0, &c.0, &d.0, &e.0, &f.0, &g.0, &h.0]
}

#[inline(always)]
pub(super) fn rows_mut([a, b, c, d, e, f, g, h]: &mut [Lanes; LANES]) -> [&mut Row; LANES] {
    [&mut a.0, &mut b.0, &mut c.0, &mut d.0, &mut e.0, &mut f.0, &mut g.0, &mut h.0]
}

impl Transpose for Arithmetic<pulp::Scalar> {}

#[cfg(target_arch = "aarch64")]
impl Transpose for Arithmetic<pulp::aarch64::Neon> {}

#[cfg(target_arch = "x86_64")]
impl Transpose for Arithmetic<pulp::x86::V3> {
    /// Loads two numbers from each of two rows into one vector, which costs no shuffle, and interleaves two such vectors.
    #[inline(always)]
    fn transpose_rows(self, rows: [&Row; LANES], columns: [&mut Row; LANES]) {
        let avx = self.0.avx;
        for pair in 0..LANES / 2 {
            for half in 0..2 {
                let two = |row: usize| bytemuck::cast(rows[4 * half + row].as_chunks::<2>().0[pair]);
                let (even, odd) = (avx._mm256_set_m128d(two(2), two(0)), avx._mm256_set_m128d(two(3), two(1)));
                columns[2 * pair].as_chunks_mut::<4>().0[half] = bytemuck::cast(avx._mm256_unpacklo_pd(even, odd));
                columns[2 * pair + 1].as_chunks_mut::<4>().0[half] = bytemuck::cast(avx._mm256_unpackhi_pd(even, odd));
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
impl Transpose for Arithmetic<pulp::x86::V4> {
    /// Interleaves neighbouring rows, then twice sorts pairs of numbers into even and odd.
    #[inline(always)]
    fn transpose_rows(self, [a, b, c, d, e, f, g, h]: [&Row; LANES], columns: [&mut Row; LANES]) {
        let avx = self.0.avx512f;
        let mut rows: [std::arch::x86_64::__m512d; LANES] = bytemuck::cast([*a, *b, *c, *d, *e, *f, *g, *h]);
        for i in [0, 2, 4, 6] {
            let (a, b) = (rows[i], rows[i + 1]);
            rows[i] = avx._mm512_unpacklo_pd(a, b);
            rows[i + 1] = avx._mm512_unpackhi_pd(a, b);
        }
        for (i, j) in [(0, 2), (1, 3), (4, 6), (5, 7), (0, 4), (1, 5), (2, 6), (3, 7)] {
            let (a, b) = (rows[i], rows[j]);
            rows[i] = avx._mm512_shuffle_f64x2::<0x88>(a, b);
            rows[j] = avx._mm512_shuffle_f64x2::<0xDD>(a, b);
        }
        for i in 0..LANES {
            *columns[i] = bytemuck::cast(rows[i]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Isa, dispatch};
    use std::array::from_fn;

    #[test]
    fn every_instruction_set_transposes() {
        let tile = from_fn(|i| Lanes(from_fn(|j| (10 * i + j) as f64)));
        let expected: [Lanes; LANES] = from_fn(|i| Lanes(from_fn(|j| (10 * j + i) as f64)));
        for isa in Isa::available() {
            let mut turned = [Lanes::ZERO; LANES];
            dispatch!(isa, ops => ops.transpose(&tile, &mut turned));
            assert_eq!(turned, expected, "{isa:?}");
        }
    }
}
