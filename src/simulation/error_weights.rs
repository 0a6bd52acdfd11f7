//! What the errors in each field are measured against.
//!
//! A field's scale is half the range of the values that it has had, so a small pattern on a large background is followed
//! as closely as a large one. If its source can make a small value large, errors count against its own values instead,
//! wherever those are smaller.

use super::system::{Attempt, System};
use crate::equations::{ForcingNoise, Problem, can_grow_from_seeds, depends_on_time};
use crate::grid::{BatchedArray, MinMax};
use crate::integrate::{ControllerOptions, FieldNorms, IMPLICIT_SHARE, Norm, ROUNDING, Semidiscretisation};
use crate::simd::{flat, flat_mut};

/// This keeps the scale of a field that is zero everywhere above zero.
const LEAST_SCALE: f64 = 1e-200;
/// Where formulas read t, less than this in a field that starts at zero is the far tail of a pulse that is yet to come.
const TAIL: f64 = 1e-40;
/// A field that has fallen to this part of its scale has died out.
const EXTINCT: f64 = 1e-30;

/// Returns half the range that a field has had, with these values too. It is at least so large that a step at this
/// `tolerance` is not asked for less than rounding.
pub(super) fn scale(system: &System, field: usize, now: MinMax, tolerance: f64) -> f64 {
    let [low, high] = system.state.ranges[field];
    let (low, high) = (low.min(now.low()), high.max(now.high()));
    (0.5 * (high - low)).max(least_scale(now.magnitude(), tolerance))
}

/// Returns the least change of a field over which a difference of f stands clear of rounding, and of curvature.
pub(super) fn nudge(size: f64, scale: f64) -> f64 {
    (f64::EPSILON * size).sqrt() * scale.sqrt()
}

fn least_scale(size: f64, tolerance: f64) -> f64 {
    ROUNDING * size / (IMPLICIT_SHARE * tolerance)
}

pub(super) struct ErrorWeights {
    can_grow: Vec<bool>,
    /// A field that starts at zero is measured against at least this.
    zero: f64,
    /// The fields will go on at their rates for at least this long after the start of the step.
    horizon: f64,
    forcing_noise: ForcingNoise,
    /// The rounding of the forcing adds this error to each field in the step.
    noise: Vec<f64>,
    /// Each field's array of magnifiers waits here while it is not needed.
    spare: Vec<Option<BatchedArray>>,
}

impl ErrorWeights {
    pub fn new(problem: &Problem) -> Self {
        let can_grow = can_grow_from_seeds(&problem.case);
        Self {
            spare: can_grow.iter().map(|&can_grow| can_grow.then(|| problem.new_array())).collect(),
            can_grow,
            zero: if depends_on_time(&problem.case) { TAIL } else { LEAST_SCALE },
            horizon: 0.0,
            forcing_noise: ForcingNoise::new(problem),
            noise: vec![0.0; problem.case.fields.len()],
        }
    }

    /// Sets the accuracy of a step from the present fields, if it may err by this `share` of their scales.
    pub fn prepare(&mut self, system: &mut System, tolerance: f64, share: f64) {
        (system.accuracy.relative, system.accuracy.has_tails) = (share, false);
        for (field, spare) in self.spare.iter_mut().enumerate() {
            let values = system.reducer.accepted.fields()[field].value;
            let (size, least) = (values.magnitude(), values.low().max(-values.high()));
            let floor = system.problem.case.fields[field].absolute_tolerance / tolerance;
            let own = own_scale(scale(system, field, values, tolerance), size, self.can_grow[field]);
            let scale = own.max(floor).max(system.state.error_scales.get(field).copied().unwrap_or(0.0));
            let accuracy = &mut system.accuracy;
            accuracy.allowed[field] = if size > 0.0 || floor > 0.0 { share * scale } else { 0.0 };
            accuracy.nudges[field] = nudge(size, scale);
            // A field that reaches zero, or is lost in rounding somewhere, is in no need of seeds.
            let is_a_seed = self.can_grow[field] && least > ROUNDING * size && least < own;
            accuracy.has_tails |= self.can_grow[field] && least > -tolerance * size && least < tolerance * size;
            if is_a_seed != accuracy.magnifiers[field].is_some() {
                std::mem::swap(spare, &mut accuracy.magnifiers[field]);
            }
            let Some(magnifiers) = &mut accuracy.magnifiers[field] else { continue };
            let (smallest, u) = (floor.max(ROUNDING * size / share), &system.present.fields[field]);
            for batch in 0..u.shape().batches() {
                let pairs = flat_mut(magnifiers.batch_mut(batch)).iter_mut().zip(flat(u.batch(batch)));
                pairs.for_each(|(magnifier, value)| *magnifier = (own / value.abs().max(smallest)).max(1.0));
            }
        }
    }

    /// Prepares for the norms of the step that was reduced last.
    ///
    /// A field that has just left a uniform state has next to no range. But no mode dies faster than the spectrum allows,
    /// so it will go on at its rate for that long, unless the formulas change first. What it gains then counts as range.
    pub fn look_ahead(&mut self, system: &mut System, options: &ControllerOptions, attempt: &Attempt) {
        let (bounds, time) = (&system.reducer.candidate, system.state.time);
        if system.state.starts_at_zero.contains(&true) {
            let duration = attempt.dt / (1.0 + attempt.dt * bounds.stiffness());
            self.forcing_noise.measure(
                attempt.span[1],
                duration,
                |field| bounds.all_fields()[field].range(),
                &mut self.noise,
            );
        }
        let fastest = system.equations.spectrum().fastest_rate.max(bounds.stiffness());
        self.horizon = fastest.recip().min(options.tolerance * options.duration);
        let mut fields = bounds.fields().iter().enumerate();
        if fields.any(|(field, now)| {
            self.horizon * now.norm(Norm::Dudt) > scale(system, field, now.value, options.tolerance)
        }) {
            self.horizon = system.events.calm_until(time + self.horizon) - time;
        }
    }

    /// Returns what was measured of a field in the step that was reduced last.
    pub fn norms(&self, system: &System, tolerance: f64, field: usize) -> FieldNorms {
        let [before, bounds] =
            [&system.reducer.accepted, &system.reducer.candidate].map(|bounds| &bounds.fields()[field]);
        let (dudt, mut size) = (bounds.norm(Norm::Dudt), bounds.value.magnitude().max(before.value.magnitude()));
        let [first, last] = [before, bounds].map(|bounds| scale(system, field, bounds.value, tolerance));
        let mut scale = own_scale(last, size, self.can_grow[field]);
        if system.state.starts_at_zero[field] {
            size = size.max(self.noise[field] / f64::EPSILON);
            scale = scale.max(self.zero).max(least_scale(size, tolerance));
        }
        let floor = system.problem.case.fields[field].absolute_tolerance / tolerance;
        let scale = scale.max(self.horizon * dudt).max(floor).max(LEAST_SCALE);
        FieldNorms {
            scale,
            growth: if self.can_grow[field] { 0.0 } else { (last - first).max(0.0) / scale },
            size,
            errors: [Norm::LowerOrder, Norm::Error, Norm::HigherOrder].map(|norm| bounds.norm(norm)),
            third_difference: bounds.norm(Norm::ThirdDifference),
            dudt,
            series: None,
        }
    }
}

/// A field that `can_grow` may nearly die out and then return, so its scale falls with its `size`.
fn own_scale(scale: f64, size: f64, can_grow: bool) -> f64 {
    if can_grow { size.max(EXTINCT * scale).min(scale) } else { scale }
}
