//! The flow from a surface whose value is prescribed, along each edge that meets it.
//!
//! The flux is the difference to the surface over the true distance, which is of second order. See Gibou, Fedkiw, Cheng
//! and Kang, J. Comput. Phys. 176 (2002) 205.

use super::nodes::Nodes;
use super::outline::{Crossing, Outline};
use super::path::PathIntegrator;
use super::sites::{Site, SiteEvaluator};
use super::tracer::EDGE_TOLERANCE;
use crate::case::{Boundary, Variable};
use crate::expr::{Id, landmarks};
use crate::grid::{PaddedArray, PaddedBox};

/// A point that is very near the surface would follow it at a huge rate. Its transport is slowed until its links weigh
/// as this many plain faces, which delays it by a time of second order.
const STIFFEST_LINKS: f64 = 4.0;
/// That would hold back an advective flux too. With one, the surface is moved to at least the first of these parts of
/// a cell from each point instead.
const NEAREST: [f64; 2] = [0.02, 1e-8];

/// The links of one field along one axis.
pub(super) struct Links {
    pub field: usize,
    pub axis: usize,
    pub crossings: Vec<Crossing>,
    /// Each link adds these to the divergence and to the carried term, and each of them has these derivatives.
    pub terms: Vec<[f64; 2]>,
    pub slopes: Vec<[f64; 2]>,
    /// These are the values on the surface, of the fields that have one.
    surface: SiteEvaluator,
    prescribed: Vec<usize>,
    /// These give the mean of each coefficient that multiplies the gradient of a prescribed field.
    conductivities: Vec<(usize, PathIntegrator)>,
    /// These give the flux, its slope and the velocity, for the fields at the point and for those on the surface.
    advection: [SiteEvaluator; 2],
}

impl Links {
    pub fn new(
        nodes: &mut Nodes,
        outline: &Outline,
        (field, axis): (usize, usize),
        [diffusion, carrier]: [Id; 2],
    ) -> Self {
        let case = nodes.case.clone();
        let value = |field: usize| {
            if let Boundary::Dirichlet(value) = &case.fields[field].surface { Some((field, value.id)) } else { None }
        };
        let ((prescribed, values), own): ((Vec<usize>, Vec<Id>), _) =
            ((0..case.fields.len()).filter_map(value).unzip(), &case.fields[field]);
        let couplings = case.cross_diffusion_along(field, axis).map(|(partner, coupling)| (*partner, coupling.id));
        let integrator = |(column, formula): (usize, Id)| {
            let landmarks = landmarks(&mut nodes.graph, formula, |slot| slot != Variable::Time.slot());
            (column, PathIntegrator::new(nodes.inputs.isa, &nodes.graph, formula, &landmarks, EDGE_TOLERANCE))
        };
        let conductivities = [(field, diffusion)]
            .into_iter()
            .chain(couplings)
            .filter(|term| prescribed.contains(&term.0))
            .map(integrator)
            .collect();
        let advection = [
            own.flux[axis].id,
            nodes.slope(own.flux[axis].id, field),
            nodes.graph.combine("a*b", &[own.velocity[axis].id, carrier]),
        ];
        let crossings: Vec<Crossing> = outline.crossings[axis]
            .iter()
            .map(|&crossing| Crossing { part: part(nodes, field, &crossing), ..crossing })
            .collect();
        let sites: Vec<Site> = crossings.iter().map(|crossing| crossing.site).collect();
        let evaluator = |formulas: &[Id]| SiteEvaluator::new(&nodes.inputs, &nodes.graph, formulas, &sites);
        let (surface, advection) = (evaluator(&values), [(); 2].map(|()| evaluator(&advection)));
        Self {
            field,
            axis,
            crossings,
            terms: Vec::new(),
            slopes: Vec::new(),
            surface,
            prescribed,
            conductivities,
            advection,
        }
    }

