//! Gives a problem the shape of `inside`.

use super::nodes::Nodes;
use super::outline::Outline;
use crate::equations::{Problem, locate};
use crate::error::{Error, Result};
use crate::grid::{BatchedArray, PaddedArray};

/// From then on, the problem's points outside the shape are left out. Its data must be loaded, on every rank.
pub(crate) fn apply_shape(problem: &mut Problem) -> Result<()> {
    let case = problem.case.clone();
    let Some(inside) = &case.inside else { return Ok(()) };
    if let Some(place) = locate(problem, (&case.graph, inside.id), case.time.start, &Vec::new(), f64::is_nan) {
        return Err(Error::bad_input(format!(
            "{inside} is {place}\nhelp: it must be a number all over the box; look for a root or logarithm of a negative number"
        )));
    }
    if locate(problem, (&case.graph, inside.id), case.time.start, &Vec::new(), |value| value != 0.0).is_none() {
        return Err(Error::bad_input(format!(
            "{inside} is 0 at every point of the grid\nhelp: write a condition that holds inside the shape, or use more cells"
        )));
    }
    let (mut nodes, mut fractions) =
        (Nodes::new(problem, case.graph.clone()), BatchedArray::zeros(problem.lines.shape(0)));
    if let Some(outline) = Outline::new(&mut nodes) {
        nodes.layout().store(&outline.fractions, &mut fractions);
        problem.outline.set(Some(Box::new((outline, nodes.inputs.is_inside))));
    }
    problem.lines.inside = Some(fractions.into());
    Ok(())
}

/// Returns the outline that [`apply_shape`] measured, or else measures it again. Every rank must call this.
pub(super) fn take_outline(problem: &Problem, nodes: &mut Nodes) -> Option<Outline> {
    let measured =
        problem.outline.take().and_then(|measured| measured.downcast::<(Outline, Option<PaddedArray>)>().ok());
    let Some((outline, is_inside)) = measured.map(|measured| *measured) else { return Outline::new(nodes) };
    nodes.inputs.is_inside = is_inside;
    Some(outline)
}
