//! The linearly implicit method ROS34PW2 of Rang and Angermann, BIT 45 (2005) 761.
//!
//! It has order 3 for any approximation W of the Jacobian, so that W may be factored, and may be a two-point stencil
//! under a wider one. It is L-stable where W is exact, and has an embedded method of order 2.

use super::options::ControllerOptions;
use super::rhs::{Rhs, Spectrum, Update};
use super::stepper::{DefectNorms, ErrorRatio, LocalError, RealExtent, Registers, StabilityRegion, Stepper};
use crate::grid::State;

/// These are the weights a of the earlier increments in the input of each stage. The last row gives the new state.
const INPUTS: [[f64; 4]; 5] = [
    [0.0; 4],
    [0.871733043016918, 0.0, 0.0, 0.0],
    [0.618589315424011, -0.112990642364842, 0.0, 0.0],
    [1.823996994774514, -0.124305652566720, 1.0, 0.0],
    [1.823996994774514, -0.124305652566720, 1.0, Rosenbrock::THETA],
];
/// These are their weights l in the right-hand side of each stage.
const FEEDBACK: [[f64; 3]; 4] = [
    [0.0; 3],
    [-2.0, 0.0, 0.0],
    [-1.823996994774514, 0.124305652566720, 0.0],
    [-2.775676116302469, -2.961983662554789, 1.25097989505606],
];
const ERROR_WEIGHTS: [f64; 4] = [0.121061903534976, -0.611625291952258, 0.772630127667551, 0.217933260754230];
/// In each stage, time itself has the increment ρ·Δt, where ρ = (I − l)⁻¹ 1. The stage lies at c = aρ.
const TIME_INCREMENTS: [f64; 4] = [1.0, -1.0, -0.948302647341234, 0.0];
const FRACTIONS: [f64; 4] = [0.0, 0.871733043016918, 0.731579957788853, 1.0];
/// ∂f/∂t is a difference over this part of the step.
const TIME_NUDGE: f64 = 0.01;

/// For u′ = λu with z = λΔt, the embedded error is this times z³.
const EMBEDDED_CONSTANT: f64 = 0.04;
/// The true local error is this times z⁴.
const ERROR_CONSTANT: f64 = 0.026;

/// In linear diffusion, the true errors of a mode never add up to more than a quarter of an embedded one. So that may be
/// so many tolerances.
const MODAL_TOLERANCES: f64 = 2.0;
/// A mode of rate μ keeps e^(−μs) of its error after a time s. So if each step is a part ε of the time that is left, all
/// their errors come to about this times ε³ of the field's scale, whatever the modes are.
const FADED_CONSTANT: f64 = 0.04;
/// An embedded error that will have faded may be at most so many tolerances. The history then errs by about three.
const MOST_FADING: f64 = 16.0;

/// W has no mixed derivatives. They make some waves stiffer by this part of the tensor's correlation, and W is scaled to
/// match. Its sources and ∂f/∂t are scaled alike, or a stiff balance between them would be followed only to first order.
const MIXED_SCALE: f64 = 0.65;

/// What a step costs, in evaluations of the right-hand side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ImplicitCosts {
    pub by_sweeps: f64,
    /// This is infinite where there is no multigrid.
    pub by_multigrid: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rosenbrock {
    pub costs: ImplicitCosts,
    pub depends_on_time: bool,
    /// Nothing feeds, carries or amplifies the fields, so an error fades as fast as the transient that caused it.
    pub errors_fade: bool,
    /// Besides, the equations are linear with constant couplings and no forcing, so each mode fades at its own rate.
    pub has_fixed_modes: bool,

    /// W is the linearisation times this.
    pub scale: f64,
}

impl Rosenbrock {
    /// The stages solve with I − θ Δt W.
    pub const THETA: f64 = 0.435866521508459;

    /// This one is never the cheapest.
    pub const UNAVAILABLE: Self = Self {
        costs: ImplicitCosts { by_sweeps: f64::INFINITY, by_multigrid: f64::INFINITY },
        depends_on_time: true,
        errors_fade: false,
        has_fixed_modes: false,

        scale: 1.0,
    };

    /// Scales W for diffusion tensors with at most this `correlation` between two axes. Returns θ times the scale.
    pub fn fit(&mut self, correlation: f64) -> f64 {
        self.scale = 1.0 + MIXED_SCALE * correlation;
        Self::THETA * self.scale
    }
}

impl Stepper for Rosenbrock {
    fn registers(&self) -> usize {
        Registers::MOST
    }

