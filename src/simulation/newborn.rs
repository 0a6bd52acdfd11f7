//! Forecasts the size of a field that has just left zero.
//!
//! Such a field rises as a power of its age, and looks the same at every scale: against its present size, no first step
//! is short enough. Its errors are outgrown, so they are measured against what it is about to reach.

use super::state::IntegratorState;
use super::system::System;
use crate::case::{Boundary, Case, Variable};
use crate::expr::vanishing_order;
use crate::time::ControllerOptions;

/// A forecast covers this part of the time for which the rise is known to go on.
const TRUSTED_PART: f64 = 0.3;
/// Whatever its power, a field is taken to keep its present rate for this part of the run.
const LEAST_HORIZON: f64 = 1e-4;
/// Seeds are allowed ten tolerances. To count growth this many times over takes that down to about one.
const CHAIN_CAUTION: f64 = 1.7;
/// However much a tail is going to grow, it is followed to this part of its size, so that its rate is known.
const GREATEST_TAIL_ERROR: f64 = 1.0;

/// From one step to the next, the gain that is forecast for a tail may rise by this factor. A single wild step can look
/// like a tail by chance, and must not excuse its own error.
const GAIN_IN_A_STEP: f64 = 8.0;

/// How a field has risen, up to the end of a step.
#[derive(Clone, Copy)]
pub(super) struct Rise {
    /// These are its sizes and its ages at the two ends of the step.
    pub sizes: [f64; 2],
    pub ages: [f64; 2],
    pub dudt: f64,
    /// The form of the equations makes it rise as this power at first.
    pub order: f64,
    /// An error in it may grow at this rate, and so keep up with it.
    pub amplification: f64,
    /// The errors of the step before were measured against this.
    pub last_scale: f64,
}

impl Rise {
    /// Returns its scale, which is half its size, after a part of the `calm` time in which the formulas go on as they are.
    pub fn forecast(&self, calm: f64, options: &ControllerOptions) -> f64 {
        let at_its_rate = self.dudt * (LEAST_HORIZON * options.duration).min(TRUSTED_PART * calm);
        let as_a_tail = self.sizes[1] * self.gain_as_a_tail(calm).min(GREATEST_TAIL_ERROR / options.tolerance);
        let as_a_tail = as_a_tail.min(GAIN_IN_A_STEP * self.last_scale * self.sizes[1] / self.sizes[0]);
        (0.5 * self.as_a_power(calm).max(as_a_tail)).max(at_its_rate).min(f64::MAX)
    }

    /// A chain passes on the relative errors of its first links to the last, however soon those links outgrow them.
    /// So a step must be as short as the field will need at the end of the `calm` time. Returns the growth, in factors
    /// of e, of a seed that would need the same.
    pub fn log_growth(&self, calm: f64) -> f64 {
        CHAIN_CAUTION * self.power() * self.step() / (self.ages[1] + calm)
    }

    fn step(&self) -> f64 {
        self.ages[1] - self.ages[0]
    }

    /// The stages of a step reach only a few links down a chain, so the next may have a rate and no size yet.
    fn size(&self) -> f64 {
        self.sizes[1].max(self.dudt * self.step() / self.order)
    }

    /// Returns the power of its age as which it rises now.
    fn power(&self) -> f64 {
        let over_the_step = (self.sizes[1] / self.sizes[0]).ln() / (self.ages[1] / self.ages[0]).ln();
        if self.dudt > 0.0 { self.order.min(over_the_step).min(self.dudt * self.ages[1] / self.size()) } else { 0.0 }
    }

    /// A field t^order · e^(−t/τ) has the power order − t/τ, and rises until that is zero.
    fn as_a_power(&self, calm: f64) -> f64 {
        let (power, age) = (self.power(), self.ages[1]);
        let horizon = TRUSTED_PART * calm.min(age * self.order / (self.order - power)).min(1.0 / self.amplification);
        let size = if self.sizes[0] > 0.0 { self.sizes[1] } else { self.size() };
        size * (1.0 + horizon / age).powf(power)
    }

    /// The tail of a pulse or a front rises faster than any power. Its logarithm is taken to be a parabola, whose
    /// curvature shows in the difference between its mean slope over the step and its slope at the end.
    fn gain_as_a_tail(&self, calm: f64) -> f64 {
        let (Self { sizes, dudt, amplification, .. }, dt) = (*self, self.step());
        let (mean, last) = ((sizes[1] / sizes[0]).ln() / dt, dudt / sizes[1]);
        let (rate, curvature) = ((mean.min(last) - amplification).max(0.0), 2.0 * (mean - last).abs() / dt);
        (0.5 * rate * (rate / curvature).min(calm)).max(0.0).exp()
    }
}

/// Returns the time since a field that started at zero was last there.
pub(super) fn age(system: &System, field: usize) -> f64 {
    system.state.time - system.state.births[field].unwrap_or(system.problem.case.time.start)
}

/// Notes the time after a step for the fields that have stayed below `zero`. While others are leaving it, those that
/// remain may be the later links of the same chain, and keep the same birth.
pub(super) fn note_births(state: &mut IntegratorState, zero: f64) {
    let is_unborn = |[low, high]: &[f64; 2]| high.max(-low) <= zero;
    let unborn = state.ranges.iter().filter(|range| is_unborn(range)).count();
    if std::mem::replace(&mut state.unborn, unborn) == unborn {
        let births = state.births.iter_mut().zip(&state.ranges).filter(|(_, range)| is_unborn(range));
        births.for_each(|(birth, _)| *birth = Some(state.time));
    }
}

/// Returns the power of the time as which each field first rises: 0 if it does not start at zero, 1 if something that
/// is there from the start feeds it, 2 if such a field does, and so on.
pub(super) fn orders_of_rise(case: &Case, starts_at_zero: &[bool]) -> Vec<f64> {
    let mut orders: Vec<f64> = starts_at_zero.iter().map(|&zero| if zero { f64::INFINITY } else { 0.0 }).collect();
    orders.resize(case.fields.len(), 0.0);
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (index, field) in case.evolving().iter().enumerate().filter(|&(index, _)| starts_at_zero[index]) {
            let of_slot = |slot| if let Variable::Field(field) = Variable::in_slot(slot) { orders[field] } else { 0.0 };
            let of_term = |id| vanishing_order(&case.graph, id, of_slot);
            let walls = field.boundaries().filter_map(Boundary::formula);
            let feeds = field.flux.iter().chain([&field.source]).chain(walls).map(|term| of_term(term.id));
            let couplings = field.cross_diffusion.iter().map(|(partner, term)| orders[*partner] + of_term(term.id));
            let order = 1.0 + feeds.chain(couplings).fold(f64::INFINITY, f64::min).floor();
            has_changed |= order < orders[index];
            orders[index] = orders[index].min(order);
        }
    }
    orders.into_iter().take(starts_at_zero.len()).map(|order| if order.is_finite() { order } else { 1.0 }).collect()
}
