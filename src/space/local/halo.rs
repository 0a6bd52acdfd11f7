//! Fills the ghosts of padded arrays, from other ranks, from the other end of an axis, or from beside a wall.

use crate::grid::stencils::{Closure, MOST_EXTRAPOLATED_FROM, extrapolate};
use crate::grid::{AXES, PaddedArray, PaddedBox, Side};
use crate::parallel::{Buffers, LineComm, ProcessGrid};
use crate::simd::{Isa, LANES, Lanes, dispatch, flat, flat_mut};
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
    isa: Isa,
    layout: PaddedBox,
    ranks: ProcessGrid,
    walls: Vec<Wall>,
    buffers: Buffers,
}

impl Halo {
    pub fn new(isa: Isa, layout: &PaddedBox, ranks: &ProcessGrid) -> Self {
        let sides = (0..layout.dimensions()).flat_map(|axis| [[axis, 0], [axis, 1]]);
        let walls = sides.filter_map(|side| Wall::new(layout, side)).collect();
        Self { isa, layout: layout.clone(), ranks: ranks.clone(), walls, buffers: Buffers::default() }
    }

    /// Every rank must make each call. Later axes carry the ghosts of earlier ones, which fills the corners.
    pub fn fill<'a>(&mut self, arrays: impl IntoIterator<Item = (&'a mut PaddedArray, Extension)>) {
        let mut arrays: Vec<_> = arrays.into_iter().filter(|_| !self.layout.is_empty()).collect();
        for axis in 0..self.layout.dimensions() {
            let has_neighbours = self.ranks.along(axis).members() > 1 || self.ranks.along(axis).is_periodic;
            for has_seam in [false, true].into_iter().filter(|&has_seam| has_seam || has_neighbours) {
                let chosen = arrays.iter_mut().filter(|(_, extension)| extension.seams[axis] == has_seam);
                self.exchange(axis, has_seam, &mut chosen.map(|(array, _)| &mut **array).collect::<Vec<_>>());
            }
            for (array, extension) in arrays.iter_mut().filter(|(_, extension)| !extension.seams[axis]) {
                for wall in self.walls.iter().filter(|wall| wall.axis == axis) {
                    wall.extend(self.isa, array, extension.beyond_walls);
                }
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
        if arrays.is_empty() {
            return;
        }
        let comm = if has_seam { self.ring(axis) } else { self.ranks.along(axis).clone() };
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
        let layout = &self.layout;
        let filled = [layout.own(axis).start - depth as isize, layout.own(axis).end];
        if comm.members() == 1 {
            for array in arrays {
                for (from, to) in sent.into_iter().zip(filled) {
                    let distance = (to - from) * layout.strides[axis] as isize;
                    runs(layout, axis, from, depth)
                        .for_each(|run| array.copy_within(run.clone(), run.start.wrapping_add_signed(distance)));
                }
            }
            return;
        }
        let mut buffers = std::mem::take(&mut self.buffers);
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
        buffers = comm.start(1, buffers).finish();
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
}

/// A wall beyond which this rank has ghosts. The rank also holds the points that they are made from.
struct Wall {
    axis: usize,
    places: Vec<usize>,
    /// The next point inside is so many places on.
    inwards: isize,
    ghosts: isize,
    cells: isize,
    /// A polynomial goes through the wall's point and those at these distances. Each has the weights of its difference
    /// from the wall's value in eight ghosts at a time, so a constant stays exact. A mirror has none.
    polynomial: Vec<[(isize, Lanes); MOST_EXTRAPOLATED_FROM - 1]>,
}

impl Wall {
    fn new(layout: &PaddedBox, [axis, end]: Side) -> Option<Self> {
        let grid = &layout.subdomain.grid;
        let (cells, reach) = (grid.axis(axis).cells as isize, layout.widened(axis, layout.ghosts));
        let (ghosts, rule) = ([-reach.start, reach.end - 1 - cells][end], grid.metric(axis).rule);
        if !grid.axis(axis).walls || layout.is_empty() || ghosts <= 0 {
            return None;
        }
        let used = rule.extrapolated_from[end].min(cells as usize + 1);
        let term = |first: usize, point: usize| {
            let unit: Vec<f64> = (0..used).map(|other| f64::from(other == point)).collect();
            let mut weights = extrapolate(&unit).skip(first);
            (point.min(used - 1) as isize, Lanes(std::array::from_fn(|_| weights.next().unwrap_or_default())))
        };
        let firsts = (0..ghosts as usize).step_by(LANES).filter(|_| rule.closures[end] != Closure::Mirror);
        Some(Self {
            axis,
            places: runs(layout, axis, end as isize * cells, 1).flatten().collect(),
            inwards: layout.strides[axis] as isize * [1, -1][end],
            polynomial: firsts.map(|first| std::array::from_fn(|point| term(first, point + 1))).collect(),
            ghosts,
            cells,
        })
    }

    fn extend(&self, isa: Isa, values: &mut [f64], beyond: Beyond) {
        let at = |wall: usize, distance: isize| wall.wrapping_add_signed(distance * self.inwards);
        if matches!(beyond, Beyond::Smooth | Beyond::Odd) && !self.polynomial.is_empty() {
            return dispatch!(isa, ops => for (first, terms) in (1..).step_by(LANES).zip(&self.polynomial) {
                for &wall in &self.places {
                    let (own, mut rises) = (values[wall], Lanes::ZERO);
                    for &(distance, weights) in terms {
                        rises = ops.scale_add(values[at(wall, distance)] - own, weights, rises);
                    }
                    for (distance, ghost) in (first..self.ghosts + 1).zip(ops.add(rises, Lanes::splat(own)).0) {
                        values[at(wall, -distance)] = ghost;
                    }
                }
            });
        }
        let furthest = if beyond == Beyond::Flat { 0 } else { self.cells };
        let sign = if beyond == Beyond::Odd { -1.0 } else { 1.0 };
        for &wall in &self.places {
            for distance in 1..self.ghosts + 1 {
                let image = sign * values[at(wall, distance.min(furthest))];
                values[at(wall, -distance)] = if beyond == Beyond::Zero { 0.0 } else { image };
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
