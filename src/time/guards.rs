//! Checks that both kinds of stepping share, and their messages.

use super::Integrator;
use crate::error::Error;
use crate::scheme::Tuning;
use crate::text::short;

pub(super) fn not_finite(finding: Option<String>, time: f64) -> String {
    let finding = finding.unwrap_or_else(|| format!("the solution overflows after t = {}", short(time)));
    format!(
        "{finding}\nhelp: look there for a division by zero, an overflow, or a root or logarithm of a negative number; \
         guard a formula with max(…) or if(…)"
    )
}

impl Integrator<'_> {
    /// Takes a failed step again, to see what first went wrong in it.
    pub(super) fn explain_non_finite(&mut self, tuning: Tuning) -> Error {
        self.scheme.open_inquiry();
        self.rate_is_known = false;
        let end = self.progress.time + tuning.step;
        self.attempt(tuning, end);
        let finding = self.scheme.close_inquiry().or_else(|| self.scheme.find_non_finite(end, &self.arrays.next));
        Error::numerical(not_finite(finding, self.progress.time))
    }

    /// If the step just surveyed took a source across a pole, which no stage need have noticed,
    /// where that is. Bisection tells a pole from a harmless 0/0.
    pub(super) fn find_pole(&mut self, step: f64) -> Option<String> {
        if !self.scheme.survey_crossed_a_zero_divisor() {
            return None;
        }
        let (scheme, arrays, time) = (&mut self.scheme, &mut self.arrays, self.progress.time);
        let usual = scheme.outlook().stiffness.max(scheme.last_survey().stiffness()).max(1.0 / step);
        let mut bracket = [0.0, 1.0];
        for _ in 0..20 {
            let middle = 0.5 * (bracket[0] + bracket[1]);
            scheme.combine(&[(1.0 - middle, &arrays.now), (middle, &arrays.next)], &mut arrays.work[0]);
            if scheme.survey(time + middle * step, &arrays.work[0], (self.flag)()).stiffness() > 1e3 * usual {
                return Some(scheme.find_stiffest(time + middle * step, &arrays.work[0]));
            }
            bracket[usize::from(scheme.survey_crossed_a_zero_divisor())] = middle;
        }
        scheme.survey(time + step, &arrays.next, (self.flag)());
        None
    }

    /// With no source, a field can never leave the range that it began in.
    pub(super) fn check_maximum_principle(&mut self) {
        let fields = self.scheme.case.fields.iter().zip(&self.first_ranges).enumerate();
        for (index, (field, &[low, high])) in fields.filter(|(_, (field, _))| field.is_bounded()) {
            let now = self.scheme.last_survey().fields()[index].value;
            if (now.high() - high).max(low - now.low()) > 0.5 * (high - low) + 1e-6 * now.magnitude() {
                self.scheme.warnings.once("growth", || {
                    format!(
                        "{} has no source, yet at t = {} it has grown far outside its first range: the grid does not \
                         resolve it, or β is too large; use more cells or more diffusion",
                        field.name,
                        short(self.progress.time)
                    )
                });
            }
        }
    }
}
