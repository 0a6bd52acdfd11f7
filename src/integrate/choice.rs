//! Chooses the cheapest method, by a count of evaluations that does not read the clock.

use super::method::Method;
use super::options::ControllerOptions;
use super::runge_kutta::explicit_method;
use super::semidiscretisation::Spectrum;
use super::series::SeriesControl;
use strum::EnumCount;

/// The estimates of the series' truncation add about so many evaluations to a step.
const ESTIMATE_COST: f64 = 0.5;
/// Another method takes over when it costs less than this part as much, so that the choice does not flutter. To leave BDF
/// is to lose its history, so that takes the second.
const SWITCHING_COSTS: [f64; 2] = [0.85, 0.5];

/// What is known of the next step.
pub(super) struct Prospects<'a> {
    pub options: &'a ControllerOptions,
    pub spectrum: &'a Spectrum,
    pub series: SeriesControl,
    /// Each method's own error allows a step of this length.
    pub accurate_steps: [f64; Method::COUNT],
    /// A BDF step costs so many evaluations.
    pub implicit_cost: f64,
}

impl Prospects<'_> {
    /// Returns the longest step of a method that is both accurate and stable.
    pub fn longest_step(&self, method: Method) -> f64 {
        self.accurate_steps[method as usize].min(self.series.longest_step(self.spectrum)).min(self.stable_step(method))
    }

    /// Returns the evaluations for a unit of time.
    pub fn cost(&self, method: Method, dt: f64) -> f64 {
        let Some(explicit) = explicit_method(method, self.options.order) else { return self.implicit_cost / dt };
        let estimates = if self.spectrum.has_series() { ESTIMATE_COST } else { 0.0 };
        (explicit.cost(dt, self.spectrum, self.diffusive_rate(method)) + estimates) / dt
    }

    /// Returns the `present` method, unless another is clearly cheaper. BDF is for stiff problems alone, since the errors
    /// of its steps are not held to a sum: that is, where SSP would be unstable at its step.
    pub fn cheapest(&self, present: Method, may_enter_bdf: bool) -> Method {
        let is_stiff = self.longest_step(Method::Bdf) > self.stable_step(Method::Ssp);
        let rivals = [
            (Method::Ssp, self.options.prefers_ssp()),
            (Method::Chebyshev, true),
            (Method::Bdf, self.options.has_bdf && may_enter_bdf && is_stiff),
        ];
        let cost = |method: Method| {
            let loyalty = if method == present { SWITCHING_COSTS[usize::from(method == Method::Bdf)] } else { 1.0 };
            loyalty * self.cost(method, self.longest_step(method))
        };
        let rivals = rivals.into_iter().filter(|rival| rival.1).map(|rival| rival.0);
        rivals.fold(present, |best, other| if cost(other) < cost(best) { other } else { best })
    }

    fn stable_step(&self, method: Method) -> f64 {
        let explicit = explicit_method(method, self.options.order);
        explicit.map_or(f64::INFINITY, |it| it.longest_stable_step(self.spectrum, self.diffusive_rate(method)))
    }

    fn diffusive_rate(&self, method: Method) -> f64 {
        let wanted = self.series.wanted_rate(self.spectrum);
        self.spectrum.grid_radius + if method == Method::Ssp { wanted } else { self.options.rate_above(wanted) }
    }
}
