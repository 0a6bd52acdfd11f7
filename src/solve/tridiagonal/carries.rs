//! Joins the pieces of a line, across ranks and round a periodic axis.
//!
//! The last point of each piece is its carry s. With the other points eliminated, s = d + below·s⁻ + above·s⁺ links it
//! to the carries of the neighbouring pieces. A scan by cyclic reduction (Hockney and Jesshope, Parallel Computers,
//! 1981) doubles the distance of those links in each round, until they leave the line or fade below rounding.

use crate::parallel::Buffers;
use crate::simd::{Arithmetic, Lanes, flat};
use crate::solve::dense::{add_product, are_positive, invert};
use crate::solve::layout::{AxisLines, Layout};
use pulp::Scalar;

/// A link below this has faded.
const FADED: f64 = 1e-18;
/// Links that have not faded over 2⁶⁴ pieces of a ring belong to a singular matrix.
const MOST_ROUNDS: usize = 64;

/// The work is on one point of each piece, so it is not worth compiling for each instruction set.
fn ops() -> Arithmetic<Scalar> {
    Arithmetic(Scalar::new())
}

/// A round sets d to inverse·(d + below·d⁻ + above·d⁺), with one matrix of each kind for each batch.
#[derive(Default)]
struct Round {
    distance: usize,
    inverse: Vec<Lanes>,
    links: [Vec<Lanes>; 2],
}

#[derive(Default)]
pub(super) struct Carries {
    size: usize,
    /// The equation of each carry is diagonal·s = d + links[0]·s⁻ + links[1]·s⁺ when the scan is prepared.
    pub diagonal: Vec<Lanes>,
    pub links: [Vec<Lanes>; 2],
    /// This holds d before the scan, and s after it.
    pub values: Vec<Lanes>,
    pub buffers: Buffers,
    rounds: Vec<Round>,
    rounds_in_use: usize,
}

impl Carries {
    pub fn new(size: usize, batches: usize) -> Self {
        let matrices = || vec![Lanes::ZERO; batches * size * size];
        let values = vec![Lanes::ZERO; batches * size];
        Self { size, diagonal: matrices(), links: [matrices(), matrices()], values, ..Self::default() }
    }

    /// Prepares the rounds, and says whether all their pivots were positive. Every rank must call this.
    pub fn prepare(&mut self, layout: &Layout, lines: &AxisLines) -> bool {
        let (size, members, is_ring) = (self.size, lines.comm.members(), lines.comm.is_periodic);
        let (mut is_positive, mut distance, mut last_distance) = (true, if is_ring { 1 % members } else { 1 }, 0);
        for index in 0..MOST_ROUNDS {
            if index == self.rounds.len() {
                self.rounds.push(Round::default());
            }
            // In a ring, the links may have come round to the piece itself.
            for link in self.links.iter().filter(|_| distance == 0) {
                self.diagonal.iter_mut().zip(link).for_each(|(entry, link)| *entry = ops().sub(*entry, *link));
            }
            let round = &mut self.rounds[index];
            (round.distance, self.rounds_in_use) = (last_distance, index + 1);
            round.inverse.clone_from(&self.diagonal);
            for block in round.inverse.chunks_exact_mut(size * size) {
                is_positive &= are_positive(invert(ops(), size, block));
            }
            if distance == 0 || distance >= members {
                return is_positive;
            }
            for (scaled, link) in self.buffers.outgoing.iter_mut().zip(&self.links) {
                set_products(size, [&round.inverse, link], scaled);
            }
            self.links.clone_from(&self.buffers.outgoing);
            if layout.holds_everywhere(self.have_faded()) {
                return is_positive;
            }
            self.double(lines, distance, index + 1);
            (last_distance, distance) = (distance, if is_ring { 2 * distance % members } else { 2 * distance });
        }
        self.rounds[0].inverse.fill(Lanes::splat(f64::NAN));
        false
    }

    /// Turns the `values` from d into s.
    pub fn scan(&mut self, lines: &AxisLines) {
        let Self { size, values, buffers, .. } = self;
        for round in &self.rounds[..self.rounds_in_use] {
            if round.distance > 0 {
                buffers.outgoing.iter_mut().for_each(|outgoing| outgoing.clone_from(values));
                lines.exchange(round.distance, buffers);
                for (link, incoming) in round.links.iter().zip(&buffers.incoming) {
                    add_products(*size, 1.0, [link, incoming], values);
                }
            }
            set_products(*size, [&round.inverse, values], &mut buffers.outgoing[0]);
            values.clone_from(&buffers.outgoing[0]);
        }
    }

    /// Substitutes the equations of the carries at this distance into each one's own.
    fn double(&mut self, lines: &AxisLines, distance: usize, next_round: usize) {
        if next_round == self.rounds.len() {
            self.rounds.push(Round::default());
        }
        let (size, Self { diagonal, links, buffers, .. }) = (self.size, &mut *self);
        for (place, entry) in diagonal.iter_mut().enumerate() {
            *entry = Lanes::splat(f64::from(is_on_diagonal(size, place)));
        }
        for outgoing in &mut buffers.outgoing {
            outgoing.clear();
            links.iter().for_each(|link| outgoing.extend_from_slice(link));
        }
        lines.exchange(distance, buffers);
        let kept = &mut self.rounds[next_round].links;
        kept.clone_from(&self.links);
        for side in (0..2).filter(|_| lines.batches > 0) {
            let (below, above) = self.buffers.incoming[side].split_at(self.diagonal.len());
            add_products(size, -1.0, [&kept[side], [above, below][side]], &mut self.diagonal);
            set_products(size, [&kept[side], [below, above][side]], &mut self.links[side]);
        }
    }

    /// Only the diagonals are judged, since they do not depend on the units of the fields. A NaN will not fade later.
    fn have_faded(&self) -> bool {
        let entries = self.links.iter().flat_map(|link| link.chunks(1).enumerate());
        let diagonals = entries.filter(|(place, _)| is_on_diagonal(self.size, *place));
        !diagonals.flat_map(|(_, entry)| flat(entry)).any(|entry| entry.abs() > FADED)
    }
}

fn is_on_diagonal(size: usize, place: usize) -> bool {
    (place % (size * size)).is_multiple_of(size + 1)
}

/// Adds a product for each batch. The second factors are matrices or vectors.
pub(super) fn add_products(size: usize, weight: f64, [matrices, others]: [&[Lanes]; 2], out: &mut [Lanes]) {
    let Some(length) = (out.len() * size * size).checked_div(matrices.len()) else { return };
    let factors = matrices.chunks_exact(size * size).zip(others.chunks_exact(length));
    for ((matrix, other), out) in factors.zip(out.chunks_exact_mut(length)) {
        add_product(ops(), size, weight, [matrix, other], out);
    }
}

pub(super) fn set_products(size: usize, factors: [&[Lanes]; 2], out: &mut Vec<Lanes>) {
    out.clear();
    out.resize(factors[1].len(), Lanes::ZERO);
    add_products(size, 1.0, factors, out);
}
