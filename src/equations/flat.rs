//! Finds the axes of a box along which the solution stays uniform.
//!
//! The terms along such an axis are zero, so they need no pass and no share of the stable region. A 2D case in a 3D box
//! then takes the steps of the 2D case, and each of its planes is solved as that case would be.

use super::problem::Problem;
use crate::case::{Boundary, Case, Field, Formula, Variable};
use crate::grid::{AXES, BatchedArray};
use crate::line::WindowRanges;
use crate::simd::combine;
use std::rc::Rc;

/// Tells along which axes neither the equations, their data nor the `fields` vary. Every rank must call this.
pub(crate) fn flat_axes(problem: &Problem, fields: &[BatchedArray]) -> [bool; AXES] {
    let mut is_flat = std::array::from_fn(|axis| keeps_uniformity(&problem.case, axis));
    for arrays in [fields, &problem.lines.data[..]] {
        if is_flat.contains(&true) && !arrays.is_empty() {
            is_flat
                .iter_mut()
                .zip(uniform_axes(problem, arrays))
                .for_each(|(is_flat, is_uniform)| *is_flat &= is_uniform);
        }
    }
    is_flat
}

/// Returns the problem with no diffusion, velocity or flux along each axis that `is_flat`.
pub(crate) fn without_flat_terms(problem: &Problem, is_flat: [bool; AXES]) -> Problem {
    let mut problem = problem.clone();
    for axis in (0..AXES).filter(|&axis| is_flat[axis]) {
        let case = Rc::make_mut(&mut problem.case);
        let zero = case.graph.constant(0.0);
        let erase = |term: &mut Formula| (term.id, term.value) = (zero, Some(0.0));
        for field in &mut case.fields {
            field.diffusion[axis].iter_mut().for_each(erase);
            field
                .diffusion
                .iter_mut()
                .chain([&mut field.velocity, &mut field.flux])
                .for_each(|row| erase(&mut row[axis]));
        }
    }
    problem
}

/// Tells whether fields and data that are uniform along an axis of a 3D grid would stay so.
fn keeps_uniformity(case: &Case, axis: usize) -> bool {
    let varies = |slot: usize| [Variable::Coordinate(axis), Variable::PointNumber].contains(&Variable::in_slot(slot));
    // What flows along the axis would pile up at a wall.
    let passes_freely = |field: &Field| {
        field.walls[axis].as_ref().is_none_or(|walls| {
            walls.iter().all(|wall| matches!(wall, Boundary::NoFlux))
                && field.flux[axis].is_zero()
                && !field.has_cross_terms_along(axis)
        })
    };
    let formulas: Vec<_> = case.terms().into_iter().chain(case.inside.iter().map(|inside| inside.id)).collect();
    // The local operator would keep a cross-diffusion along the axis, which needs the other terms to be stable.
    case.grid.dimensions() == AXES
        && !(case.scheme.is_local() && case.couplings().next().is_some())
        && case.sequence.algebraic.is_empty()
        && !case.graph.inputs(&formulas).into_iter().any(varies)
        && case.fields.iter().all(passes_freely)
}

fn uniform_axes(problem: &Problem, arrays: &[BatchedArray]) -> [bool; AXES] {
    let mut windows = WindowRanges::new(&problem.ranks, problem.isa, arrays.len());
    let differences = windows.reduce(arrays, |line, differences| {
        combine(problem.isa, 0.0, differences, [(1.0, &line[3..]), (-1.0, &line[2..])]);
    });
    std::array::from_fn(|axis| differences.iter().all(|axes| axes[axis].is_finite() && axes[axis].magnitude() == 0.0))
}
