//! The preconditioner of a whole system: its groups in turn, its integrals, and its choice of a kind.

use crate::grid::{Axis, zeros_like};
use crate::solve::precondition::BlockPreconditioner;
use crate::solve::tests::example::{Example, cylinder, examples};
use crate::solve::tests::vectors::{Indices, distance, gather, on_grid, plus, scatter, tabulate};
use crate::solve::{PointCoupling, PreconditionerKind as Kind, Resources};
use crate::testing::seeded;
use proptest::prelude::*;

/// Returns the kind that is chosen, and the error of one application to (I − γJ)·x.
fn kind_and_error(example: &Example, ranks: Indices) -> (Kind, f64) {
    let x = example.random_vector(0);
    let b = plus(&x, -example.gamma, &example.dudt(&x));
    on_grid(&example.grid(), ranks, |isa, ranks| {
        let (linearisation, b) = (example.linearisation(&ranks.storage()), scatter(ranks, &b));
        let (mut preconditioner, mut found) =
            (BlockPreconditioner::new(isa, ranks, linearisation, Resources::default()), zeros_like(&b));
        preconditioner.set_up(example.gamma, false);
        preconditioner.apply(&b, &mut found);
        (preconditioner.kind(), distance(&gather(ranks, &found, example.fields), &x))
    })
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn stiff_groups_along_one_axis_are_solved_exactly((example, ranks) in examples(1..=3), axis in 0..3usize) {
        let example = Example {
            diffuses_along: vec![axis % example.axes.len()],
            has_an_integral: example.axes.iter().all(|axis| !axis.walls),
            gamma: example.gamma.clamp(30.0, 100.0),
            ..example
        };
        let (kind, error) = kind_and_error(&example, ranks);
        prop_assert!(kind == Kind::Sweeps && error < 1e-9, "{kind:?} errs by {error}");
    }
}

#[test]
fn a_mild_system_gets_sweeps_and_a_very_stiff_one_an_elimination() {
    for ranks in [[1; 3], [2, 2, 1]] {
        let found = [1e-4, 1e4].map(|gamma| kind_and_error(&Example::even(&cylinder([16, 16]), gamma), ranks));
        assert_eq!(found.map(|(kind, _)| kind), [Kind::Sweeps, Kind::BandLu]);
    }
}

#[test]
fn growth_faster_than_the_step_is_noticed_on_every_rank() {
    for (dimensions, rate) in [(1, 0.5), (1, 20.0), (2, 0.5), (2, 20.0)] {
        let example = Example::even(&vec![Axis::uniform([0.0, 1.0], 32, true); dimensions], 1.0);
        let hides_growth = on_grid(&example.grid(), [3, 1, 1], |isa, ranks| {
            let mut linearisation = example.linearisation(&ranks.storage());
            let weight = tabulate(&ranks.storage(), |at| if at[0] < 4 { rate } else { 0.0 });
            linearisation.point_couplings.push(PointCoupling { row: 0, column: 0, weight });
            let mut preconditioner = BlockPreconditioner::new(isa, ranks, linearisation, Resources::default());
            preconditioner.set_up(example.gamma, false);
            preconditioner.hides_growth()
        });
        assert_eq!(hides_growth, rate > 2.0, "a rate of {rate} in {dimensions}D");
    }
}
