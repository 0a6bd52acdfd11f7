//! Solves (M − γJ) x = b by GMRES on the true Jacobian, of which it needs only differences of f.
//!
//! The preconditioner P is applied on the left, so the residual has the units of an error. Where P is stiffer than the
//! matrix, the residual understates the error. So it is divided by the least singular value of P⁻¹(M − γJ), as far as the
//! iterations and the form of P have shown it.

use super::conservation::Conservation;
use super::contract::{Accuracy, Function, LinearSolver, Repeat, SolveCounts, Unconverged};
use super::gmres::{Gmres, Goal};
use super::linearisation::Linearisation;
use super::norms::WeightedNorm;
use super::precondition::{BlockPreconditioner, Resources};
use crate::grid::{State, accumulate_states, combine_states, zeros_like};
use crate::parallel::ProcessGrid;
use crate::simd::Isa;
use std::time::Instant;

/// The preconditioner is rebuilt when γ has changed by this factor, or after so many steps. CVODE does much the same.
const STALE_GAMMA: f64 = 1.4;
const STALE_STEPS: u32 = 20;
/// A source that is less stiff than this over a step can hide no more than the allowed error.
const STIFF_SOURCE: f64 = 10.0;
/// One Newton step on u/(K + u) lowers its slope by at least 4 if the root lies beyond saturation. This leaves a margin.
const WEAKENING: f64 = 3.0;
/// The most cycles of GMRES where a failure only shortens the step, and where it ends the run.
const MOST_CYCLES: [usize; 2] = [2, 20];

pub(crate) struct JacobianFree {
    preconditioner: BlockPreconditioner,
    conservation: Option<Conservation>,
    gmres: Gmres,
    gamma: f64,
    /// The γ of the preconditioner, and the steps that have begun since it was built. It is stale if there is none.
    built: Option<(f64, u32)>,
    least_singular_value: f64,
    /// The errors that the unknowns are allowed in this step.
    allowed: Vec<f64>,
    /// A state near u, a vector before the preconditioner, and one after it.
    work: [State; 3],
    seconds: f64,
}

impl JacobianFree {
    /// The `linearisation` has room for every coupling, and is yet to be filled. Every rank must call this.
    pub fn new(isa: Isa, ranks: &ProcessGrid, linearisation: Linearisation, resources: Resources) -> Self {
        let preconditioner = BlockPreconditioner::new(isa, ranks, linearisation, resources);
        Self {
            conservation: Conservation::new(&preconditioner.layout, &preconditioner.linearisation),
            preconditioner,
            gmres: Gmres::default(),
            gamma: 0.0,
            built: None,
            least_singular_value: 1.0,
            allowed: Vec::new(),
            work: Default::default(),
            seconds: 0.0,
        }
    }

    fn rebuild(&mut self, accuracy: &Accuracy) {
        let preconditioner = &mut self.preconditioner;
        let is_of_a_new_kind = preconditioner.set_up(self.gamma, accuracy.has_tails);
        // What an earlier preconditioner hid says less and less of this one.
        self.least_singular_value = if is_of_a_new_kind { 1.0 } else { (2.0 * self.least_singular_value).min(1.0) };
        if let Some(conservation) = &mut self.conservation {
            conservation.set_up(&preconditioner.layout, &preconditioner.linearisation);
        }
        self.built = Some((self.gamma, 0));
        self.gmres.forget();
    }

