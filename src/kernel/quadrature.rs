//! The six-point rule for one cell of the exponential integral.

const POINTS: usize = 6;
/// A term below this part of a sum lies far under its rounding.
const NEGLIGIBLE: f64 = 1e-18;

/// Row m + 3 holds the coefficients of s⁰…s⁵ in ℓ_m(−s), where ℓ_m is the Lagrange basis on −3…2.
const BASIS: [[f64; POINTS]; POINTS] = lagrange_basis();

const fn lagrange_basis() -> [[f64; POINTS]; POINTS] {
    let mut basis = [[1.0, 0.0, 0.0, 0.0, 0.0, 0.0]; POINTS];
    let mut pair = 0;
    while pair < POINTS * POINTS {
        let (m, other) = (pair / POINTS, pair % POINTS);
        // Multiply by (−s − node) / (m − other).
        let node = other as f64 - 3.0;
        let mut power = if other == m { 0 } else { POINTS };
        while power > 0 {
            power -= 1;
            let lower = if power > 0 { basis[m][power - 1] } else { 0.0 };
            basis[m][power] = (-lower - node * basis[m][power]) / (m as f64 - other as f64);
        }
        pair += 1;
    }
    basis
}

/// Returns c_m = ν ∫₀¹ ℓ_m(−s) e^(−νs) ds for m = −3…2.
pub(super) fn weights(nu: f64) -> [f64; POINTS] {
    let moments = moments(nu);
    BASIS.map(|row| row.iter().zip(moments).map(|(a, b)| a * b).sum())
}

/// Returns μ_p = ν ∫₀¹ s^p e^(−νs) ds. The recurrence μ_p = (p/ν) μ_(p−1) − e^(−ν) is run in its stable direction.
pub(super) fn moments(nu: f64) -> [f64; POINTS] {
    let decay = (-nu).exp();
    let mut moments = [0.0; POINTS];
    if nu > POINTS as f64 {
        moments[0] = 1.0 - decay;
        for p in 1..POINTS {
            moments[p] = p as f64 / nu * moments[p - 1] - decay;
        }
        return moments;
    }
    // In μ_5 = e^(−ν) (ν/6 + ν²/(6·7) + …) every term is positive, so nothing cancels.
    let (mut term, mut sum, mut divisor) = (1.0, 0.0, POINTS as f64);
    while term > NEGLIGIBLE * sum {
        term *= nu / divisor;
        sum += term;
        divisor += 1.0;
    }
    moments[POINTS - 1] = decay * sum;
    for p in (1..POINTS).rev() {
        moments[p - 1] = nu / p as f64 * (moments[p] + decay);
    }
    moments
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn weights_match_the_table() {
        let table = include_str!("../../tests/data/quadrature_weights.csv");
        let mut worst = 0.0f64;
        for line in table.lines().skip(1) {
            let row: Vec<f64> = line.split(',').map(|text| text.parse().unwrap()).collect();
            let largest = row[1..].iter().fold(0.0f64, |a, b| a.max(b.abs()));
            for (ours, theirs) in weights(row[0]).iter().zip(&row[1..]) {
                assert!((ours - theirs).abs() < 1e-13 * largest, "ν = {}", row[0]);
                worst = worst.max((ours - theirs).abs() / largest);
            }
        }
        assert_eq!(table.lines().count(), 8);
        println!("largest difference: {worst:.1e} of the largest weight");
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]
        #[test]
        fn weights_integrate_a_constant(exponent in -12.0..9.0f64) {
            let nu = 10f64.powf(exponent);
            let sum: f64 = weights(nu).iter().sum();
            prop_assert!((sum / -(-nu).exp_m1() - 1.0).abs() < 1e-14);
        }
    }
}
