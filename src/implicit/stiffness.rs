//! The rate at which each value relaxes by itself, and a second estimate of a nonlinear step's error from it.

use super::arrays::{clear, update};
use super::linearisation::Linearisation;
use crate::grid::State;
use crate::simd::Isa;

/// If the diagonal of the matrix falls to this part, the solves made under half of the change that was due.
const STALE: f64 = 0.5;
/// With this weight, the damped defect stays below the embedded error in any mode of a linear equation.
const DEFECT_WEIGHT: f64 = 0.1;

impl Linearisation {
    /// Sets `out`, which may be empty, to minus the diagonal of W.
    pub fn find_stiffness(&self, isa: Isa, out: &mut State) {
        clear(out);
        let lines = self.line_couplings.iter().map(|line| (line.row, line.column, &line.weights[1]));
        for (row, column, weight) in lines.chain(self.point_couplings.iter().map(|p| (p.row, p.column, &p.weight))) {
            if let Some(out) = out.get_mut(row).filter(|_| row == column) {
                update(isa, out, [weight, &self.fields[row].capacity], |sum, [weight, c]| sum - weight / c);
            }
        }
        // A helper's diagonal is multiplied by that of each second difference on the way to the field.
        for line in self.line_couplings.iter().filter(|line| self.fields[line.column].is_a_helper) {
            let mut inner = self.line_couplings.iter().filter(|it| [it.axis, it.row] == [line.axis, line.column]);
            if let (Some(out), Some(inner)) = (out.get_mut(line.row), inner.find(|it| it.column != it.row)) {
                let (inputs, level) =
                    ([&line.weights[1], &inner.weights[1], &self.fields[line.row].capacity], self.level(line.column));
                update(isa, out, inputs, |sum, [outer, inner, c]| sum + (outer * inner.powi(level)).abs() / c);
            }
        }
    }

    /// Returns how many second differences an unknown stands for.
    fn level(&self, unknown: usize) -> i32 {
        let mut inner = self.line_couplings.iter().filter(|line| line.row == unknown && line.column != unknown);
        inner.next().filter(|_| self.fields[unknown].is_a_helper).map_or(0, |line| 1 + self.level(line.column))
    }
}

/// Turns the `defect` of the trapezoid rule into an error, given the stiffness at both ends of a step and du/dt at its
/// end. This catches two things that the embedded error can miss. A value that leaves a stiff range is held back by the
/// solves, so that all its increments are small. And where one value crosses a switch, its increments may be wild and
/// cancel by chance.
pub(crate) fn weigh_defect(isa: Isa, [gamma, dt]: [f64; 2], [start, end, dudt]: [&State; 3], defect: &mut State) {
    for (field, defect) in defect.iter_mut().enumerate() {
        update(isa, defect, [&start[field], &end[field], &dudt[field]], |defect, [start, end, dudt]| {
            let [start, end] = [1.0 + gamma * start.max(0.0), 1.0 + gamma * end.max(0.0)];
            if end < STALE * start { dt * dudt } else { DEFECT_WEIGHT * defect / start.max(end) }
        });
    }
}
