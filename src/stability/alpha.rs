//! Shares out the stepper's stable region between diffusion and transport, which gives β and α.

use super::parameters::{
    AdvectionParameters, AxisParameters, CoefficientBounds, DiffusionParameters, KernelParameters, TruncationEstimate,
    Tuning,
};
use super::symbol::{GRID_PEAK, GRID_SPEED, NYQUIST_EXCESS, peak};
use super::walls::WallFits;
use crate::case::{Case, Operator, SchemeOptions};
use crate::grid::{AXES, AXIS_PAIRS, Axis, Grid};
use crate::integrate::{RealExtent, SeriesRates};
use std::rc::Rc;

/// The default β uses this much of what is stable, so that the worst mode still decays.
const MARGIN: f64 = 0.88;
/// Beside a given β, the other term keeps at least this part of the region.
const LEAST_SHARE: f64 = 0.1;
/// The controller may ask for exactly the grid's rate, and must then get an infinite α at any step.
const ROUNDING: f64 = 1e-6;
/// By order, these are the least γ that remove a jump; `docs/method.md` has the errors.
const DEFAULT_DAMPING: [f64; 3] = [0.25, 0.5, 1.0];
/// By order, the upwind operator's greatest real part is this times r α.
const UPWIND_PEAK: [f64; 3] = [1.0, 2.0, 2.0];
/// A flux is centred, so its eigenvalues are nearly imaginary. It gets this much of an upwind term's α.
const FLUX_ALPHA: [f64; 3] = [0.65, 0.4, 0.65];
/// Euler's method takes a diffusion of up to r²Δt/2 away from a flux, for each axis along which it flows. That is given
/// back, and this times r²Δt more.
const EULER_VISCOSITY: f64 = 0.25;
/// The drift of a cross-diffusion needs a squared kernel length of this times drift·Δt, by trials of chemotaxis.
const DRIFT_LENGTH: f64 = 0.4;
/// An estimate of truncation is as accurate as a step this many times shorter.
const SHARPENING: f64 = 8.0;
/// Beyond this contrast, the fits at walls do not change.
const MOST_CONTRAST: f64 = 1e3;
/// With an infinite α, the fits at walls raise the spectral radius by at most this factor.
const LIMIT_EXCESS: f64 = 1.1;
/// Waves down to the domain's length over this decide the shares of diffusion and transport.
const SHORTEST_WAVE: f64 = 32.0;

pub(crate) struct AlphaSelector {
    pub damping: f64,
    options: SchemeOptions,
    grid: Rc<Grid>,
    duration: f64,
    /// These are M_γ and M_0.
    peaks: [f64; 2],
    /// They are listed by field and axis.
    fits: Vec<Vec<WallFits>>,
}

/// The rates that the two kinds of term may have.
#[derive(Clone, Copy)]
struct Rates {
    /// This is c α².
    diffusive: f64,
    /// This is r α.
    advective: f64,
}

impl AlphaSelector {
    pub fn new(case: &Case) -> Self {
        let SchemeOptions { order, operator, damping, .. } = case.scheme;
        let damping = damping.unwrap_or(if operator == Operator::Centred { DEFAULT_DAMPING[order - 1] } else { 0.0 });
        let fits = |field: usize| (0..case.grid.dimensions()).map(|axis| WallFits::of(case, field, axis)).collect();
        Self {
            options: case.scheme,
            grid: case.grid.clone(),
            duration: case.time.end - case.time.start,
            damping,
            peaks: [damping, 0.0].map(|damping| peak(operator, order, damping)),
            fits: (0..case.fields.len()).map(fits).collect(),
        }
    }

    /// Says whether the case leaves the diffusion operator wholly to us.
    pub fn is_default(&self) -> bool {
        let SchemeOptions { operator, damping, beta_diffusion, .. } = self.options;
        operator == Operator::Centred && damping.is_none() && beta_diffusion.is_none()
    }

    pub fn choose(&self, field: usize, bounds: &CoefficientBounds, tuning: Tuning) -> KernelParameters {
        let excess = |alphas: [f64; AXES]| {
            let axes = self.fits[field].iter().zip(self.grid.axes()).zip(alphas);
            axes.map(|((fits, axis), alpha)| fits.excess(alpha * axis.length())).fold(1.0, f64::max)
        };
        match excess([f64::INFINITY; AXES]) {
            1.0 => self.choose_with(field, 1.0, bounds, tuning),
            least => {
                let trial =
                    self.choose_with(field, least, bounds, Tuning { estimate: TruncationEstimate::None, ..tuning });
                self.choose_with(field, excess(trial.axes.map(|axis| axis.diffusion.alpha)), bounds, tuning)
            }
        }
    }

