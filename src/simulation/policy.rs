//! What differs between fixed steps and steps that meet a tolerance.

use super::system::{Attempt, System};
use crate::error::Result;
use crate::integrate::StepFailure;
use crate::stability::Tuning;

/// A step of one length is taken again at most this often for coefficients that outgrow their bounds.
pub(super) const MAX_REPEATS: usize = 8;

pub(super) enum Verdict {
    Accept,
    Retry,
}

/// The time at which the fields are next wanted.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub time: f64,
    /// A method with an interpolant may step beyond it, since the fields will not be changed there.
    pub may_pass: bool,
}

pub(super) trait StepPolicy {
    /// Returns the tuning that the log describes.
    fn first_tuning(&self, system: &System) -> Tuning;

    /// Gives the refusal and the warnings that the first step would give, without taking it.
    fn check_first_step(&mut self, _system: &mut System) -> Result<()> {
        Ok(())
    }

    /// Follows a jump in the formulas, across which the last steps say little.
    fn restart(&mut self, _system: &mut System) {}

    /// Chooses the next try at a step towards the `target`.
    fn choose(&mut self, system: &mut System, target: Target) -> Result<Attempt>;

    /// Measures what the verdict needs, besides the integrator's own errors.
    fn measure(&mut self, system: &mut System, attempt: &Attempt);

    /// The bounds of the candidate have been found when this is called.
    fn judge(&mut self, system: &mut System, attempt: &Attempt) -> Result<Verdict>;

    /// Follows a try that gave no candidate. Unless this ends the run, there is another.
    fn note_failure(&mut self, system: &mut System, attempt: &Attempt, failure: StepFailure) -> Result<()>;

    /// Follows an accepted step, and returns max |du/dt| over it if that is known.
    fn conclude(&mut self, system: &mut System, attempt: &Attempt) -> Option<f64>;
}
