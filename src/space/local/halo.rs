//! Fills the ghosts of padded arrays, from other ranks, from the other end of an axis, or from beside a wall.

use crate::grid::stencils::{Closure, MOST_EXTRAPOLATED_FROM, extrapolate};
use crate::grid::{AXES, PaddedArray, PaddedBox};
use crate::parallel::{Buffers, LineComm, ProcessGrid};
use crate::simd::{LANES, Lanes, flat, flat_mut};
use std::ops::Range;

/// How an array goes on beyond the walls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Extension {
    pub beyond_walls: Beyond,
    /// It is periodic along these axes although they have walls. Their two ends are then the same point.
    pub seams: [bool; AXES],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Beyond {
    /// It is extrapolated, or mirrored where the closure is a mirror.
    Smooth,
    /// It is smooth too, but a mirror changes its sign, as for a flux through the wall.
    Odd,
    /// It keeps its value on the wall.
    Flat,
    Zero,
}

impl Extension {
    pub const FLAT: Self = Self { beyond_walls: Beyond::Flat, seams: [false; AXES] };

    pub fn with(self, beyond_walls: Beyond) -> Self {
        Self { beyond_walls, ..self }
    }
}

pub(super) struct Halo {
    layout: PaddedBox,
    ranks: ProcessGrid,
    buffers: Buffers,
}

impl Halo {
    pub fn new(layout: &PaddedBox, ranks: &ProcessGrid) -> Self {
        Self { layout: layout.clone(), ranks: ranks.clone(), buffers: Buffers::default() }
    }

