//! What a spatial operator does. Every rank must make each call.

use super::dirichlet::DirichletNodes;
use crate::case::Case;
use crate::grid::{Side, State};
use crate::integrate::{SeriesRates, Spectrum, Update};
use crate::solve::Linearisation;
use crate::stability::{BoundsReducer, FrozenBounds, StageMaxima, Tuning};
use crate::text::{at_most, short};

/// An operator leaves the nodes that walls prescribe to its caller. The defaults are for one that lacks the feature.
pub(crate) trait Operator {
    /// Sets `out` as the `update` says, and adds the coefficients that it meets to the `maxima`, if it is tuned to them.
    fn evaluate(&mut self, time: f64, u: &mut State, update: Update, out: &mut State, maxima: &mut [StageMaxima]);

    fn spectrum(&self, bounds: &FrozenBounds) -> Spectrum;

    /// Returns the seconds so far in each pass, by its name.
    fn seconds(&self) -> Vec<(&'static str, f64)>;

    /// Fits the kernels to a step.
    fn tune(&mut self, _bounds: &FrozenBounds, _tuning: Tuning) -> Tuned {
        Tuned { has_changed: false, overload: None }
    }

    /// Returns each field's series, as they were last tuned.
    fn series(&self) -> &[SeriesRates] {
        &[]
    }

    /// Returns the damping of the kernels, and each field's β for diffusion and for transport.
    fn kernel_parameters(&self, _bounds: &FrozenBounds, _tuning: Tuning) -> (f64, Vec<[f64; 2]>) {
        (0.0, Vec::new())
    }

    /// Says whether its kernels, as they were last tuned, damp whatever the equations do.
    fn is_damped(&self) -> bool {
        false
    }

    /// Widens the `ranges` of some new fields by what a limiter must let through.
    fn allow_for_peaks(&self, _state: &State, _ranges: &mut [[f64; 2]]) {}

    /// Keeps the second state within its bounds after a step over a `span` from the first. Returns whether it had left them.
    fn limit(
        &mut self,
        _walls: &mut DirichletNodes,
        _span: [f64; 2],
        _ranges: &[[f64; 2]],
        _states: (&State, &mut State),
    ) -> bool {
        false
    }

    /// Fills the arrays of the algebraic fields, which follow those of the evolving ones.
    fn complete(&mut self, _time: f64, _state: &mut State) {}

    /// Hands the next reduction the bounds that only the operator knows, about a completed state. Unless they are wanted
    /// `afresh`, those of an earlier state will do.
    fn bound_spectrum(&mut self, _time: f64, _state: &State, _afresh: bool, _reducer: &mut BoundsReducer) {}

    /// Gives both ends of each seam their mean, and returns whether there is any.
    fn join_seams(&mut self, _state: &mut State) -> bool {
        false
    }

    /// Returns the change of variables, if a capacity depends on its own field.
    fn stored_amounts(&mut self) -> Option<&mut dyn StoredAmounts> {
        None
    }

    /// Returns this rank's part of a field's flow in through a wall, or else the surface, for a completed state.
    fn inflow(&mut self, _time: f64, _state: &State, _field: usize, _side: Option<Side>) -> Option<f64> {
        None
    }

    /// Returns a linearisation with room for every coupling, if the operator can take implicit steps.
    fn new_linearisation(&mut self) -> Option<Linearisation> {
        None
    }

    fn linearise(&mut self, _time: f64, _u: &State, _to: &mut Linearisation) {}

    fn set_limiters(&mut self, _are_on: bool) {}
}

/// A step advances what a field stores, in place of the field. That is counted from the fields at the start of the step.
pub(crate) trait StoredAmounts {
    /// Says whether their units no longer suit the `ranges` that the fields have had.
    fn need_new_units(&self, ranges: &[[f64; 2]]) -> bool;

    /// Says whether a capacity reads the time or another field, so that the amounts of each step are different functions.
    fn are_coupled(&self) -> bool;

    /// Counts them from `u`, in units that suit the `ranges`.
    fn begin_step(&mut self, time: f64, u: &State, ranges: &[[f64; 2]]);

    fn turn_into_fields(&mut self, state: &mut State);

    fn turn_into_amounts(&mut self, state: &mut State);
}

pub(crate) struct Tuned {
    /// The operator differs from that of the last tuning.
    pub has_changed: bool,
    pub overload: Option<Overload>,
}

/// A β that the case gives makes a field's terms take more of the stable region than is free.
pub(crate) struct Overload {
    pub(super) field: usize,
    pub(super) load: f64,
    pub(super) free_part: f64,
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
