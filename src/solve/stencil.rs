//! Applies a line coupling to an array, in the layout in which both are stored.

use super::layout::{AxisLines, Direction};
use crate::grid::BatchedArray;
use crate::simd::{Fold, Isa, LANES, Lanes, dispatch, flat};

impl AxisLines {
    /// Adds `factor`·(lower·x(p − 1) + diagonal·x(p) + upper·x(p + 1)) to `out`.
    pub fn add_stencil(&self, factor: f64, weights: &[BatchedArray; 3], x: &BatchedArray, out: &mut BatchedArray) {
        let ([line, below, above, ..], halos) = &mut *self.scratch.borrow_mut();
        self.find_halos(x, halos);
        let (in_a_plane, [before, after]) = (self.batches_in_a_plane, &halos.incoming);
        for batch in (0..x.shape().batches()).filter(|_| self.batches > 0) {
            let (own, plane, place) = (x.batch(batch), batch / in_a_plane, batch % in_a_plane);
            let neighbours = match self.direction {
                Direction::Stored => {
                    line[1..=own.len()].copy_from_slice(own);
                    (line[0], line[own.len() + 1]) = (before[batch], after[batch]);
                    [&line[..], &line[2..]]
                }
                Direction::Folded => {
                    line[1..=own.len()].copy_from_slice(own);
                    (line[0], line[own.len() + 1]) = (before[batch], after[batch]);
                    let mut room = [Lanes::ZERO; Fold::ROOM];
                    for (_, fold) in Fold::all(self.points) {
                        let pieces = fold.with_ghosts(self.isa, line, 1, &mut room);
                        below[fold.vectors()].copy_from_slice(&pieces[..fold.length]);
                        above[fold.vectors()].copy_from_slice(&pieces[2..]);
                    }
                    [&below[..], &above[..]]
                }
                Direction::AcrossPlanes => [
                    if plane == 0 { &before[place * own.len()..] } else { x.batch(batch - in_a_plane) },
                    if plane + 1 == self.points { &after[place * own.len()..] } else { x.batch(batch + in_a_plane) },
                ],
                Direction::AcrossLanes => {
                    let (is_first, is_last) = (place == 0, place + 1 == in_a_plane);
                    let sides =
                        [batch - usize::from(!is_first), batch + usize::from(!is_last)].map(|side| x.batch(side));
                    shift_lanes(self.isa, own, sides, [below, above]);
                    let [before, after] = [before, after].map(|halo| flat(&halo[plane * own.len().div_ceil(LANES)..]));
                    if is_first {
                        below.iter_mut().zip(before).for_each(|(below, &value)| below.0[0] = value);
                    }
                    if is_last {
                        // The spare lanes repeat the last line.
                        let last = (self.points - 1) % LANES;
                        for ((below, above), &value) in below.iter_mut().zip(&mut *above).zip(after) {
                            for lane in last..LANES {
                                (below.0[lane], above.0[lane]) = (below.0[last], value);
                            }
                        }
                    }
                    [&below[..], &above[..]]
                }
            };
            let (out, [lower, diagonal, upper]) = (
                &mut out.batch_mut(batch)[..own.len()],
                weights.each_ref().map(|weights| &weights.batch(batch)[..own.len()]),
            );
            let [below, above] = neighbours.map(|values| &values[..own.len()]);
            dispatch!(self.isa, ops => for point in 0..own.len() {
                let sides = ops.mul_add(lower[point], below[point], ops.mul(upper[point], above[point]));
                out[point] = ops.scale_add(factor, ops.mul_add(diagonal[point], own[point], sides), out[point]);
            });
        }
    }
}

/// Finds the values in the lane below and in the lane above, of which the outermost come from the batches at the `sides`.
fn shift_lanes(isa: Isa, own: &[Lanes], sides: [&[Lanes]; 2], shifted: [&mut [Lanes]; 2]) {
    let ([before, after], [below, above]) =
        (sides.map(|side| &side[..own.len()]), shifted.map(|to| &mut to[..own.len()]));
    dispatch!(isa, _ops => for point in 0..own.len() {
        let [a, b, c, d, e, f, g, h] = own[point].0;
        below[point] = Lanes([before[point].0[LANES - 1], a, b, c, d, e, f, g]);
        above[point] = Lanes([b, c, d, e, f, g, h, after[point].0[0]]);
    });
}
