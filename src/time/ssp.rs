//! Strong-stability-preserving Runge–Kutta methods of orders 1 to 3.

use super::Arrays;
use crate::scheme::{Scheme, Update};

/// ```text
/// u¹ = u + Δt H(u, t)
/// order 2:  ½u + ½(u¹ + Δt H(u¹, t + Δt))
/// order 3:  u² = ¾u + ¼(u¹ + Δt H(u¹, t + Δt)),  then  ⅓u + ⅔(u² + Δt H(u², t + Δt/2))
/// ```
pub(super) fn step(scheme: &mut Scheme, arrays: &mut Arrays, time: f64, step: f64) {
    let Arrays { now, next, work: [work, _], rate } = arrays;
    if rate.is_empty() {
        scheme.stage(time, now, Update { rate: step, input: 1.0, ..Update::RATE }, next);
    } else {
        scheme.combine(&[(1.0, now), (step, rate)], next);
    }
    // The weight of each later stage's Euler step, and its time as a fraction of the step.
    let stages: &[(f64, f64)] = match scheme.case.scheme.order {
        1 => &[],
        2 => &[(0.5, 1.0)],
        _ => &[(0.25, 1.0), (2.0 / 3.0, 0.5)],
    };
    for (index, &(weight, fraction)) in stages.iter().enumerate() {
        let update =
            Update { rate: weight * step, input: weight, others: &[(1.0 - weight, now)], is_second_stage: index == 0 };
        scheme.stage(time + fraction * step, next, update, work);
        std::mem::swap(next, work);
    }
}
