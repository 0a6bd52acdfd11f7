//! The memory that the paper's operator takes.

use super::groups::LineGroups;
use super::selection::Selection;
use crate::case::{Case, Exchange, Formula, Quadrature, Variable};
use crate::equations::{Problem, fills_an_array};
use crate::expr::{Id, costly_fixed_parts};
use crate::grid::{AXES, Direction, Shape};
use crate::kernel::stencil_radius;

/// On lines that are cut among ranks, the halos and carries of a field take as much room as so many points.
const POINTS_FOR_MESSAGES: usize = 160;

/// Returns the bytes on this rank. The problem's data need not be loaded yet.
pub(crate) fn memory_needed(problem: &Problem) -> f64 {
    let (case, fields) = (&problem.case, problem.case.fields.len());
    let state = problem.lines.shape(stencil_radius(case.scheme.depth())).bytes() as f64;
    let (selection, axes) = (Selection::new(case, [false; AXES]), case.grid.dimensions());
    let crossings = selection.crossings.len();
    let pencils =
        if problem.exchange == Exchange::Transpose { 2 * fields + crossings + case.data.len() + 2 } else { 0 };
    let of_a_pass = |axis: usize| {
        let terms = case.fields.iter().flat_map(|field| {
            let couplings = field.cross_diffusion.iter().map(|(_, coupling)| coupling);
            let source = (axis == case.grid.last_axis()).then_some(&field.source);
            field.diffusion[axis]
                .iter()
                .chain(couplings)
                .chain([&field.velocity[axis], &field.flux[axis]])
                .chain(source)
        });
        stored_parts(case, terms, axis) + case.data.len()
    };
    let arrays = crossings + (0..axes).map(of_a_pass).sum::<usize>() + pencils;
    let of_a_stream = |groups: LineGroups| {
        let has_weno = case.scheme.quadrature == Quadrature::Weno;
        let gathered = if groups.lines.direction == Direction::Stored { 0 } else { fields + crossings };
        let for_messages = Shape { points: POINTS_FOR_MESSAGES, ghosts: 0, ..groups.shape };
        // Each field has two fluxes, the two parts of its upwind derivative, and du/dt. WENO adds to each kind of term.
        groups.shape.bytes() * (gathered + fields * if has_weno { 8 } else { 2 })
            + groups.tile().bytes() * fields * if has_weno { 8 } else { 3 }
            + for_messages.bytes() * fields * usize::from(groups.comm.members() > 1)
    };
    let streams = selection.axes.iter().flat_map(|&axis| LineGroups::along(problem, axis));
    // In 1D, the watch on the resolution copies a whole field.
    (arrays + usize::from(axes == 1)) as f64 * state + streams.map(|groups| of_a_stream(groups) as f64).sum::<f64>()
}

/// Counts the arrays in which an evaluator on the lines along an axis keeps the costly fixed parts of its `formulas`.
pub(crate) fn stored_parts<'a>(case: &Case, formulas: impl Iterator<Item = &'a Formula>, along: usize) -> usize {
    let formulas: Vec<Id> = formulas.map(|formula| formula.id).collect();
    let parts = costly_fixed_parts(&case.graph, &formulas, |slot| Variable::in_slot(slot).is_position());
    parts.into_iter().filter(|&part| fills_an_array(&case.graph, part, along)).count()
}
