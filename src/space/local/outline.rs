//! What the outline of `inside` does to the volumes, the faces and the surface.
//!
//! Only points inside carry a value. The part of the shape that lies nearer to a point outside is merged into the
//! nearest point inside, so no cut cell is tiny and none shortens the step.

use super::cells::{corners, cut_cells, extent, quadrant};
use super::facets::{Facet, Quadrant, length};
use super::halo::Extension;
use super::nodes::Nodes;
use super::path::NUDGE;
use super::sites::{Site, moved};
use super::tracer::{Tracer, is_a_coordinate};
use crate::case::{Boundary, Field, Variable};
use crate::grid::{AXES, PaddedArray, PaddedBox, Side};
use std::collections::BTreeMap;

/// A point's volume is at least this part of a cell, and this part of its widest face. Only the tips of slivers have less.
const LEAST_VOLUME: f64 = 0.01;
const LEAST_VOLUME_FOR_A_FACE: f64 = 0.25;
/// The wide stencils reach over this many faces on each side.
const STENCIL_REACH: isize = 7;
/// A part of a cell or a face that is smaller than this is rounding.
const ROUNDING: f64 = 1e-9;

/// A piece of a wall or of the surface, which belongs to one point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Patch {
    pub place: usize,
    pub site: Site,
    /// This is its area over the volume of a whole cell.
    pub weight: f64,
    /// On a wall, it is this part of all that its point has there.
    pub share: f64,
    pub normal: [f64; AXES],
    /// It lies this far from the point, along the normal.
    pub distance: f64,
}

/// Where an edge from a point inside meets the outline.
#[derive(Clone, Copy, Debug)]
pub(super) struct Crossing {
    pub point: [isize; AXES],
    /// This is 1 if the edge leads up its axis, and −1 if down.
    pub direction: isize,
    pub site: Site,
    /// It lies this part of the way along the edge.
    pub part: f64,
}

/// What decides the shape.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Formula,
    /// It reads data alone, so each quadrant is as its point is.
    Voxels,
    Both,
}

pub(super) struct Outline {
    /// This is each point's volume over that of a whole cell.
    pub fractions: PaddedArray,
    /// Along each axis, this is the area of each face over a whole one's. It is 0 unless the edge lies inside.
    pub apertures: Vec<PaddedArray>,
    /// This is 1 where the edge lies inside, and 0 elsewhere.
    pub is_open: Vec<PaddedArray>,
    /// This is 1 where the wide stencils meet no cut face.
    pub is_clear: Vec<PaddedArray>,
    /// The points on the walls of the box have these parts of their areas there, unless they have all.
    pub wall_fractions: BTreeMap<(Side, usize), f64>,
    /// There are patches only if a field has an inflow or a gradient on the surface, and crossings only for a value.
    pub patches: Vec<Patch>,
    pub crossings: Vec<Vec<Crossing>>,
}

impl Outline {
    /// From then on, formulas are 0 at the points outside. Every rank must call this.
    pub fn new(nodes: &mut Nodes) -> Option<Self> {
        let inside = nodes.case.inside.as_ref()?.id;
        let indicator = nodes.graph.combine("a != 0", &[inside]);
        let (cells, mut tracer) = (cut_cells(nodes, indicator), Tracer::new(nodes, indicator));
        let is_inside = nodes.tabulate(indicator, Some(Extension::FLAT));
        let (layout, axes) = (nodes.layout().clone(), 0..nodes.layout().dimensions());
        let both_ends = |axis: usize| {
            let mut is_open = layout.array();
            is_open
                .iter_mut()
                .zip(is_inside.iter().zip(&is_inside[layout.strides[axis]..]))
                .for_each(|(to, (a, b))| *to = a * b);
            is_open
        };
        let mut outline = Self {
            fractions: is_inside.clone(),
            apertures: Vec::new(),
            is_open: axes.clone().map(both_ends).collect(),
            is_clear: Vec::new(),
            wall_fractions: BTreeMap::new(),
            patches: Vec::new(),
            crossings: Vec::new(),
        };
        nodes.inputs.is_inside = Some(is_inside);
        for axis in axes.clone() {
            let starts = cells
                .iter()
                .flat_map(|&cell| corners(&nodes.case.grid, cell).filter(move |corner| corner[axis] == cell[axis]));
            let crossings = outline.follow_edges(
                nodes,
                &mut tracer,
                axis,
                Vec::from_iter(starts.collect::<std::collections::BTreeSet<_>>()),
            );
            outline.crossings.push(crossings);
        }
        outline.apertures = outline.is_open.clone();
        let read = nodes.graph.inputs(&[inside]);
        let kind = match read.iter().any(|&slot| matches!(Variable::in_slot(slot), Variable::Data(_))) {
            false => Kind::Formula,
            true if read.into_iter().any(is_a_coordinate) => Kind::Both,
            true => Kind::Voxels,
        };
        cells.iter().for_each(|&cell| outline.measure_cell(nodes, &mut tracer, cell, kind));
        if kind != Kind::Formula {
            outline.smooth_staircase();
        }
        nodes.halo.fill(outline.apertures.iter_mut().chain(&mut outline.is_open).map(|array| (array, Extension::FLAT)));
        outline.is_clear = axes.map(|axis| outline.clear_faces(&layout, axis)).collect();
        nodes.halo.fill(outline.is_clear.iter_mut().map(|array| (array, Extension::FLAT)));
        outline.enlarge_slivers(nodes);
        Some(outline)
    }

