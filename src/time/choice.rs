//! Chooses the cheapest method, by a count of evaluations that does not read the clock.

use super::method::Method;
use super::options::ControllerOptions;
use super::rhs::Spectrum;
use super::series::SeriesControl;
use super::steppers::Steppers;
use strum::{EnumCount, VariantArray};

/// An implicit step does not see how much the stiff modes would trouble an explicit one. So the explicit method must be
/// predicted to cost only this part as much.
const LEAVING_COST: f64 = 0.5;

/// A step is cut to no less than this part to avoid multigrid. With more, errors of factoring swell the embedded error,
/// and the steps shrink by as much as multigrid would have cost.
const SWEPT_PART: f64 = 0.5;

/// What is known of the next step.
pub(super) struct Prospects<'a> {
    pub options: &'a ControllerOptions,
    pub steppers: &'a Steppers,
    pub spectrum: &'a Spectrum,
    pub series: SeriesControl,
    /// Each method's own error allows a step of this length.
    pub accurate_steps: [f64; Method::COUNT],
    /// An implicit step longer than this needs multigrid.
    pub swept_step: f64,
}

impl Prospects<'_> {
    /// Returns the longest step of a method that is both accurate and stable.
    pub fn longest_step(&self, method: Method) -> f64 {
        let stable = self.steppers.get(method).longest_stable_step(self.spectrum, self.diffusive_rate(method));
        let longest = self.accurate_steps[method as usize].min(self.series.longest_step(self.spectrum)).min(stable);
        let is_worth_it = self.swept_step > SWEPT_PART * longest;
        let is_swept = is_worth_it || self.steppers.rosenbrock.costs.by_multigrid.is_infinite();
        if method == Method::Rosenbrock && is_swept { longest.min(self.swept_step) } else { longest }
    }

    /// Returns the evaluations for a unit of time.
    pub fn cost(&self, method: Method, dt: f64) -> f64 {
        if method == Method::Rosenbrock && dt > self.swept_step {
            return self.steppers.rosenbrock.costs.by_multigrid / dt;
        }
        let estimates = if self.spectrum.has_series() { self.options.estimate_cost } else { 0.0 };
        (self.steppers.get(method).cost(dt, self.spectrum, self.diffusive_rate(method)) + estimates) / dt
    }

    /// Returns the `present` method, unless another is clearly cheaper.
    pub fn cheapest(&self, present: Method) -> Method {
        let (cost, margin) = (|method| self.cost(method, self.longest_step(method)), self.options.switch_margin);
        let rivals = Method::VARIANTS.iter().filter(|&&method| method != Method::Ssp || self.options.prefers_ssp());
        rivals.fold(present, |best, &other| {
            // The margin is counted on the later method of the list.
            let (ratio, is_later) = (cost(other) / cost(best), other as usize > best as usize);
            if best == Method::Rosenbrock {
                return if ratio < LEAVING_COST { other } else { best };
            }
            let is_cheaper = if is_later { ratio < 1.0 - margin } else { 1.0 / ratio > 1.0 + margin };
            if is_cheaper { other } else { best }
        })
    }

    fn diffusive_rate(&self, method: Method) -> f64 {
        let wanted = self.series.wanted_rate(self.spectrum);
        self.spectrum.grid_radius
            + if method == Method::Ssp { wanted } else { self.options.quantise(wanted, f64::ceil) }
    }
}