    /// Every rank must make each call. Later axes carry the ghosts of earlier ones, which fills the corners.
    pub fn fill<'a>(&mut self, arrays: impl IntoIterator<Item = (&'a mut PaddedArray, Extension)>) {
        let mut arrays: Vec<_> = arrays.into_iter().filter(|_| !self.layout.is_empty()).collect();
        for axis in 0..self.layout.dimensions() {
            for has_seam in [false, true] {
                let chosen = arrays.iter_mut().filter(|(_, extension)| extension.seams[axis] == has_seam);
                self.exchange(axis, has_seam, &mut chosen.map(|(array, _)| &mut **array).collect::<Vec<_>>());
            }
            let walled = arrays.iter_mut().filter(|(_, extension)| !extension.seams[axis]);
            for (array, extension) in walled.filter(|_| self.layout.subdomain.grid.axis(axis).walls) {
                (0..2).for_each(|end| self.extend(array, [axis, end], extension.beyond_walls));
            }
        }
    }

    /// Gives both ends of an axis with a seam their mean, by volume.
    pub fn join_seam(&mut self, array: &mut PaddedArray, axis: usize) {
        if self.layout.is_empty() {
            return;
        }
        let (own, grid) = (self.layout.own(axis), self.layout.subdomain.grid.clone());
        let (cells, ring) = (grid.axis(axis).cells as isize, self.ring(axis));
        self.shift(&ring, axis, &mut [array], [own.end - 1, own.start], 1);
        let [low, high] = [0, cells].map(|end| grid.metric(axis).at(end).volume);
        for (end, [first, second]) in [[0, -1], [cells + 1, cells]].into_iter().enumerate() {
            for mut indices in PaddedBox::points(self.layout.wall([axis, end])) {
                let place = self.layout.place(indices);
                let [first, second] = [first, second].map(|index| {
                    indices[axis] = index;
                    array[self.layout.place(indices)]
                });
                array[place] = first + (second - first) * (high / (low + high));
            }
        }
    }

    fn ring(&self, axis: usize) -> LineComm {
        let mut ring = self.ranks.along(axis).clone();
        ring.is_periodic = true;
        ring
    }

    /// Each round passes on a neighbour's points and ghosts, so thin pieces need several.
    fn exchange(&mut self, axis: usize, has_seam: bool, arrays: &mut [&mut PaddedArray]) {
        let comm = if has_seam { self.ring(axis) } else { self.ranks.along(axis).clone() };
        if arrays.is_empty() || (comm.members() == 1 && !comm.is_periodic) {
            return;
        }
        let (own, ghosts) = (self.layout.own(axis), self.layout.ghosts);
        // The point on a seam is already there, at the other end.
        let skipped = [own.end == comm.points() as isize, own.start == 0].map(|is_end| isize::from(has_seam && is_end));
        let sent = [own.end - ghosts as isize - skipped[0], own.start + skipped[1]];
        let rounds = match comm.thinnest() - usize::from(has_seam) {
            0 => 2 * ghosts + 1,
            thinnest => ghosts.div_ceil(thinnest),
        };
        (0..rounds).for_each(|_| self.shift(&comm, axis, arrays, sent, ghosts));
    }

    /// Sends `depth` planes from `sent[0]` on up the axis and from `sent[1]` down it, into the nearest ghosts.
    fn shift(&mut self, comm: &LineComm, axis: usize, arrays: &mut [&mut PaddedArray], sent: [isize; 2], depth: usize) {
        let (layout, mut buffers) = (&self.layout, std::mem::take(&mut self.buffers));
        let filled = [layout.own(axis).start - depth as isize, layout.own(axis).end];
        let count: usize = runs(layout, axis, sent[1], depth).map(|run| run.len()).sum();
        for (buffer, first) in buffers.outgoing.iter_mut().zip(sent) {
            buffer.resize((count * arrays.len()).div_ceil(LANES), Lanes::ZERO);
            let mut rest = flat_mut(buffer);
            for (array, run) in
                arrays.iter().flat_map(|array| runs(layout, axis, first, depth).map(move |run| (array, run)))
            {
                rest.split_off_mut(..run.len()).expect("room for every run").copy_from_slice(&array[run]);
            }
        }
        if comm.members() > 1 {
            buffers = comm.start(1, buffers).finish();
        } else {
            std::mem::swap(&mut buffers.outgoing, &mut buffers.incoming);
        }
        for (buffer, first) in buffers.incoming.iter().zip(filled) {
            let mut rest = flat(buffer);
            for array in arrays.iter_mut() {
                for run in runs(layout, axis, first, depth) {
                    let values = rest.split_off(..run.len()).expect("a value for every ghost");
                    array[run].copy_from_slice(values);
                }
            }
        }
        self.buffers = buffers;
    }

    /// A rank whose ghosts reach beyond a wall also holds the points that they are made from.
    fn extend(&self, array: &mut PaddedArray, [axis, end]: [usize; 2], beyond: Beyond) {
        let (layout, grid) = (&self.layout, &self.layout.subdomain.grid);
        let (cells, reach) = (grid.axis(axis).cells, layout.widened(axis, layout.ghosts));
        let count = [-reach.start, reach.end - 1 - cells as isize][end].max(0) as usize;
        if count == 0 {
            return;
        }
        let inwards = layout.strides[axis] as isize * [1, -1][end];
        let is_a_mirror = grid.metric(axis).rule.closures[end] == Closure::Mirror;
        let values: &mut [f64] = array;
        for wall in runs(layout, axis, (end * cells) as isize, 1).flatten() {
            let at = |distance: isize| wall.wrapping_add_signed(distance * inwards);
            if matches!(beyond, Beyond::Smooth | Beyond::Odd) && !is_a_mirror {
                let nearest: [f64; MOST_EXTRAPOLATED_FROM] = std::array::from_fn(|k| values[at(k.min(cells) as isize)]);
                let ghosts = extrapolate(&nearest[..grid.metric(axis).rule.extrapolated_from[end].min(cells + 1)]);
                (1..=count as isize).zip(ghosts).for_each(|(distance, ghost)| values[at(-distance)] = ghost);
                continue;
            }
            for distance in 1..=count as isize {
                values[at(-distance)] = match beyond {
                    Beyond::Smooth => values[at(distance.min(cells as isize))],
                    Beyond::Odd => -values[at(distance.min(cells as isize))],
                    Beyond::Flat => values[wall],
                    Beyond::Zero => 0.0,
                };
            }
        }
    }
}

/// Returns the places of `depth` planes across an axis, from the index `first` on, with the ghosts of earlier axes.
fn runs(layout: &PaddedBox, axis: usize, first: isize, depth: usize) -> impl Iterator<Item = Range<usize>> {
    let [xs, ys, zs] = std::array::from_fn(|other| match other.cmp(&axis) {
        std::cmp::Ordering::Less => layout.widened(other, layout.ghosts),
        std::cmp::Ordering::Equal => first..first + depth as isize,
        std::cmp::Ordering::Greater => layout.own(other),
    });
    let (starts, length) = (PaddedBox::points([xs.start..xs.start + 1, ys, zs]), xs.len());
    starts.map(|indices| layout.place(indices)).map(move |start| start..start + length)
}
