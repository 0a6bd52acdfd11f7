//! The cross terms of a tensor as links across the diagonals of the cells, which makes a stencil of nine points in 2D.
//!
//! With the gradient averaged over a cell, 2·A_ab·u_a·u_b = A_ab·((u₁₁ − u₀₀)² − (u₁₀ − u₀₁)²)/(2·h_a·h_b). The links are
//! therefore symmetric, conserve, and end at walls and outlines with the cells.

use super::discretisation::Discretisation;
use super::halo::Beyond;
use crate::case::Case;
use crate::grid::{AXES, BatchedArray, PaddedBox, Shape};
use crate::solve::CornerCoupling;

pub(super) fn new_couplings(case: &Case, shape: Shape) -> Vec<CornerCoupling> {
    let pairs = case
        .evolving()
        .iter()
        .enumerate()
        .flat_map(|(index, field)| field.crossed_pairs().map(move |axes| (index, axes)));
    let corners = pairs.flat_map(|(field, [a, b])| {
        [[-1, -1], [-1, 1], [1, -1], [1, 1]].map(|signs| {
            let mut offset = [0; AXES];
            [offset[a], offset[b]] = signs;
            CornerCoupling { field, offset, weight: BatchedArray::zeros(shape) }
        })
    });
    corners.collect()
}

/// The formulas must have been evaluated. Every rank must call this.
pub(super) fn fill(operator: &mut Discretisation, CornerCoupling { field, offset, weight }: &mut CornerCoupling) {
    let Discretisation { nodes, outline, equations, mixed, work: [weights, ..], .. } = operator;
    let (case, mut axes) = (nodes.case.clone(), (0..AXES).filter(|&axis| offset[axis] != 0));
    let [a, b] = [(); 2].map(|()| axes.next().expect("a corner has two axes"));
    let tensor = &case.fields[*field].diffusion;
    let symmetric = nodes.graph.combine("(a + b)/2", &[tensor[a][b].id, tensor[b][a].id]);
    let elements = nodes.tabulate(symmetric, Some(nodes.extension(*field).with(Beyond::Flat)));
    let (layout, is_present) = (nodes.layout(), &mixed.as_ref().expect("a tensor has mixed fluxes").is_present);
    for point in PaddedBox::points(layout.own_ranges()) {
        let (own, [along_a, along_b]) = (layout.place(point), [a, b].map(|axis| layout.strides[axis]));
        let lowest = own - usize::from(offset[a] < 0) * along_a - usize::from(offset[b] < 0) * along_b;
        let cell = [lowest, lowest + along_a, lowest + along_b, lowest + along_a + along_b];
        let edges = [(a, cell[0]), (a, cell[2]), (b, cell[0]), (b, cell[1])];
        let aperture = outline
            .as_ref()
            .map_or(1.0, |it| edges.iter().fold(1.0, |least, edge| it.apertures[edge.0][edge.1].min(least)));
        let [first, second] = [a, b].map(|axis| {
            let metric = case.grid.metric(axis);
            offset[axis] as f64 * metric.at(point[axis] + offset[axis].min(0)).face_area / metric.at(point[axis]).volume
        });
        let inverse_inertia = equations[*field].inverse_inertia.as_ref().map_or(1.0, |inverse| inverse[own]);
        let value =
            cell.iter().map(|&place| elements[place]).sum::<f64>() / 8.0 * first * second * aperture * inverse_inertia;
        weights[own] = if cell.iter().all(|&place| is_present[place] > 0.0) && value.is_finite() { value } else { 0.0 };
    }
    layout.store(weights, weight);
}
