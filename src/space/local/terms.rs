//! The spatial terms of one field along one axis, as arrays at the points and coefficients at the faces.

use super::coefficient::Coefficient;
use super::differences::TINY;
use super::diffusion::KeptConductances;
use super::halo::{Beyond, Extension};
use super::nodes::{Nodes, Use, Values};
use super::panel::{Panel, Scratch, take};
use super::rows::RowEvaluator;
use crate::case::{Boundary, fields_in};
use crate::equations::is_steady;
use crate::expr::Id;
use crate::grid::PaddedArray;
use crate::simd::elementwise;

/// The speed at a face is at most this many times the secant of the flux. A slope at one end may be far greater, as at a
/// wetting front, and would smear it.
const SECANT_FACTOR: f64 = 4.0;
/// A secant needs values that differ by this part of their size.
const LEAST_SECANT_STEP: f64 = 1e-7;

/// The formulas that are derived for one field before the arrays exist.
pub(super) struct Derived {
    /// This is the tensor as it is applied.
    pub diffusion: Vec<Vec<Id>>,
    /// Along each axis, this is the speed of the fastest wave.
    pub wave_speeds: Vec<Id>,
    /// The cross-diffusions that lead back to the field act like this diffusivity.
    pub cross_diffusivity: Id,
}

pub(super) struct AxisTerms {
    pub diffusion: Option<Coefficient>,
    /// These are there if the diffusion varies in space alone.
    pub conductances: Option<KeptConductances>,
    /// These are the tensor's elements by which the derivative along this axis drives a flux along each other.
    pub column: Vec<(usize, Values)>,
    pub couplings: Vec<Coupling>,
    pub flux: Option<Flux>,
    pub velocity: Option<Values>,
    /// Each end says whether the field's value is prescribed there, unless the field is periodic.
    pub is_prescribed: Option<[bool; 2]>,
}

/// A cross-diffusion ∇·(B ∇c).
pub(super) struct Coupling {
    pub partner: usize,
    pub values: Values,
    pub coefficient: Coefficient,
    /// This is ∂B/∂u, by which the gradient of c carries the field along.
    pub drift: Option<Values>,
}

pub(super) struct Flux {
    pub values: Values,
    /// This is ∂F/∂u.
    pub slopes: Values,
    /// If it is part of a system, this is the speed of the fastest wave.
    waves: Option<Values>,
    /// These are its derivatives by the other fields.
    pub others: Vec<(usize, Values)>,
    /// If it is not linear in its field, this is its value at each point for the field's value at the next.
    shifted: Option<(RowEvaluator, PaddedArray)>,
}

impl AxisTerms {
    /// The fields must be the initial ones, on every rank.
    pub fn new(nodes: &mut Nodes, (index, axis): (usize, usize), derived: &Derived) -> Self {
        let (case, smooth) = (nodes.case.clone(), nodes.extension(index));
        let (field, flat) = (&case.fields[index], Some(smooth.with(Beyond::Flat)));
        let diffusion = derived.diffusion[axis][axis];
        let others =
            (0..case.grid.dimensions()).filter(|&other| other != axis && !field.diffusion[other][axis].is_zero());
        let column =
            others.map(|other| (other, nodes.want(field.diffusion[other][axis].id, None, Use::Always))).collect();
        let coupling = |&(partner, ref formula): &(usize, crate::case::Formula)| {
            let (values, drift) = (nodes.field_id(partner), nodes.slope(formula.id, index));
            Coupling {
                partner,
                values: nodes.want(values, Some(smooth), Use::Always),
                coefficient: Coefficient::new(nodes, formula.id, (partner, axis), smooth),
                drift: (!nodes.graph.is_zero(drift)).then(|| nodes.want(drift, flat, Use::Always)),
            }
        };
        Self {
            couplings: case.cross_diffusion_along(index, axis).filter(|term| !term.1.is_zero()).map(coupling).collect(),
            diffusion: (!nodes.graph.is_zero(diffusion))
                .then(|| Coefficient::new(nodes, diffusion, (index, axis), smooth)),
            conductances: (is_steady(&nodes.graph, diffusion) && nodes.graph.value(diffusion).is_none())
                .then(KeptConductances::default),
            column,
            flux: (!field.flux[axis].is_zero())
                .then(|| Flux::new(nodes, (index, axis), derived.wave_speeds[axis], smooth)),
            // The faces beside a wall go by the velocity below them, which may lie on another rank.
            velocity: (!field.velocity[axis].is_zero()).then(|| {
                nodes.want(field.velocity[axis].id, flat.filter(|_| field.walls[axis].is_some()), Use::Always)
            }),
            is_prescribed: field.walls[axis]
                .as_ref()
                .map(|walls| walls.each_ref().map(|wall| matches!(wall, Boundary::Dirichlet(_)))),
        }
    }
}

