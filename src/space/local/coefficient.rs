//! A diffusion coefficient at the faces along one axis: a mean that is right at any jump or front, an interpolant of high
//! order, and the weight that the interpolant deserves.

use super::differences::{interpolate, is_smooth_throughout, least_nearby, weigh_coefficient};
use super::halo::{Beyond, Extension};
use super::joints::{Joints, SMALL_CHANGE, harmonic_mean, hides_a_layer, resistivity};
use super::nodes::{Nodes, Use, Values};
use super::panel::{Panel, Scratch, take};
use super::path::{NUDGE, PathIntegrator};
use super::sites::{Site, moved};
use super::tracer::EDGE_TOLERANCE;
use crate::case::{Rule, Variable, fields_in};
use crate::equations::is_steady;
use crate::expr::{Id, landmarks, sign_code};
use crate::grid::AXES;
use crate::simd::elementwise;

/// The filter reaches over this many faces on each side.
const FILTER_REACH: isize = 3;

/// A coefficient on the faces of a panel.
pub(super) struct Faces<'a> {
    pub mean: &'a mut Scratch,
    pub interpolant: &'a mut Scratch,
    /// This is 1 where the interpolant can be trusted over the whole filter, and 0 beside jumps and fronts.
    pub smoothness: &'a mut Scratch,
    /// If they are wanted, these are minus the derivative of mean·δu by the lower value, and that by the upper. The
    /// interpolant is then left out.
    pub slopes: Option<&'a mut [Scratch; 2]>,
}

pub(super) struct Coefficient {
    pub values: Values,
    joints: Option<Joints>,
    /// A coefficient that changes in a run has its rough faces integrated in each evaluation.
    edges: Option<EdgeMeans>,
    /// It depends on the field that it diffuses, and not on position.
    is_autonomous: bool,
}

impl Coefficient {
    /// It multiplies the gradient of the field `column`. The fields must be the initial ones, on every rank.
    pub fn new(nodes: &mut Nodes, formula: Id, (column, axis): (usize, usize), extension: Extension) -> Self {
        let variables: Vec<Variable> = nodes.graph.inputs(&[formula]).into_iter().map(Variable::in_slot).collect();
        // A field that neither moves nor reacts is a map of materials.
        let is_a_map = |field: usize| {
            nodes.case.evolving().get(field).is_some_and(|field| !field.is_mobile() && field.source.is_zero())
        };
        let maps: Vec<bool> = (0..nodes.case.fields.len()).map(|field| field != column && is_a_map(field)).collect();
        let has = |is_place: bool| variables.iter().any(|&variable| is_of_the_place(&maps, variable) == Some(is_place));
        let (has_fields, has_place) = (has(false), has(true));
        let is_nonlinear = variables.contains(&Variable::Field(column));
        // A slope belongs to the edge as a whole, so there is no path through it to integrate along.
        let is_a_slope = |field: usize| {
            nodes.case.fields[field].algebraic.as_ref().is_some_and(|it| matches!(it.rule, Rule::Slope { .. }))
        };
        let reads_a_slope = fields_in(&nodes.graph, formula).into_iter().any(is_a_slope);
        let joints = Joints::find(nodes, formula, axis, extension);
        let has_paths = (has_fields || has_place) && (!reads_a_slope || joints.is_some());
        let edges = (!is_steady(&nodes.graph, formula) && has_paths).then(|| {
            let mut integrator = |integrand: Id, is_place: bool| {
                let moving = |slot| is_of_the_place(&maps, Variable::in_slot(slot)) == Some(is_place);
                let landmarks = landmarks(&mut nodes.graph, formula, moving);
                let integrand = if is_place { resistivity(nodes, integrand) } else { integrand };
                PathIntegrator::new(nodes.inputs.isa, &nodes.graph, integrand, &landmarks, EDGE_TOLERANCE)
            };
            let (through_fields, through_space) =
                (has_fields.then(|| integrator(formula, false)), has_place.then(|| integrator(formula, true)));
            let landmarks = landmarks(&mut nodes.graph, formula, |slot| slot != Variable::Time.slot());
            let code = sign_code(&mut nodes.graph, &landmarks);
            let marks = nodes.want(code, Some(extension.with(Beyond::Flat)), Use::Always);
            EdgeMeans { through_fields, through_space, maps, marks, is_nonlinear, rough: Vec::new() }
        });
        Self {
            values: nodes.want(formula, Some(extension), Use::Always),
            joints,
            edges,
            is_autonomous: is_nonlinear && !has_place,
        }
    }

    pub fn has_joints(&self) -> bool {
        self.joints.is_some()
    }

    pub fn constant(&self) -> Option<f64> {
        if let Values::Constant(value) = self.values { Some(value) } else { None }
    }

