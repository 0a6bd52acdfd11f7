//! Fills the ghost points of lines: from the neighbouring pieces, and beyond a wall by reflection.

use crate::grid::{BatchedArray, Shape};
use crate::kernel::{BoundaryExtrapolation, Cubic, reflect};
use crate::parallel::{Buffers, LineComm, PrefixScan, clear, complete};
use crate::simd::{Isa, Lanes, Packing};
use std::cell::RefCell;
use std::ops::{DerefMut, Range};

/// How an array continues beyond one wall.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reflection {
    /// With −1 it is reflected about its value on the wall, and with +1 as it is.
    pub parity: f64,
    /// The terms of the extrapolation up to this degree are kept smooth.
    pub degree: usize,
}

impl Reflection {
    pub const EVEN: Self = Self { parity: 1.0, degree: 0 };
    pub const ODD: Self = Self { parity: -1.0, degree: 0 };
}

/// Arrays that tasks share. Each borrows them only between its waits.
pub(super) trait Arrays: DerefMut<Target = [BatchedArray]> {}

impl<T: DerefMut<Target = [BatchedArray]>> Arrays for T {}

/// The two walls of one array.
struct Walls {
    reflections: [Reflection; 2],
    extrapolation: usize,
}

pub(crate) struct Ghosts {
    isa: Isa,
    packing: Packing,
    comm: LineComm,
    buffers: Buffers,
    batches: Range<usize>,
    /// Each array has an entry if the lines end at walls.
    walls: Vec<Walls>,
    extrapolations: Vec<Option<BoundaryExtrapolation>>,
    /// It adds up the fits, in `own`. The high wall comes first, and each is ordered by array, then batch, then power.
    coefficients: PrefixScan,
}

impl Ghosts {
    /// It has room for `capacity` = arrays × batches, with this many `ghosts` at each end.
    pub fn new(isa: Isa, packing: Packing, comm: &LineComm, ghosts: usize, capacity: usize) -> Self {
        Self {
            isa,
            packing,
            comm: comm.clone(),
            buffers: Buffers::with_capacity(if comm.members() > 1 { capacity * ghosts } else { 0 }),
            batches: 0..0,
            walls: Vec::new(),
            extrapolations: Vec::new(),
            coefficients: PrefixScan::new(isa, comm, 3, if comm.is_periodic { 0 } else { 3 * capacity }),
        }
    }

    /// Gives the next array its walls. Arrays that are tuned alike may share an `extrapolation`.
    pub fn add_walls(&mut self, reflections: [Reflection; 2], extrapolation: usize) {
        self.extrapolations.resize_with(self.extrapolations.len().max(extrapolation + 1), || None);
        if reflections.iter().any(|reflection| reflection.degree > 0) {
            let fit = || BoundaryExtrapolation::new(self.isa, self.packing, self.comm.points());
            self.extrapolations[extrapolation].get_or_insert_with(fit);
        }
        self.walls.push(Walls { reflections, extrapolation });
    }

    pub fn extrapolation_mut(&mut self, extrapolation: usize) -> Option<&mut BoundaryExtrapolation> {
        self.extrapolations.get_mut(extrapolation)?.as_mut()
    }

    pub fn fill(&mut self, arrays: &mut [BatchedArray], batches: Range<usize>) {
        let (ghosts, arrays) = (arrays[0].shape().ghosts, RefCell::new(arrays));
        complete(self.fit_walls(&arrays, batches));
        complete(self.exchange(&arrays, |_| true, ghosts));
    }

    /// Returns c₁…c₃ from the last fit.
    pub fn fitted(&self, array: usize, end: usize, batch: usize) -> [Lanes; 3] {
        self.coefficients.own[1 - end].as_chunks().0[array * self.batches.len() + batch - self.batches.start]
    }

    pub(super) fn parities(&self, array: usize) -> [f64; 2] {
        self.walls[array].reflections.map(|reflection| reflection.parity)
    }

    /// Fits every array near each wall. Only the rank that holds a wall gets its coefficients whole.
    pub(super) async fn fit_walls(&mut self, arrays: &RefCell<impl Arrays>, batches: Range<usize>) {
        self.batches = batches;
        clear(&mut self.coefficients.own, 3 * self.walls.len() * self.batches.len());
        let longest = self.extrapolations.iter().flatten().map(BoundaryExtrapolation::reach).max().unwrap_or(0);
        if longest > 0 {
            self.fit_this_piece(&arrays.borrow());
            self.coefficients.accumulate(longest).await;
        }
    }