    /// Returns how fast Robin walls change the mean of a field.
    pub fn wall_rate(&self, bounds: &CoefficientBounds) -> f64 {
        self.grid
            .axes()
            .iter()
            .zip(bounds.robin_coefficient)
            .map(|(axis, [low, high])| (low + high) / axis.length())
            .sum()
    }

    /// Returns the part of a fixed stable interval that diffusion may use when there is no source.
    pub fn diffusive_share(&self, bounds: &CoefficientBounds) -> f64 {
        MARGIN * NYQUIST_EXCESS * self.shares(bounds)[0]
    }

    /// Fits at walls can raise the spectral radius of diffusion by the factor `excess`.
    fn choose_with(&self, field: usize, excess: f64, bounds: &CoefficientBounds, tuning: Tuning) -> KernelParameters {
        let (order, dt, c) = (self.options.order, tuning.dt, self.diffusion_scales(bounds));
        let count = |scales: [f64; AXES]| scales.iter().filter(|&&scale| scale > 0.0).count() as f64;
        let pairs = AXIS_PAIRS.into_iter().zip(bounds.cross).filter(|([i, j], _)| c[*i] * c[*j] > 0.0);
        let rho: f64 = pairs.map(|([i, j], cross)| cross / (c[i] * c[j]).sqrt()).sum();
        // A β of 1 gives diffusion a spectral radius of `weight`/Δt.
        let (weight, moving_axes) =
            (excess * (count(c) * self.peaks[0] + rho * self.peaks[1]), count(bounds.total_speed()));
        let (beta, load) = self.betas(bounds, tuning, weight, moving_axes);
        let series = self.series(field, bounds, tuning, beta, [weight, excess]);
        let rates = self.rates(bounds, tuning, beta, weight, &series);
        let widened = CoefficientBounds { diffusion: c, ..*bounds };
        let mut axes = [AxisParameters::default(); AXES];
        (0..self.grid.dimensions()).for_each(|axis| axes[axis] = self.along(axis, &widened, rates, tuning));
        let spectral_radius = series.diffusive_rate + moving_axes * beta[1] * UPWIND_PEAK[order - 1] / dt;
        KernelParameters { beta, axes, spectral_radius, load, series }
    }

    /// Returns β for diffusion and for transport, and the part of a fixed region that they take.
    fn betas(&self, bounds: &CoefficientBounds, tuning: Tuning, weight: f64, moving_axes: f64) -> ([f64; 2], f64) {
        let (given, transport_limit) = (self.given_betas(), tuning.region.transport_limits[self.options.order - 1]);
        let (wanted, costs) = match tuning.region.real {
            RealExtent::Fixed { limit } => {
                let (free, shares) = (tuning.free_part, self.shares(bounds));
                let costs = [weight / limit, moving_axes / transport_limit];
                let wanted = [0, 1].map(|term| match given[1 - term] {
                    Some(other) => (MARGIN * free - other * costs[1 - term]).max(LEAST_SHARE * free) / costs[term],
                    None => MARGIN * free * shares[term] / costs[term],
                });
                (wanted, costs)
            }
            RealExtent::Extensible { diffusive_rate } => {
                ([diffusive_rate * tuning.dt / (weight * NYQUIST_EXCESS), transport_limit / moving_axes], [0.0; 2])
            }
        };
        let beta = [0, 1]
            .map(|term| if [weight, moving_axes][term] > 0.0 { given[term].unwrap_or(wanted[term]) } else { 0.0 });
        (beta, beta[0] * costs[0] + beta[1] * costs[1])
    }

    fn series(
        &self,
        field: usize,
        bounds: &CoefficientBounds,
        tuning: Tuning,
        beta: [f64; 2],
        [weight, excess]: [f64; 2],
    ) -> SeriesRates {
        let radius = beta[0] * weight / tuning.dt * if self.is_default() { NYQUIST_EXCESS } else { 1.0 };
        // A flux may keep α finite, and the fits then have their whole excess.
        let limit_excess = if bounds.flux_speed == [0.0; AXES] { LIMIT_EXCESS } else { excess };
        let grid_rate =
            if tuning.is_adaptive { excess.min(limit_excess) * self.grid_rate(bounds) } else { f64::INFINITY };
        let grid_advection = self.grid_advective_rate(bounds);
        let may_reach_limit = tuning.is_adaptive && self.given_betas() == [None; 2] && grid_advection > 0.0;
        SeriesRates {
            is_overfiltered: weight > 0.0 && beta[0] / tuning.dt < self.min_diffusive_rate(bounds, tuning),
            diffusive_rate: radius.min(grid_rate),
            grid_rate,
            least_rate: weight * NYQUIST_EXCESS * self.diffusive_rate_for_fits(field, bounds),
            is_finite_difference_limit: weight == 0.0 || grid_rate <= radius * (1.0 + ROUNDING),
            finite_difference_step: if may_reach_limit { beta[1] / grid_advection } else { 0.0 },
        }
    }

