//! What a snapshot keeps of a simulation. A new field needs a default; any other change is a new format.

use super::events::EventMemory;
use crate::grid::AXES;
use crate::integrate::{ControllerState, Method};
use crate::monitor::MonitorMemory;
use crate::solve::PreconditionerKind;
use strum::{EnumCount, VariantArray};

/// All that a simulation remembers besides the fields. With it, a run of explicit steps goes on as if it had not stopped.
/// BDF starts again at the first order.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct IntegratorState {
    pub time: f64,
    pub steps: u64,
    pub rejected: u64,
    pub evaluations: u64,
    /// This is 0 before the first step.
    pub last_step: f64,
    pub chebyshev_steps: u64,
    #[serde(default)]
    pub implicit: ImplicitCounts,
    /// The errors of the last step were measured against these, one for each field. There may be none yet.
    #[serde(default)]
    pub(super) error_scales: Vec<f64>,
    /// Fixed steps count from the last output time, so that rounding does not add up.
    pub(super) anchor: f64,
    pub(super) since_anchor: u64,
    /// Each field has had these least and greatest values.
    pub(super) ranges: Vec<[f64; 2]>,
    pub(super) starts_at_zero: Vec<bool>,
    #[serde(default)]
    pub(super) events: EventMemory,
    /// So many steps were accepted only as they crossed a jump on which none can land.
    #[serde(default)]
    pub(super) crossings: u64,
    /// The solution has varied along these axes, or the equations would have made it.
    #[serde(default)]
    pub(super) has_varied: [bool; AXES],
    #[serde(rename = "control")]
    pub(super) controller: Option<ControllerState>,
    #[serde(flatten)]
    pub monitors: MonitorMemory,
}

/// The implicit steps that were kept, and the work of all that were tried.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub(crate) struct ImplicitCounts {
    #[serde(rename = "steps")]
    rosenbrock_steps: u64,
    bdf_steps: u64,
    /// How often each kind of preconditioner was applied.
    #[serde(deserialize_with = "padded")]
    pub applications: [u64; PreconditionerKind::COUNT],
    /// Release 0.1.1 counted these two in their place.
    sweeps: u64,
    multigrid_cycles: u64,
}

/// A snapshot may be older than the last kinds.
fn padded<'a, D: serde::Deserializer<'a>, const N: usize>(stored: D) -> Result<[u64; N], D::Error> {
    let counts: Vec<u64> = serde::Deserialize::deserialize(stored)?;
    Ok(std::array::from_fn(|kind| counts.get(kind).copied().unwrap_or(0)))
}

impl ImplicitCounts {
    pub fn by_preconditioner(&self) -> impl Iterator<Item = (PreconditionerKind, u64)> {
        PreconditionerKind::VARIANTS.iter().copied().zip(self.applications)
    }

    pub fn sweeps(&self) -> u64 {
        self.sweeps + self.applications[PreconditionerKind::Sweeps as usize]
    }

    pub fn multigrid_cycles(&self) -> u64 {
        let kinds = [PreconditionerKind::Pfmg, PreconditionerKind::BoomerAmg];
        self.multigrid_cycles + kinds.map(|kind| self.applications[kind as usize]).iter().sum::<u64>()
    }
}

impl IntegratorState {
    /// Returns how many steps each method has taken.
    pub fn steps_by_method(&self) -> [(Method, u64); Method::COUNT] {
        let (chebyshev, ImplicitCounts { rosenbrock_steps, bdf_steps, .. }) = (self.chebyshev_steps, self.implicit);
        let ssp = self.steps.saturating_sub(chebyshev + rosenbrock_steps + bdf_steps);
        [
            (Method::Ssp, ssp),
            (Method::Chebyshev, chebyshev),
            (Method::Rosenbrock, rosenbrock_steps),
            (Method::Bdf, bdf_steps),
        ]
    }

    pub(super) fn count_step(&mut self, method: Method) {
        self.steps += 1;
        match method {
            Method::Ssp => {}
            Method::Chebyshev => self.chebyshev_steps += 1,
            Method::Rosenbrock => self.implicit.rosenbrock_steps += 1,
            Method::Bdf => self.implicit.bdf_steps += 1,
        }
    }

    /// Reads the record of a snapshot in which the case's fields have these `positions`.
    pub fn restore(record: &serde_json::Value, positions: &[usize]) -> Option<Self> {
        let stored: Self = serde_json::from_value(record.clone()).ok()?;
        let ranges = positions.iter().map(|&field| stored.ranges.get(field).copied()).collect::<Option<_>>()?;
        let starts_at_zero =
            positions.iter().map(|&field| stored.starts_at_zero.get(field).copied()).collect::<Option<_>>()?;
        let error_scales = positions.iter().map_while(|&field| stored.error_scales.get(field).copied()).collect();
        Some(Self { error_scales, ranges, starts_at_zero, monitors: stored.monitors.reordered(positions), ..stored })
    }

    /// Notes which axes are flat now, and returns those that always have been.
    pub(super) fn keep_flat(&mut self, is_flat: [bool; AXES]) -> [bool; AXES] {
        self.has_varied.iter_mut().zip(is_flat).for_each(|(has_varied, is_flat)| *has_varied |= !is_flat);
        self.has_varied.map(|has_varied| !has_varied)
    }

    /// Drops what was foreseen for the case as it was.
    pub fn forget_outlook(&mut self) {
        self.events.outlook = None;
    }
}
