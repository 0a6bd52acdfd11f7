//! Reads the entries that some points need, and interpolates between them.

use super::array::{Array, Refusal, TIME};
use super::picks::row_major_strides;
use super::place::{Basis, Layout, Sites};
use crate::case::{Case, DATA_AXES, Data, Interpolation};
use crate::expr::{Bracket, Knots, LookupTable, Record, TABLE_AXES};
use crate::grid::{AXES, BatchedArray, LineSet};
use crate::simd::Lanes;
use crate::text::{bytes, short};
use std::array::from_fn;

/// A point this close to a knot, as a share of the distance to the next, takes its value alone. Rounding then neither
/// changes the last digit nor lets in a neighbouring gap.
const ON_A_KNOT: f64 = 1e-9;
const GAPS: &str = "fill the gaps with finite numbers, or give `fill` a value for them; if a marker of gaps is a true \
                    value here, give missing = []";
const GAPS_IN_A_RECORD: &str = "that is a gap: delete that time from the file to interpolate across it, or give `fill` \
                                a value for gaps; if a marker of gaps is a true value here, give missing = []";

/// The entries of an array that have been read.
pub(super) struct Sample<'a> {
    layout: &'a Layout,
    data: &'a Data,
    picks: Vec<Vec<usize>>,
    values: Vec<f64>,
}

impl<'a> Sample<'a> {
    /// Reads what the points of `lines` need.
    pub fn at_points(array: &Array, layout: &'a Layout, data: &'a Data, lines: &LineSet) -> Result<Self, Refusal> {
        let picks = picks(array, layout, |axis, sites| {
            let ways = [Interpolation::Linear, data.interpolation.unwrap_or(Interpolation::Nearest)];
            let ways = ways.map(|way| sites.knots(way, false));
            let support = |position| ways.each_ref().map(|knots| knots.support(snapped(knots, position)));
            coordinates(lines, axis - 1).flat_map(support).flatten().collect()
        });
        Self::read(array, layout, data, picks)
    }

    /// Reads what the whole domain needs from the start of the run to its end, if that fits in `memory` bytes.
    pub fn over_the_run(
        array: &Array,
        layout: &'a Layout,
        data: &'a Data,
        case: &Case,
        memory: f64,
    ) -> Result<Self, Refusal> {
        let picks = picks(array, layout, |axis, sites| window(sites, extent(case, axis)).collect());
        let needed = picks.iter().fold(size_of::<f64>() as f64, |size, picks| size * picks.len() as f64);
        if needed > memory {
            return Err((
                format!("each rank needs {} for this record, and {} is available", bytes(needed), bytes(memory)),
                "thin the record out, or run to an earlier end and go on from there with a later `time.start`",
            ));
        }
        Self::read(array, layout, data, picks)
    }

    fn read(array: &Array, layout: &'a Layout, data: &'a Data, picks: Vec<Vec<usize>>) -> Result<Self, Refusal> {
        let mut values = if picks.iter().any(Vec::is_empty) { Vec::new() } else { array.values.take(&picks)? };
        for value in &mut values {
            *value = array.packing.unpack(*value);
            *value = data.fill.filter(|_| value.is_nan()).unwrap_or(*value);
        }
        Ok(Self { layout, data, picks, values })
    }

    pub fn has_fractions(&self) -> bool {
        self.values.iter().any(|value| value.is_finite() && value.fract() != 0.0)
    }

    /// Whole numbers in cells are labels of materials, and a blend of two labels would name a third.
    pub fn interpolation(&self, axis: usize, has_fractions: bool) -> Interpolation {
        let has_cells =
            self.layout.axes.iter().flatten().any(|(_, sites)| matches!(sites.basis, Basis::Cells | Basis::Centres));
        let is_a_map = axis != TIME && has_cells && (!has_fractions || !self.data.colors.is_empty());
        self.data.interpolation.unwrap_or(if is_a_map { Interpolation::Nearest } else { Interpolation::Linear })
    }

    fn into_table(self, has_fractions: bool) -> LookupTable {
        let strides = row_major_strides(self.picks.iter().map(Vec::len));
        let axes = from_fn(|axis| {
            let Some((dimension, sites)) = &self.layout.axes[axis] else { return Knots::absent() };
            let mut knots = sites.knots(self.interpolation(axis, has_fractions), axis == TIME);
            // An entry that was not read has no weight.
            let offset = |index: &usize| self.picks[*dimension].binary_search(index).unwrap_or(0) * strides[*dimension];
            knots.offsets = knots.offsets.iter().map(offset).collect();
            knots
        });
        LookupTable { axes, values: self.values }
    }

