//! One field's part of the matrix, in the form that structured multigrid needs.
//!
//! The rows are multiplied by the volumes, which makes linear diffusion symmetric. A periodic axis coarsens only while
//! its points are even in number, so some of its points are split in two until there is a power of two. The halves
//! share the point's row, and a strong link holds them together.

use super::arrays::{clear, update};
use super::hypre::Pfmg;
use super::lines::Layout;
use super::matrix::System;
use crate::grid::{AXES, BatchedArray};
use crate::simd::{LANES, Lanes};
use std::array::from_fn;
use std::ops::Range;

/// The link between two halves is so many times the stronger link of their point. A far stronger one upsets the
/// smoother: 10 took 1.6 times as many cycles.
const SPLIT_LINK: f64 = 2.0;

/// A point of multigrid's axis.
#[derive(Clone, Copy)]
struct Part {
    /// It belongs to this point, counted from the start of the rank's own.
    point: usize,
    share: f64,
    /// The other half of the point lies on this side: 0 for below, and 1 for above.
    twin: Option<usize>,
}

pub(super) struct Multigrid {
    pfmg: Pfmg,
    parts: [Vec<Part>; AXES],
    /// These are the weights of one axis, and the rest of the diagonal.
    stencil: [BatchedArray; 3],
    /// These hold a value for each point of multigrid, with x running fastest.
    values: Vec<f64>,
    gamma: f64,
}

impl Multigrid {
    /// Every rank must call this.
    pub fn new(layout: &Layout) -> Option<Self> {
        let (grid, own) = (&layout.storage.grid, layout.storage.subdomain().ranges);
        let periods: [usize; AXES] =
            from_fn(|axis| if grid.axis(axis).walls { 0 } else { grid.axis(axis).points().next_power_of_two() });
        let first_part = |axis: usize, point: usize| match periods[axis] {
            0 => point,
            period => (point * period).div_ceil(grid.axis(axis).points()),
        };
        let ranges: [Range<usize>; AXES] = from_fn(|a| first_part(a, own[a].start)..first_part(a, own[a].end));
        let parts: [Vec<Part>; AXES] = from_fn(|axis| {
            let of_point = |(point, index): (usize, usize)| {
                let count = first_part(axis, index + 1) - first_part(axis, index);
                (0..count).map(move |half| Part {
                    point,
                    share: 1.0 / count as f64,
                    twin: (count > 1).then(|| 1 - half),
                })
            };
            own[axis].clone().enumerate().flat_map(of_point).collect()
        });
        let pfmg = Pfmg::new(&layout.world, &ranges[..grid.dimensions()], &periods)?;
        let values = vec![0.0; parts.iter().map(Vec::len).product()];
        Some(Self { pfmg, parts, stencil: from_fn(|_| layout.new_array()), values, gamma: 0.0 })
    }

    /// Builds the coarse grids for `diagonal` − γ Σ L of the field at this `place`. Every rank must call this.
    pub fn set_up(&mut self, system: System, place: usize, diagonal: &BatchedArray, gamma: f64) {
        let (layout, volume) = (system.layout, &system.field(place).volume);
        self.gamma = gamma;
        let (isa, fixed) = (layout.isa, &system.field(place).fixed);
        let mut centres = vec![0.0; if is_split(&self.parts) { self.values.len() } else { 0 }];
        update(isa, &mut self.stencil[2], [diagonal], |_, [diagonal]| diagonal);
        for (axis, lines) in layout.axes.iter().enumerate() {
            let [lower, upper, centre] = &mut self.stencil;
            for side in [&mut *lower, &mut *upper] {
                clear(std::slice::from_mut(side));
            }
            for link in system.matrix.lines[axis].iter().filter(|link| [link.row, link.column] == [place; 2]) {
                for (sum, weights) in [&mut *lower, &mut *centre, &mut *upper].into_iter().zip(system.weights(link)) {
                    update(isa, sum, [weights, fixed], |sum, [weight, fixed]| sum - gamma * weight * (1.0 - fixed));
                }
            }
            // The error at a prescribed node is 0, so the links to it are left out.
            lines.with_neighbours(fixed, |batch, fixed, [line, ..]| {
                for (side, fixed) in [(&mut *lower, fixed), (&mut *upper, &fixed[2..])] {
                    lines.read(side, batch, line);
                    for (weights, fixed) in line.iter_mut().zip(fixed) {
                        *weights = Lanes(from_fn(|lane| weights.0[lane] * (1.0 - fixed.0[lane])));
                    }
                    lines.write(line, None, side, batch);
                }
            });
            for side in [&mut *lower, &mut *upper] {
                update(isa, side, [volume], |weight, [volume]| weight * volume);
            }
            for side in 0..2 {
                if !is_split(&self.parts) {
                    spread(layout, &self.parts, &self.stencil[side], &mut self.values);
                    self.pfmg.set_entry(1 + 2 * axis + side, &mut self.values);
                    continue;
                }
                for_each_part(layout, &self.parts, |index, [batch, lane, point], parts| {
                    let (own, share) = (parts[axis], parts.iter().map(|part| part.share).product::<f64>());
                    let weight = |side: usize| self.stencil[side].get(batch, lane, point) * share / own.share;
                    self.values[index] = match own.twin == Some(side) {
                        true => SPLIT_LINK * weight(0).min(weight(1)),
                        false => weight(side),
                    };
                    // Each half keeps its share of the sum of the row.
                    centres[index] += own.share * weight(side) - self.values[index];
                });
                self.pfmg.set_entry(1 + 2 * axis + side, &mut self.values);
            }
        }
        // A point outside a shape has no volume, and keeps a row of its own.
        update(isa, &mut self.stencil[2], [volume], |entry, [volume]| if volume > 0.0 { entry * volume } else { 1.0 });
        spread(layout, &self.parts, &self.stencil[2], &mut self.values);
        self.values.iter_mut().zip(centres).for_each(|(value, more)| *value += more);
        self.pfmg.set_entry(0, &mut self.values);
        self.pfmg.set_up();
    }

