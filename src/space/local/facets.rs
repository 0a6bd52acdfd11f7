//! The flat pieces that stand for the surface of a shape within one quadrant of a cell.
//!
//! By the divergence theorem, the faces of the quadrant give the vector area of the surface in it. That is too small
//! round an edge of the body, where the normal turns. So each side that lies square to an axis is taken out first.

use super::path::NUDGE;
use super::rows::Inputs;
use super::sites::Site;
use super::tracer::{Tracer, jumps};
use crate::grid::AXES;

/// A component of a unit normal that is smaller than this is rounding.
const ROUNDING: f64 = 1e-9;
/// A square side is sought on lines that lie these parts of the quadrant away from its edges.
const INSETS: [f64; 2] = [1e-3, 2e-3];
/// The cross-section is measured this part of a cell before and after such a side. It must change by the second number.
const GAP: f64 = 1e-8;
const LEAST_STEP: f64 = 1e-4;

pub(super) struct Facet {
    /// It points out of the shape.
    pub area: [f64; AXES],
    /// This lies just inside the shape.
    pub site: Site,
}

/// The box between two sites of a cell.
pub(super) struct Quadrant {
    pub ends: [Site; 2],
    /// Along each axis, this is the area of a whole face, and the part of it by which the shape's cross-section falls.
    pub faces: [f64; AXES],
    pub falls: [f64; AXES],
}

impl Quadrant {
    /// Returns one facet for all of the surface.
    pub fn mean_facet(&self, inputs: &Inputs, tracer: &mut Tracer) -> Option<Facet> {
        if self.falls.iter().all(|fall| fall.abs() <= ROUNDING) {
            return None;
        }
        let ([low, high], area) = (self.ends, std::array::from_fn(|axis| self.falls[axis] * self.faces[axis]));
        let towards = |sign: f64| {
            let part = |axis: usize| match area[axis].abs() < ROUNDING * length(area) {
                true => 0.5,
                false => f64::from(sign * area[axis] > 0.0),
            };
            Site { offset: std::array::from_fn(|axis| low.towards(high, part(axis)).offset[axis]), ..low }
        };
        let (inner, outer) = (towards(-1.0), towards(1.0));
        let pieces = tracer.trace_one(inputs, inner, outer);
        let crossing = pieces.iter().find(|piece| piece.mean < 0.5).map_or(1.0, |piece| piece.from);
        Some(Facet { area, site: inner.towards(outer, (crossing - 100.0 * NUDGE).max(100.0 * NUDGE)) })
    }

    /// Returns a facet for each square side, and one for the rest of the surface.
    pub fn facets(mut self, inputs: &Inputs, tracer: &mut Tracer) -> Vec<Facet> {
        let ([low, high], mut facets) = (self.ends, Vec::new());
        for axis in 0..inputs.layout.dimensions() {
            for site in self.square_sides(inputs, tracer, axis) {
                let offsets =
                    [-GAP, GAP].map(|gap| (site.offset[axis] + gap).clamp(low.offset[axis], high.offset[axis]));
                let [before, after] = offsets.map(|at| tracer.mean(inputs, low.at(axis, at), high.at(axis, at)));
                if (before - after).abs() < LEAST_STEP {
                    continue;
                }
                let (mut area, inside) = ([0.0; AXES], offsets[usize::from(after > before)]);
                area[axis] = (before - after) * self.faces[axis];
                self.falls[axis] -= before - after;
                let is_whole = (before - after).abs() > 1.0 - ROUNDING;
                facets
                    .push(Facet { area, site: if is_whole { low.towards(high, 0.5) } else { site }.at(axis, inside) });
            }
        }
        facets.extend(self.mean_facet(inputs, tracer));
        facets
    }

    /// Returns a site at each offset along an axis where two neighbouring lines both meet the surface.
    fn square_sides(&self, inputs: &Inputs, tracer: &mut Tracer, axis: usize) -> Vec<Site> {
        let [low, high] = self.ends;
        let (from, to) = (low.offset[axis] - GAP, high.offset[axis] + GAP);
        let mut lines = vec![[low; 2]];
        for other in (0..inputs.layout.dimensions()).filter(|&other| other != axis) {
            let near = |[first, second]: [Site; 2], end: f64| {
                let offset = |inset: f64| low.towards(high, (end - inset).abs()).offset[other];
                [first.at(other, offset(INSETS[0])), second.at(other, offset(INSETS[1]))]
            };
            lines = lines.into_iter().flat_map(|pair| [near(pair, 0.0), near(pair, 1.0)]).collect();
        }
        let paths = lines.iter().flatten().map(|line| ([line.at(axis, from), line.at(axis, to)], 0));
        let (traces, mut sites) = (tracer.trace(inputs, paths), Vec::<Site>::new());
        for (pair, [line, _]) in traces.chunks(2).zip(lines) {
            for jump in jumps(&pair[0]).filter(|jump| jumps(&pair[1]).any(|other| (other - jump).abs() < ROUNDING)) {
                let offset = from + jump * (to - from);
                if sites.iter().all(|site| (site.offset[axis] - offset).abs() > 2.0 * GAP) {
                    sites.push(line.at(axis, offset));
                }
            }
        }
        sites
    }
}

pub(super) fn length(vector: [f64; AXES]) -> f64 {
    vector.iter().map(|component| component * component).sum::<f64>().sqrt()
}
