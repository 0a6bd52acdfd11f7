//! Solves with one field at a time, by elimination within a band.

use super::harness::Subject;
use crate::solve::PreconditionerKind;
use crate::solve::matrix::System;
use crate::solve::precondition::multigrid::Multigrid;
use crate::solve::tests::example::{Example, cylinder, examples};
use crate::testing::seeded;
use proptest::prelude::*;

fn by_band_lu(system: System) -> Multigrid {
    Multigrid::new(system, PreconditionerKind::BandLu)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn it_is_exact_if_one_field_moves((example, ranks) in examples(2..=3), has_corners in any::<bool>()) {
        let error = Subject::new(&Example { moving_fields: 1, has_corners, ..example }, ranks, by_band_lu).error(1);
        prop_assert!(error < 1e-9, "{error}");
    }
}

/// In the sum of two tightly bound fields, each solve sees half of the diffusion. So the corrections are halved.
#[test]
fn it_contracts_at_any_step_if_several_fields_move() {
    for (ranks, held_fields) in [([1; 3], 0), ([3, 2, 1], 0), ([2, 2, 1], 2)] {
        let errors = [0.1, 10.0, 1e3].map(|gamma| {
            let even = Example::even(&cylinder([12, 9]), gamma);
            let example = Example { fields: 2, is_a_cycle: true, held_fields, contrast: 4.0, is_uneven: true, ..even };
            let halved = |x: &[f64]| example.apply(x).iter().map(|value| 0.5 * value).collect();
            Subject::new(&example, ranks, by_band_lu).error_against(20, halved)
        });
        assert!(errors.iter().all(|&error| error < 1e-2), "{errors:?} on {ranks:?}");
    }
}
