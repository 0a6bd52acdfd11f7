//! Shares out the integrator's stable region between diffusion and transport, which gives β and α.

use super::choices::{AxisChoice, Choice, DiffusionChoice, Probe, Room, Scales, Series, TransportChoice, Tuning};
use super::mirrors::Fits;
use super::symbol::{GRID_PEAK, GRID_SPEED, NYQUIST_EXCESS, peak};
use crate::case::{Axis, Case, Field, MAX_AXES, Operator, SchemeOptions, Wall};

/// The default β uses this much of what is stable, so that the worst mode still decays.
const MARGIN: f64 = 0.88;
/// The controller may ask for exactly the grid's rate, and must then get an infinite α at any step.
const ROUNDING: f64 = 1e-6;
const DEFAULT_DAMPING: [f64; 3] = [0.25, 0.5, 1.0];

/// SSP Runge–Kutta of this order is stable on the real axis down to minus this.
pub(crate) fn ssp_reach(order: usize) -> f64 {
    [2.0, 2.0, 2.5127][order - 1]
}

/// The largest β_transport along one axis, with nothing else in the equation.
const SSP_TRANSPORT: [f64; 3] = [2.0, 1.0, 1.243];
/// The same for the Chebyshev method, which makes room for diffusion by adding stages.
const CHEBYSHEV_TRANSPORT: [f64; 3] = [1.2, 1.0, 0.4];
/// The upwind operator's greatest real part, in units of r α.
const UPWIND_PEAK: [f64; 3] = [1.0, 2.0, 2.0];

/// A flux is centred, so its rates are nearly imaginary: it gets this much of an upwind term's α.
const FLUX_ALPHA: [f64; 3] = [0.65, 0.4, 0.65];

/// A probe is as accurate as a step this many times shorter.
const SHARPENING: f64 = 8.0;
/// Beyond this contrast, the fits at walls do not change.
const MOST_CONTRAST: f64 = 1e3;

pub(super) struct Budget {
    options: SchemeOptions,
    axes: Vec<Axis>,
    duration: f64,
    pub damping: f64,
    /// M_γ and M_0
    peaks: [f64; 2],
    /// Whether any field has diffusion, and whether any has transport.
    pub kinds_of_term: [bool; 2],
    /// By field and axis.
    fits: Vec<Vec<Fits>>,
}

impl Budget {
    pub fn new(case: &Case) -> Self {
        let SchemeOptions { order, operator, damping, .. } = case.scheme;
        let damping = damping.unwrap_or(if operator == Operator::Centred { DEFAULT_DAMPING[order - 1] } else { 0.0 });
        let peaks = [damping, 0.0].map(|damping| peak(operator, order, damping));
        let spreads = |field: &Field| {
            field.diffusion.iter().flatten().any(|element| !element.is_zero())
                || !field.cross_diffusion.is_empty()
                || field.sides().any(|(_, wall)| matches!(wall, Wall::Inflow(_)))
        };
        let travels = |field: &Field| field.velocity.iter().chain(&field.flux).any(|component| !component.is_zero());
        let fits = |field: usize| (0..case.axes.len()).map(|axis| Fits::of(case, field, axis)).collect();
        Self {
            options: case.scheme,
            axes: case.axes.clone(),
            duration: case.time.end - case.time.start,
            damping,
            peaks,
            kinds_of_term: [case.fields.iter().any(spreads), case.fields.iter().any(travels)],
            fits: (0..case.fields.len()).map(fits).collect(),
        }
    }

    /// Whether the case leaves the diffusion operator wholly to us.
    pub fn is_default(&self) -> bool {
        let SchemeOptions { operator, damping, beta_diffusion, .. } = self.options;
        operator == Operator::Centred && damping.is_none() && beta_diffusion.is_none()
    }