    pub fn evaluate(&mut self, nodes: &Nodes) {
        let Self { field, axis, crossings, surface, prescribed, .. } = self;
        surface.evaluate(nodes.time, |_, _| unreachable!("a prescribed value reads no field"));
        let ends = |variable: Variable, link: usize| {
            let (own, site) = (Site::point(crossings[link].point), crossings[link].site);
            let near = site.at(*axis, if crossings[link].direction > 0 { 0.0 } else { 1.0 - f64::EPSILON });
            match variable {
                Variable::Time => [nodes.time; 2],
                Variable::Coordinate(_) => [near, site].map(|site| site.value(&nodes.inputs, variable)),
                Variable::Field(field) => {
                    let value = own.value(&nodes.inputs, variable);
                    [value, prescribed.binary_search(&field).map_or(value, |number| surface.result(number)[link])]
                }
                _ => [own.value(&nodes.inputs, variable); 2],
            }
        };
        for (end, evaluator) in self.advection.iter_mut().enumerate() {
            evaluator.evaluate(nodes.time, |variable, link| ends(variable, link)[end]);
        }
        let rise = |field: usize, link: usize| {
            ends(Variable::Field(field), link).into_iter().rev().reduce(|g, u| g - u).unwrap_or(0.0)
        };
        let metric = nodes.case.grid.metric(*axis);
        let face = |crossing: &Crossing| metric.at(crossing.point[*axis] + crossing.direction.min(0));
        let weight = |crossing: &Crossing| face(crossing).face_area / metric.at(crossing.point[*axis]).volume;
        (self.terms, self.slopes) = (0..crossings.len())
            .map(|link| {
                let (crossing, change, direction) =
                    (&crossings[link], rise(*field, link), crossings[link].direction as f64);
                let [fluxes, slopes, velocities] =
                    [0, 1, 2].map(|formula| [0, 1].map(|end| self.advection[end].result(formula)[link]));
                let secant = if change == 0.0 { 0.0 } else { (fluxes[1] - fluxes[0]) / change };
                let speed = slopes[0].abs().max(slopes[1].abs()).max(secant.abs());
                let inflow = 0.5 * (speed * change - direction * (fluxes[0] + fluxes[1]));
                let entering = (-direction * velocities[0]).max(0.0) / (crossing.part.max(0.5) * face(crossing).width);
                (
                    [weight(crossing) * inflow, entering * change],
                    [-0.5 * weight(crossing) * (speed + direction * slopes[0]), -entering],
                )
            })
            .unzip();
        for (column, integrator) in &mut self.conductivities {
            integrator.clear();
            (0..crossings.len()).for_each(|link| integrator.add(|variable| ends(variable, link)));
            for (link, (crossing, mean)) in crossings.iter().zip(integrator.integrate()).enumerate() {
                let conductance = weight(crossing) * mean / (crossing.part * face(crossing).width);
                self.terms[link][0] += conductance * rise(*column, link);
                self.slopes[link][0] -= if column == field { conductance } else { 0.0 };
            }
        }
    }

    /// `mixed` is the flux that the other axes' gradients drive along this one.
    pub fn add_to(&self, nodes: &Nodes, mixed: Option<&PaddedArray>, [divergence, carried]: [&mut PaddedArray; 2]) {
        for (crossing, [inflow, brought]) in self.crossings.iter().zip(&self.terms) {
            let (place, metric) = (nodes.layout().place(crossing.point), nodes.case.grid.metric(self.axis));
            let (index, direction) = (crossing.point[self.axis], crossing.direction);
            let weight = direction as f64 * metric.at(index + direction.min(0)).face_area / metric.at(index).volume;
            divergence[place] += inflow + mixed.map_or(0.0, |mixed| weight * mixed[place]);
            if *brought != 0.0 {
                carried[place] += brought;
            }
        }
    }
}

/// Returns the place of each point that an edge along an axis links to the surface, and that link's conductance over
/// the point's volume.
pub(super) fn link_conductances(
    nodes: &Nodes,
    outline: &Outline,
    field: usize,
    axis: usize,
) -> impl Iterator<Item = (usize, f64)> {
    outline.crossings[axis].iter().map(move |crossing| {
        let (metric, index) = (nodes.case.grid.metric(axis), crossing.point[axis]);
        let face = metric.at(index + crossing.direction.min(0));
        let conductance = face.face_area / (part(nodes, field, crossing) * face.width);
        (nodes.layout().place(crossing.point), conductance / metric.at(index).volume)
    })
}

fn part(nodes: &Nodes, field: usize, crossing: &Crossing) -> f64 {
    crossing.part.max(NEAREST[usize::from(nodes.case.fields[field].flux.iter().all(|flux| flux.is_zero()))])
}

/// Returns what the divergence of a field is multiplied by at each point: one over its part of a cell, or less beside a
/// prescribed surface.
pub(super) fn inverse_inertia(nodes: &Nodes, outline: &Outline, field: usize) -> PaddedArray {
    let (layout, own) = (nodes.layout(), &nodes.case.fields[field]);
    let mut inertia = layout.array();
    if matches!(own.surface, Boundary::Dirichlet(_)) && own.flux.iter().all(|flux| flux.is_zero()) {
        for crossing in outline.crossings.iter().flatten() {
            inertia[layout.place(crossing.point)] += 1.0 / (STIFFEST_LINKS * part(nodes, field, crossing));
        }
    }
    for place in PaddedBox::points(layout.own_ranges()).map(|point| layout.place(point)) {
        inertia[place] =
            if nodes.inputs.is_active(place) { 1.0 / inertia[place].max(outline.fractions[place]) } else { 0.0 };
    }
    inertia
}