    /// Closes each edge that leaves the shape, and returns where it does so, as seen from this rank's points.
    fn follow_edges(
        &mut self,
        nodes: &Nodes,
        tracer: &mut Tracer,
        axis: usize,
        starts: Vec<[isize; AXES]>,
    ) -> Vec<Crossing> {
        let (layout, mut crossings) = (nodes.layout(), Vec::new());
        let is_needed = nodes.case.fields.iter().any(|field| matches!(field.surface, Boundary::Dirichlet(_)));
        for (start, pieces) in tracer.trace_edges(&nodes.inputs, &starts, axis) {
            let (place, outside) = (layout.place(start), || pieces.iter().filter(|piece| piece.mean < 0.5));
            self.is_open[axis][place] *= f64::from(outside().next().is_none());
            let (first, last) =
                (outside().next().map_or(1.0, |piece| piece.from), outside().next_back().map_or(0.0, |piece| piece.to));
            for (point, direction, offset) in [(start, 1, first), (moved(start, axis, 1), -1, last)] {
                if is_needed
                    && self.is_open[axis][place] == 0.0
                    && layout.is_own(point)
                    && nodes.inputs.is_active(layout.place(point))
                {
                    let part = if direction > 0 { offset } else { 1.0 - offset };
                    let site = Site::point(start).at(axis, offset - direction as f64 * part.min(100.0 * NUDGE));
                    crossings.push(Crossing { point, direction, site, part });
                }
            }
        }
        crossings
    }

    /// Shares out what lies inside of each quadrant of a cut cell.
    fn measure_cell(&mut self, nodes: &Nodes, tracer: &mut Tracer, cell: [isize; AXES], kind: Kind) {
        let (layout, grid) = (nodes.layout(), &*nodes.case.grid);
        let is_active = |point: [isize; AXES]| nodes.inputs.is_active(layout.place(point));
        let mut measure = |low: Site, high: Site| match kind == Kind::Voxels {
            true => f64::from(is_active(low.towards(high, 0.5).nearest())),
            false => tracer.mean(&nodes.inputs, low, high),
        };
        let mut surfaces = Vec::new();
        for corner in corners(grid, cell) {
            let [low, high] = quadrant(grid, cell, corner);
            let extents: [f64; AXES] = std::array::from_fn(|axis| extent(grid, axis, cell[axis], corner[axis]));
            // This is the quadrant's size, without one axis, over that of a point's whole cell or face.
            let relative = |point: [isize; AXES], without: Option<usize>| -> f64 {
                (0..AXES)
                    .filter(|&axis| Some(axis) != without)
                    .map(|axis| extents[axis] / grid.metric(axis).at(point[axis]).volume)
                    .product()
            };
            let owners = nearest(grid, cell, corner, is_active);
            let share_out = |amount: f64, owners: &[[isize; AXES]], without, add: &mut dyn FnMut(usize, f64)| {
                let excess = amount - f64::from(owners == [corner]);
                for &owner in owners.iter().filter(|&&owner| layout.is_own(owner) && excess.abs() > ROUNDING) {
                    add(layout.place(owner), excess * relative(owner, without) / owners.len() as f64);
                }
            };
            share_out(measure(low, high), &owners, None, &mut |place, part| self.fractions[place] += part);
            let mut surface = Quadrant { ends: [low, high], faces: [0.0; AXES], falls: [0.0; AXES] };
            for axis in 0..grid.dimensions() {
                let faces =
                    [low, high].map(|face| measure(low.at(axis, face.offset[axis]), high.at(axis, face.offset[axis])));
                let is_lower = corner[axis] == cell[axis];
                let cross_section = extents.iter().product::<f64>() / extents[axis];
                let (face, point) = (grid.metric(axis).at(cell[axis]), grid.metric(axis).at(corner[axis]));
                surface.faces[axis] = cross_section * 0.5 * (face.face_area + point.point_area);
                surface.falls[axis] = faces[0] - faces[1];
                let is_level = |point: [isize; AXES]| point[axis] == corner[axis];
                if is_lower {
                    let edges = nearest(grid, cell, corner, |point| {
                        is_level(point) && self.is_open[axis][layout.place(point)] > 0.0
                    });
                    share_out(faces[1], &edges, Some(axis), &mut |place, part| self.apertures[axis][place] += part);
                }
                let end = usize::from(!is_lower);
                if grid.axis(axis).walls && corner[axis] == (end * grid.axis(axis).cells) as isize {
                    let points = nearest(grid, cell, corner, |point| is_level(point) && is_active(point));
                    let add =
                        &mut |place, part| *self.wall_fractions.entry(([axis, end], place)).or_insert(1.0) += part;
                    share_out(faces[end], &points, Some(axis), add);
                }
            }
            surfaces.push((owners, surface));
        }
        let flows = |field: &Field| matches!(field.surface, Boundary::Flux(_) | Boundary::Gradient(_));
        for (owners, surface) in surfaces.into_iter().filter(|_| nodes.case.fields.iter().any(flows)) {
            let facets = match kind {
                Kind::Formula => surface.facets(&nodes.inputs, tracer),
                _ => Vec::from_iter(surface.mean_facet(&nodes.inputs, tracer)),
            };
            facets.into_iter().for_each(|facet| self.add_patches(nodes, &owners, facet));
        }
    }

