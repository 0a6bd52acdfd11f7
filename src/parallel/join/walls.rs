//! Joins lines that end at walls. A wall reflects the carries that reach it, as it does the line.
//!
//! With X what each wall would send in if the other sent nothing, s its parity and T the fading over
//! the line, the carries from the walls are c₀ = X₀ + s₀ T c₁ and c₁ = X₁ + s₁ T c₀.

use super::{Join, add_faded, clear};
use crate::kernel::{Cubic, Fit, Lines, outgoing, polynomial_carries, reach, reflect};
use crate::simd::{Lanes, dispatch};
use std::ops::Range;

/// How an array continues beyond one wall.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mirror {
    /// −1 reflects it about its value on the wall, and +1 as it is.
    pub parity: f64,
    /// The terms of the fit up to this degree are kept smooth.
    pub degree: usize,
}

/// Of one array.
pub(super) struct Walls {
    pub mirrors: [Mirror; 2],
    /// Which of the join's fits it uses.
    pub fit: usize,
}

impl Join<'_> {
    /// For the next array. Arrays that are tuned alike may share a `fit`.
    pub fn add_walls(&mut self, mirrors: [Mirror; 2], fit: usize) {
        let points = if mirrors.iter().any(|mirror| mirror.degree > 0) { self.ring.pieces.items } else { 0 };
        self.fits.resize_with(self.fits.len().max(fit + 1), || None);
        if points > 0 {
            self.fits[fit].get_or_insert_with(|| Fit::with_room_for(points));
        }
        self.walls.push(Walls { mirrors, fit });
    }

    pub fn fit_mut(&mut self, fit: usize) -> Option<&mut Fit> {
        self.fits.get_mut(fit)?.as_mut()
    }

    /// Fits every array near each wall. Only the rank that holds a wall gets its coefficients whole.
    pub(super) fn fit_walls(&mut self, arrays: &[Lines], batches: Range<usize>) {
        let (piece, points, isa) = (self.ring.piece(), self.ring.pieces.items, self.isa);
        self.batches = batches.clone();
        clear(&mut self.fitted, 3 * self.walls.len() * batches.len());
        let longest = self.fits.iter().flatten().map(Fit::reach).max().unwrap_or(0);
        if longest == 0 {
            return;
        }
        // What goes up the line is for the high wall.
        let [high, low] = self.fitted.each_mut().map(|sums| sums.as_chunks_mut::<3>().0.iter_mut());
        let lines = self.walls.iter().zip(arrays).flat_map(|pair| batches.clone().map(move |batch| (pair, batch)));
        for (((walls, array), batch), (high, low)) in lines.zip(high.zip(low)) {
            let (Some(fit), line) = (&self.fits[walls.fit], array.batch(batch)) else { continue };
            if walls.mirrors[0].degree > 0 {
                *low = fit.coefficients(isa, piece.start, line.iter());
            }
            if walls.mirrors[1].degree > 0 {
                *high = fit.coefficients(isa, points - piece.end, line.iter().rev());
            }
        }
        self.ring.accumulate(isa, longest, &mut self.fitted, &mut self.mail.incoming);
    }

    /// c₁…c₃ from the last fit.
    pub fn fitted(&self, array: usize, end: usize, batch: usize) -> [Lanes; 3] {
        self.fitted[1 - end].as_chunks().0[array * self.batches.len() + batch - self.batches.start]
    }

    /// q for a wall that this rank holds.
    fn polynomial(&self, arrays: &[Lines], array: usize, end: usize, batch: usize) -> Cubic {
        let (Mirror { parity, degree }, line) = (self.walls[array].mirrors[end], arrays[array].batch(batch));
        let [c1, c2, c3] = self.fitted(array, end, batch);
        let mut q = [line[end * (line.len() - 1)], c1, c2, c3];
        for (power, term) in q.iter_mut().enumerate() {
            let factor = if power > degree { 0.0 } else { [1.0, -1.0][power % 2] - parity };
            *term = Lanes(term.0.map(|value| factor * value));
        }
        q
    }

    /// A piece thinner than the halo mirrors its neighbour's ghosts, and passes its own on.
    pub(super) fn fill_ghosts_between_walls(&mut self, arrays: &mut [Lines], batches: Range<usize>) {
        let ghosts = reach(self.depth);
        let rounds = if self.ring.thinnest() > ghosts { 1 } else { ghosts + 1 };
        for _ in 0..rounds {
            if self.ring.members() > 1 {
                self.ring.pass_halos(arrays, batches.clone(), &mut self.mail);
            }
            for end in self.ring.walls_held() {
                for (array, batch) in
                    (0..arrays.len()).flat_map(|array| batches.clone().map(move |batch| (array, batch)))
                {
                    let (q, parity) =
                        (self.polynomial(arrays, array, end, batch), self.walls[array].mirrors[end].parity);
                    reflect(self.isa, arrays[array].with_ghosts_mut(batch), ghosts, end, parity, &q);
                }
            }
        }
    }

    pub(super) fn scan_between_walls(&mut self, arrays: &[Lines], felt: usize) {
        let (isa, depth, piece, points) = (self.isa, self.depth, self.ring.piece(), self.ring.pieces.items);
        let (members, length) = (self.ring.members(), self.own[0].len());
        self.gather_window(if members > 1 { self.ring.window(felt).min(members - 1).next_power_of_two() } else { 0 });
        // From here `nearest` holds X: that of the low wall goes up the line, and the other down.
        clear(&mut self.nearest, length);
        self.ring.walls_held().for_each(|end| self.send_from_wall(arrays, end));
        self.ring.accumulate(isa, felt + self.ring.thinnest() + 1, &mut self.nearest, &mut self.mail.incoming);
        clear(&mut self.own, length);
        let run = self.batches.len() * depth;
        for (index, track) in self.tracks.iter().enumerate() {
            let (part, parities) =
                (index * run..(index + 1) * run, self.walls[track.array].mirrors.map(|mirror| mirror.parity));
            let closure = track.decay.closure(2 * (points - 1), parities[0] * parities[1]);
            for (end, parity) in parities.into_iter().enumerate() {
                let from_the_other = closure.after(track.decay.across(points - 1), parity);
                closure.add_to(isa, depth, &self.nearest[end][part.clone()], &mut self.own[end][part.clone()]);
                from_the_other.add_to(
                    isa,
                    depth,
                    &self.nearest[1 - end][part.clone()],
                    &mut self.own[end][part.clone()],
                );
            }
        }
        add_faded(isa, depth, &self.tracks, [piece.start, points - piece.end], &self.own, &mut self.entering);
    }

    /// X is the mirror image of what has come towards the wall, up to the last ghost's image, plus q.
    fn send_from_wall(&mut self, arrays: &[Lines], end: usize) {
        let (isa, depth, towards) = (self.isa, self.depth, 1 - end);
        for (index, &track) in self.tracks.iter().enumerate() {
            let (of_powers, fading) =
                (polynomial_carries(track.decay, depth), track.decay.across(self.ring.piece().len() - 1));
            for batch in self.batches.clone() {
                let start = (index * self.batches.len() + batch - self.batches.start) * depth;
                let (line, q) =
                    (arrays[track.array].with_ghosts(batch), self.polynomial(arrays, track.array, end, batch));
                let [forward, backward] = self.own.each_mut().map(|carries| &mut carries[start..start + depth]);
                outgoing(isa, track.decay, &line[towards..line.len() - end], [forward, backward]);
                let arriving = &mut self.own[towards][start..start + depth];
                fading.add_to(isa, depth, &self.entering[towards][start..start + depth], arriving);
                let (parity, sent) =
                    (self.walls[track.array].mirrors[end].parity, &mut self.nearest[end][start..start + depth]);
                dispatch!(isa, ops => for (j, (sent, &arriving)) in sent.iter_mut().zip(&*arriving).enumerate() {
                    *sent = ops.scale(parity, arriving);
                    for power in 0..4 {
                        *sent = ops.scale_add(of_powers[power][j], q[power], *sent);
                    }
                });
            }
        }
    }
}
