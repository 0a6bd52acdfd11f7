//! The matrix of one field as a stencil at each point, for the solvers that want it written out.

use crate::grid::{AXES, BatchedArray};
use crate::simd::{LANES, Lanes};
use crate::solve::arrays::{clear, update};
use crate::solve::layout::Layout;
use crate::solve::linearisation::{CornerCoupling, LinearField};
use std::array::from_fn;

/// Solves with a [`StencilMatrix`], exactly or roughly. Every rank must make each call.
pub(super) trait StencilSolver {
    fn set_up(&mut self, layout: &Layout, matrix: StencilMatrix);

    /// Replaces a right-hand side by its solution. It has a value for each of this rank's points, with x running fastest.
    fn solve(&mut self, layout: &Layout, values: &mut [f64]);
}

/// Each entry has an offset, and a value for each of this rank's points, with x running fastest. The centre comes first,
/// then the lower and the upper neighbour along each axis, and then any corners.
pub(super) struct StencilMatrix(pub Vec<([isize; AXES], Vec<f64>)>);

impl StencilMatrix {
    /// Returns `diagonal` − `scale`·(`lines` + `corners`). The rows are multiplied by the volumes, which makes linear
    /// diffusion symmetric.
    pub fn new<'a>(
        layout: &Layout,
        (field, diagonal): (&LinearField, &BatchedArray),
        scale: f64,
        lines: impl Iterator<Item = (usize, &'a [BatchedArray; 3])> + Clone,
        corners: impl Iterator<Item = &'a CornerCoupling>,
    ) -> Self {
        let (isa, LinearField { fixed, volume, .. }) = (layout.isa, field);
        let ([mut centre, mut side], mut entries) =
            ([(); 2].map(|()| layout.new_array()), vec![([0; AXES], Vec::new())]);
        let add = |sum: &mut BatchedArray, weights: &BatchedArray, sign: f64| {
            update(
                isa,
                sum,
                [weights, fixed, volume],
                |sum, [w, fixed, v]| if fixed == 0.0 { sum - sign * scale * w * v } else { sum },
            );
        };
        // A point outside a shape has no volume, and keeps a row of its own.
        update(
            isa,
            &mut centre,
            [diagonal, volume],
            |_, [entry, volume]| if volume > 0.0 { entry * volume } else { 1.0 },
        );
        for (axis, along) in layout.axes.iter().enumerate() {
            let own = lines.clone().filter(|line| line.0 == axis).map(|line| line.1);
            own.clone().for_each(|weights| add(&mut centre, &weights[1], 1.0));
            for part in [0, 2] {
                clear(std::slice::from_mut(&mut side));
                own.clone().for_each(|weights| add(&mut side, &weights[part], 1.0));
                // The solution is 0 at a prescribed node, so the links to it are left out.
                along.with_neighbours(fixed, |batch, fixed, [line, ..]| {
                    along.read(&side, batch, line);
                    for (weights, fixed) in line.iter_mut().zip(&fixed[part..]) {
                        *weights = Lanes(from_fn(|lane| weights.0[lane] * (1.0 - fixed.0[lane])));
                    }
                    along.write(line, None, &mut side, batch);
                });
                entries
                    .push((from_fn(|other| if other == axis { part as isize - 1 } else { 0 }), in_rows(layout, &side)));
            }
        }
        for CornerCoupling { offset, weight, .. } in corners {
            clear(std::slice::from_mut(&mut side));
            add(&mut side, weight, 1.0);
            add(&mut centre, weight, -1.0);
            entries.push((*offset, in_rows(layout, &side)));
        }
        entries[0].1 = in_rows(layout, &centre);
        Self(entries)
    }

    /// Calls `visit(point, neighbour, value)` for each entry that is not 0, row by row and with the centre first.
    pub fn for_each(&self, layout: &Layout, mut visit: impl FnMut([usize; AXES], [usize; AXES], f64)) {
        let counts: [isize; AXES] = from_fn(|axis| layout.storage.grid.axis(axis).points() as isize);
        for (row, point) in own_points(layout).enumerate() {
            for (offset, values) in self.0.iter().filter(|(offset, values)| values[row] != 0.0 || *offset == [0; AXES])
            {
                visit(point, from_fn(|a| (point[a] as isize + offset[a]).rem_euclid(counts[a]) as usize), values[row]);
            }
        }
    }
}

/// Returns the grid indices of this rank's points, with x running fastest.
pub(super) fn own_points(layout: &Layout) -> impl Iterator<Item = [usize; AXES]> + use<> {
    let [xs, ys, zs] = layout.storage.subdomain().ranges;
    let rows = zs.flat_map(move |k| ys.clone().map(move |j| (j, k)));
    rows.flat_map(move |(j, k)| xs.clone().map(move |i| [i, j, k]))
}

/// Returns the first batch and the point in it of each row along x.
fn rows(layout: &Layout) -> impl Iterator<Item = (usize, usize)> + use<> {
    let (storage, in_a_plane) = (&layout.storage, layout.storage.across.len().div_ceil(LANES));
    let (planes, points) = (storage.batches() / in_a_plane.max(1), storage.points.len());
    (0..points).flat_map(move |point| (0..planes).map(move |plane| (plane * in_a_plane, point)))
}

fn in_rows(layout: &Layout, array: &BatchedArray) -> Vec<f64> {
    let mut values = Vec::new();
    copy_to_rows(layout, array, &mut values);
    values
}

pub(super) fn copy_to_rows(layout: &Layout, array: &BatchedArray, values: &mut Vec<f64>) {
    let length = layout.storage.across.len();
    values.resize(layout.storage.count() * layout.storage.points.len(), 0.0);
    for (row, (first, point)) in values.chunks_exact_mut(length.max(1)).zip(rows(layout)) {
        let (whole, rest) = row.as_chunks_mut();
        whole.iter_mut().zip(first..).for_each(|(to, batch)| *to = array.batch(batch)[point].0);
        rest.iter_mut().enumerate().for_each(|(lane, to)| *to = array.get(first + whole.len(), lane, point));
    }
}

pub(super) fn copy_from_rows(layout: &Layout, values: &[f64], array: &mut BatchedArray) {
    for (row, (first, point)) in values.chunks_exact(layout.storage.across.len().max(1)).zip(rows(layout)) {
        let (whole, rest) = row.as_chunks();
        whole.iter().zip(first..).for_each(|(from, batch)| array.batch_mut(batch)[point].0 = *from);
        if !rest.is_empty() {
            array.batch_mut(first + whole.len())[point].0 = from_fn(|lane| rest[lane.min(rest.len() - 1)]);
        }
    }
}
