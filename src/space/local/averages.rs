//! Sources and capacities at the points whose volume a joint cuts: there they are the mean over that volume.

use super::cells::{cells_round, corners, cut_cells, extent, quadrant};
use super::nodes::{Nodes, Values};
use super::sites::{Site, SiteEvaluator};
use super::tracer::{Tracer, is_a_coordinate};
use crate::case::{Case, Variable};
use crate::equations::is_steady;
use crate::expr::{Graph, Id, switch_code};
use crate::grid::AXES;
use std::collections::BTreeSet;
use std::ops::Range;

/// Each cut point has one sample for each material in its volume. All fields share them, so that what one field loses
/// by a reaction another gains.
#[derive(Default)]
pub(super) struct Mixtures {
    /// Each cut point has its place and its samples, in the order of places.
    pub points: Vec<(usize, Range<usize>)>,
    pub sites: Vec<Site>,
    pub shares: Vec<f64>,
    places: Vec<usize>,
}

impl Mixtures {
    /// Every rank must call this.
    pub fn new(nodes: &mut Nodes, formulas: &[Id]) -> Self {
        let (case, mut formulas, mut mixtures) = (nodes.case.clone(), formulas.to_vec(), Self::default());
        let Some(code) = material_code(&case, &mut nodes.graph, &formulas) else { return mixtures };
        // Nothing is mixed across the outline, or across the edge of a region where nothing moves.
        let terms = case.fields.iter().flat_map(|field| field.spatial_terms()).filter(|term| !term.is_zero());
        let mut region = nodes.graph.constant(0.0);
        for term in terms {
            let moves = if is_steady(&nodes.graph, term.id) { term.id } else { nodes.graph.constant(1.0) };
            region = nodes.graph.combine("max(a, b != 0)", &[region, moves]);
        }
        let region =
            case.inside.as_ref().map_or(region, |inside| nodes.graph.combine("if(a, b, -1)", &[inside.id, region]));
        formulas.push(region);
        let (cells, finer) = (cut_cells(nodes, code), code_of(&mut nodes.graph, &formulas));
        let (mut tracer, layout) = (Tracer::new(nodes, finer), nodes.layout());

        let points = cells.iter().flat_map(|&cell| corners(&case.grid, cell)).filter(|&point| layout.is_own(point));
        for place in points
            .map(|point| layout.place(point))
            .filter(|&place| nodes.inputs.is_active(place))
            .collect::<BTreeSet<_>>()
        {
            let materials = materials(nodes, &mut tracer, layout.indices(place), None);
            let sites: Vec<Site> =
                materials.iter().map(|material| material.0).chain([Site::point(layout.indices(place))]).collect();
            let mut regions = SiteEvaluator::new(&nodes.inputs, &nodes.graph, &[region], &sites);
            regions.evaluate(nodes.time, |_, _| 0.0);
            let is_joined = |index: &usize| regions.result(0)[*index] == regions.result(0)[materials.len()];
            let kept: Vec<(Site, f64)> = (0..materials.len()).filter(is_joined).map(|index| materials[index]).collect();
            let (total, first) = (kept.iter().map(|material| material.1).sum::<f64>(), mixtures.sites.len());
            mixtures.sites.extend(kept.iter().map(|material| material.0));
            mixtures.shares.extend(kept.iter().map(|material| material.1 / total));
            mixtures.places.resize(mixtures.sites.len(), place);
            mixtures.points.extend((!kept.is_empty()).then_some((place, first..mixtures.sites.len())));
        }
        mixtures
    }

    /// Returns the samples of a point, if it is cut.
    pub fn of(&self, place: usize) -> Option<Range<usize>> {
        self.points.binary_search_by_key(&place, |point| point.0).ok().map(|index| self.points[index].1.clone())
    }
}

/// Returns a formula that tells the materials of some `formulas` apart, unless there is nothing to mix.
pub(super) fn material_code(case: &Case, graph: &mut Graph, formulas: &[Id]) -> Option<Id> {
    let code = code_of(graph, formulas);
    (graph.value(code).is_none() && case.fields.iter().any(|field| field.is_mobile())).then_some(code)
}

