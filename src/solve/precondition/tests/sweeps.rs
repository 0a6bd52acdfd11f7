//! The sweeps, and the point blocks that they come to without transport.

use super::harness::Subject;
use crate::solve::precondition::point_blocks::PointBlocks;
use crate::solve::precondition::sweeps::Sweeps;
use crate::solve::tests::example::{Example, cylinder, examples};
use crate::solve::tests::vectors::{distance, plus};
use crate::testing::seeded;
use proptest::prelude::*;

fn once(subject: Subject<Sweeps>) -> Vec<f64> {
    let example = subject.example;
    subject.recover(&example.random_vector(0), 1, |x| example.apply(x))
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn point_blocks_are_exact_without_transport((example, ranks) in examples(1..=3)) {
        let error = Subject::new(&Example { moving_fields: 0, ..example }, ranks, PointBlocks::new).error(1);
        prop_assert!(error < 1e-10, "{error}");
    }

    #[test]
    fn couplings_along_one_axis_are_solved_exactly((example, ranks) in examples(1..=3), axis in 0..3usize) {
        let example = Example { diffuses_along: vec![axis % example.axes.len()], ..example };
        let error = Subject::new(&example, ranks, Sweeps::new).error(1);
        prop_assert!(error < 1e-10, "{error}");
    }

    #[test]
    fn transposes_solve_as_the_scan_does((example, ranks) in examples(2..=3)) {
        let (last, example) = (example.axes.len() - 1, Example { gamma: example.gamma.min(10.0), ..example });
        let slabs = std::array::from_fn(|axis| if axis == last { ranks.iter().product() } else { 1 });
        let [scanned, turned] = [false, true]
            .map(|uses_transposes| once(Subject { uses_transposes, ..Subject::new(&example, slabs, Sweeps::new) }));
        prop_assert!(distance(&scanned, &turned) < 1e-11);
    }

    #[test]
    fn a_product_of_factors_conserves_and_does_not_depend_on_the_ranks((example, ranks) in examples(2..=3)) {
        let example = Example { gamma: example.gamma.min(10.0), ..example };
        let [alone, shared] = [[1; 3], ranks].map(|ranks| once(Subject::new(&example, ranks, Sweeps::new)));
        prop_assert!(distance(&alone, &shared) < 1e-11);
        let gain = example.total(&plus(&shared, -1.0, &example.random_vector(0)));
        prop_assert!(example.held_fields > 0 || gain.abs() < 1e-11, "{gain}");
    }
}

fn reacting(gamma: f64) -> Example {
    let even = Example::even(&cylinder([12, 9]), gamma);
    Example { fields: 2, is_a_cycle: true, held_fields: 1, contrast: 4.0, is_uneven: true, ..even }
}

#[test]
fn point_blocks_err_as_the_step_and_sweeps_as_its_square() {
    let (long, short) = (reacting(2e-3), reacting(1e-3));
    let of_blocks = [&long, &short].map(|example| Subject::new(example, [2, 2, 1], PointBlocks::new).error(1));
    let of_sweeps = [&long, &short].map(|example| Subject::new(example, [2, 2, 1], Sweeps::new).error(1));
    let [first, second] = [of_blocks, of_sweeps].map(|[long, short]| (long / short).log2());
    assert!((first - 1.0).abs() < 0.05 && (second - 2.0).abs() < 0.05, "{first} and {second}");
}

#[test]
fn a_product_of_factors_contracts() {
    for ranks in [[1; 3], [3, 2, 1]] {
        let error = Subject::new(&reacting(1.0), ranks, Sweeps::new).error(20);
        assert!(error < 1e-3, "{error}");
    }
}
