//! Solves with the true Jacobian J, by iterations for which the sweeps are only a preconditioner.
//!
//! Derivatives of third or higher order need this. Their two-point form is too far from them beside walls to keep a step
//! stable, and it cannot hold the near balance of second and fourth derivatives by which an interface moves slowly.
//! J·v is the change in the right-hand side when the fields are nudged along v, so an iteration costs one evaluation.

use super::arrays::{clear, copy, magnitude, update};
use super::krylov::{Krylov, MOST_ITERATIONS};
use super::linearisation::Linearisation;
use super::lines::Layout;
use super::norm::{Accuracy, Norm};
use super::solver::LinearSolver;
use crate::grid::State;
use crate::parallel::ProcessGrid;
use crate::simd::Isa;

/// A field is nudged by this part of its size. Rounding then makes J·v err by 1e-11, and curvature by 1e-5.
const NUDGE: f64 = 1e-5;
/// A solve may err by the tolerance times the change, so that the errors of all steps add up to no more than that of
/// one. However little changes, it may err by this part of what factoring may leave. On seven problems of fourth and
/// sixth order, less than this cost up to twice as much for the same error, and 0.1 raised that of one 2.5 times.
const LEAST_SHARE: f64 = 0.03;

/// The iterations stop at this many times the error at which those of multigrid do. On Cahn–Hilliard's equation a run
/// then ends 2.5 tolerances from the truth, and at three times more it ends 18 away.
const LEEWAY: f64 = 3.0;

pub(crate) struct MatrixFree {
    layout: Layout,
    krylov: Krylov,
    /// It has no weights until the first solve of a step.
    norm: Norm,
    gamma: f64,
    /// J is taken about these fields, which have this du/dt and these sizes.
    u: State,
    dudt: State,
    sizes: Vec<f64>,
    nudged: State,
    residual: State,
}

impl MatrixFree {
    pub fn new(isa: Isa, ranks: &ProcessGrid, new_state: impl Fn() -> State) -> Self {
        let (layout, [u, dudt, nudged, residual]) = (Layout::new(isa, ranks, false), [(); 4].map(|()| new_state()));
        let (krylov, norm) = (Krylov::new(true), Norm { weights: Vec::new() });
        Self { layout, krylov, norm, gamma: 0.0, u, dudt, sizes: Vec::new(), nudged, residual }
    }

    /// Begins a step that solves with I − γJ. A residual may hide an error that is `hidden` times as great.
    pub fn prepare(&mut self, [gamma, hidden]: [f64; 2], [u, dudt]: [&State; 2]) {
        copy(u, &mut self.u);
        copy(dudt, &mut self.dudt);
        self.gamma = gamma;
        self.krylov.forget();
        self.krylov.least_amplification = hidden;
        self.norm.weights.clear();
    }

    /// Replaces r by x. `evaluate` sets its second state to the right-hand side for its first. Every rank must call this.
    pub fn solve(
        &mut self,
        (solver, linearisation): (&mut LinearSolver, &Linearisation),
        accuracy: &Accuracy,
        evaluate: &mut dyn FnMut(&mut State, &mut State),
        x: &mut State,
    ) {
        solver.precondition(linearisation, accuracy, x);
        if self.norm.weights.is_empty() {
            self.set_scales(accuracy, x);
        }
        let (Self { layout, krylov, norm, gamma, u, dudt, sizes, nudged, residual }, mut iterations) = (self, 0);
        let layout = &*layout;
        copy(x, residual);
        clear(x);
        let image = |p: &State, q: &mut State| {
            let parts = p.iter().zip(&*sizes).map(|(p, size)| magnitude(layout.isa, p) / size);
            let mut greatest = [parts.fold(0.0, f64::max)];
            layout.world.all_reduce_max(&mut greatest);
            let step = (NUDGE / greatest[0]).min(f64::MAX);
            for ((nudged, u), p) in nudged.iter_mut().zip(&*u).zip(p) {
                update(layout.isa, nudged, [u, p], |_, [u, p]| u + step * p);
            }
            evaluate(nudged, q);
            for ((q, p), dudt) in q.iter_mut().zip(p).zip(&*dudt) {
                update(layout.isa, q, [p, dudt], |nudged, [p, dudt]| p - *gamma / step * (nudged - dudt));
            }
            solver.precondition(linearisation, accuracy, q);
            iterations += 1;
        };
        let [_, remaining] = krylov.improve(layout, (norm, accuracy.iteration_share * LEEWAY), image, [x, residual]);
        let report = &mut solver.report;
        // The iterations grow about as the root of the step, and the controller keeps this ratio below 1.
        report.factoring_error = report.factoring_error.max((f64::from(iterations) / MOST_ITERATIONS as f64).powi(2));
        report.remaining_error = report.remaining_error.max(remaining);
    }

    fn set_scales(&mut self, accuracy: &Accuracy, first: &State) {
        let (isa, absolute) = (self.layout.isa, accuracy.absolute.iter().map(|error| LEAST_SHARE * error).collect());
        let fields = Vec::from_iter(0..first.len());
        self.norm.set(&self.layout, &Accuracy { absolute, ..*accuracy }, (&fields, first));
        // A field that is still 0 is nudged by a part of the errors that it is allowed.
        let sizes = self.u.iter().zip(first).zip(&self.norm.weights);
        self.sizes = sizes
            .map(|((u, change), weight)| magnitude(isa, u).max(magnitude(isa, change)).max(1.0 / weight))
            .collect();
        self.layout.world.all_reduce_max(&mut self.sizes);
    }
}