    fn fit_this_piece(&mut self, arrays: &[BatchedArray]) {
        let (piece, points, batches) = (self.comm.piece(), self.comm.points(), &self.batches);
        // What goes up the line is for the high wall.
        let [high, low] = self.coefficients.own.each_mut().map(|sums| sums.as_chunks_mut::<3>().0.iter_mut());
        let lines = self.walls.iter().zip(arrays).flat_map(|pair| batches.clone().map(move |batch| (pair, batch)));
        for (((walls, array), batch), (high, low)) in lines.zip(high.zip(low)) {
            let (Some(fit), line) = (&self.extrapolations[walls.extrapolation], array.batch(batch)) else { continue };
            if walls.reflections[0].degree > 0 {
                *low = fit.coefficients(piece.start, line, 0);
            }
            if walls.reflections[1].degree > 0 {
                *high = fit.coefficients(points - piece.end, line, 1);
            }
        }
    }

    /// Returns the polynomial q that is added to the mirror image, at a wall that this rank holds.
    pub(super) fn polynomial(&self, arrays: &[BatchedArray], array: usize, end: usize, batch: usize) -> Cubic {
        let (Reflection { parity, degree }, line) = (self.walls[array].reflections[end], arrays[array].batch(batch));
        let [c1, c2, c3] = self.fitted(array, end, batch);
        let mut q = [self.packing.get(line, 0, end * (self.packing.points(line.len()) - 1)), c1, c2, c3];
        for (power, term) in q.iter_mut().enumerate() {
            let factor = if power > degree { 0.0 } else { [1.0, -1.0][power % 2] - parity };
            *term = Lanes(term.0.map(|value| factor * value));
        }
        q
    }

    /// Fills the nearest `width` ghosts of the `wanted` arrays, on the batches that were last fitted. A piece that is
    /// thinner than that reflects its neighbour's ghosts and passes its own on, which takes several rounds.
    pub(super) async fn exchange(
        &mut self,
        arrays: &RefCell<impl Arrays>,
        wanted: impl Fn(usize) -> bool,
        width: usize,
    ) {
        let thinnest = self.comm.thinnest();
        let rounds = match self.comm.is_periodic {
            true => width.div_ceil(thinnest),
            false if thinnest > width => 1,
            false => width + 1,
        };
        for _ in 0..rounds {
            if self.comm.members() > 1 {
                self.pack(&arrays.borrow(), &wanted, width);
                self.comm.shift(1, &mut self.buffers).await;
            }
            if self.comm.is_periodic || self.comm.members() > 1 {
                self.unpack(&mut arrays.borrow_mut(), &wanted, width);
            }
            self.reflect_at_walls(&mut arrays.borrow_mut(), &wanted);
        }
    }

    fn pack(&mut self, arrays: &[BatchedArray], wanted: impl Fn(usize) -> bool, width: usize) {
        for (way, buffer) in self.buffers.outgoing.iter_mut().enumerate() {
            buffer.clear();
            for (_, array) in arrays.iter().enumerate().filter(|(index, _)| wanted(*index)) {
                let ([sent, _], ghosts) = (halo(self.packing, array.shape(), way, width), array.shape().ghosts);
                for line in self.batches.clone().map(|batch| array.with_ghosts(batch)) {
                    buffer.extend(sent.clone().map(|place| self.packing.get(line, ghosts, place)));
                }
            }
        }
    }

    /// A single member of a ring is its own neighbour.
    fn unpack(&self, arrays: &mut [BatchedArray], wanted: impl Fn(usize) -> bool, width: usize) {
        for (way, buffer) in self.buffers.incoming.iter().enumerate() {
            let mut halos = buffer.chunks_exact(width);
            for (_, array) in arrays.iter_mut().enumerate().filter(|(index, _)| wanted(*index)) {
                let ([sent, filled], ghosts) = (halo(self.packing, array.shape(), way, width), array.shape().ghosts);
                let first = self.packing.locate(ghosts, filled.start).0;
                for batch in self.batches.clone() {
                    let line = array.with_ghosts_mut(batch);
                    match halos.next() {
                        Some(halo) => line[first..][..width].copy_from_slice(halo),
                        None if self.packing == Packing::Lines => line.copy_within(sent.clone(), first),
                        None => (first..)
                            .zip(sent.clone())
                            .for_each(|(to, from)| line[to] = self.packing.get(line, ghosts, from)),
                    }
                }
            }
        }
    }

    fn reflect_at_walls(&self, arrays: &mut [BatchedArray], wanted: impl Fn(usize) -> bool) {
        for end in self.comm.ends_held() {
            for array in (0..self.walls.len()).filter(|&array| wanted(array)) {
                let (ghosts, parity) = (arrays[array].shape().ghosts, self.parities(array)[end]);
                for batch in self.batches.clone() {
                    let q = self.polynomial(arrays, array, end, batch);
                    reflect(self.isa, self.packing, arrays[array].with_ghosts_mut(batch), ghosts, end, parity, &q);
                }
            }
        }
    }
}

/// Returns the places in a line with ghosts that are sent up the line (way 0) or down it, and those that they fill.
fn halo(packing: Packing, shape: Shape, way: usize, width: usize) -> [Range<usize>; 2] {
    let (points, ghosts) = (packing.points(shape.points), shape.ghosts);
    [[points + ghosts - width, ghosts - width], [ghosts, points + ghosts]][way].map(|start| start..start + width)
}