impl Flux {
    fn new(nodes: &mut Nodes, (field, axis): (usize, usize), wave_speed: Id, smooth: Extension) -> Self {
        let (formula, flat) = (nodes.case.fields[field].flux[axis].id, Some(smooth.with(Beyond::Flat)));
        let (slope, mut others) = (nodes.slope(formula, field), fields_in(&nodes.graph, formula));
        let is_nonlinear = fields_in(&nodes.graph, slope).contains(&field)
            || crate::expr::jumps(&nodes.graph, formula, |slot| slot == crate::case::Variable::Field(field).slot());
        others.retain(|&other| other != field && other < nodes.case.evolving().len());
        let is_a_system = others.iter().any(|&other| !nodes.case.fields[other].flux[axis].is_zero());
        let derivative = |other: usize| {
            let slope = nodes.slope(formula, other);
            (other, nodes.want(slope, flat, Use::Linearisation))
        };
        Self {
            others: others.into_iter().map(derivative).collect(),
            values: nodes.want(formula, Some(smooth.with(Beyond::Odd)), Use::Always),
            slopes: nodes.want(slope, flat, Use::Always),
            waves: is_a_system.then(|| nodes.want(wave_speed, flat, Use::Always)),
            shifted: is_nonlinear
                .then(|| (RowEvaluator::new(&nodes.inputs, &nodes.graph, &[formula]), nodes.layout().array())),
        }
    }

    /// Evaluates what needs the ghosts of the field, and returns the array whose own ghosts must then be filled.
    pub fn shift(&mut self, nodes: &Nodes, (field, axis): (usize, usize)) -> Option<(&mut PaddedArray, Extension)> {
        let (evaluator, values) = self.shifted.as_mut()?;
        let next = &nodes.inputs.fields[field][nodes.layout().strides[axis]..];
        evaluator.run(&nodes.inputs, nodes.time, Some((field, next)), &mut [values]);
        Some((values, nodes.extension(field).with(Beyond::Flat)))
    }

    /// Fills the flux and its slope at the points, and the speed of upwinding at the faces.
    pub fn load(
        &self,
        nodes: &Nodes,
        p: &Panel,
        [u, differences]: [&Scratch; 2],
        [points, slopes, speeds]: [&mut Scratch; 3],
        pool: &mut [Scratch],
    ) {
        let ([work], _) = take(pool);
        p.load_values(nodes, self.values, points);
        p.load_values(nodes, self.slopes, slopes);
        elementwise!(p.isa, p.all_of(slopes), slope, [] => slope.abs().if_positive(slope, 0.0));
        elementwise!(p.isa, p.all_of(speeds), [low = p.at(slopes, 0), high = p.at(slopes, 1)] => low.abs().max(high.abs()));
        if let Some((_, shifted)) = &self.shifted {
            p.load(shifted, work);
            elementwise!(p.isa, p.all_of(speeds), steepest, [
                own = p.at(points, 0), next = p.at(work, 0), u = p.at(u, 0), du = p.at(differences, 0), low = p.at(slopes, 0), high = p.at(slopes, 1),
            ] => {
                let secant = (du.abs() - u.abs() * LEAST_SECANT_STEP - TINY).if_positive(((next - own) / du).abs(), steepest);
                // Waves that part at a face must spread, although the secant may be 0.
                secant.max(steepest.min(secant * SECANT_FACTOR)).max((-low).min(high))
            });
        }
        if let Some(waves) = self.waves {
            p.load_values(nodes, waves, work);
            elementwise!(p.isa, p.all_of(speeds), own, [low = p.at(work, 0), high = p.at(work, 1)] => own.max(low.max(high).if_positive(low.max(high), 0.0)));
        }
    }
}
