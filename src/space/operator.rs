//! The right-hand side of the equations, and its tuning for each step.

use super::dirichlet::DirichletNodes;
use super::passes::Passes;
use crate::case::{Boundary, Case, Field, Formula};
use crate::equations::Problem;
use crate::grid::{AXES, State, Weighted, combine_states};
use crate::stability::{AlphaSelector, AxisMaxima, FrozenBounds, StageMaxima, Tuning};
use crate::text::{at_most, short};
use crate::time::{Rhs, SeriesRates, Spectrum, Update};

/// A given β may overfill the stable region by this factor, for its rounding, without a warning.
const TOLERATED_LOAD: f64 = 1.001;

pub(crate) struct SpatialOperator {
    pub evaluations: u64,
    pub dirichlet: DirichletNodes,
    pub frozen_bounds: FrozenBounds,
    /// These are each field's series, as they were last tuned.
    pub series: Vec<SeriesRates>,
    /// The stages have met these coefficients since the last reduction.
    pub stage_maxima: Vec<StageMaxima>,
    problem: Problem,
    passes: Passes,
    selector: AlphaSelector,
    /// This holds the parts of the spectrum that the case or the last tuning decides.
    spectrum: Spectrum,
}

pub(crate) struct Tuned {
    /// The operator differs from that of the last tuning.
    pub has_changed: bool,
    pub overload: Option<Overload>,
}

/// A β that the case gives makes a field's terms take more of the stable region than is free.
pub(crate) struct Overload {
    field: usize,
    load: f64,
    free_part: f64,
}

impl SpatialOperator {
    /// Every rank must call this.
    pub fn new(problem: &Problem) -> Self {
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
            evaluations: 0,
            dirichlet: DirichletNodes::new(problem),
            frozen_bounds: FrozenBounds::new(case),
            series: vec![SeriesRates::default(); case.fields.len()],
            stage_maxima: vec![[[AxisMaxima::EMPTY; AXES]; 2]; case.fields.len()],
            problem: problem.clone(),
            passes: Passes::new(problem),
            selector: AlphaSelector::new(case),
            spectrum: Spectrum {
                has_step_independent_series: has_diffusion && !is_given,
                has_step_dependent_series: has_advection || (has_diffusion && is_given),
                has_advection,
                ..Spectrum::default()
            },
        }
    }

    pub fn tune(&mut self, tuning: Tuning) -> Tuned {
        let (case, mut tuned) = (&self.problem.case, Tuned { has_changed: false, overload: None });
        let is_given = case.scheme.beta_diffusion.or(case.scheme.beta_transport).is_some();
        self.spectrum.spectral_radius = 0.0;
        for (field, series) in self.series.iter_mut().enumerate() {
            let parameters =
                self.selector.choose(field, &self.frozen_bounds.rounded(case, field, tuning.is_adaptive), tuning);
            for operator in self.passes.operators() {
                tuned.has_changed |= operator.tune(field, parameters.axes[operator.groups.lines.along], &self.selector);
            }
            self.spectrum.spectral_radius = self.spectrum.spectral_radius.max(parameters.spectral_radius);
            *series = parameters.series;
            if is_given && parameters.load > TOLERATED_LOAD * tuning.free_part {
                tuned.overload.get_or_insert(Overload { field, load: parameters.load, free_part: tuning.free_part });
            }
        }
        tuned
    }

    /// Returns each field's β for diffusion and for transport.
    pub fn betas(&self, tuning: Tuning) -> Vec<[f64; 2]> {
        let fields = self.frozen_bounds.fields.iter().enumerate();
        fields.map(|(field, bounds)| self.selector.choose(field, bounds, tuning).beta).collect()
    }

    pub fn damping(&self) -> f64 {
        self.selector.damping
    }

    /// Returns the seconds so far in each pass, by its name.
    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.passes.seconds()
    }
}

impl Rhs for SpatialOperator {
    fn stage(&mut self, time: f64, u: &mut State, update: Update, out: &mut State) {
        self.evaluations += 1;
        self.passes.run(time, u, update, out);
        self.dirichlet.advance(time, u, update, out);
        for operator in self.passes.operators() {
            for (all, seen) in self.stage_maxima.iter_mut().zip(&mut operator.maxima) {
                all[usize::from(!update.is_second_stage)][operator.groups.lines.along].absorb(seen);
            }
        }
    }

    fn combine(&self, terms: &[Weighted], out: &mut State) {
        combine_states(self.problem.isa, terms, out);
    }

    fn spectrum(&self) -> Spectrum {
        let fields = self.frozen_bounds.fields.iter();
        let wall_rate = fields.clone().map(|bounds| self.selector.wall_rate(bounds)).fold(0.0, f64::max);
        let diffusive_share = fields.map(|bounds| self.selector.diffusive_share(bounds)).fold(f64::INFINITY, f64::min);
        Spectrum { stiffness: self.frozen_bounds.stiffness + wall_rate, wall_rate, diffusive_share, ..self.spectrum }
    }
}

impl Overload {
    pub fn describe(&self, case: &Case) -> String {
        let Self { field, load, free_part } = *self;
        let given = [("beta_diffusion", case.scheme.beta_diffusion), ("beta_transport", case.scheme.beta_transport)];
        let safe = given.into_iter().filter_map(|(name, beta)| {
            beta.map(|beta| format!("scheme.{name} = {} (safe: {})", short(beta), at_most(beta * free_part / load)))
        });
        format!(
            "{} may be unstable for {}, whose terms take {:.0}% of the stable region; leave β out to have it chosen",
            safe.collect::<Vec<_>>().join(" with "),
            case.fields[field].name,
            100.0 * (load + 1.0 - free_part),
        )
    }
}