    pub fn onto(self, lines: &LineSet, has_fractions: bool) -> Result<BatchedArray, Refusal> {
        let (table, ranges) = (self.into_table(has_fractions), lines.subdomain().ranges);
        let brackets: [Vec<Bracket>; AXES] = from_fn(|axis| {
            let knots = &table.axes[1 + axis];
            coordinates(lines, axis).map(|position| knots.bracket(snapped(knots, position))).collect()
        });
        let (mut values, mut first_gap) = (BatchedArray::zeros(lines.shape(0)), None::<(usize, f64)>);
        for batch in 0..lines.batches() {
            for (point, lanes) in values.batch_mut(batch).iter_mut().enumerate() {
                *lanes = Lanes(from_fn(|lane| {
                    let indices = lines.indices(batch, lane, point);
                    let [x, y, z] = from_fn(|axis| brackets[axis][indices[axis] - ranges[axis].start]);
                    let (value, number) =
                        (table.interpolate(&[Bracket::default(), x, y, z], 0), lines.grid.point_number(indices));
                    if !value.is_finite() && first_gap.is_none_or(|(first, _)| number < first) {
                        first_gap = Some((number, value));
                    }
                    value
                }));
            }
        }
        first_gap.map_or(Ok(values), |(number, value)| {
            Err((format!("it holds {value} at {}", lines.grid.describe(number)), GAPS))
        })
    }

    pub fn into_record(self, case: &Case) -> Result<Record, Refusal> {
        let (layout, has_fractions) = (self.layout, self.has_fractions());
        let mut table = self.into_table(has_fractions);
        let mut positions: [&[f64]; TABLE_AXES] = [&[]; TABLE_AXES];
        for (axis, knots) in table.axes.iter_mut().enumerate() {
            let Some((_, sites)) = &layout.axes[axis] else { continue };
            let window = window(sites, extent(case, axis));
            positions[axis] = &sites.positions[window.clone()];
            (knots.positions, knots.offsets) = (knots.positions[window.clone()].into(), knots.offsets[window].into());
        }
        for time in 0..positions[TIME].len() {
            let Some((mut rest, value)) = table.frame(time).enumerate().find(|(_, value)| !value.is_finite()) else {
                continue;
            };
            let mut place = format!("t = {}", short(positions[TIME][time]));
            for (name, positions) in
                DATA_AXES.iter().zip(positions).skip(1).filter(|(_, positions)| !positions.is_empty())
            {
                place += &format!(", {name} = {}", short(positions[rest % positions.len()]));
                rest /= positions.len();
            }
            return Err((format!("it holds {value} at {place}"), GAPS_IN_A_RECORD));
        }
        Ok(Record::new(table))
    }
}

/// Returns the indices to read along each dimension, given the sites that are `needed` along each axis.
fn picks(array: &Array, layout: &Layout, needed: impl Fn(usize, &Sites) -> Vec<usize>) -> Vec<Vec<usize>> {
    let mut picks = vec![vec![0]; array.dimensions.len()];
    for (axis, placed) in layout.axes.iter().enumerate() {
        let Some((dimension, sites)) = placed else { continue };
        let mut indices: Vec<usize> = needed(axis, sites).into_iter().map(|site| sites.indices[site]).collect();
        indices.sort_unstable();
        indices.dedup();
        picks[*dimension] = indices;
    }
    picks
}

fn coordinates(lines: &LineSet, axis: usize) -> impl Iterator<Item = f64> {
    lines.subdomain().ranges[axis].clone().map(move |point| lines.grid.axis(axis).coordinate(point))
}

fn extent(case: &Case, axis: usize) -> [f64; 2] {
    axis.checked_sub(1)
        .map(|axis| case.grid.axis(axis))
        .map_or([case.time.start, case.time.end], |axis| [axis.low, axis.high])
}

/// Returns the sites that have a share in some value between `low` and `high`.
fn window(sites: &Sites, [low, high]: [f64; 2]) -> std::ops::Range<usize> {
    let knots = sites.knots(Interpolation::Linear, true);
    knots.support(snapped(&knots, low))[0]..knots.support(snapped(&knots, high))[1] + 1
}

fn snapped(knots: &Knots, position: f64) -> f64 {
    let [below, above] = knots.support(position).map(|knot| knots.positions[knot]);
    [below, above].into_iter().find(|knot| (position - knot).abs() <= ON_A_KNOT * (above - below)).unwrap_or(position)
}