    pub fn choose(&self, field: usize, scales: Scales, tuning: Tuning) -> Choice {
        let excess = |alphas: [f64; MAX_AXES]| {
            let axes = self.fits[field].iter().zip(&self.axes).zip(alphas);
            axes.map(|((fits, axis), alpha)| fits.excess(alpha * axis.length())).fold(1.0, f64::max)
        };
        match excess([f64::INFINITY; MAX_AXES]) {
            1.0 => self.choose_with(field, 1.0, scales, tuning),
            least => {
                let trial = self.choose_with(field, least, scales, Tuning { probe: Probe::None, ..tuning });
                self.choose_with(field, excess(trial.axes.map(|axis| axis.diffusion.alpha)), scales, tuning)
            }
        }
    }

    /// Fits at walls can raise the rate of diffusion by the factor `excess`.
    fn choose_with(&self, field: usize, excess: f64, scales: Scales, tuning: Tuning) -> Choice {
        let (order, step) = (self.options.order, tuning.step);
        let (c, speed) = (self.diffusion_scales(scales), scales.total_speed());
        let count = |scales: [f64; MAX_AXES]| scales.iter().filter(|&&scale| scale > 0.0).count() as f64;
        let rho = if c[0] * c[1] > 0.0 { scales.cross / (c[0] * c[1]).sqrt() } else { 0.0 };
        // The greatest rates, times the step, that a β of 1 gives.
        let weight = excess * (count(c) * self.peaks[0] + rho * self.peaks[1]);
        let costs = [weight / ssp_reach(order), count(speed) / SSP_TRANSPORT[order - 1]];
        let given = [self.options.beta_diffusion, self.options.beta_transport];
        let wanted = match tuning.room {
            Room::Ssp { free } => {
                let shares = self.shares(scales);
                [0, 1].map(|term| match given[1 - term] {
                    Some(other) => (MARGIN * free - other * costs[1 - term]).max(0.1 * free) / costs[term],
                    None => MARGIN * free * shares[term] / costs[term],
                })
            }
            Room::Chebyshev { rate } => {
                [rate * step / (weight * NYQUIST_EXCESS), CHEBYSHEV_TRANSPORT[order - 1] / count(speed)]
            }
        };
        let beta = [0, 1].map(|term| if costs[term] > 0.0 { given[term].unwrap_or(wanted[term]) } else { 0.0 });

        let rate = beta[0] * weight / step * if self.is_default() { NYQUIST_EXCESS } else { 1.0 };
        // With an infinite α, fits add next to nothing; but a flux may keep α finite.
        let limit_excess = if scales.wave == [0.0; MAX_AXES] { 1.1 } else { excess };
        let grid_rate =
            if tuning.is_adaptive { excess.min(limit_excess) * self.grid_rate(scales) } else { f64::INFINITY };
        let grid_carrying = self.grid_carrying(scales);
        let may_saturate = tuning.is_adaptive && given == [None; 2] && grid_carrying > 0.0;
        let saturating_step = if may_saturate { beta[1] / grid_carrying } else { 0.0 };
        // The c α² at which the weakest diffusion acts over the run. A probe that stayed below it would
        // find no error in a solution that is frozen. With a fixed step, fronts into A = 0 are left alone.
        let contrasts = scales.contrast.into_iter().filter(|contrast| tuning.is_adaptive || contrast.is_finite());
        let awake = contrasts.fold(1.0, f64::max) / self.duration;
        let series = Series {
            is_numb: weight > 0.0 && beta[0] / step < awake,
            rate: rate.min(grid_rate),
            grid_rate,
            least_rate: weight * NYQUIST_EXCESS * self.spreading_for_fits(field, scales),
            is_saturated: weight == 0.0 || grid_rate <= rate * (1.0 + ROUNDING),
            saturating_step,
        };
        let probed = |probe: Probe| tuning.probe == probe || tuning.probe == Probe::All;
        let probed = [probed(if given[0].is_some() { Probe::Tied } else { Probe::Free }), probed(Probe::Tied)];
        // c α² and r α. Where the step does not matter it is left out, so that α comes out the same.
        let spreading = match (tuning.room, given[0]) {
            _ if series.is_saturated => {
                if probed[0] {
                    grid_rate / (weight * NYQUIST_EXCESS)
                } else {
                    f64::INFINITY
                }
            }
            (Room::Chebyshev { rate }, None) => rate / (weight * NYQUIST_EXCESS),
            _ => beta[0] / step,
        };

        let spreading = if probed[0] && !series.is_saturated { (SHARPENING * spreading).max(awake) } else { spreading };
        let carrying = match step <= saturating_step {
            true if probed[1] => grid_carrying,
            true => f64::INFINITY,
            false if probed[1] => SHARPENING * beta[1] / step,
            false => beta[1] / step,
        };
        let widened = Scales { diffusion: c, ..scales };
        let along = |axis: usize| self.axis_choice(axis, widened, [spreading, carrying], tuning);
        Choice {
            beta,
            axes: std::array::from_fn(along),
            rate: series.rate + count(speed) * beta[1] * UPWIND_PEAK[order - 1] / step,
            load: [beta[0] * costs[0], beta[1] * costs[1]],
            series,
        }
    }

