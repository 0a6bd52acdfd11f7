//! The transpose of an 8 × 8 tile: the one operation that needs each processor's own shuffles.

use super::{Arithmetic, LANES, Lanes};

pub(crate) trait Transpose: Copy {
    #[inline(always)]
    fn transpose(self, tile: &[Lanes; LANES]) -> [Lanes; LANES] {
        let mut turned = [Lanes::ZERO; LANES];
        for (i, row) in tile.iter().enumerate() {
            for (column, &value) in turned.iter_mut().zip(&row.0) {
                column.0[i] = value;
            }
        }
        turned
    }
}

impl Transpose for Arithmetic<pulp::Scalar> {}

#[cfg(target_arch = "aarch64")]
impl Transpose for Arithmetic<pulp::aarch64::Neon> {}

#[cfg(target_arch = "x86_64")]
impl Transpose for Arithmetic<pulp::x86::V3> {
    /// Transposes four 4 × 4 blocks. Row i is `halves[2i]` then `halves[2i + 1]`.
    #[inline(always)]
    fn transpose(self, tile: &[Lanes; LANES]) -> [Lanes; LANES] {
        let avx = self.0.avx;
        let halves: [std::arch::x86_64::__m256d; 16] = bytemuck::cast(*tile);
        let mut turned = halves;
        for (from, to) in [(0, 0), (1, 8), (8, 1), (9, 9)] {
            let even_top = avx._mm256_unpacklo_pd(halves[from], halves[from + 2]);
            let odd_top = avx._mm256_unpackhi_pd(halves[from], halves[from + 2]);
            let even_bottom = avx._mm256_unpacklo_pd(halves[from + 4], halves[from + 6]);
            let odd_bottom = avx._mm256_unpackhi_pd(halves[from + 4], halves[from + 6]);
            turned[to] = avx._mm256_permute2f128_pd::<0x20>(even_top, even_bottom);
            turned[to + 2] = avx._mm256_permute2f128_pd::<0x20>(odd_top, odd_bottom);
            turned[to + 4] = avx._mm256_permute2f128_pd::<0x31>(even_top, even_bottom);
            turned[to + 6] = avx._mm256_permute2f128_pd::<0x31>(odd_top, odd_bottom);
        }
        bytemuck::cast(turned)
    }
}

#[cfg(target_arch = "x86_64")]
impl Transpose for Arithmetic<pulp::x86::V4> {
    /// Interleaves neighbouring rows, then twice sorts pairs of numbers into even and odd.
    #[inline(always)]
    fn transpose(self, tile: &[Lanes; LANES]) -> [Lanes; LANES] {
        let avx = self.0.avx512f;
        let mut rows: [std::arch::x86_64::__m512d; LANES] = bytemuck::cast(*tile);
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
        bytemuck::cast(rows)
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
            assert_eq!(dispatch!(isa, ops => ops.transpose(&tile)), expected, "{isa:?}");
        }
    }
}