    /// Replaces `x` by the result of one cycle for it. Every rank must call this.
    pub fn cycle(&mut self, system: System, place: usize, x: &mut BatchedArray) {
        let (layout, volume) = (system.layout, &system.field(place).volume);
        // Under another γ, slow modes are the same and stiff ones are in proportion.
        let scale = (self.gamma / system.matrix.gamma).sqrt();
        update(layout.isa, x, [volume], |x, [volume]| scale * x * volume);
        spread(layout, &self.parts, x, &mut self.values);
        self.pfmg.cycle(&mut self.values);
        collect(layout, &self.parts, &self.values, x);
        update(layout.isa, x, [&system.field(place).fixed], |x, [fixed]| x * (1.0 - fixed));
    }
}

/// Calls `visit(first index, first batch, point, parts along y and z)` for each row of multigrid's points along x.
fn for_each_row(layout: &Layout, parts: &[Vec<Part>; AXES], mut visit: impl FnMut(usize, usize, usize, [Part; 2])) {
    let in_a_plane = layout.storage.across.len().div_ceil(LANES);
    let rows = parts[2].iter().flat_map(|&z| parts[1].iter().map(move |&y| [y, z]));
    for (row, [y, z]) in rows.enumerate() {
        let (plane, point) = if layout.storage.along == 1 { (0, y.point) } else { (y.point, z.point) };
        visit(row * parts[0].len(), plane * in_a_plane, point, [y, z]);
    }
}

/// Calls `visit(index, [batch, lane, point], parts)` for each of multigrid's points.
fn for_each_part(layout: &Layout, parts: &[Vec<Part>; AXES], mut visit: impl FnMut(usize, [usize; 3], [Part; AXES])) {
    for_each_row(layout, parts, |first, batch, point, [y, z]| {
        for (index, &x) in (first..).zip(&parts[0]) {
            visit(index, [batch + x.point / LANES, x.point % LANES, point], [x, y, z]);
        }
    });
}

fn is_split(parts: &[Vec<Part>]) -> bool {
    parts.iter().flatten().any(|part| part.twin.is_some())
}

/// Gives each part its share of its point's value.
fn spread(layout: &Layout, parts: &[Vec<Part>; AXES], array: &BatchedArray, values: &mut [f64]) {
    if is_split(parts) {
        return for_each_part(layout, parts, |index, [batch, lane, point], [x, y, z]| {
            values[index] = x.share * y.share * z.share * array.get(batch, lane, point);
        });
    }
    for_each_row(layout, parts, |first, batch, point, _| {
        let (whole, rest) = values[first..][..parts[0].len()].as_chunks_mut();
        whole.iter_mut().zip(batch..).for_each(|(to, batch)| *to = array.batch(batch)[point].0);
        rest.iter_mut().enumerate().for_each(|(lane, to)| *to = array.get(batch + whole.len(), lane, point));
    });
}

/// Gives each point the mean of its parts.
fn collect(layout: &Layout, parts: &[Vec<Part>; AXES], values: &[f64], array: &mut BatchedArray) {
    if is_split(parts) {
        clear(std::slice::from_mut(array));
        for_each_part(layout, parts, |index, [batch, lane, point], [x, y, z]| {
            array.batch_mut(batch)[point].0[lane] += x.share * y.share * z.share * values[index];
        });
    } else {
        for_each_row(layout, parts, |first, batch, point, _| {
            let (whole, rest) = values[first..][..parts[0].len()].as_chunks();
            whole.iter().zip(batch..).for_each(|(from, batch)| array.batch_mut(batch)[point].0 = *from);
            for (lane, from) in rest.iter().enumerate() {
                array.batch_mut(batch + whole.len())[point].0[lane] = *from;
            }
        });
    }
    for batch in (0..layout.storage.batches()).filter(|&batch| layout.storage.lanes_in_use(batch) < LANES) {
        array
            .batch_mut(batch)
            .iter_mut()
            .for_each(|values| *values = values.only(0..layout.storage.lanes_in_use(batch)));
    }
}
