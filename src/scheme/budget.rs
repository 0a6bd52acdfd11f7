//! Shares out the integrator's stable region between diffusion and transport, which gives β and α.

use super::symbol::{GRID_PEAK, NYQUIST_EXCESS, peak};
use crate::case::{Axis, Case, MAX_AXES, Operator, SchemeOptions};

/// The default β uses this much of what is stable, so that the worst mode still decays.
const MARGIN: f64 = 0.88;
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

/// What the integrator asks of the operators for one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    pub step: f64,
    pub room: Room,
    pub probe: Probe,
    /// Lets α be infinite where the grid's own limit on the rate fits the room, and rounds the scales.
    pub is_adaptive: bool,
}

/// Which terms get another α, so that the change in the rate shows the error of their series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Probe {
    None,
    /// Diffusion whose α is chosen apart from the step.
    Free,
    /// Transport, and diffusion with a given β.
    Tied,
    All,
}

/// A probe is as accurate as a step this many times shorter.
const SHARPENING: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Room {
    /// The source leaves this fraction of the stable region.
    Ssp { free: f64 },
    /// Diffusion may have this greatest rate.
    Chebyshev { rate: f64 },
}

/// The largest coefficients of one field.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Scales {
    pub diffusion: [f64; MAX_AXES],
    pub speed: [f64; MAX_AXES],
    /// A bound on |A_12 + A_21|.
    pub cross: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Choice {
    /// For diffusion, then for transport.
    pub beta: [f64; 2],
    pub alpha: [[f64; 2]; MAX_AXES],
    /// A bound on the operator's rates along the real axis.
    pub rate: f64,
    /// The fraction of SSP's stable region that each of the two terms takes.
    pub load: [f64; 2],
    pub series: Series,
}

/// The diffusion series of one field.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Series {
    /// The greatest rate of the finite α whose error a probe measures.
    pub rate: f64,
    /// The rate that suffices for an infinite α.
    pub grid_rate: f64,
    /// Whether α is infinite, so that the series has no error.
    pub is_saturated: bool,
}

pub(super) struct Budget {
    options: SchemeOptions,
    axes: Vec<Axis>,
    pub damping: f64,
    /// M_γ and M_0
    peaks: [f64; 2],
}

impl Budget {
    pub fn new(case: &Case) -> Self {
        let SchemeOptions { order, operator, damping, .. } = case.scheme;
        let damping = damping.unwrap_or(if operator == Operator::Centred { DEFAULT_DAMPING[order - 1] } else { 0.0 });
        let peaks = [damping, 0.0].map(|damping| peak(operator, order, damping));
        Self { options: case.scheme, axes: case.axes.clone(), damping, peaks }
    }

    /// Whether the case leaves the diffusion operator wholly to us.
    pub fn is_default(&self) -> bool {
        let SchemeOptions { operator, damping, beta_diffusion, .. } = self.options;
        operator == Operator::Centred && damping.is_none() && beta_diffusion.is_none()
    }

    pub fn choose(&self, scales: Scales, tuning: Tuning) -> Choice {
        let (order, step) = (self.options.order, tuning.step);
        let c = self.diffusion_scales(scales);
        let count = |scales: [f64; MAX_AXES]| scales.iter().filter(|&&scale| scale > 0.0).count() as f64;
        let rho = if c[0] * c[1] > 0.0 { scales.cross / (c[0] * c[1]).sqrt() } else { 0.0 };
        // The greatest rates, times the step, that a β of 1 gives.
        let weight = count(c) * self.peaks[0] + rho * self.peaks[1];
        let costs = [weight / ssp_reach(order), count(scales.speed) / SSP_TRANSPORT[order - 1]];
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
                [rate * step / (weight * NYQUIST_EXCESS), CHEBYSHEV_TRANSPORT[order - 1] / count(scales.speed)]
            }
        };
        let beta = [0, 1].map(|term| if costs[term] > 0.0 { given[term].unwrap_or(wanted[term]) } else { 0.0 });

        let rate = beta[0] * weight / step * if self.is_default() { NYQUIST_EXCESS } else { 1.0 };
        let grid_rate = if tuning.is_adaptive { self.grid_rate(scales) } else { f64::INFINITY };
        let series = Series { rate: rate.min(grid_rate), grid_rate, is_saturated: weight == 0.0 || grid_rate <= rate };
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
        let sharpened = |rate: f64, is_probed: bool| if is_probed { SHARPENING * rate } else { rate };
        let (spreading, carrying) =
            (sharpened(spreading, probed[0] && !series.is_saturated), sharpened(beta[1] / step, probed[1]));
        let ratio = |rate: f64, scale: f64| if scale > 0.0 { rate / scale } else { f64::INFINITY };
        Choice {
            beta,
            alpha: std::array::from_fn(|axis| [ratio(spreading, c[axis]).sqrt(), ratio(carrying, scales.speed[axis])]),
            rate: series.rate + count(scales.speed) * beta[1] * UPWIND_PEAK[order - 1] / step,
            load: [beta[0] * costs[0], beta[1] * costs[1]],
            series,
        }
    }

    /// The greatest rate of diffusion with an infinite α, if that is allowed.
    fn grid_rate(&self, scales: Scales) -> f64 {
        let along_axes: f64 = self.axes.iter().zip(scales.diffusion).map(|(axis, c)| c / axis.spacing().powi(2)).sum();
        let across = scales.cross / self.axes.iter().map(Axis::spacing).product::<f64>();
        if self.is_default() { GRID_PEAK * (along_axes + across) } else { f64::INFINITY }
    }

    /// The rate of diffusion, times the step, that SSP leaves it when there is no source.
    pub fn ssp_allowance(&self, scales: Scales) -> f64 {
        MARGIN * NYQUIST_EXCESS * ssp_reach(self.options.order) * self.shares(scales)[0]
    }

    /// A tensor's antisymmetric part may be far larger than its diagonal, and needs room too.
    fn diffusion_scales(&self, Scales { diffusion: c, cross, .. }: Scales) -> [f64; MAX_AXES] {
        match 0.5 * cross / (c[0] * c[1]).sqrt() {
            _ if self.options.beta_diffusion.is_some() || cross == 0.0 => c,
            excess if excess.is_finite() => c.map(|c| c * excess.max(1.0)),
            _ => c.map(|c| c.max(0.5 * cross)),
        }
    }

    /// On a wave of number η, the summed error is least when the shares are as c η² to r η. Waves
    /// from the domain's length down to 1/32 of it count, so refining the grid changes nothing.
    fn shares(&self, scales: Scales) -> [f64; 2] {
        let (mut spreading, mut carrying) = (0.0, 0.0);
        for ((axis, c), r) in self.axes.iter().zip(self.diffusion_scales(scales)).zip(scales.speed) {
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