    pub fn find(&mut self, nodes: &Nodes, p: &Panel, mut faces: Faces, pool: &mut [Scratch]) {
        let ([points, smoothness, work, gains], pool) = take(pool);
        p.load_values(nodes, self.values, points);
        elementwise!(p.isa, p.all_of(faces.mean), [low = p.at(points, 0), high = p.at(points, 1)] => 0.5 * (low + high));
        match self.constant() {
            _ if faces.slopes.is_some() => {}
            Some(value) => p.all_of(faces.interpolant).fill(value),
            None => interpolate(p, points, faces.interpolant),
        }
        let is_plain = self.constant().is_some()
            || (self.joints.is_none()
                && is_smooth_throughout(p, points, work)
                && self.edges.as_ref().is_none_or(|edges| edges.is_unmarked(nodes, p, [work, gains])));
        if !is_plain {
            weigh_coefficient(p, points, work, smoothness);
        }
        if let Some(joints) = &self.joints {
            // The field may jump at a cut face, and its derivative at the faces nearby reaches across it.
            p.load(&joints.is_uncut, work);
            least_nearby(p, work, gains);
            elementwise!(p.isa, p.all_of(smoothness), old, [is_clear = p.at(gains, 0)] => old * is_clear);
            p.load(&joints.values, if self.edges.is_some() { gains } else { faces.mean });
        }
        for (side, slope) in faces.slopes.iter_mut().flat_map(|slopes| slopes.iter_mut().enumerate()) {
            p.all_of(slope).copy_from_slice(if self.is_autonomous {
                p.at(points, side as isize)
            } else {
                p.at(faces.mean, 0)
            });
        }
        if is_plain {
            return p.all_of(faces.smoothness).fill(1.0);
        }
        if let Some(edges) = &mut self.edges {
            if self.joints.is_none() {
                p.all_of(work).fill(1.0);
            }
            edges.choose(nodes, p, [points, smoothness], work, pool);
            edges.refine(nodes, p, points, smoothness, &mut faces);
            for values in [&mut *faces.mean]
                .into_iter()
                .chain(faces.slopes.into_iter().flatten())
                .filter(|_| self.joints.is_some())
            {
                elementwise!(p.isa, p.all_of(values), old, [gain = p.at(gains, 0)] => old * gain);
            }
        }
        least_nearby(p, smoothness, faces.smoothness);
    }
}

/// Tells whether a variable belongs to the place or to the solution. The time belongs to neither.
fn is_of_the_place(maps: &[bool], variable: Variable) -> Option<bool> {
    match variable {
        Variable::Time => None,
        Variable::Field(field) => Some(maps[field]),
        _ => Some(true),
    }
}

/// Through the fields, the mean is that of Kirchhoff's transform: the difference of ∫A du over that of u. Through
/// space, it is harmonic. For A(x, u) it is their product over the greatest A at a corner, which is exact if A separates.
struct EdgeMeans {
    through_fields: Option<PathIntegrator>,
    through_space: Option<PathIntegrator>,
    maps: Vec<bool>,
    marks: Values,
    is_nonlinear: bool,
    rough: Vec<RoughFace>,
}

struct RoughFace {
    line: usize,
    position: usize,
    point: [isize; AXES],
    /// The integral replaces this part of the plain mean, so that the flux has no jump.
    weight: f64,
    /// These are the end of the edge and the end of the fields' path at which A is greatest.
    corner: [usize; 2],
    /// At that end of the edge, A has these values at the ends of the fields' path.
    ends: [f64; 2],
}

impl EdgeMeans {
    /// Says whether no edge of a panel crosses a landmark.
    fn is_unmarked(&self, nodes: &Nodes, p: &Panel, [marks, changes]: [&mut Scratch; 2]) -> bool {
        let Ok(array) = nodes.array(self.marks) else { return true };
        p.load(array, marks);
        p.difference(marks, changes);
        p.is_zero(changes, p.faces(2 * FILTER_REACH))
    }

