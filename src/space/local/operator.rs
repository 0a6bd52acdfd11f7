//! The local operator, as a simulation sees it.

use super::discretisation::Discretisation;
use super::inflow::inflow;
use crate::equations::{MeanSymbol, Problem, SourceSlopes, has_constant_couplings};
use crate::grid::{Side, State};
use crate::integrate::{Spectrum, Update};
use crate::solve::Linearisation;
use crate::space::operator::{Operator, StoredAmounts};
use crate::stability::{BoundsReducer, FrozenBounds, StageMaxima};

/// It uses this part of a fixed stable interval, so that its shortest waves still decay.
const STABLE_SHARE: f64 = 0.9;

pub(crate) struct LocalOperator {
    problem: Problem,
    discretisation: Discretisation,
    /// The parts of a linearisation that are plain formulas, and room for the fields on which they are evaluated.
    formulas: Option<(SourceSlopes, MeanSymbol, State)>,
}

impl LocalOperator {
    /// Every rank must call this.
    pub fn new(problem: &Problem) -> Self {
        Self { problem: problem.clone(), discretisation: Discretisation::new(problem), formulas: None }
    }
}

impl Operator for LocalOperator {
    fn evaluate(&mut self, time: f64, u: &mut State, update: Update, out: &mut State, _maxima: &mut [StageMaxima]) {
        self.discretisation.run(time, u, update, out);
    }

    fn spectrum(
        &self,
        &FrozenBounds { stiffness, grid_rates: [grid_radius, crossing_rate], .. }: &FrozenBounds,
    ) -> Spectrum {
        Spectrum {
            stiffness,
            spectral_radius: grid_radius,
            grid_radius,
            fastest_rate: stiffness + grid_radius,
            crossing_rate,
            diffusive_share: STABLE_SHARE,
            has_advection: crossing_rate > 0.0,
            ..Spectrum::default()
        }
    }

    fn seconds(&self) -> Vec<(&'static str, f64)> {
        self.discretisation.seconds().collect()
    }

    fn complete(&mut self, time: f64, state: &mut State) {
        self.discretisation.complete(time, state);
        let algebraic = &mut state[self.problem.case.evolving().len()..];
        algebraic.iter_mut().for_each(|values| self.problem.lines.fill_outside(values, 0.0));
    }

    fn bound_spectrum(&mut self, time: f64, state: &State, afresh: bool, reducer: &mut BoundsReducer) {
        let (of_fields, of_integrals) = self.discretisation.rates(time, state, afresh);
        reducer.note_grid_rates(of_fields);
        reducer.note_stiffness(*of_integrals);
    }

    fn join_seams(&mut self, state: &mut State) -> bool {
        self.discretisation.join_seams(state)
    }

    fn stored_amounts(&mut self) -> Option<&mut dyn StoredAmounts> {
        let has_any = self.discretisation.storages().next().is_some();
        has_any.then_some(&mut self.discretisation)
    }

    fn inflow(&mut self, time: f64, state: &State, field: usize, side: Option<Side>) -> Option<f64> {
        self.discretisation.prepare(time, state);
        Some(inflow(&mut self.discretisation, field, side))
    }

    fn set_limiters(&mut self, are_on: bool) {
        self.discretisation.panels.iter_mut().flatten().for_each(|panel| panel.is_limited = are_on);
    }

    fn new_linearisation(&mut self) -> Option<Linearisation> {
        let (problem, mut linearisation) =
            (&self.problem, self.discretisation.new_linearisation(self.problem.lines.shape(0)));
        let (slopes, symbol) = (
            SourceSlopes::new(problem, &mut linearisation.point_couplings),
            MeanSymbol::new(problem, &mut linearisation),
        );
        self.formulas =
            Some((slopes, symbol, problem.new_state().into_iter().chain(problem.new_algebraic_arrays()).collect()));
        Some(Linearisation { is_constant: has_constant_couplings(&problem.case), ..linearisation })
    }

    fn linearise(&mut self, time: f64, u: &State, to: &mut Linearisation) {
        let Some((slopes, symbol, fields)) = self.formulas.as_mut().filter(|_| !(to.is_filled && to.is_constant))
        else {
            return;
        };
        fields.iter_mut().zip(u).for_each(|(to, from)| to.assign(self.problem.isa, 1.0, from));
        if self.discretisation.storages().next().is_some() {
            self.discretisation.turn_into_fields(fields);
        }
        self.discretisation.complete(time, fields);
        self.discretisation.linearise(time, fields, to);
        slopes.fill(&self.problem, time, fields, &mut to.point_couplings);
        symbol.fill(&self.problem, time, fields, to);
        to.is_filled = true;
    }
}
