//! What differs between fixed steps and steps that meet a tolerance.

use super::system::{Attempt, System};
use crate::error::Result;
use crate::stability::Tuning;

/// A step of one length is taken again at most this often for coefficients that outgrow their bounds.
pub(super) const MAX_REPEATS: usize = 8;

pub(super) enum Verdict {
    Accept,
    Retry,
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

    /// Chooses the next try at a step towards `target`.
    fn choose(&mut self, system: &mut System, target: f64) -> Result<Attempt>;

    /// Measures the norms that the verdict needs.
    fn measure(&mut self, system: &mut System, attempt: &Attempt);

    /// Measures what needs the fields themselves in `u_new`, where `measure` may see stored amounts.
    fn measure_fields(&mut self, _system: &mut System, _attempt: &Attempt) {}

    /// The bounds of `u_new` have been found when this is called.
    fn judge(&mut self, system: &mut System, attempt: &Attempt) -> Result<Verdict>;

    /// Follows an accepted step, and returns max |du/dt| over it if that is known.
    fn conclude(&mut self, system: &mut System, attempt: &Attempt, was_limited: bool) -> Option<f64>;
}
