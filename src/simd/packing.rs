//! How the points of lines lie in vectors.

use super::tile::{rows, rows_mut};
use super::{BLOCK, Isa, LANES, Lanes, Transpose, dispatch};
use std::array::from_fn;
use std::ops::Range;

/// A line has at most this many ghosts at each end.
const MOST_GHOSTS: usize = 12;

/// A line has a vector for each of its ghosts, then its own vectors, then ghosts again. Its places count the ghosts
/// and the points, in their order along the line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Packing {
    /// Each vector holds one point of eight lines.
    Lines,
    /// The only line is cut into pieces, eight of which lie side by side in each [`Fold`]. A ghost fills a vector.
    Folded { points: usize },
}

impl Packing {
    /// Returns the number of points on a line of `vectors`, without ghosts.
    #[inline(always)]
    pub fn points(self, vectors: usize) -> usize {
        if let Self::Folded { points } = self { points } else { vectors }
    }

    /// Returns the value at a place of each lane's line.
    #[inline(always)]
    pub fn get(self, line: &[Lanes], ghosts: usize, place: usize) -> Lanes {
        match self.locate(ghosts, place) {
            (vector, None) => line[vector],
            (vector, Some(lanes)) => Lanes::splat(line[vector].0[lanes.start]),
        }
    }

    /// Returns the value at a place of the first lane's line.
    #[inline(always)]
    pub fn value(self, line: &[Lanes], ghosts: usize, place: usize) -> f64 {
        let (vector, lanes) = self.locate(ghosts, place);
        line[vector].0[lanes.map_or(0, |lanes| lanes.start)]
    }

    #[inline(always)]
    pub fn set(self, line: &mut [Lanes], ghosts: usize, place: usize, value: Lanes) {
        match self.locate(ghosts, place) {
            (vector, None) => line[vector] = value,
            (vector, Some(lanes)) => line[vector].0[lanes].fill(value.0[0]),
        }
    }

    /// Returns the vector that holds a place, and the lanes unless they are all of them.
    #[inline(always)]
    pub fn locate(self, ghosts: usize, place: usize) -> (usize, Option<Range<usize>>) {
        let (Self::Folded { points }, Some(point)) = (self, place.checked_sub(ghosts)) else { return (place, None) };
        if point >= points {
            return (place - points + points.div_ceil(LANES), None);
        }
        let fold = Fold::holding(points, point / LANES);
        let within = point - fold.start * LANES;
        // A division by a constant is much the faster.
        let lane = if fold.length == BLOCK { within / BLOCK } else { within / fold.length };
        let lanes = lane..if lane + 1 == fold.pieces { LANES } else { lane + 1 };
        (ghosts + fold.start + within - lane * fold.length, Some(lanes))
    }
}

/// Some vectors of a folded line, in which each lane holds one piece of it. The pieces follow one another.
///
/// Each block of whole vectors is a fold of eight pieces. Any points that are left over make a last fold, of one vector.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fold {
    /// The line has so many points.
    points: usize,
    /// It starts at this vector of the line.
    start: usize,
    /// Each piece has so many points, and the fold has so many vectors.
    pub length: usize,
    /// Spare lanes repeat the last piece.
    pub pieces: usize,
}

impl Fold {
    /// Any fold fits in so many vectors, with its ghosts.
    pub const ROOM: usize = BLOCK + 2 * MOST_GHOSTS;

    /// Returns how many folds a line of so many points has.
    pub fn count(points: usize) -> usize {
        (points / LANES).div_ceil(BLOCK) + usize::from(!points.is_multiple_of(LANES))
    }

    #[inline(always)]
    pub fn nth(points: usize, number: usize) -> Self {
        Self::holding(points, number * BLOCK)
    }

    /// Returns the fold that holds a vector.
    #[inline(always)]
    pub fn holding(points: usize, vector: usize) -> Self {
        let (whole, start) = (points / LANES, vector - vector % BLOCK);
        match vector < whole {
            true => Self { points, start, length: BLOCK.min(whole - start), pieces: LANES },
            false => Self { points, start: whole, length: 1, pieces: points % LANES },
        }
    }