fn code_of(graph: &mut Graph, formulas: &[Id]) -> Id {
    switch_code(graph, formulas, is_a_coordinate, |slot| !Variable::in_slot(slot).is_position())
}

/// Returns a site in each material of a point's volume, as near to the point as can be, with the volume of that material.
/// Given the axis across a `wall`, it looks at the point's part of that wall instead, and the volumes are as the areas.
pub(super) fn materials(
    nodes: &Nodes,
    tracer: &mut Tracer,
    point: [isize; AXES],
    wall: Option<usize>,
) -> Vec<(Site, f64)> {
    /// A site keeps this part of its quadrant away from the sides, where rounding may put it in another material.
    const MARGIN: f64 = 1e-6;
    let (grid, mut found) = (&nodes.case.grid, Vec::<(f64, Site, f64)>::new());
    let distance = |site: &Site| {
        (0..AXES).map(|axis| (site.offset[axis] - (point[axis] - site.corner[axis]) as f64).powi(2)).sum::<f64>()
    };
    for cell in cells_round(nodes.layout(), point, None) {
        let ([low, high], volume) = (
            quadrant(grid, cell, point),
            (0..AXES).map(|axis| extent(grid, axis, cell[axis], point[axis])).product::<f64>(),
        );
        let [low, high] =
            [low, high].map(|site| wall.map_or(site, |axis| site.at(axis, (point[axis] - cell[axis]) as f64)));
        // The far side of a quadrant belongs to the next point's data.
        let [low, high] = [low.towards(high, f64::EPSILON), high.towards(low, 4.0 * f64::EPSILON)];
        let radius = |site: Site| grid.geometry.area(site.value(&nodes.inputs, Variable::Coordinate(0)));
        let parts = tracer.measure(&nodes.inputs, low, high);
        let total: f64 = parts.iter().map(|part| part.share * radius(part.centre)).sum();
        for part in parts {
            let amount = volume * part.share * radius(part.centre) / total;
            let near_side =
                |axis: usize| low.towards(high, if point[axis] == cell[axis] { MARGIN } else { 1.0 - MARGIN });
            let offset = |axis: usize| if part.spans[axis] { near_side(axis) } else { part.centre }.offset[axis];
            let nearest = Site { corner: cell, offset: std::array::from_fn(offset) };
            match found.iter_mut().find(|material| material.0 == part.value) {
                Some((_, site, sum)) => {
                    (*site, *sum) = (if distance(&nearest) < distance(site) { nearest } else { *site }, *sum + amount)
                }
                None => found.push((part.value, nearest, amount)),
            }
        }
    }
    found.into_iter().map(|(_, site, volume)| (site, volume)).collect()
}

/// Some formulas, averaged at the cut points.
pub(super) struct Averages(SiteEvaluator);

impl Averages {
    pub fn new(nodes: &Nodes, mixtures: &Mixtures, formulas: &[Id]) -> Self {
        Self(SiteEvaluator::new(&nodes.inputs, &nodes.graph, formulas, &mixtures.sites))
    }

    pub fn evaluate(&mut self, nodes: &Nodes, mixtures: &Mixtures) {
        self.0.evaluate(nodes.time, |variable, site| match variable {
            Variable::Field(field) => nodes.inputs.fields[field][mixtures.places[site]],
            _ => unreachable!("a case's formulas read nothing else that changes"),
        });
    }

    /// Returns each cut point's place, with the mean of one of the formulas.
    pub fn means<'a>(&'a self, mixtures: &'a Mixtures, formula: usize) -> impl Iterator<Item = (usize, f64)> + 'a {
        let mean =
            move |samples: Range<usize>| samples.map(|site| mixtures.shares[site] * self.0.result(formula)[site]).sum();
        mixtures.points.iter().map(move |(place, samples)| (*place, mean(samples.clone())))
    }

    /// Puts the means in the place of the values at the points, which are in the order of the formulas.
    pub fn overwrite(&mut self, nodes: &mut Nodes, mixtures: &Mixtures, targets: impl Iterator<Item = Values>) {
        self.evaluate(nodes, mixtures);
        for (formula, target) in targets.enumerate() {
            if let Values::Derived(index) = target {
                self.means(mixtures, formula).for_each(|(place, mean)| nodes.derived[index][place] = mean);
            }
        }
    }
}
