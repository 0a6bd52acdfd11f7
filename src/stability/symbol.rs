//! The spectral radii of the diffusion operators on any grid, in units of c α².
//!
//! On a wave of number η = αz, D_L is iz/(1 + iz) and D_0 is q = z²/(1 + z²).

use crate::case::Operator;

/// Returns M_γ, the spectral radius along one axis.
pub(super) fn peak(operator: Operator, order: usize, damping: f64) -> f64 {
    let k = order as i32;
    // With z = tan φ: D_L = sin φ · e^(i(π/2 − φ)), and q = sin²φ.
    let series = |phi: f64, part: fn(f64) -> f64| -> f64 {
        (1..=2 * k).map(|p| phi.sin().powi(p) * part(f64::from(p) * (std::f64::consts::FRAC_PI_2 - phi))).sum()
    };
    let rate = |phi: f64| {
        let q = phi.sin().powi(2);
        let powers = |from: i32| (from..from + k).map(|p| q.powi(p)).sum::<f64>();
        match operator {
            Operator::Centred | Operator::Local => q * (1.0 - q) * powers(0).powi(2) + damping * q.powi(2 * k.min(2)),
            Operator::OneSided => series(phi, f64::cos).powi(2) + series(phi, f64::sin).powi(2),
            Operator::Averaged => series(phi, f64::sin).powi(2),
            Operator::Laplacian => powers(1),
        }
    };
    const SAMPLES: u32 = 2000;
    (0..=SAMPLES).map(|n| rate(std::f64::consts::FRAC_PI_2 * f64::from(n) / f64::from(SAMPLES))).fold(0.0, f64::max)
}

/// However large α is, the centred operator's rate stays below this times c/h², for γ ≤ 1.
pub(super) const GRID_PEAK: f64 = 4.0;

/// However large α is, a first derivative stays below this over h.
pub(super) const GRID_SPEED: f64 = 1.6;

/// Once α resolves the grid, the default damping removes the shortest wave at this rate times c/h².
pub(crate) const NYQUIST_RATE: f64 = 2.0;

/// That extra damping can raise M_γ by this factor.
pub(super) const NYQUIST_EXCESS: f64 = 1.05;