    /// Returns the folds of a line, with their numbers.
    pub fn all(points: usize) -> impl Iterator<Item = (usize, Self)> {
        Self::within(points, 0..points.div_ceil(LANES))
    }

    /// Returns the folds that hold any of some `vectors`, with their numbers.
    pub fn within(points: usize, vectors: Range<usize>) -> impl Iterator<Item = (usize, Self)> {
        let later = (vectors.start / BLOCK..Self::count(points)).map(move |number| (number, Self::nth(points, number)));
        later
            .skip_while(move |(_, fold)| fold.vectors().end <= vectors.start)
            .take_while(move |(_, fold)| fold.start < vectors.end)
    }

    #[inline(always)]
    pub fn vectors(self) -> Range<usize> {
        self.start..self.start + self.length
    }

    /// Returns the points of the line that it holds.
    #[inline(always)]
    pub fn span(self) -> Range<usize> {
        self.start * LANES..self.start * LANES + self.pieces * self.length
    }

    /// Returns the point of the line at which a lane's piece starts.
    #[inline(always)]
    pub fn first_point(self, lane: usize) -> usize {
        self.start * LANES + lane.min(self.pieces - 1) * self.length
    }

    /// Returns the point in a lane of one of its vectors, which count from the start of the line.
    #[inline(always)]
    pub fn point(self, vector: usize, lane: usize) -> usize {
        self.first_point(lane) + vector - self.start
    }

