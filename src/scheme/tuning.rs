//! Sets the operators up for a step, and tells the integrator what limits it.

use super::Scheme;
use super::choices::{Room, Scales, Tuning};
use crate::text::short;

/// What the state at the start of a step means for its length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outlook {
    /// The greatest rate of what no α slows down: the source, and the walls' hold on the mean.
    pub stiffness: f64,
    /// The walls' part of that.
    pub wall_rate: f64,
    /// The rate of diffusion, times the step, that SSP allows when there is no source.
    pub ssp_allowance: f64,
    /// Whether α for diffusion can be chosen apart from the step.
    pub has_free_diffusion: bool,
    /// Whether some α shrinks as the step grows.
    pub has_tied_terms: bool,
    pub has_transport: bool,
}

pub(crate) struct Tuned {
    /// A bound on the operators' rates along the real axis.
    pub rate: f64,
    /// Whether the operators differ from those of the last tuning.
    pub changed: bool,
}

impl Scheme<'_> {
    pub fn outlook(&self) -> Outlook {
        let [has_diffusion, has_transport] = self.budget.kinds_of_term;
        let is_given = self.case.scheme.beta_diffusion.is_some();
        let wall_rate = self.held.iter().map(|&scales| self.budget.wall_rate(scales)).fold(0.0, f64::max);
        Outlook {
            stiffness: self.surveyor.current.stiffness() + wall_rate,
            wall_rate,
            ssp_allowance: self
                .held
                .iter()
                .map(|&scales| self.budget.ssp_allowance(scales))
                .fold(f64::INFINITY, f64::min),
            has_free_diffusion: has_diffusion && !is_given,
            has_tied_terms: has_transport || (has_diffusion && is_given),
            has_transport,
        }
    }

    pub fn tune(&mut self, tuning: Tuning) -> Tuned {
        let mut tuned = Tuned { rate: 0.0, changed: false };
        let given = [self.case.scheme.beta_diffusion, self.case.scheme.beta_transport];
        for (field, &scales) in self.held.iter().enumerate() {
            // With scales rounded up, α stays the same from step to step, and a rate can be reused.
            let rounded = Scales {
                diffusion: scales.diffusion.map(round_up),
                speed: scales.speed.map(round_up),
                wave: scales.wave.map(round_up),
                contrast: scales.contrast.map(round_up),
                contrast_near_walls: scales.contrast_near_walls.map(round_up),
                conductance: scales.conductance.map(|ends| ends.map(round_up)),
                cross: round_up(scales.cross),
                ..scales
            };
            let scales = if tuning.is_adaptive && given == [None; 2] { rounded } else { scales };
            let scales =
                Scales { range: if self.limiters.is_empty() { 0.0 } else { round_up(scales.range) }, ..scales };
            let choice = self.budget.choose(field, scales, tuning);
            for operator in self.phases.operators() {
                let axis = operator.frame.along;
                tuned.changed |= operator.tune(field, choice.axes[axis], &self.budget);
            }
            tuned.rate = tuned.rate.max(choice.rate);
            self.series[field] = choice.series;
            let load = choice.load[0] + choice.load[1];
            if let Room::Ssp { free } = tuning.room
                && load > 1.001 * free
                && given != [None; 2]
            {
                self.warnings.once("beta", || {
                    let safe = |term: usize| {
                        let name = ["beta_diffusion", "beta_transport"][term];
                        given[term].map(|beta| format!("scheme.{name} = {} (safe: {})", short(beta), crate::text::at_most(beta * free / load)))
                    };
                    format!(
                        "{} may be unstable for {}, whose terms take {:.0}% of the stable region; leave β out to have it chosen",
                        [0, 1].into_iter().filter_map(safe).collect::<Vec<_>>().join(" with "),
                        self.case.fields[field].name,
                        100.0 * (load + 1.0 - free),
                    )
                });
            }
        }
        tuned
    }

    /// β for diffusion and for transport, of each field.
    pub fn betas(&self, tuning: Tuning) -> Vec<[f64; 2]> {
        self.held.iter().enumerate().map(|(field, &scales)| self.budget.choose(field, scales, tuning).beta).collect()
    }

    pub fn damping(&self) -> f64 {
        self.budget.damping
    }

    /// Whether a coefficient outgrew its held maximum during the step just surveyed, as one that
    /// starts at zero does. The maximum is then raised, and the step must be taken again.
    pub fn outgrew_its_scales(&mut self) -> bool {
        let options = self.case.scheme;
        let limits = [options.beta_diffusion, options.beta_transport, options.beta_transport]
            .map(|given| if given.is_some() { 10.0 } else { 1.25 });
        // Once the second stage is unstable, what the later ones saw means nothing.
        (0..2).any(|stages| {
            let mut raised = false;
            for (held, field) in self.held.iter_mut().zip(self.surveyor.candidate.fields()) {
                for (axis, peaks) in field.peaks[stages].iter().enumerate() {
                    let scales = [&mut held.diffusion[axis], &mut held.speed[axis], &mut held.wave[axis]];
                    for ((scale, peak), limit) in scales.into_iter().zip(peaks).zip(limits) {
                        if peak.is_finite() && peak.magnitude() > limit * *scale {
                            (*scale, raised) = (peak.magnitude(), true);
                        }
                    }
                }
            }
            raised
        })
    }
}

/// The next number that has five significant bits.
fn round_up(value: f64) -> f64 {
    const DROPPED: u64 = (1 << 48) - 1;
    f64::from_bits(((value * (1.0 - 1e-9)).to_bits() + DROPPED) & !DROPPED)
}
