//! The transform, against the wide stencils with the ghosts that each kind of end gives.

use super::harness::Subject;
use crate::grid::stencils::{FACE_FILTER, SLOPE_FILTER};
use crate::grid::{AXES, Axis, LineSet};
use crate::solve::layout::Layout;
use crate::solve::matrix::{Matrix, System};
use crate::solve::precondition::transform::Transform;
use crate::solve::tests::example::{Example, cylinder, examples};
use crate::solve::tests::vectors::{Indices, on_grid, plus};
use crate::solve::{Linearisation, SymbolTerm};
use crate::testing::seeded;
use proptest::prelude::*;

/// Applies a symmetric stencil along an axis. A field is odd about a wall that prescribes it, and even about any other.
fn filter(example: &Example, axis: usize, weights: &[f64], x: &[f64]) -> Vec<f64> {
    let (cells, reach) = (example.axes[axis].cells as isize, weights.len() as isize - 1);
    let value = |field: usize, mut at: Indices, offset: isize| {
        let (mut index, mut sign) = (at[axis] as isize + offset, 1.0);
        if !example.axes[axis].walls {
            index = index.rem_euclid(cells);
        }
        while !(0..=cells).contains(&index) {
            let end = usize::from(index > 0);
            sign *= if example.prescribed_walls(field)[axis][end] { -1.0 } else { 1.0 };
            index = [0, 2 * cells][end] - index;
        }
        at[axis] = index as usize;
        sign * x[example.place(field, at)]
    };
    example.free_vector(|field, at| (-reach..=reach).map(|it| weights[it.unsigned_abs()] * value(field, at, it)).sum())
}

/// Applies −∂² so many times along each axis.
fn differentiate(example: &Example, halved_powers: [usize; AXES], x: &[f64]) -> Vec<f64> {
    let axes = (0..AXES).flat_map(|axis| std::iter::repeat_n(axis, halved_powers[axis]));
    axes.fold(x.to_vec(), |x, axis| {
        let difference = [2.0, -1.0].map(|weight| weight / example.axes[axis].spacing().powi(2));
        [&difference[..], &FACE_FILTER, &SLOPE_FILTER].iter().fold(x, |x, weights| filter(example, axis, weights, &x))
    })
}

/// Each field diffuses at its own rate along each axis, drives the next, and has some terms of fourth order.
fn symbol(example: &Example) -> Vec<SymbolTerm> {
    let term =
        |[row, column]: [usize; 2], halved_powers, mean| SymbolTerm { row, column, halved_powers, mean, least: mean };
    let mut terms = Vec::new();
    for field in 0..example.fields {
        for axis in 0..example.axes.len() {
            let along = std::array::from_fn(|other| usize::from(other == axis));
            terms.push(term([field; 2], along, 0.01 * (1 + field + 2 * axis) as f64));
            terms.extend((field > 0).then(|| term([field, field - 1], along, 1e-3)));
        }
        terms.extend([term([field; 2], [2, 0, 0], 1e-5), term([field; 2], [1, 1, 0], 2e-5)]);
    }
    terms
}

fn error(example: &Example, ranks: Indices) -> f64 {
    let (at_points, points) = (Example { moving_fields: 0, ..example.clone() }, example.points());
    let matrix = |x: &[f64]| {
        symbol(example).iter().fold(at_points.apply(x), |sum, term| {
            let derivative = &differentiate(example, term.halved_powers, x)[term.column * points..];
            let in_row = |field, at| if field == term.row { derivative[example.place(0, at)] } else { 0.0 };
            plus(&sum, example.gamma * term.mean, &example.vector(in_row))
        })
    };
    let (amend, x) = (|_: &LineSet, to: &mut Linearisation| to.symbol = symbol(example), example.random_vector(0));
    // There is one application, so the ranks can share the right-hand side.
    let b = matrix(&x);
    Subject { amend: &amend, ..Subject::new(example, ranks, Transform::new) }.error_against(1, |_| b.clone())
}

#[test]
fn it_is_exact_for_every_pair_of_ends() {
    let ends = [None, Some([false, false]), Some([true, true]), Some([true, false]), Some([false, true])];
    for [x, y] in ends.into_iter().flat_map(|x| ends.map(|y| [x, y])) {
        let axes = [Axis::uniform([0.0, 1.0], 11, x.is_some()), Axis::uniform([0.0, 2.0], 6, y.is_some())];
        let is_prescribed = [x, y, None].map(Option::unwrap_or_default);
        let example = Example { held_fields: 1, is_prescribed, ..Example::even(&axes, 5.0) };
        for ranks in [[1; 3], [2, 3, 1]] {
            let error = error(&example, ranks);
            assert!(error < 1e-12, "{error} with {x:?} and {y:?} on {ranks:?}");
        }
    }
}

#[test]
fn a_stiff_source_between_prescribed_walls_is_not_taken_to_vary() {
    let example = Example { fields: 2, held_fields: 2, ..Example::even(&cylinder([12, 9]), 1e3) };
    let overstiffness = on_grid(&example.grid(), [2, 2, 1], |isa, ranks| {
        let layout = &Layout::new(isa, ranks, false);
        let linearisation = &Linearisation { symbol: symbol(&example), ..example.linearisation(&layout.storage) };
        let mut matrix = Matrix::new(layout, linearisation, vec![0, 1]);
        matrix.assemble(layout, linearisation, example.gamma, &[]);
        Transform::overstiffness(System { layout, linearisation, matrix: &matrix })
    });
    assert!((overstiffness - 1.0).abs() < 1e-12, "{overstiffness}");
}

#[test]
fn it_contracts_where_the_capacity_varies() {
    let example = Example { is_uneven: true, ..Example::even(&cylinder([12, 9]), 0.3) };
    let matrix = |x: &[f64]| {
        let held = example.vector(|field, at| example.capacity(field, at) * x[example.place(field, at)]);
        let terms = symbol(&example).into_iter();
        terms.fold(held, |sum, it| plus(&sum, example.gamma * it.mean, &differentiate(&example, it.halved_powers, x)))
    };
    let amend = |_: &LineSet, to: &mut Linearisation| to.symbol = symbol(&example);
    for ranks in [[1; 3], [3, 2, 1]] {
        // The capacity is within about half of its mean, so each application halves the error.
        let error =
            Subject { amend: &amend, ..Subject::new(&example, ranks, Transform::new) }.error_against(10, matrix);
        assert!(error < 1e-3, "{error} on {ranks:?}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn it_is_exact_for_coupled_fields_with_constant_coefficients((example, ranks) in examples(2..=3)) {
        let example = Example { held_fields: example.held_fields * example.fields, is_uneven: false, ..example };
        let error = error(&example, ranks);
        prop_assert!(error < 1e-9, "{error}");
    }
}