    fn region(&self, _diffusive_rate: f64) -> StabilityRegion {
        let real = RealExtent::Extensible { diffusive_rate: f64::INFINITY };
        StabilityRegion { order: 3, real, transport_limits: [f64::INFINITY; 3] }
    }

    fn real_stability_limit(&self) -> f64 {
        f64::INFINITY
    }

    fn longest_stable_step(&self, _spectrum: &Spectrum, _diffusive_rate: f64) -> f64 {
        f64::INFINITY
    }

    fn cost(&self, _dt: f64, _spectrum: &Spectrum, _diffusive_rate: f64) -> f64 {
        self.costs.by_sweeps
    }

    /// ```text
    /// (I − θ Δt W) K_i = Δt f(t + c_i Δt, u + Σ a_ij K_j) + Σ l_ij K_j + θ ρ_i Δt² ∂f/∂t
    /// ```
    fn step(&self, rhs: &mut dyn Rhs, time: f64, dt: f64, registers: &mut Registers) {
        let Registers { u, u_new, stage: [drift, last], dudt, increments: [first, second, third] } = registers;
        let (nudge, mut k) = ((time + TIME_NUDGE * dt) - time, [first, second, third, last]);
        let drift_weight =
            if self.depends_on_time && nudge > 0.0 { Self::THETA * self.scale * dt * dt / nudge } else { 0.0 };
        if drift_weight > 0.0 {
            rhs.stage(time + nudge, u, Update { others: &[(-1.0, dudt)], is_a_drift: true, ..Update::DUDT }, drift);
        }
        rhs.combine(&[(dt, dudt), (drift_weight, drift)], k[0]);
        rhs.solve(k[0], false);
        for stage in 1..=4 {
            let (earlier, later) = k.split_at_mut(stage);
            let (mut input, mut others) = ([(1.0, &*u); 5], [(0.0, &*drift); 4]);
            for (index, increment) in earlier.iter().enumerate() {
                input[1 + index] = (INPUTS[stage][index], increment);
            }
            rhs.combine(&input[..=stage], u_new);
            let Some(increment) = later.first_mut() else { break };
            others[0].0 = drift_weight * TIME_INCREMENTS[stage];
            for (index, increment) in earlier.iter().enumerate() {
                others[1 + index] = (FEEDBACK[stage][index], increment);
            }
            let others = &others[usize::from(others[0].0 == 0.0)..=stage];
            let update = Update { rhs_weight: dt, others, is_second_stage: stage == 1, ..Update::DUDT };
            rhs.stage(time + FRACTIONS[stage] * dt, u_new, update, increment);
            rhs.solve(increment, stage == 3);
        }
        rhs.combine(&std::array::from_fn::<_, 4, _>(|stage| (ERROR_WEIGHTS[stage], &*k[stage])), drift);
    }

    fn embedded_error<'r>(&self, registers: &'r Registers) -> Option<&'r State> {
        Some(&registers.stage[0])
    }

    fn third_derivative(&self, _defect: f64, embedded: Option<f64>) -> f64 {
        embedded.unwrap_or_default() / EMBEDDED_CONSTANT
    }

    /// Over one time scale of the solution, the true errors add up to less than one embedded error. Where errors last
    /// longer than that, they are also held to the step's share of the tolerance. That leaves out those in stiff modes,
    /// which the next step damps: this method's own `defect` is its embedded error after one more solve.
    fn local_error(&self, norms: &DefectNorms, options: &ControllerOptions) -> LocalError {
        let DefectNorms { defect, embedded, third_derivative, change, log_growth, local_tolerance, .. } = *norms;
        let lasting = if embedded.is_some() { defect / EMBEDDED_CONSTANT } else { third_derivative };
        let local = ERROR_CONSTANT * lasting * (lasting / change).sqrt().min(1.0);
        let own = EMBEDDED_CONSTANT * third_derivative;
        let faded = (FADED_CONSTANT * norms.exposure.powi(3)).max(own / MOST_FADING);
        let unsolved = (norms.unsolved.in_the_step / local_tolerance).min(norms.unsolved.in_all / options.tolerance);
        let ratios = [
            if self.has_fixed_modes { (own / MODAL_TOLERANCES).clamp(0.0, faded) } else { own } / options.tolerance,
            unsolved + if self.errors_fade { 0.0 } else { local / local_tolerance },
            ERROR_CONSTANT * log_growth.powi(4) / (options.seed_tolerances * local_tolerance),
        ];
        LocalError { ratio: ratios[0].max(ratios[1]), limits: ratios.map(|ratio| ErrorRatio { ratio, power: 3.0 }) }
    }
}
