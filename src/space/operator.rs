//! The right-hand side of the equations, and its tuning for each step.

use super::dirichlet::DirichletNodes;
use super::local::LocalOperator;
use super::passes::Passes;
use crate::case::{Boundary, Case, Field, Formula};
use crate::equations::{Problem, only_walls_move, without_flat_terms};
use crate::grid::{AXES, State, Weighted, combine_states};
use crate::stability::{AlphaSelector, AxisMaxima, FrozenBounds, StageMaxima, Tuning};
use crate::text::{at_most, short};
use crate::time::{Rhs, SeriesRates, Spectrum, Update};

/// A given β may overfill the stable region by this factor, for its rounding, without a warning.
const TOLERATED_LOAD: f64 = 1.001;
/// The local operator uses this part of a fixed stable interval, so that its shortest waves still decay.
const LOCAL_SHARE: f64 = 0.9;

pub(crate) struct SpatialOperator {
    pub evaluations: u64,
    pub dirichlet: DirichletNodes,
    pub frozen_bounds: FrozenBounds,
    /// These are each field's series, as they were last tuned.
    pub series: Vec<SeriesRates>,
    /// The stages have met these coefficients since the last reduction.
    pub stage_maxima: Vec<StageMaxima>,
    problem: Problem,
    kind: Kind,
    only_walls_move: bool,
    /// This holds the parts of the spectrum that the case or the last tuning decides.
    spectrum: Spectrum,
}

enum Kind {
    /// The paper's operator is built from kernels, whose α fit each step.
    Kernels {
        passes: Box<Passes>,
        selector: AlphaSelector,
    },
    Local(Box<LocalOperator>),
}

impl Kind {
    fn new(problem: &Problem, is_flat: [bool; AXES]) -> Self {
        match problem.case.scheme.is_local() {
            true => Self::Local(LocalOperator::new(&without_flat_terms(problem, is_flat)).into()),
            false => Self::Kernels {
                passes: Passes::new(problem, is_flat).into(),
                selector: AlphaSelector::new(&problem.case),
            },
        }
    }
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
        let (is_given, has_series) = (case.scheme.beta_diffusion.is_some(), !case.scheme.is_local());
        Self {
            evaluations: 0,
            only_walls_move: only_walls_move(case),
            dirichlet: DirichletNodes::new(problem),
            frozen_bounds: FrozenBounds::new(case, is_flat),
            series: vec![SeriesRates::default(); case.fields.len()],
            stage_maxima: vec![[[AxisMaxima::EMPTY; AXES]; 2]; case.fields.len()],
            problem: problem.clone(),
            kind: Kind::new(problem, is_flat),
            spectrum: Spectrum {
                has_step_independent_series: has_series && has_diffusion && !is_given,
                has_step_dependent_series: has_series && (has_advection || (has_diffusion && is_given)),
                has_advection,
                ..Spectrum::default()
            },
        }
    }

    /// Changes the axes whose terms are left out. The bounds must then be found anew. Every rank must call this.
    pub fn set_flat_axes(&mut self, is_flat: [bool; AXES]) {
        (self.frozen_bounds.is_flat, self.kind) = (is_flat, Kind::new(&self.problem, is_flat));
    }

    pub fn tune(&mut self, tuning: Tuning) -> Tuned {
        let (case, mut tuned) = (&self.problem.case, Tuned { has_changed: false, overload: None });
        let Kind::Kernels { passes, selector } = &mut self.kind else { return tuned };
        let is_given = case.scheme.beta_diffusion.or(case.scheme.beta_transport).is_some();
        self.spectrum.spectral_radius = 0.0;
        for (field, series) in self.series.iter_mut().enumerate() {
            let parameters =
                selector.choose(field, &self.frozen_bounds.rounded(case, field, tuning.is_adaptive), tuning);
            for operator in passes.operators() {
                tuned.has_changed |= operator.tune(field, parameters.axes[operator.groups.lines.along], selector);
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
        let beta =
            |(field, bounds)| self.selector().map_or([0.0; 2], |selector| selector.choose(field, bounds, tuning).beta);
        self.frozen_bounds.fields.iter().enumerate().map(beta).collect()
    }

    pub fn damping(&self) -> f64 {
        self.selector().map_or(0.0, |selector| selector.damping)
    }

    /// Returns the seconds so far in each pass, by its name.
    pub fn seconds(&self) -> Vec<(&'static str, f64)> {
        match &self.kind {
            Kind::Kernels { passes, .. } => passes.seconds().collect(),
            Kind::Local(local) => local.seconds().collect(),
        }
    }

    pub fn local(&mut self) -> Option<&mut LocalOperator> {
        if let Kind::Local(local) = &mut self.kind { Some(local) } else { None }
    }

    pub fn has_walls_to_meet(&self) -> bool {
        !self.dirichlet.is_empty() || matches!(&self.kind, Kind::Local(local) if local.has_seams())
    }

    /// Gives the nodes on walls and seams their values. Every rank must call this.
    pub fn meet_the_walls(&mut self, time: f64, u: &mut State) {
        self.local().filter(|local| local.has_seams()).into_iter().for_each(|local| local.join_seams(u));
        self.dirichlet.impose(time, u);
    }

    fn selector(&self) -> Option<&AlphaSelector> {
        if let Kind::Kernels { selector, .. } = &self.kind { Some(selector) } else { None }
    }
}

impl Rhs for SpatialOperator {
    fn stage(&mut self, time: f64, u: &mut State, update: Update, out: &mut State) {
        if update.is_a_drift && self.only_walls_move {
            self.combine(&[], out);
            return self.dirichlet.advance(time, u, update, out);
        }
        self.evaluations += 1;
        match &mut self.kind {
            Kind::Local(local) => local.run(time, u, update, out),
            Kind::Kernels { passes, .. } => {
                passes.run(time, u, update, out);
                for operator in passes.operators() {
                    for (all, seen) in self.stage_maxima.iter_mut().zip(&mut operator.maxima) {
                        all[usize::from(!update.is_second_stage)][operator.groups.lines.along].absorb(seen);
                    }
                }
            }
        }
        self.dirichlet.advance(time, u, update, out);
    }

    fn combine(&self, terms: &[Weighted], out: &mut State) {
        combine_states(self.problem.isa, terms, out);
    }

    fn spectrum(&self) -> Spectrum {
        let (stiffness, [grid_radius, crossing_rate], diffusive_share) =
            (self.frozen_bounds.stiffness, self.frozen_bounds.grid_rates, LOCAL_SHARE);
        let Some(selector) = self.selector() else {
            let has_advection = crossing_rate > 0.0;
            return Spectrum {
                stiffness,
                spectral_radius: grid_radius,
                grid_radius,
                crossing_rate,
                diffusive_share,
                has_advection,
                ..self.spectrum
            };
        };
        let fields = self.frozen_bounds.fields.iter();
        let wall_rate = fields.clone().map(|bounds| selector.wall_rate(bounds)).fold(0.0, f64::max);
        let diffusive_share = fields.map(|bounds| selector.diffusive_share(bounds)).fold(f64::INFINITY, f64::min);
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