    fn add_patches(&mut self, nodes: &Nodes, owners: &[[isize; AXES]], Facet { area, site }: Facet) {
        let (layout, grid, size) = (nodes.layout(), &*nodes.case.grid, length(area));
        let widths: [f64; AXES] = std::array::from_fn(|axis| grid.metric(axis).at(site.corner[axis]).width);
        let whole =
            |point: [isize; AXES]| (0..AXES).map(|axis| grid.metric(axis).at(point[axis]).volume).product::<f64>();
        let normal = area.map(|component| component / size);
        for &owner in owners.iter().filter(|&&owner| layout.is_own(owner)) {
            let away = |axis: usize| (site.offset[axis] - (owner[axis] - site.corner[axis]) as f64) * widths[axis];
            let (distance, weight) = (
                (0..AXES).map(|axis| normal[axis] * away(axis)).sum::<f64>(),
                size / whole(owner) / owners.len() as f64,
            );
            self.patches.push(Patch {
                place: layout.place(owner),
                site,
                weight,
                share: 1.0,
                normal,
                distance: distance.max(0.0),
            });
        }
    }

    /// A shape that is read from an array is a staircase. The steps round each point stand for one slanted surface.
    fn smooth_staircase(&mut self) {
        self.patches.sort_by_key(|patch| patch.place);
        for patches in self.patches.chunk_by_mut(|a, b| a.place == b.place) {
            let projected =
                std::array::from_fn(|axis| patches.iter().map(|patch| patch.weight * patch.normal[axis].abs()).sum());
            let factor = length(projected) / patches.iter().map(|patch| patch.weight).sum::<f64>();
            patches.iter_mut().for_each(|patch| patch.weight *= factor);
        }
    }

    fn clear_faces(&self, layout: &PaddedBox, axis: usize) -> PaddedArray {
        let (mut is_clear, stride) = (layout.array(), layout.strides[axis] as isize);
        for place in PaddedBox::points(layout.own_ranges()).map(|point| layout.place(point)) {
            let is_whole = |face: isize| self.apertures[axis][place.wrapping_add_signed(face * stride)] == 1.0;
            is_clear[place] = f64::from((-STENCIL_REACH..=STENCIL_REACH).all(is_whole));
        }
        is_clear
    }

    fn enlarge_slivers(&mut self, nodes: &Nodes) {
        let layout = nodes.layout();
        for place in PaddedBox::points(layout.own_ranges())
            .map(|point| layout.place(point))
            .filter(|&place| nodes.inputs.is_active(place))
        {
            let faces = self
                .apertures
                .iter()
                .zip(layout.strides)
                .flat_map(|(apertures, stride)| [apertures[place], apertures[place - stride]]);
            self.fractions[place] = faces
                .map(|face| LEAST_VOLUME_FOR_A_FACE * face.min(1.0))
                .fold(self.fractions[place].max(LEAST_VOLUME), f64::max);
        }
    }
}

/// Returns those of the `eligible` corners of a cell that are nearest to one corner.
fn nearest(
    grid: &crate::grid::Grid,
    cell: [isize; AXES],
    corner: [isize; AXES],
    eligible: impl Fn([isize; AXES]) -> bool,
) -> Vec<[isize; AXES]> {
    let steps = |other: &[isize; AXES]| (0..AXES).filter(|&axis| other[axis] != corner[axis]).count();
    let mut found: Vec<[isize; AXES]> = corners(grid, cell).filter(|&other| eligible(other)).collect();
    let least = found.iter().map(steps).min();
    found.retain(|other| Some(steps(other)) == least);
    found
}