    /// Returns the pieces as eight lines, each with as many `ghosts` as the whole `line` has.
    pub fn with_ghosts<'r>(self, isa: Isa, line: &[Lanes], ghosts: usize, room: &'r mut [Lanes]) -> &'r [Lanes] {
        let (own, room, span) = (&line[ghosts..][self.vectors()], &mut room[..self.length + 2 * ghosts], self.span());
        let (before, after) = (self.values(line, ghosts, span.start), self.values(line, ghosts, span.end + ghosts));
        let (below, rest) = room.split_at_mut(ghosts);
        let (middle, above) = rest.split_at_mut(self.length);
        middle.copy_from_slice(own);
        if self.length >= ghosts && self.pieces == LANES {
            // The ghosts of a piece are the ends of the pieces in the lanes beside it.
            dispatch!(isa, _ops => {
                for ((below, &Lanes([a, b, c, d, e, f, g, _])), before) in below.iter_mut().zip(&own[self.length - ghosts..]).zip(before) {
                    *below = Lanes([before, a, b, c, d, e, f, g]);
                }
                for ((above, &Lanes([_, b, c, d, e, f, g, h])), after) in above.iter_mut().zip(own).zip(after) {
                    *above = Lanes([b, c, d, e, f, g, h, after]);
                }
            });
            return room;
        }
        let mut values = [0.0; (LANES + 2) * MOST_GHOSTS];
        values[..ghosts].copy_from_slice(&before[..ghosts]);
        values[ghosts + span.len()..][..ghosts].copy_from_slice(&after[..ghosts]);
        for (step, own) in own.iter().enumerate() {
            (0..self.pieces).for_each(|lane| values[ghosts + lane * self.length + step] = own.0[lane]);
        }
        for lane in 0..LANES {
            let values = &values[self.first_point(lane) - span.start..];
            below.iter_mut().zip(values).for_each(|(below, &value)| below.0[lane] = value);
            above.iter_mut().zip(&values[ghosts + self.length..]).for_each(|(above, &value)| above.0[lane] = value);
        }
        room
    }

    /// Returns the values of the line at as many places as it has `ghosts`, from the `first` on.
    #[inline(always)]
    fn values(self, line: &[Lanes], ghosts: usize, first: usize) -> [f64; MOST_GHOSTS] {
        let (packing, mut values) = (Packing::Folded { points: self.points }, [0.0; MOST_GHOSTS]);
        let ((start, lanes), last) = (packing.locate(ghosts, first), packing.locate(ghosts, first + ghosts.max(1) - 1));
        // They mostly lie in one piece, or are all ghosts.
        if last.0 + 1 == start + ghosts && last.1 == lanes {
            let lane = lanes.map_or(0, |lanes| lanes.start);
            values.iter_mut().zip(&line[start..=last.0]).for_each(|(value, vector)| *value = vector.0[lane]);
        } else {
            values[..ghosts]
                .iter_mut()
                .zip(first..)
                .for_each(|(value, place)| *value = packing.value(line, ghosts, place));
        }
        values
    }

    /// Sets its `vectors` from the `values` of the whole line in their plain order.
    pub fn fill(self, isa: Isa, values: &[f64], vectors: &mut [Lanes]) {
        let (values, (tiles, rest)) = (&values[self.span()], vectors[..self.length].as_chunks_mut());
        dispatch!(isa, ops => for (tile, offset) in tiles.iter_mut().zip((0..).step_by(LANES)) {
            let mut pieces = values.chunks_exact(self.length);
            let mut row = || pieces.next().and_then(|piece| piece[offset..].first_chunk()).expect("a row");
            ops.transpose_rows([row(), row(), row(), row(), row(), row(), row(), row()], rows_mut(tile));
        });
        for (point, vector) in (self.length - rest.len()..).zip(rest) {
            *vector = Lanes(from_fn(|lane| values[lane.min(self.pieces - 1) * self.length + point]));
        }
    }

    /// Undoes [`Self::fill`].
    pub fn unfold(self, isa: Isa, vectors: &[Lanes], values: &mut [f64]) {
        let (values, (tiles, rest)) = (&mut values[self.span()], vectors[..self.length].as_chunks());
        dispatch!(isa, ops => for (tile, offset) in tiles.iter().zip((0..).step_by(LANES)) {
            let mut pieces = values.chunks_exact_mut(self.length);
            let mut row = || pieces.next().and_then(|piece| piece[offset..].first_chunk_mut()).expect("a row");
            ops.transpose_rows(rows(tile), [row(), row(), row(), row(), row(), row(), row(), row()]);
        });
        for (point, vector) in (self.length - rest.len()..).zip(rest) {
            (0..self.pieces).for_each(|lane| values[lane * self.length + point] = vector.0[lane]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn folds_hold_each_point_with_its_neighbours(blocks in 0..3usize, more in -9..130isize, ghosts in 0..=MOST_GHOSTS) {
            let points = (blocks * BLOCK * LANES).saturating_add_signed(more).max(1);
            let (packing, vectors) = (Packing::Folded { points }, points.div_ceil(LANES));
            let (mut line, mut room) = (vec![Lanes::splat(f64::NAN); vectors + 2 * ghosts], [Lanes::ZERO; Fold::ROOM]);
            (0..points + 2 * ghosts).for_each(|place| packing.set(&mut line, ghosts, place, Lanes::splat(place as f64)));
            let plain: Vec<f64> = (ghosts..ghosts + points).map(|place| place as f64).collect();
            for isa in Isa::available() {
                let mut unfolded = vec![f64::NAN; points];
                for (_, fold) in (0..vectors).step_by(BLOCK).flat_map(|start| Fold::within(points, start..start + BLOCK)) {
                    for (step, vector) in fold.with_ghosts(isa, &line, ghosts, &mut room).iter().enumerate() {
                        prop_assert_eq!(vector.0, from_fn(|lane| (fold.first_point(lane) + step) as f64));
                    }
                    fold.fill(isa, &plain, &mut room);
                    prop_assert_eq!(&room[..fold.length], &line[ghosts..][fold.vectors()]);
                    fold.unfold(isa, &room, &mut unfolded);
                }
                prop_assert_eq!(&unfolded, &plain);
            }
        }
    }
}