    /// Lists the faces whose plain mean may be wrong. `weights` comes with 0 at the faces that a joint cuts.
    fn choose(
        &mut self,
        nodes: &Nodes,
        p: &Panel,
        [points, smoothness]: [&Scratch; 2],
        weights: &mut Scratch,
        pool: &mut [Scratch],
    ) {
        elementwise!(p.isa, p.all_of(weights), is_uncut, [
            low = p.at(points, 0), high = p.at(points, 1), before = p.at(smoothness, -1), own = p.at(smoothness, 0), after = p.at(smoothness, 1),
        ] => {
            // As a front passes, one face's seventh difference goes through 0. If that brought back the plain mean, the
            // flux would have a spike on which the front could catch.
            let smooth = own.min(before.min(after));
            let change = (high - low).abs() / (low.abs() + high.abs()).max(super::differences::TINY);
            1.0 - is_uncut.min(smooth.max(change.fade([SMALL_CHANGE, 2.0 * SMALL_CHANGE])))
        });
        if let (Ok(array), ([marks], _)) = (nodes.array(self.marks), take(pool)) {
            p.load(array, marks);
            elementwise!(p.isa, p.all_of(weights), weight, [low = p.at(marks, 0), high = p.at(marks, 1)]
                => (high - low).abs().if_positive(1.0, weight));
        }
        self.rough.clear();
        p.for_each_nonzero(weights, p.faces(2 * FILTER_REACH), |line, face| {
            let (point, position) = (p.indices(line, face), p.position(line, face));
            if [point, moved(point, p.axis, 1)].into_iter().all(|end| nodes.inputs.is_active(nodes.layout().place(end)))
            {
                let ends = [points[position], points[p.position(line, face + 1)]];
                self.rough.push(RoughFace { line, position, point, weight: weights[position], corner: [0; 2], ends });
            }
        });
    }

    fn refine(&mut self, nodes: &Nodes, p: &Panel, points: &Scratch, smoothness: &mut Scratch, faces: &mut Faces) {
        if self.rough.is_empty() {
            return;
        }
        let Self { through_fields, through_space, maps, rough, .. } = self;
        // A path goes between the given ends of the edge, and between the given ends of the fields' values.
        let path = |integrator: &mut PathIntegrator, point: [isize; AXES], places: [usize; 2], values: [usize; 2]| {
            integrator.add(|variable| match is_of_the_place(maps, variable) {
                None => [nodes.time; 2],
                Some(true) => places
                    .map(|end| Site::point(point).at(p.axis, [NUDGE, 1.0 - NUDGE][end]).value(&nodes.inputs, variable)),
                Some(false) => {
                    values.map(|end| Site::point(moved(point, p.axis, end as isize)).value(&nodes.inputs, variable))
                }
            })
        };
        let integrate =
            |integrator: &mut PathIntegrator, add: &dyn Fn(&mut PathIntegrator, &RoughFace), rough: &[RoughFace]| {
                integrator.clear();
                rough.iter().for_each(|face| add(integrator, face));
                integrator.integrate().to_vec()
            };
        if let (Some(integrator), Some(_)) = (&mut *through_fields, &through_space) {
            const CORNERS: [[usize; 2]; 4] = [[0, 0], [0, 1], [1, 0], [1, 1]];
            let add = |to: &mut PathIntegrator, face: &RoughFace| {
                CORNERS.iter().for_each(|&[x, u]| path(to, face.point, [x; 2], [u; 2]))
            };
            let values = integrate(integrator, &add, rough);
            for (face, values) in rough.iter_mut().zip(values.chunks(4)) {
                face.corner = CORNERS[(1..4)
                    .fold(0, |best, corner| if values[corner].abs() > values[best].abs() { corner } else { best })];
                face.ends = [0, 1].map(|end| values[2 * face.corner[0] + end]);
            }
        }
        let kirchhoff = through_fields
            .as_mut()
            .map(|to| integrate(to, &|to, face| path(to, face.point, [face.corner[0]; 2], [0, 1]), rough));
        let resistances = through_space
            .as_mut()
            .map(|to| integrate(to, &|to, face| path(to, face.point, [0, 1], [face.corner[1]; 2]), rough));
        for (index, face) in rough.iter().enumerate() {
            let (position, plain) = (face.position, faces.mean[face.position]);
            let harmonic = resistances.as_ref().map(|resistances| harmonic_mean(resistances[index]));
            let greatest = face.ends[face.corner[1]].abs();
            let factor = harmonic.filter(|_| greatest > 0.0).map_or(1.0, |harmonic| harmonic / greatest);
            let mean = kirchhoff
                .as_ref()
                .map_or_else(|| harmonic.unwrap_or(plain).copysign(plain), |means| means[index] * factor);
            faces.mean[position] += face.weight * (mean - plain);
            if hides_a_layer(mean, [points[position], 2.0 * plain - points[position]]) {
                let near = face.point[p.axis] - FILTER_REACH..=face.point[p.axis] + FILTER_REACH;
                p.faces(FILTER_REACH)
                    .filter(|other| near.contains(other))
                    .for_each(|other| smoothness[p.position(face.line, other)] = 0.0);
            }
            for (slope, end) in faces.slopes.iter_mut().flat_map(|slopes| slopes.iter_mut()).zip(face.ends) {
                slope[position] = if self.is_nonlinear { end * factor } else { faces.mean[position] };
            }
        }
    }
}
