//! The memory that the local operator takes, as far as the form of the case's formulas shows it.

use super::nodes::layout;
use super::panel::Panel;
use super::tracer::is_a_coordinate;
use crate::case::{Case, Field, Formula, Variable};
use crate::equations::{Problem, is_steady};
use crate::expr::{Graph, Id, costly_fixed_parts, derivative, jumps, landmarks};
use std::collections::BTreeSet;

/// So many arrays serve each field in turn, and a stored amount needs so many.
const WORK_ARRAYS: usize = 3;
const STORAGE_ARRAYS: usize = 10;
/// A diffusion that varies in space alone keeps so many numbers at each face.
const KEPT_CONDUCTANCES: usize = 3;

/// Returns about the bytes on this rank. The problem's data need not be loaded yet.
pub(crate) fn memory_needed(problem: &Problem) -> f64 {
    let (case, layout, mut graph) = (&*problem.case, layout(problem), problem.case.graph.clone());
    let (axes, mut shared) = (case.grid.dimensions(), BTreeSet::new());
    let of_fields: usize = (0..case.fields.len()).map(|field| arrays_of(case, field, &mut graph, &mut shared)).sum();
    shared.retain(|&id| graph.value(id).is_none() && !graph.is_input(id));
    let of_tensors = if case.fields.iter().any(Field::has_cross_terms) { 2 * axes + 4 } else { 0 };
    let of_the_shape = if case.inside.is_some() { 3 * axes + 3 + case.fields.len() } else { 0 };
    let arrays =
        WORK_ARRAYS + case.data.len() + of_fields + shared.len() + stored_parts(case) + of_tensors + of_the_shape;
    let diagonals = case.fields.iter().flat_map(|field| (0..axes).map(|axis| (axis, &field.diffusion[axis][axis])));
    let kept = diagonals.filter(|(_, diffusion)| diffusion.value.is_none() && is_steady(&graph, diffusion.id));
    let in_panels: f64 = kept.map(|(axis, _)| Panel::bytes_of_all(&layout, axis) as f64).sum();
    arrays as f64 * layout.bytes() as f64 + KEPT_CONDUCTANCES as f64 * in_panels
}

/// Counts the arrays that a field has to itself, and adds the formulas whose arrays it may share with others.
fn arrays_of(case: &Case, index: usize, graph: &mut Graph, shared: &mut BTreeSet<Id>) -> usize {
    let (field, own) = (&case.fields[index], Variable::Field(index).slot());
    shared.extend(field.spatial_terms().map(|term| term.id));
    let mut arrays = 1 + [&field.source, &field.capacity].into_iter().filter(|term| term.value.is_none()).count();
    for flux in &field.flux {
        let slope = derivative(graph, flux.id, own);
        arrays += usize::from(graph.inputs(&[slope]).contains(&own));
        shared.insert(slope);
    }
    let couplings = || field.cross_diffusion.iter().map(|(_, coupling)| coupling);
    shared.extend(couplings().map(|coupling| derivative(graph, coupling.id, own)));
    for (axis, row) in field.diffusion.iter().enumerate() {
        arrays += couplings().chain([&row[axis]]).map(|coefficient| joint_arrays(graph, coefficient)).sum::<usize>();
    }
    arrays + STORAGE_ARRAYS * usize::from(case.has_storage(index))
}

/// Joints take two arrays along an axis. A smooth coefficient has them only on a coarse grid, so it counts by half.
fn joint_arrays(graph: &mut Graph, coefficient: &Formula) -> usize {
    let is_tabulated =
        coefficient.reads(graph, |variable| matches!(variable, Variable::Data(_) | Variable::PointNumber));
    match is_steady(graph, coefficient.id) {
        true if is_tabulated || !landmarks(graph, coefficient.id, is_a_coordinate).is_empty() => 2,
        true => usize::from(coefficient.value.is_none()),
        false => 2 * usize::from(jumps(graph, coefficient.id, is_a_coordinate)),
    }
}

/// Counts the costly parts of changing formulas that are the same at all times, but differ along and between the rows.
fn stored_parts(case: &Case) -> usize {
    let terms = case.fields.iter().flat_map(|field| field.spatial_terms().chain([&field.source, &field.capacity]));
    let changing: Vec<Id> = terms.map(|term| term.id).filter(|&id| !is_steady(&case.graph, id)).collect();
    let parts = costly_fixed_parts(&case.graph, &changing, |slot| Variable::in_slot(slot).is_position());
    parts.into_iter().filter(|&part| crate::equations::fills_an_array(&case.graph, part, 0)).count()
}
