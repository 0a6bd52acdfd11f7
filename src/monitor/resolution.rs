//! Warns when a solution that was smooth has developed detail that the grid cannot hold.

use super::contract::{Finding, Monitor, StepContext};
use super::memory::SmoothnessHistory;
use crate::case::Quadrature;
use crate::equations::Problem;
use crate::grid::{AXES, AXIS_NAMES};
use crate::line::{WINDOW, WindowRanges};
use crate::simd::combine;
use crate::text::short;

const KIND: &str = "resolution";
/// The fields are looked at once in so many steps, and at every output time.
const INTERVAL: u64 = 32;
/// The fourth difference over 16 is 1 for the shortest wave, and 0.02 for one of eight cells.
const STENCIL: [f64; WINDOW] = [0.0625, -0.25, 0.375, -0.25, 0.0625];
/// Relative to half the field's range, these are the fourth differences of waves of about seven and ten cells.
const ROUGH: f64 = 0.04;
const SMOOTH: f64 = 0.2 * ROUGH;
/// A field that is passing through a uniform state shows nothing but its errors. Its half range is then below these
/// parts of its size and of its greatest half range.
const UNIFORM: [f64; 2] = [1e-6, 2e-3];

pub(super) struct ResolutionMonitor {
    windows: WindowRanges,
}

impl ResolutionMonitor {
    pub fn new(problem: &Problem) -> Self {
        Self { windows: WindowRanges::new(&problem.ranks, problem.isa, problem.case.fields.len()) }
    }
}

impl Monitor for ResolutionMonitor {
    fn at_start(&mut self, step: &mut StepContext) -> Option<Finding> {
        let (case, isa) = (&step.problem.case, step.problem.isa);
        step.memory.smoothness.resize(case.evolving().len(), SmoothnessHistory::default());
        // With WENO, and where the local operator is set up for them, fronts and kinks are expected.
        let expects_fronts = case.scheme.is_local() && case.grid.metric(0).rule.has_plain_volumes;
        if step.warnings.has_given(KIND) || expects_fronts || case.scheme.quadrature == Quadrature::Weno {
            return None;
        }
        let differences = self.windows.reduce(step.state, |line, differences| {
            combine(isa, 0.0, differences, STENCIL.into_iter().zip((0..WINDOW).filter_map(|shift| line.get(shift..))));
        });
        let mut rough = None;
        for (index, (bounds, history)) in step.bounds.fields().iter().zip(&mut step.memory.smoothness).enumerate() {
            let half_range = 0.5 * (bounds.value.high() - bounds.value.low());
            history.greatest_half_range = history.greatest_half_range.max(half_range);
            if half_range <= UNIFORM[0] * bounds.value.magnitude()
                || half_range < UNIFORM[1] * history.greatest_half_range
            {
                continue;
            }
            let sizes = differences[index].map(|range| range.magnitude() / half_range);
            let axis = (1..AXES).fold(0, |worst, axis| if sizes[axis] > sizes[worst] { axis } else { worst });
            history.has_been_smooth |= sizes[axis] < SMOOTH;
            rough = rough.or((history.has_been_smooth && sizes[axis] > ROUGH).then_some((index, axis)));
        }
        rough.map(|(field, axis)| Finding::Lasting {
            kind: KIND,
            text: format!(
                "the grid does not resolve {} along {} at t = {}: it was smooth, and now varies from cell to cell; {}",
                case.fields[field].name,
                AXIS_NAMES[axis],
                short(step.time),
                match case.scheme.is_local() {
                    true => "use more cells, or gather them there with domain.stretch",
                    false =>
                        "the paper's operator is inaccurate there, so use more cells or scheme.operator = \"local\"",
                }
            ),
        })
    }

    fn after_step(&mut self, step: &mut StepContext) -> Option<Finding> {
        let is_due = step.steps.is_multiple_of(INTERVAL) || step.has_landed;
        let finding = if is_due { self.at_start(step) } else { None };
        // The local operator comes through a passing roughness unharmed, so only what is written counts.
        finding.filter(|_| step.has_landed || !step.problem.case.scheme.is_local())
    }
}
