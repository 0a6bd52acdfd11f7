//! The weights of the eighth-order differences on the faces of cells, and their closures at walls.

/// These weights, from the face itself outwards, turn the values of a flux f at faces into a numerical flux F, so that
/// F(i + ½) − F(i − ½) is the derivative of f at point i.
pub(crate) const FACE_FILTER: [f64; 4] = [
    1225.0 / 1024.0 - 245.0 / 3072.0 + 49.0 / 5120.0 - 5.0 / 7168.0,
    -245.0 / 3072.0 + 49.0 / 5120.0 - 5.0 / 7168.0,
    49.0 / 5120.0 - 5.0 / 7168.0,
    -5.0 / 7168.0,
];

/// These weights turn differences across faces into derivatives too: they are [`FACE_FILTER`] less a little of the eighth
/// difference. The order stays eight, and diffusion of the shortest wave is 1.58 times as stiff as by two points, in
/// place of 1.66.
pub(crate) const SLOPE_FILTER: [f64; 5] = {
    let ([w0, w1, w2, w3], less) = (FACE_FILTER, 0.06 / 256.0);
    [w0 - 70.0 * less, w1 + 56.0 * less, w2 - 28.0 * less, w3 + 8.0 * less, -less]
};

/// Returns what −h²∂²/∂x² multiplies a wave by, if that gains this `phase` over a cell.
pub(crate) fn second_derivative_symbol(phase: f64) -> f64 {
    let filter = |weights: &[f64]| {
        weights.iter().enumerate().map(|(k, weight)| 2.0 * weight * (k as f64 * phase).cos()).sum::<f64>() - weights[0]
    };
    (2.0 - 2.0 * phase.cos()) * filter(&FACE_FILTER) * filter(&SLOPE_FILTER)
}

/// On the shortest wave, the eighth-order diffusion is this many times as stiff as the two-point one.
pub(crate) const WIDE_STENCIL_STIFFNESS: f64 = 1.58;
/// The central difference of tenth order multiplies no wave by more than this over the width of a cell.
pub(crate) const GREATEST_SLOPE: f64 = 1.84;
/// Diffusion at this many times the rate of crossing cells is a cell Péclet number of 2. With more, it damps the waves
/// that a longer step would amplify.
pub(crate) const DAMPING_DIFFUSION: f64 = 3.3;

/// These weights interpolate to a face from the pairs of points round it, the nearest first.
pub(crate) const TO_FACE: [f64; 4] = [1225.0 / 2048.0, -245.0 / 2048.0, 49.0 / 2048.0, -5.0 / 2048.0];

/// These weights give a numerical flux of tenth order from the pairs of points round a face, the nearest first.
pub(crate) const CENTRAL_FLUX: [f64; 5] =
    [1627.0 / 2520.0, -473.0 / 2520.0, 127.0 / 2520.0, -23.0 / 2520.0, 2.0 / 2520.0];

/// These weights give the seventh difference at a face from the differences of the pairs round it, the nearest first.
pub(crate) const SEVENTH_DIFFERENCE: [f64; 4] = [-35.0, 21.0, -7.0, 1.0];

/// Gregory's rule has these weights at the points nearest a wall.
pub(crate) const GREGORY: [f64; 5] = [95.0 / 288.0, 317.0 / 240.0, 23.0 / 30.0, 793.0 / 720.0, 157.0 / 160.0];

/// Ghosts beyond a wall lie on the polynomial through the first of these numbers of points. With more, advection and a
/// given flux are unstable there. Diffusion alone beside a prescribed value is stable with the second.
pub(crate) const EXTRAPOLATED_FROM: [usize; 2] = [5, 6];
pub(crate) const MOST_EXTRAPOLATED_FROM: usize = EXTRAPOLATED_FROM[1];

/// How the high-order differences end at a wall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Closure {
    /// The solution is even about the wall, so its mirror image is exact. The wall has half a cell.
    Mirror,
    /// Ghosts are extrapolated, and the wall has half a cell.
    Trapezoid,
    /// Ghosts are extrapolated, and the volumes beside the wall are the weights of Gregory's rule. A given flux through
    /// the wall is then conserved exactly, at fifth order.
    Gregory,
}

/// Moves the first faces beside a wall to the volumes of Gregory's rule. The `fluxes` count from the wall, and each
/// needs only those beyond it.
pub(crate) fn shift_to_gregory(fluxes: [f64; 5]) -> [f64; 5] {
    let (mut shifted, mut shift) = (fluxes, 0.0);
    for face in (0..4).rev() {
        shift += (1.0 - GREGORY[face + 1]) * (fluxes[face + 1] - fluxes[face]);
        shifted[face] += shift;
    }
    shifted
}

/// Returns the values at successive ghosts of the polynomial through `values`, which count from the wall.
pub(crate) fn extrapolate(values: &[f64]) -> impl Iterator<Item = f64> + use<> {
    // These are the forward differences at the wall, which a constant leaves at exactly 0.
    let (mut differences, count) = ([0.0; MOST_EXTRAPOLATED_FROM], values.len());
    differences[..count].copy_from_slice(values);
    for order in 1..count {
        (order..count).rev().for_each(|k| differences[k] -= differences[k - 1]);
    }
    std::iter::repeat_with(move || {
        (0..MOST_EXTRAPOLATED_FROM - 1).rev().for_each(|k| differences[k] -= differences[k + 1]);
        differences[0]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ghosts_continue_a_quartic() {
        let quartic = |x: f64| 3.0 - x + 0.5 * x.powi(3) - 0.25 * x.powi(4);
        for (k, ghost) in extrapolate(&[0.0, 1.0, 2.0, 3.0, 4.0].map(quartic)).take(8).enumerate() {
            assert_eq!(ghost, quartic(-1.0 - k as f64));
        }
    }

    #[test]
    fn the_shifted_flux_of_a_quartic_balances_the_wall() {
        let (flux, slope) = (|x: f64| 1.0 + 2.0 * x - x * x + 0.1 * x.powi(4), 2.0);
        let filtered = |face: usize| {
            (-3..=3i32).map(|k| FACE_FILTER[k.unsigned_abs() as usize] * flux(face as f64 + 0.5 + f64::from(k))).sum()
        };
        let first = shift_to_gregory(std::array::from_fn(filtered))[0];
        assert!((first - flux(0.0) - GREGORY[0] * slope).abs() < 1e-12);
    }
}
