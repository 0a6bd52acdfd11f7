//! The second-order Runge–Kutta–Chebyshev method, whose stable interval grows as its stages squared.
//!
//! With s stages it multiplies a mode of rate z/Δt by a + b T_s(w₀ + w₁z), where w₀ = 1 + ε/s².
//! See Verwer, Sommeijer and Hundsdorfer, J. Comput. Phys. 201 (2004) 61.

use super::Arrays;
use crate::scheme::{Scheme, Update};

/// Rounding errors grow as the square of this.
pub(super) const MAX_STAGES: usize = 2000;

/// ε. More widens the stable region round the real axis, which transport needs, and damps stiff
/// modes faster, at the cost of a shorter interval.
fn damping(has_transport: bool) -> f64 {
    if has_transport { 2.0 } else { 0.5 }
}

/// T_j(w₀) and its first two derivatives, for j = 0, 1, 2, …
fn polynomials(w0: f64) -> impl Iterator<Item = [f64; 3]> {
    let following = move |&(a, b): &([f64; 3], [f64; 3])| {
        Some((b, [2.0 * w0 * b[0] - a[0], 2.0 * (b[0] + w0 * b[1]) - a[1], 2.0 * (2.0 * b[1] + w0 * b[2]) - a[2]]))
    };
    std::iter::successors(Some(([1.0, 0.0, 0.0], [w0, 1.0, 0.0])), following).map(|pair| pair.0)
}

/// w₀ and w₁
fn arguments(stages: usize, has_transport: bool) -> [f64; 2] {
    let w0 = 1.0 + damping(has_transport) / (stages * stages) as f64;
    let [_, slope, curvature] = polynomials(w0).nth(stages).expect("an endless sequence");
    [w0, slope / curvature]
}

/// How far along the negative real axis we trust a number of stages.
pub(super) fn reach(stages: usize, has_transport: bool) -> f64 {
    let [w0, w1] = arguments(stages, has_transport);
    0.97 * (1.0 + w0) / w1
}

/// The fewest stages whose reach covers `extent`; above [`MAX_STAGES`] if none will do.
pub(super) fn stages_for(extent: f64, has_transport: bool) -> usize {
    // No damping gives a reach above ⅔ s².
    let least = ((1.5 * extent).sqrt() as usize).max(2 + usize::from(has_transport));
    (least..=MAX_STAGES).find(|&stages| reach(stages, has_transport) >= extent).unwrap_or(MAX_STAGES + 1)
}

/// ```text
/// Y₁ = Y₀ + b₁w₁ Δt H(Y₀)
/// Y_j = (1 − μ − ν) Y₀ + μ Y_(j−1) + ν Y_(j−2) + κ Δt (H(Y_(j−1)) − a_(j−1) H(Y₀))
/// μ = 2w₀ b_j/b_(j−1),  ν = −b_j/b_(j−2),  κ = 2w₁ b_j/b_(j−1)
/// b_j = T_j″/T_j′²,  b₀ = b₁ = b₂,  a_j = 1 − b_j T_j
/// ```
pub(super) fn step(scheme: &mut Scheme, arrays: &mut Arrays, time: f64, step: f64, stages: usize) {
    let Arrays { now, next: last, work: [before_last, spare], rate } = arrays;
    let [w0, w1] = arguments(stages, scheme.outlook().has_transport);
    let b2 = 1.0 / (4.0 * w0 * w0);
    scheme.combine(&[(1.0, now), (b2 * w1 * step, rate)], last);
    // Each pair is for the stage before last, then the last.
    let (mut b, mut fraction, mut a) = ([b2, b2], [0.0, b2 * w1], 1.0 - b2 * w0);
    for (j, [value, slope, curvature]) in polynomials(w0).enumerate().take(stages + 1).skip(2) {
        let bj = curvature / (slope * slope);
        let (mu, nu, kappa) = (2.0 * w0 * bj / b[1], -bj / b[0], 2.0 * w1 * bj / b[1]);
        let others = [(1.0 - mu - nu, &*now), (nu, if j == 2 { now } else { before_last }), (-a * kappa * step, rate)];
        let update = Update { rate: kappa * step, input: mu, others: &others, is_second_stage: j == 2 };
        scheme.stage(time + fraction[1] * step, last, update, spare);
        std::mem::swap(before_last, last);
        std::mem::swap(last, spare);
        fraction = [fraction[1], mu * fraction[1] + nu * fraction[0] + kappa * (1.0 - a)];
        (b, a) = ([b[1], bj], 1.0 - bj * value);
    }
}