    /// `spreading` and `carrying` are the rates c α² and r α that the two kinds of term may have.
    fn axis_choice(&self, axis: usize, scales: Scales, [spreading, carrying]: [f64; 2], tuning: Tuning) -> AxisChoice {
        let (c, wave, speed) = (scales.diffusion[axis], scales.wave[axis], scales.total_speed()[axis]);
        let (order, spacing) = (self.options.order, self.axes.get(axis).map_or(1.0, Axis::spacing));
        // The kernel lengths 1/α that each term needs. A wall of conductance k adds 2kα/M to c α².
        let wall = scales.greatest_conductance(axis) * tuning.inflow_weight / self.peaks[0] / spreading;
        let of_diffusion = if c > 0.0 { wall + (wall * wall + c / spreading).sqrt() } else { 0.0 };
        let of_transport = if speed > 0.0 { speed / carrying } else { 0.0 };
        let of_flux = if wave > 0.0 { of_transport / FLUX_ALPHA[order - 1] } else { 0.0 };
        let length = of_diffusion.hypot(of_flux).hypot(self.length_for_couplings(scales, tuning));
        let has_walls = self.axes.get(axis).is_some_and(|axis| axis.walls);
        let contrast = [scales.contrast[axis], scales.contrast_near_walls[axis]];
        let diffusion = DiffusionChoice {
            alpha: 1.0 / length,
            range: scales.range,
            contrast: contrast.map(|contrast| if has_walls { contrast.min(MOST_CONTRAST) } else { 1.0 }),
            // Euler's method takes r²Δt/2 of diffusion away.
            viscosity: [
                if order == 1 { 0.75 * wave * wave * tuning.step } else { 0.0 },
                0.5 * wave * length.max(spacing),
            ],
            speed_over_diffusion: if speed > 0.0 { speed / c } else { 0.0 },
            inflow_weight: tuning.inflow_weight,
        };
        let transport = TransportChoice { alpha: 1.0 / of_transport, speed: scales.speed[axis], range: scales.range };
        AxisChoice { diffusion, transport }
    }

    /// The least c α², with the walls' conductance, at which the fits have their full strength.
    fn spreading_for_fits(&self, field: usize, scales: Scales) -> f64 {
        let along = |(index, (fits, axis)): (usize, (&Fits, &Axis))| {
            let alpha = fits.least_alpha(scales.contrast[index], axis);
            alpha * (alpha * scales.diffusion[index] + 2.0 * scales.greatest_conductance(index) / self.peaks[0])
        };
        self.fits[field].iter().zip(&self.axes).enumerate().map(along).fold(0.0, f64::max)
    }