    /// Where the step does not matter it is left out, so that α comes out the same from step to step.
    fn rates(
        &self,
        bounds: &CoefficientBounds,
        tuning: Tuning,
        beta: [f64; 2],
        weight: f64,
        series: &SeriesRates,
    ) -> Rates {
        use TruncationEstimate::{All, StepDependent, StepIndependent};
        let (dt, is_given) = (tuning.dt, self.options.beta_diffusion.is_some());
        let [sharpens_diffusion, sharpens_transport] =
            [if is_given { StepDependent } else { StepIndependent }, StepDependent]
                .map(|kind| tuning.estimate == kind || tuning.estimate == All);
        let usual = match tuning.region.real {
            RealExtent::Extensible { diffusive_rate } if !is_given => diffusive_rate / (weight * NYQUIST_EXCESS),
            _ => beta[0] / dt,
        };
        let diffusive = match (series.is_finite_difference_limit, sharpens_diffusion) {
            (true, true) => series.grid_rate / (weight * NYQUIST_EXCESS),
            (true, false) => f64::INFINITY,
            (false, true) => (SHARPENING * usual).max(self.min_diffusive_rate(bounds, tuning)),
            (false, false) => usual,
        };
        let advective = match (dt <= series.finite_difference_step, sharpens_transport) {
            (true, true) => self.grid_advective_rate(bounds),
            (true, false) => f64::INFINITY,
            (false, true) => SHARPENING * beta[1] / dt,
            (false, false) => beta[1] / dt,
        };
        Rates { diffusive, advective }
    }

    fn along(&self, index: usize, bounds: &CoefficientBounds, rates: Rates, tuning: Tuning) -> AxisParameters {
        let (c, flux_speed, speed) = (bounds.diffusion[index], bounds.flux_speed[index], bounds.total_speed()[index]);
        let (order, axis) = (self.options.order, self.grid.axis(index));
        // Each term needs a kernel length 1/α. A Robin coefficient k adds 2kα/M to c α².
        let wall = bounds.greatest_robin_coefficient(index) * tuning.inflow_weight / self.peaks[0] / rates.diffusive;
        let of_diffusion = if c > 0.0 { wall + (wall * wall + c / rates.diffusive).sqrt() } else { 0.0 };
        let of_transport = if speed > 0.0 { speed / rates.advective } else { 0.0 };
        let of_flux = if flux_speed > 0.0 { of_transport / FLUX_ALPHA[order - 1] } else { 0.0 };
        let length = of_diffusion.hypot(of_flux).hypot(self.length_for_couplings(bounds, tuning));
        let contrast = [bounds.contrast[index], bounds.contrast_near_walls[index]];
        let flux_axes = bounds.flux_speed.iter().filter(|&&speed| speed > 0.0).count() as f64;
        let diffusion = DiffusionParameters {
            alpha: 1.0 / length,
            range: bounds.range,
            contrast: contrast.map(|contrast| if axis.walls { contrast.min(MOST_CONTRAST) } else { 1.0 }),
            viscosity: [
                if order == 1 {
                    (0.5 * flux_axes + EULER_VISCOSITY) * flux_speed * flux_speed * tuning.dt
                } else {
                    0.0
                },
                0.5 * flux_speed * length.max(axis.spacing()),
            ],
            speed_over_diffusion: if speed > 0.0 { speed / c } else { 0.0 },
            inflow_weight: tuning.inflow_weight,
        };
        let advection =
            AdvectionParameters { alpha: 1.0 / of_transport, speed: bounds.speed[index], range: bounds.range };
        AxisParameters { diffusion, advection }
    }

    fn given_betas(&self) -> [Option<f64>; 2] {
        [self.options.beta_diffusion, self.options.beta_transport]
    }

    /// Returns the c α² at which the weakest diffusion acts over the run. An estimate that stayed below it would find
    /// no error in a solution that is frozen. With a fixed step, fronts into A = 0 are left alone.
    fn min_diffusive_rate(&self, bounds: &CoefficientBounds, tuning: Tuning) -> f64 {
        let contrasts = bounds.contrast.into_iter().filter(|contrast| tuning.is_adaptive || contrast.is_finite());
        contrasts.fold(1.0, f64::max) / self.duration
    }

    /// Returns the least c α², with the Robin coefficients, at which the fits have their full strength.
    fn diffusive_rate_for_fits(&self, field: usize, bounds: &CoefficientBounds) -> f64 {
        let along = |(index, (fits, axis)): (usize, (&WallFits, &Axis))| {
            let alpha = fits.least_alpha(bounds.contrast[index], axis);
            alpha * (alpha * bounds.diffusion[index] + 2.0 * bounds.greatest_robin_coefficient(index) / self.peaks[0])
        };
        self.fits[field].iter().zip(self.grid.axes()).enumerate().map(along).fold(0.0, f64::max)
    }