    /// Returns the size of x, and counts the iterations.
    fn iterate(
        &mut self,
        f: &mut dyn Function,
        [u, f_at_u]: [&State; 2],
        ((accuracy, share), repeat): ((&Accuracy, f64), Repeat),
        (b, x): (&State, &mut State),
        iterations: &mut usize,
    ) -> Result<f64, Unconverged> {
        let Self { preconditioner, conservation, gmres, gamma, allowed, work: [nudged, image, z], seconds, .. } = self;
        let (layout, fields) = (preconditioner.layout.clone(), preconditioner.linearisation.field_count());
        let (isa, ones) = (layout.isa, vec![1.0; b.len()]);
        let unweighted = WeightedNorm { layout: &layout, fields, weights: &ones, accuracy };

        preconditioner.apply(b, z);
        let wanted =
            Vec::from_iter(unweighted.magnitudes(z, &mut nudged[0]).iter().map(|size| accuracy.relative * size));
        // The directions can be kept only while the norm is.
        if repeat != Repeat::SameMatrix || wanted.iter().zip(&*allowed).any(|(wanted, allowed)| *wanted > 2.0 * allowed)
        {
            allowed.iter_mut().zip(wanted).for_each(|(allowed, wanted)| *allowed = allowed.max(wanted));
            gmres.forget();
        }
        let weights = Vec::from_iter(allowed.iter().map(|error| if error.is_normal() { error.recip() } else { 0.0 }));
        let norm = WeightedNorm { weights: &weights, ..unweighted };
        // u is nudged by the allowed error, or by more if rounding needs it.
        let nudge = accuracy.nudges.iter().zip(&weights).map(|(nudge, weight)| nudge * weight).fold(1.0, f64::max);
        let mut multiply = |v: &State, peak: f64, nudged: &mut State, out: &mut State| {
            let (step, clock) = (nudge / peak, Instant::now());
            combine_states(isa, &[(1.0, u), (step, v)], nudged);
            f.evaluate(nudged, -*gamma / step, &[(*gamma / step, f_at_u), (1.0, v)], out);
            f.mass().constrained.iter().for_each(|&unknown| out[unknown].add(isa, -1.0, &v[unknown]));
            *seconds -= clock.elapsed().as_secs_f64();
        };

        conservation.iter_mut().for_each(|conservation| conservation.begin(&layout, b));
        for number in 0..MOST_CYCLES[usize::from(!accuracy.is_controlled)] {
            let least_singular_value = self.least_singular_value.min(preconditioner.overstiffness().recip());
            let goal = Goal { error: share, least_singular_value, may_skip: repeat != Repeat::No || number > 0 };
            let cycle = gmres.cycle(norm, goal, z, |v, peak, w| {
                multiply(v, peak, nudged, image);
                conservation.iter_mut().for_each(|conservation| conservation.note_image(&layout, image));
                preconditioner.apply(image, w);
                accumulate_states(isa, 1.0, &[(-1.0, v)], w);
                *iterations += 1;
            });
            if !cycle.error.is_finite() {
                break;
            }
            self.least_singular_value = self.least_singular_value.min(cycle.least_singular_value);
            accumulate_states(isa, f64::from(number > 0), &gmres.terms(&cycle), x);
            if number == 0 && cycle.coefficients.is_empty() && cycle.error <= share {
                return Ok(cycle.error);
            }
            if let Some(conservation) = conservation.as_mut().filter(|_| cycle.error <= share) {
                let caps = Vec::from_iter(allowed.iter().map(|allowed| share * allowed));
                conservation.correct((&layout, &preconditioner.linearisation), *gamma, (&cycle.coefficients, &caps), x);
            }
            let size = norm.magnitudes(x, &mut nudged[0]).into_iter().fold(0.0, f64::max);
            if cycle.error <= share && size.is_finite() {
                return Ok(size);
            }
            multiply(x, size, nudged, image);
            accumulate_states(isa, -1.0, &[(1.0, b)], image);
            conservation.iter_mut().for_each(|conservation| conservation.begin(&layout, image));
            preconditioner.apply(image, z);
            gmres.forget();
        }
        gmres.forget();
        Err(Unconverged)
    }
}

impl LinearSolver for JacobianFree {
    fn prepare(&mut self, f: &mut dyn Function, u: &State, gamma: f64, accuracy: &Accuracy) -> bool {
        let clock = Instant::now();
        self.gamma = gamma;
        self.allowed.clone_from(&accuracy.allowed);
        // A fixed step that was too long to be stable must be found out at once.
        let lifetime = match (self.preconditioner.linearisation.is_constant, accuracy.is_controlled) {
            (true, _) => u32::MAX,
            (false, true) => STALE_STEPS,
            (false, false) => 0,
        };
        self.built = self.built.map(|(built_for, steps)| (built_for, steps + 1)).filter(|&(built_for, steps)| {
            steps < lifetime
                && (gamma / built_for).max(built_for / gamma) < STALE_GAMMA
                && !self.preconditioner.is_outdone()
        });
        let is_stale = self.built.is_none();
        if is_stale {
            self.preconditioner.linearise(f, u);
            self.preconditioner.find_constraints(f, u, accuracy);
            self.rebuild(accuracy);
        }
        self.seconds += clock.elapsed().as_secs_f64();
        is_stale
    }

    fn mark_stale(&mut self) -> bool {
        self.built.take().is_some_and(|(_, steps)| steps > 0)
    }

    fn was_too_stiff(&mut self, f: &mut dyn Function, u: &State, accuracy: &Accuracy) -> bool {
        let (clock, preconditioner) = (Instant::now(), &mut self.preconditioner);
        let has_weakened =
            preconditioner.source_stiffness > STIFF_SOURCE && !preconditioner.linearisation.is_constant && {
                preconditioner.linearise(f, u);
                preconditioner.fall_of_stiffness() > WEAKENING
            };
        if has_weakened {
            self.rebuild(accuracy);
        }
        self.seconds += clock.elapsed().as_secs_f64();
        has_weakened
    }

    fn solve(
        &mut self,
        f: &mut dyn Function,
        about: [&State; 2],
        goal: (&Accuracy, f64),
        repeat: Repeat,
        (b, x): (&State, &mut State),
    ) -> Result<f64, Unconverged> {
        let clock = Instant::now();
        if self.work[0].is_empty() {
            self.work = [(); 3].map(|()| zeros_like(b));
        }
        let mut tried = Vec::new();
        let outcome = loop {
            let mut iterations = 0;
            let outcome = self.iterate(f, about, (goal, repeat), (b, x), &mut iterations);
            if iterations > 0 {
                self.preconditioner.note_solve(iterations, outcome.is_ok());
            }
            tried.push(self.preconditioner.kind());
            // Another kind may succeed where this one has failed.
            if outcome.is_ok() || !self.preconditioner.is_outdone() || tried.contains(&self.preconditioner.best_kind())
            {
                break outcome;
            }
            self.preconditioner.linearise(f, about[0]);
            self.rebuild(goal.0);
        };
        self.seconds += clock.elapsed().as_secs_f64();
        outcome
    }

    fn hides_growth(&self) -> bool {
        self.preconditioner.hides_growth()
    }

    fn take_counts(&mut self) -> SolveCounts {
        SolveCounts { seconds: std::mem::take(&mut self.seconds), ..std::mem::take(&mut self.preconditioner.counts) }
    }
}