    /// The kernel length that keeps the imaginary rates of cross-diffusion within a fixed step. Below
    /// third order every such rate grows a little, so it must be smaller the more steps there are.
    fn length_for_couplings(&self, scales: Scales, tuning: Tuning) -> f64 {
        let order = if matches!(tuning.room, Room::Ssp { .. }) { self.options.order } else { 2 };
        let caution = (self.duration / tuning.step).max(1.0).powf([1.0, 0.5, 0.0][order - 1]);
        let step = tuning.step / if tuning.probe == Probe::None { 1.0 } else { SHARPENING };
        (self.axes.len() as f64 * step * (0.4 * scales.drift + caution * scales.ringing * step)).sqrt()
    }

    /// The r α whose rates cover those that transport has with an infinite α.
    fn grid_carrying(&self, scales: Scales) -> f64 {
        let speeds =
            (0..MAX_AXES).map(|axis| scales.speed[axis] + scales.wave[axis] / FLUX_ALPHA[self.options.order - 1]);
        self.axes.iter().zip(speeds).map(|(axis, speed)| GRID_SPEED * speed / axis.spacing()).fold(0.0, f64::max)
    }

    /// How fast inflows that answer the field change its mean.
    pub fn wall_rate(&self, scales: Scales) -> f64 {
        self.axes.iter().zip(scales.conductance).map(|(axis, [low, high])| (low + high) / axis.length()).sum()
    }

    /// The greatest rate of diffusion with an infinite α, if that is allowed.
    fn grid_rate(&self, scales: Scales) -> f64 {
        let along = |(index, axis): (usize, &Axis)| {
            (scales.diffusion[index] / axis.spacing() + scales.greatest_conductance(index)) / axis.spacing()
        };
        let along_axes: f64 = self.axes.iter().enumerate().map(along).sum();
        let across = scales.cross / self.axes.iter().map(Axis::spacing).product::<f64>();
        if self.is_default() { GRID_PEAK * (along_axes + across) } else { f64::INFINITY }
    }

    /// The rate of diffusion, times the step, that SSP leaves it when there is no source.
    pub fn ssp_allowance(&self, scales: Scales) -> f64 {
        MARGIN * NYQUIST_EXCESS * ssp_reach(self.options.order) * self.shares(scales)[0]
    }

    /// A tensor's antisymmetric part may be far larger than its diagonal, and needs room too.
    fn diffusion_scales(&self, scales: Scales) -> [f64; MAX_AXES] {
        // A wall's conductance needs room even where nothing diffuses.
        let c: [f64; MAX_AXES] =
            std::array::from_fn(|axis| scales.diffusion[axis].max(1e-100 * scales.greatest_conductance(axis)));
        let cross = scales.cross;
        match 0.5 * cross / (c[0] * c[1]).sqrt() {
            _ if self.options.beta_diffusion.is_some() || cross == 0.0 => c,
            // Lower orders are stable on less of the imaginary axis.
            excess if excess.is_finite() => {
                c.map(|c| c * excess.max(1.0).powf([2.0, 4.0 / 3.0, 1.0][self.options.order - 1]))
            }
            _ => c.map(|c| c.max(0.5 * cross)),
        }
    }

    /// On a wave of number η, the summed error is least when the shares are as c η² to r η. Waves
    /// from the domain's length down to 1/32 of it count, so refining the grid changes nothing.
    fn shares(&self, scales: Scales) -> [f64; 2] {
        let (mut spreading, mut carrying) = (0.0, 0.0);
        for ((axis, c), r) in self.axes.iter().zip(self.diffusion_scales(scales)).zip(scales.total_speed()) {
            let longest = std::f64::consts::TAU / axis.length();
            spreading += c * longest * longest;
            carrying += r * longest;
        }
        if spreading == 0.0 || carrying == 0.0 {
            return [1.0; 2];
        }
        let claims = [32.0 * spreading / (32.0 * spreading + carrying), carrying / (spreading + carrying)];
        claims.map(|claim| claim / (claims[0] + claims[1]))
    }
}
