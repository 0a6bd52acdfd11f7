//! The paper's operator, and its tuning for each step.

use super::limiter::Limiter;
use super::passes::Passes;
use crate::case::{Boundary, Case, Field, Formula, Quadrature};
use crate::equations::Problem;
use crate::grid::{AXES, State};
use crate::integrate::{SeriesRates, Spectrum, Update};
use crate::space::dirichlet::DirichletNodes;
use crate::space::operator::{Operator, Overload, Tuned};
use crate::stability::{AlphaSelector, FrozenBounds, StageMaxima, Tuning};
use std::rc::Rc;

/// A given β may overfill the stable region by this factor, for its rounding, without a warning.
const TOLERATED_LOAD: f64 = 1.001;

pub(crate) struct PaperOperator {
    case: Rc<Case>,
    passes: Passes,
    selector: AlphaSelector,
    /// Only WENO has one.
    limiter: Option<Limiter>,
    series: Vec<SeriesRates>,
    /// The parts of the spectrum that the case or the last tuning decides.
    spectrum: Spectrum,
}

impl PaperOperator {
    /// It leaves out the terms along each axis that `is_flat`. Every rank must call this.
    pub fn new(problem: &Problem, is_flat: [bool; AXES]) -> Self {
        let case = &problem.case;
        let diffuses = |field: &Field| {
            !field.diffusion.iter().flatten().all(Formula::is_zero)
                || !field.cross_diffusion.is_empty()
                || field.sides().any(|(_, wall)| matches!(wall, Boundary::Flux(_)))
        };
        let moves = |field: &Field| !field.velocity.iter().chain(&field.flux).all(Formula::is_zero);
        let (has_diffusion, has_advection) = (case.fields.iter().any(diffuses), case.fields.iter().any(moves));
        let is_given = case.scheme.beta_diffusion.is_some();
        Self {
            case: case.clone(),
            passes: Passes::new(problem, is_flat),
            selector: AlphaSelector::new(case),
            limiter: (case.scheme.quadrature == Quadrature::Weno).then(|| Limiter::new(problem)),
            series: vec![SeriesRates::default(); case.fields.len()],
            spectrum: Spectrum {
                has_step_independent_series: has_diffusion && !is_given,
                has_step_dependent_series: has_advection || (has_diffusion && is_given),
                has_advection,
                ..Spectrum::default()
            },
        }
    }
}

impl Operator for PaperOperator {
    fn evaluate(&mut self, time: f64, u: &mut State, update: Update, out: &mut State, maxima: &mut [StageMaxima]) {
        self.passes.run(time, u, update, out);
        for operator in self.passes.operators() {
            for (all, seen) in maxima.iter_mut().zip(&mut operator.maxima) {
                all[usize::from(!update.is_second_stage)][operator.groups.lines.along].absorb(seen);
            }
        }
    }

    fn spectrum(&self, bounds: &FrozenBounds) -> Spectrum {
        let (fields, selector) = (bounds.fields.iter(), &self.selector);
        let wall_rate = fields.clone().map(|bounds| selector.wall_rate(bounds)).fold(0.0, f64::max);
        let of_the_grid = fields.clone().map(|bounds| selector.fastest_rate(bounds)).fold(0.0, f64::max);
        let diffusive_share = fields.map(|bounds| selector.diffusive_share(bounds)).fold(f64::INFINITY, f64::min);
        let stiffness = bounds.stiffness + wall_rate;
        Spectrum { stiffness, wall_rate, diffusive_share, fastest_rate: stiffness + of_the_grid, ..self.spectrum }
    }

    fn seconds(&self) -> Vec<(&'static str, f64)> {
        self.passes.seconds().collect()
    }

    fn tune(&mut self, bounds: &FrozenBounds, tuning: Tuning) -> Tuned {
        let (Self { case, passes, selector, series, spectrum, .. }, mut tuned) =
            (self, Tuned { has_changed: false, overload: None });
        let is_given = case.scheme.beta_diffusion.or(case.scheme.beta_transport).is_some();
        spectrum.spectral_radius = 0.0;
        for (field, series) in series.iter_mut().enumerate() {
            let parameters = selector.choose(field, &bounds.rounded(case, field, tuning.is_adaptive), tuning);
            for operator in passes.operators() {
                tuned.has_changed |= operator.tune(field, parameters.axes[operator.groups.lines.along], selector);
            }
            spectrum.spectral_radius = spectrum.spectral_radius.max(parameters.spectral_radius);
            *series = parameters.series;
            if is_given && parameters.load > TOLERATED_LOAD * tuning.free_part {
                tuned.overload.get_or_insert(Overload { field, load: parameters.load, free_part: tuning.free_part });
            }
        }
        tuned
    }

    fn series(&self) -> &[SeriesRates] {
        &self.series
    }

    fn kernel_parameters(&self, bounds: &FrozenBounds, tuning: Tuning) -> (f64, Vec<[f64; 2]>) {
        let betas =
            bounds.fields.iter().enumerate().map(|(field, bounds)| self.selector.choose(field, bounds, tuning).beta);
        (self.selector.damping, betas.collect())
    }

    fn is_damped(&self) -> bool {
        self.selector.damping > 0.0 && !self.series.iter().any(|series| series.is_overfiltered)
    }

    fn allow_for_peaks(&self, state: &State, ranges: &mut [[f64; 2]]) {
        self.limiter.iter().for_each(|limiter| limiter.allow_for_peaks(state, ranges));
    }

    fn limit(
        &mut self,
        walls: &mut DirichletNodes,
        span: [f64; 2],
        ranges: &[[f64; 2]],
        (u, u_new): (&State, &mut State),
    ) -> bool {
        self.limiter.as_mut().is_some_and(|limiter| limiter.limit(walls, span, ranges, u, u_new))
    }
}
