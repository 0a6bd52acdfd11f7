//! The linearly implicit method ROS34PW2 of Rang and Angermann, BIT 45 (2005) 761. It is L-stable and of order 3, and has
//! an embedded method of order 2.

use super::explicit::trapezoid_defect;
use super::integrator::{Integrator, LocalError, Measure, Norm, Step, StepFailure, StepNorms};
use super::options::ControllerOptions;
use super::semidiscretisation::{AtTime, Prescribed, Semidiscretisation, Update};
use crate::grid::{State, combine_states};
use crate::simd::Isa;
use crate::solve::{LinearSolver, Repeat};

/// The stages solve with I − θ Δt J.
const THETA: f64 = 0.435866521508459;
/// These are the weights a of the earlier increments in the input of each stage. The last row gives the new state.
const INPUTS: [[f64; 4]; 5] = [
    [0.0; 4],
    [0.871733043016918, 0.0, 0.0, 0.0],
    [0.618589315424011, -0.112990642364842, 0.0, 0.0],
    [1.823996994774514, -0.124305652566720, 1.0, 0.0],
    [1.823996994774514, -0.124305652566720, 1.0, THETA],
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
/// The embedded error of a step may be this part of the tolerance. It is that of the lower order, so it overstates the true
/// error, unless a limiter or a switch makes f rough.
const STEP_SHARE: f64 = 0.3;
/// Each solve may leave this part of the error that an implicit step is allowed, since the stages add up several.
const SOLVE_SHARE: f64 = 0.1;
/// With this weight, the damped defect of the trapezoid rule stays below the embedded error in any mode of a linear
/// equation.
const DEFECT_WEIGHT: f64 = 0.1;

pub(crate) struct Rosenbrock {
    isa: Isa,
    solver: Box<dyn LinearSolver>,
    depends_on_time: bool,
    /// f at the start of the step and at its end, each with whether it is known.
    dudt: [(State, bool); 2],
    /// The change of f over a moment, at the same u.
    drift: State,
    increments: [State; 4],
    right_hand_side: State,
}

impl Rosenbrock {
    pub const STATES: usize = 8;

    pub fn new(isa: Isa, solver: Box<dyn LinearSolver>, depends_on_time: bool, new_state: impl Fn() -> State) -> Self {
        let (dudt, increments) = ([(); 2].map(|()| (new_state(), false)), [(); 4].map(|()| new_state()));
        Self { isa, solver, depends_on_time, dudt, drift: new_state(), increments, right_hand_side: new_state() }
    }
}

impl Integrator for Rosenbrock {
    /// ```text
    /// (I − θ Δt J) K_i = Δt f(t + c_i Δt, u + Σ a_ij K_j) + Σ l_ij K_j + θ ρ_i Δt² ∂f/∂t
    /// ```
    fn try_step(
        &mut self,
        f: &mut dyn Semidiscretisation,
        step: Step,
        [u, u_new]: [&mut State; 2],
    ) -> Result<(), StepFailure> {
        let Self { isa, solver, dudt: [(dudt, is_known), end], drift, increments, right_hand_side, .. } = self;
        let Step { time, dt, accuracy, .. } = step;
        match std::mem::replace(is_known, true) {
            true => f.prescribe(Prescribed::Rates(time), dudt),
            false => f.evaluate(time, u, Update::DUDT, dudt),
        }
        let is_new = solver.prepare(&mut AtTime(f, time), u, THETA * dt, accuracy);
        if is_new && !accuracy.is_controlled && solver.hides_growth() {
            solver.mark_stale();
            return Err(StepFailure::Growth);
        }
        // A limiter can make J far softer than it is in the later stages, which then run wild unless the step is shortened.
        // So a fixed step takes J and ∂f/∂t without the limiters. The order holds with any approximation of them.
        end.1 = false;
        f.set_limiters(accuracy.is_controlled);
        if !accuracy.is_controlled {
            f.evaluate(time, u, Update::DUDT, &mut end.0);
        }
        let base = if accuracy.is_controlled { &*dudt } else { &end.0 };
        let nudge = (time + TIME_NUDGE * dt) - time;
        let drift_weight = if self.depends_on_time && nudge > 0.0 { THETA * dt * dt / nudge } else { 0.0 };
        if drift_weight > 0.0 {
            f.evaluate(time + nudge, u, Update { others: &[(-1.0, base)], ..Update::DUDT }, drift);
        }
        combine_states(*isa, &[(dt, dudt), (drift_weight, drift)], right_hand_side);
        for stage in 0..4 {
            let repeat = if stage == 0 { Repeat::No } else { Repeat::SameMatrix };
            let b_and_x = (&*right_hand_side, &mut increments[stage]);
            f.set_limiters(accuracy.is_controlled);
            let outcome = solver.solve(&mut AtTime(f, time), [u, base], (accuracy, SOLVE_SHARE), repeat, b_and_x);
            f.set_limiters(true);
            if outcome.is_err() {
                solver.mark_stale();
                return Err(StepFailure::Unconverged);
            }
            let earlier = &increments[..=stage];
            let inputs = Vec::from_iter([(1.0, &*u)].into_iter().chain(INPUTS[stage + 1].into_iter().zip(earlier)));
            combine_states(*isa, &inputs, u_new);
            if let Some(feedback) = FEEDBACK.get(stage + 1) {
                let of_time = (drift_weight * TIME_INCREMENTS[stage + 1], &*drift);
                let others = &Vec::from_iter(feedback.iter().copied().zip(earlier).chain([of_time]));
                let update = Update { rhs_weight: dt, others, ..Update::DUDT };
                f.evaluate(time + FRACTIONS[stage + 1] * dt, u_new, update, right_hand_side);
            }
        }
        Ok(())
    }

    /// The embedded error misses two things. A value that leaves a stiff range is held back by the solves, so that all its
    /// increments are small. And where a value crosses a switch, a limiter's too, its increments may be wild and cancel by
    /// chance. The defect of the trapezoid rule shows both, when it is damped by the Jacobian at the step's end.
    fn measure(
        &mut self,
        f: &mut dyn Semidiscretisation,
        Step { time, dt, accuracy, .. }: Step,
        [u, u_new]: [&mut State; 2],
        measure: Measure,
    ) -> Result<(), StepFailure> {
        let Self {
            isa, solver, dudt: [(dudt, _), (final_dudt, is_known)], drift: damped, right_hand_side: defect, ..
        } = self;
        measure(Norm::Error, &Vec::from_iter(ERROR_WEIGHTS.into_iter().zip(&self.increments)));
        // In a stiff mode, du/dt magnifies any error. Its mean over the step does not.
        measure(Norm::Dudt, &[(1.0 / dt, u_new), (-1.0 / dt, u)]);
        if !accuracy.is_controlled {
            return Ok(());
        }
        f.evaluate(time + dt, u_new, Update::DUDT, final_dudt);
        *is_known = true;
        let weights = trapezoid_defect(dt).map(|weight| DEFECT_WEIGHT * weight);
        combine_states(*isa, &Vec::from_iter(weights.into_iter().zip([&*u_new, u, dudt, final_dudt])), defect);
        let f = &mut AtTime(f, time + dt);
        solver.was_too_stiff(f, u_new, accuracy);
        solver.solve(f, [u_new, final_dudt], (accuracy, 1.0), Repeat::Correction, (defect, damped))?;
        measure(Norm::Error, &[(1.0, damped)]);
        Ok(())
    }

    fn local_error(&self, norms: &StepNorms, options: &ControllerOptions) -> LocalError {
        LocalError::one_step(norms.error / (STEP_SHARE * options.tolerance), 3.0)
    }

    fn accept(&mut self) {
        self.dudt.swap(0, 1);
    }

    fn restart(&mut self) {
        self.dudt[0].1 = false;
    }

    fn solver(&mut self) -> Option<&mut dyn LinearSolver> {
        Some(&mut *self.solver)
    }
}