    /// Returns the kernel length that keeps the imaginary eigenvalues of cross-diffusion within a fixed step. Below
    /// third order each of them grows a little, so it must be smaller the more steps there are.
    fn length_for_couplings(&self, bounds: &CoefficientBounds, tuning: Tuning) -> f64 {
        let caution = (self.duration / tuning.dt).max(1.0).powf([1.0, 0.5, 0.0][tuning.region.order - 1]);
        let dt = tuning.dt / if tuning.estimate == TruncationEstimate::None { 1.0 } else { SHARPENING };
        let couplings = DRIFT_LENGTH * bounds.cross_diffusion_drift + caution * bounds.wave_speed_squared * dt;
        ((self.grid.dimensions() - bounds.flat_axes) as f64 * dt * couplings).sqrt()
    }

    /// Returns the r α whose eigenvalues cover those that transport has with an infinite α.
    fn grid_advective_rate(&self, bounds: &CoefficientBounds) -> f64 {
        let speeds =
            (0..AXES).map(|axis| bounds.speed[axis] + bounds.flux_speed[axis] / FLUX_ALPHA[self.options.order - 1]);
        self.grid.axes().iter().zip(speeds).map(|(axis, speed)| GRID_SPEED * speed / axis.spacing()).fold(0.0, f64::max)
    }

    /// Returns a bound on the rate of any mode that the grid holds, under diffusion and transport.
    pub fn fastest_rate(&self, bounds: &CoefficientBounds) -> f64 {
        let crossing = self.grid.axes().iter().zip(bounds.total_speed()).map(|(axis, speed)| speed / axis.spacing());
        self.unsmoothed_rate(bounds) + crossing.sum::<f64>()
    }

    /// Returns the spectral radius of diffusion with an infinite α, if that is allowed.
    fn grid_rate(&self, bounds: &CoefficientBounds) -> f64 {
        if self.is_default() { self.unsmoothed_rate(bounds) } else { f64::INFINITY }
    }

    fn unsmoothed_rate(&self, bounds: &CoefficientBounds) -> f64 {
        let spacing = |axis: usize| self.grid.axis(axis).spacing();
        let along = |axis: usize| {
            (bounds.diffusion[axis] / spacing(axis) + bounds.greatest_robin_coefficient(axis)) / spacing(axis)
        };
        let along_axes: f64 = (0..self.grid.dimensions()).map(along).sum();
        let across: f64 =
            AXIS_PAIRS.into_iter().zip(bounds.cross).map(|([i, j], cross)| cross / (spacing(i) * spacing(j))).sum();
        GRID_PEAK * (along_axes + across)
    }

    /// A tensor's antisymmetric part may be far larger than its diagonal, and needs room too.
    fn diffusion_scales(&self, bounds: &CoefficientBounds) -> [f64; AXES] {
        // A Robin wall needs room even where nothing diffuses.
        let mut c: [f64; AXES] =
            std::array::from_fn(|axis| bounds.diffusion[axis].max(1e-100 * bounds.greatest_robin_coefficient(axis)));
        let pairs = AXIS_PAIRS.into_iter().zip(bounds.cross);
        for (pair, cross) in pairs.filter(|(_, cross)| *cross != 0.0 && self.options.beta_diffusion.is_none()) {
            let excess = 0.5 * cross / (c[pair[0]] * c[pair[1]]).sqrt();
            // Lower orders are stable on less of the imaginary axis.
            let factor = excess.max(1.0).powf([2.0, 4.0 / 3.0, 1.0][self.options.order - 1]);
            pair.into_iter().for_each(|axis| {
                c[axis] = if excess.is_finite() { c[axis] * factor } else { c[axis].max(0.5 * cross) }
            });
        }
        c
    }

    /// On a wave of number η, the summed error is least when the shares are as c η² to r η. The waves that count
    /// depend on the domain alone, so refining the grid changes nothing.
    fn shares(&self, bounds: &CoefficientBounds) -> [f64; 2] {
        let (mut diffusive, mut advective) = (0.0, 0.0);
        for ((axis, c), r) in self.grid.axes().iter().zip(self.diffusion_scales(bounds)).zip(bounds.total_speed()) {
            let longest = std::f64::consts::TAU / axis.length();
            diffusive += c * longest * longest;
            advective += r * longest;
        }
        if diffusive == 0.0 || advective == 0.0 {
            return [1.0; 2];
        }
        let claims =
            [SHORTEST_WAVE * diffusive / (SHORTEST_WAVE * diffusive + advective), advective / (diffusive + advective)];
        claims.map(|claim| claim / (claims[0] + claims[1]))
    }
}
