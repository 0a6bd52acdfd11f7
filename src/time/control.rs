//! Chooses the next step, the next α and the cheaper method from the errors of the last step.

use super::chebyshev;
use crate::case::Method;
use crate::scheme::{Outlook, ssp_reach};

/// The parts of the allowed error that a step aims to spend on the method and on the kernel series.
pub(super) const TIME_SHARE: f64 = 0.45;
pub(super) const SERIES_SHARE: f64 = 0.3;
pub(super) const MAX_GROWTH: f64 = 3.0;

/// Steps and rates are rungs of a ladder. Rounding, which differs with the number of ranks, then
/// does not change them, and neither does every small change in the error.
const RUNGS_PER_DOUBLING: f64 = 8.0;

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Control {
    pub method: Method,
    pub step: f64,
    /// The greatest rate of diffusion that makes its series accurate enough.
    pub rate: f64,
    /// The longest step that the series tied to the step allow.
    pub tied_step: f64,
    /// The step and the rate of diffusion when the series were last probed.
    pub probed: [f64; 2],
    pub since_probe: u32,
    pub since_switch: u32,
}

/// The longest steps that each method's own error allows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub ssp: f64,
    pub chebyshev: f64,
}

impl Control {
    pub fn first(method: Method, step: f64) -> Self {
        let step = rung(step, f64::floor);
        Self { method, step, rate: 1.0 / step, tied_step: step, probed: [0.0; 2], since_probe: 0, since_switch: 0 }
    }

    /// `longest` bounds the step for other reasons, and `may_switch` frees the method.
    pub fn plan(&mut self, limits: Limits, outlook: Outlook, order: usize, longest: f64, may_switch: bool) {
        let longest = if outlook.has_tied_terms { longest.min(self.tied_step) } else { longest };
        let rate = if outlook.has_free_diffusion { self.rate } else { 0.0 };
        let source = outlook.stiffness / ssp_reach(order);
        let ssp = limits.ssp.min(longest).min(1.0 / (rate / outlook.ssp_allowance + source)).min(0.8 / source);
        let total = rung(rate, f64::ceil) + outlook.stiffness;
        let most_stages = 0.4 * (chebyshev::MAX_STAGES as f64 / 2.0).powi(2);
        let chebyshev = limits.chebyshev.min(longest).min(most_stages / total);
        // Evaluations for a step, with the probes' part.
        let cost = |step: f64| (chebyshev::stages_for(step * total, outlook.has_transport) as f64 + 0.5) / step;
        if may_switch && self.since_switch >= 8 {
            let advantage = cost(chebyshev) / ((order as f64 + 0.5) / ssp);
            match self.method {
                Method::Ssp if advantage < 0.85 => (self.method, self.since_switch) = (Method::Chebyshev, 0),
                Method::Chebyshev if advantage > 1.15 => (self.method, self.since_switch) = (Method::Ssp, 0),
                _ => {}
            }
        }
        let wanted = if self.method == Method::Ssp { ssp } else { chebyshev };
        self.step = rung(wanted.min(MAX_GROWTH * self.step), f64::floor);
        // A slightly shorter step may need one stage fewer.
        let shorter = rung(0.99 * self.step, f64::floor);
        if self.method == Method::Chebyshev && cost(shorter) < cost(self.step) {
            self.step = shorter;
        }
    }

    /// What the Chebyshev method gives diffusion. Its fewest stages cover a rate of 1/step anyway.
    pub fn chebyshev_rate(&self) -> f64 {
        rung(self.rate.max(1.0 / self.step), f64::ceil)
    }
}

pub(super) fn rung(value: f64, round: fn(f64) -> f64) -> f64 {
    let position = RUNGS_PER_DOUBLING * value.log2();
    // A value that is a rung already stays one.
    let position = if (position - position.round()).abs() < 1e-6 { position.round() } else { round(position) };
    (position / RUNGS_PER_DOUBLING).exp2()
}
