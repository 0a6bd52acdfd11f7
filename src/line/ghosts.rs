//! Fills the ghost points of lines: from the neighbouring pieces, and beyond a wall by reflection.

use crate::grid::BatchedArray;
use crate::kernel::{BoundaryExtrapolation, Cubic, reflect};
use crate::parallel::{Buffers, CarrySet, LineComm, clear};
use crate::simd::{Isa, Lanes};
use std::ops::Range;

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

/// The two walls of one array.
struct Walls {
    reflections: [Reflection; 2],
    extrapolation: usize,
}

pub(crate) struct Ghosts {
    isa: Isa,
    comm: LineComm,
    buffers: Buffers,
    batches: Range<usize>,
    /// Each array has an entry if the lines end at walls.
    walls: Vec<Walls>,
    extrapolations: Vec<Option<BoundaryExtrapolation>>,
    /// The high wall comes first, then the low one. Each is ordered by array, then batch, then power.
    coefficients: CarrySet,
}

impl Ghosts {
    /// It has room for `capacity` = arrays × batches, with this many `ghosts` at each end.
    pub fn new(isa: Isa, comm: &LineComm, ghosts: usize, capacity: usize) -> Self {
        Self {
            isa,
            comm: comm.clone(),
            buffers: Buffers::with_capacity(if comm.members() > 1 { capacity * ghosts.max(3) } else { 0 }),
            batches: 0..0,
            walls: Vec::new(),
            extrapolations: Vec::new(),
            coefficients: [(); 2].map(|()| Vec::with_capacity(3 * capacity)),
        }
    }

    /// Gives the next array its walls. Arrays that are tuned alike may share an `extrapolation`.
    pub fn add_walls(&mut self, reflections: [Reflection; 2], extrapolation: usize) {
        self.extrapolations.resize_with(self.extrapolations.len().max(extrapolation + 1), || None);
        if reflections.iter().any(|reflection| reflection.degree > 0) {
            let points = self.comm.points();
            self.extrapolations[extrapolation].get_or_insert_with(|| BoundaryExtrapolation::with_room_for(points));
        }
        self.walls.push(Walls { reflections, extrapolation });
    }

    pub fn extrapolation_mut(&mut self, extrapolation: usize) -> Option<&mut BoundaryExtrapolation> {
        self.extrapolations.get_mut(extrapolation)?.as_mut()
    }

    pub fn fill(&mut self, arrays: &mut [BatchedArray], batches: Range<usize>) {
        self.fit_walls(arrays, batches);
        self.exchange(arrays);
    }

    /// Returns c₁…c₃ from the last fit.
    pub fn fitted(&self, array: usize, end: usize, batch: usize) -> [Lanes; 3] {
        self.coefficients[1 - end].as_chunks().0[array * self.batches.len() + batch - self.batches.start]
    }

    pub(super) fn parities(&self, array: usize) -> [f64; 2] {
        self.walls[array].reflections.map(|reflection| reflection.parity)
    }

    /// Fits every array near each wall. Only the rank that holds a wall gets its coefficients whole.
    pub(super) fn fit_walls(&mut self, arrays: &[BatchedArray], batches: Range<usize>) {
        let (piece, points, isa) = (self.comm.piece(), self.comm.points(), self.isa);
        self.batches = batches.clone();
        clear(&mut self.coefficients, 3 * self.walls.len() * batches.len());
        let longest = self.extrapolations.iter().flatten().map(BoundaryExtrapolation::reach).max().unwrap_or(0);
        if longest == 0 {
            return;
        }
        // What goes up the line is for the high wall.
        let [high, low] = self.coefficients.each_mut().map(|sums| sums.as_chunks_mut::<3>().0.iter_mut());
        let lines = self.walls.iter().zip(arrays).flat_map(|pair| batches.clone().map(move |batch| (pair, batch)));
        for (((walls, array), batch), (high, low)) in lines.zip(high.zip(low)) {
            let (Some(fit), line) = (&self.extrapolations[walls.extrapolation], array.batch(batch)) else { continue };
            if walls.reflections[0].degree > 0 {
                *low = fit.coefficients(isa, piece.start, line.iter());
            }
            if walls.reflections[1].degree > 0 {
                *high = fit.coefficients(isa, points - piece.end, line.iter().rev());
            }
        }
        self.comm.accumulate(isa, longest, &mut self.coefficients, &mut self.buffers.incoming);
    }

    /// Returns the polynomial q that is added to the mirror image, at a wall that this rank holds.
    pub(super) fn polynomial(&self, arrays: &[BatchedArray], array: usize, end: usize, batch: usize) -> Cubic {
        let (Reflection { parity, degree }, line) = (self.walls[array].reflections[end], arrays[array].batch(batch));
        let [c1, c2, c3] = self.fitted(array, end, batch);
        let mut q = [line[end * (line.len() - 1)], c1, c2, c3];
        for (power, term) in q.iter_mut().enumerate() {
            let factor = if power > degree { 0.0 } else { [1.0, -1.0][power % 2] - parity };
            *term = Lanes(term.0.map(|value| factor * value));
        }
        q
    }

    /// Fills the ghosts of the batches that were last fitted. A piece that is thinner than the halo reflects its
    /// neighbour's ghosts and passes its own on, which takes several rounds.
    pub(super) fn exchange(&mut self, arrays: &mut [BatchedArray]) {
        let (ghosts, thinnest) = (arrays[0].shape().ghosts, self.comm.thinnest());
        let rounds = match self.comm.is_periodic {
            true => ghosts.div_ceil(thinnest),
            false if thinnest > ghosts => 1,
            false => ghosts + 1,
        };
        for _ in 0..rounds {
            if self.comm.is_periodic || self.comm.members() > 1 {
                self.comm.pass_halos(arrays, self.batches.clone(), &mut self.buffers);
            }
            for (end, array) in
                self.comm.ends_held().flat_map(|end| (0..self.walls.len()).map(move |array| (end, array)))
            {
                for batch in self.batches.clone() {
                    let (q, parity) = (self.polynomial(arrays, array, end, batch), self.parities(array)[end]);
                    reflect(self.isa, arrays[array].with_ghosts_mut(batch), ghosts, end, parity, &q);
                }
            }
        }
    }
}
