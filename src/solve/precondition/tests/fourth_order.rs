//! The matrix c + γ·L_q·L, whose linearisation has a helper w = L·u.

use super::harness::Subject;
use crate::grid::LineSet;
use crate::solve::matrix::System;
use crate::solve::precondition::contract::Preconditioner;
use crate::solve::precondition::fourth_order::TwoSolves;
use crate::solve::precondition::sweeps::Sweeps;
use crate::solve::tests::example::{Example, cylinder, examples};
use crate::solve::tests::vectors::{Indices, plus, tabulate};
use crate::solve::{LineCoupling, LinearField, Linearisation, PointCoupling, PreconditionerKind};
use crate::testing::seeded;
use proptest::prelude::*;

/// The conductances of the example's one field are the mobility q.
fn error<P: Preconditioner>(example: &Example, ranks: Indices, build: fn(System) -> P, times: usize) -> f64 {
    let laplacian = Example { contrast: 1.0, ..example.clone() };
    let add_helper = |lines: &LineSet, to: &mut Linearisation| {
        let Linearisation { mut fields, line_couplings, .. } = laplacian.linearisation(lines);
        let capacity = tabulate(lines, |at| example.is_fixed(0, at).into());
        to.fields.push(LinearField { is_a_helper: true, capacity, ..fields.remove(0) });
        to.point_couplings.push(PointCoupling { row: 1, column: 1, weight: tabulate(lines, |_| -1.0) });
        to.line_couplings.iter_mut().for_each(|line| line.column = 1);
        for mut line in line_couplings {
            for weights in &mut line.weights {
                (0..lines.batches()).for_each(|batch| {
                    weights.batch_mut(batch).iter_mut().for_each(|lanes| lanes.0 = lanes.0.map(|weight| -weight));
                });
            }
            to.line_couplings.push(LineCoupling { row: 1, ..line });
        }
    };
    let matrix = |x: &[f64]| {
        let held = example.vector(|field, at| example.capacity(field, at) * x[example.place(field, at)]);
        plus(&held, example.gamma, &example.pull(&laplacian.pull(x)))
    };
    Subject { amend: &add_helper, ..Subject::new(example, ranks, build) }.error_against(times, matrix)
}

#[test]
fn two_solves_halve_the_error_at_any_step_and_contract_if_the_mobility_varies() {
    let by_band_lu = |system: System| TwoSolves::new(system, PreconditionerKind::BandLu);
    for (ranks, held_fields) in [([1; 3], 0), ([3, 2, 1], 0), ([2, 2, 1], 1)] {
        for (contrast, most) in [(1.0, 0.5f64.powi(10)), (10.0, 0.02)] {
            let errors = [0.01, 1.0, 100.0, 1e4].map(|gamma| {
                let example = Example { held_fields, contrast, ..Example::even(&cylinder([12, 9]), gamma) };
                error(&example, ranks, by_band_lu, 10)
            });
            assert!(errors.iter().all(|&error| error < most), "{errors:?} on {ranks:?} at a contrast of {contrast}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn a_sweep_is_exact_along_one_axis((example, ranks) in examples(1..=3), axis in 0..3usize) {
        let diffuses_along = vec![axis % example.axes.len()];
        let example = Example { fields: 1, is_a_cycle: false, drift: 0.0, diffuses_along, ..example };
        let error = error(&example, ranks, Sweeps::new, 1);
        prop_assert!(error < 1e-8, "{error}");
    }
}
