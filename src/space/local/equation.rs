//! Everything that the local operator holds for one field.

use super::coefficient::Coefficient;
use super::links::{Links, inverse_inertia};
use super::nodes::{Nodes, Use, Values};
use super::outline::Outline;
use super::storage::Storage;
use super::terms::{AxisTerms, Derived};
use crate::case::{Boundary, Case, Field, Variable};
use crate::equations::{Coefficients, is_steady};
use crate::expr::{Graph, Id};
use crate::grid::PaddedArray;

pub(super) struct Equation {
    pub axes: Vec<AxisTerms>,
    pub links: Vec<Links>,
    pub source: Values,
    pub capacity: Values,
    /// With a shape, the divergence is multiplied by this.
    pub inverse_inertia: Option<PaddedArray>,
    /// These are there if the capacity depends on the field: its integral, and its means along each axis with a velocity.
    pub storage: Option<Storage>,
    pub carried_capacities: Vec<Option<Coefficient>>,
    /// These serve the bounds on the spectrum: the diffusivity of loops of cross-diffusion, and ∂S/∂u with a storage.
    pub looped: Values,
    pub stored_source_slope: Values,
}

impl Equation {
    /// The fields must be the initial ones, on every rank.
    pub fn new(nodes: &mut Nodes, outline: Option<&Outline>, index: usize, derived: &Derived) -> Self {
        let case = nodes.case.clone();
        let (field, axes, has_storage) = (&case.fields[index], 0..case.grid.dimensions(), case.has_storage(index));
        let (carrier, extension) = (carrier(&mut nodes.graph, &case, index), nodes.extension(index));
        let linked = outline.filter(|_| matches!(field.surface, Boundary::Dirichlet(_)) && field.is_mobile());
        let links =
            |axis: usize| Some(Links::new(nodes, linked?, (index, axis), [derived.diffusion[axis][axis], carrier]));
        let links = axes.clone().filter_map(links).collect();
        let carried = |axis: usize| {
            (has_storage && !field.velocity[axis].is_zero())
                .then(|| Coefficient::new(nodes, field.capacity.id, (index, axis), extension))
        };
        let carried_capacities = axes.clone().map(carried).collect();
        let slope = if has_storage { nodes.slope(field.source.id, index) } else { nodes.graph.constant(0.0) };
        Self {
            axes: axes.map(|axis| AxisTerms::new(nodes, (index, axis), derived)).collect(),
            links,
            source: nodes.want_apart(field.source.id, None, Use::Always),
            capacity: nodes.want_apart(
                field.capacity.id,
                None,
                if case.has_plain_storage(index) { Use::Linearisation } else { Use::Always },
            ),
            inverse_inertia: outline.map(|outline| inverse_inertia(nodes, outline, index)),
            storage: has_storage.then(|| Storage::new(nodes, index)),
            carried_capacities,
            looped: nodes.want(derived.cross_diffusivity, None, Use::Linearisation),
            stored_source_slope: nodes.want(slope, None, Use::Linearisation),
        }
    }

    /// Says whether a diffusion changes between two points in a way that its values at them do not show.
    pub fn has_joints(&self) -> bool {
        let couplings = self.axes.iter().flat_map(|terms| &terms.couplings).map(|coupling| &coupling.coefficient);
        self.axes.iter().flat_map(|terms| &terms.diffusion).chain(couplings).any(Coefficient::has_joints)
    }

    pub fn has_velocity(&self) -> bool {
        self.axes.iter().any(|terms| terms.velocity.is_some())
    }
}

/// Returns the graph with the formulas that are derived for each field.
pub(super) fn derive(case: &Case) -> (Graph, Vec<Derived>) {
    let (mut coefficients, axes) = (Coefficients::new(case), 0..case.grid.dimensions());
    let derive = |(index, field): (usize, &Field)| {
        let mut element =
            |i: usize, j: usize| if i == j { coefficients.diffusion(index, i) } else { field.diffusion[i][j].id };
        Derived {
            diffusion: axes.clone().map(|i| axes.clone().map(|j| element(i, j)).collect()).collect(),
            wave_speeds: axes.clone().map(|axis| coefficients.wave_speed(index, axis)).collect(),
            cross_diffusivity: coefficients.cross_diffusivity(index),
        }
    };
    let derived = case.fields.iter().enumerate().map(derive).collect();
    (coefficients.graph, derived)
}

/// Returns what the carried term of a field is multiplied by: its capacity if a storage stands for that, and else 1.
pub(super) fn carrier(graph: &mut Graph, case: &Case, field: usize) -> Id {
    if case.has_storage(field) { case.fields[field].capacity.id } else { graph.constant(1.0) }
}

/// Tells whether the two-point form of the transport is the same all through a run.
pub(super) fn has_steady_transport(case: &Case) -> bool {
    let mut graph = case.graph.clone();
    case.fields.iter().all(|field| {
        let linear = field.flux.iter().chain(
            field.boundaries().filter(|wall| !matches!(wall, Boundary::Dirichlet(_))).filter_map(Boundary::formula),
        );
        let mut formulas = vec![field.capacity.id];
        for term in linear {
            let slots = term.fields_used(&case.graph).into_iter().map(|field| Variable::Field(field).slot());
            formulas.extend(slots.map(|slot| crate::expr::derivative(&mut graph, term.id, slot)));
            formulas.extend(
                crate::expr::jumps(&graph, term.id, |slot| matches!(Variable::in_slot(slot), Variable::Field(_)))
                    .then_some(term.id),
            );
        }
        formulas.extend(field.diffusion.iter().flatten().chain(&field.velocity).map(|term| term.id));
        formulas.extend(field.cross_diffusion.iter().map(|(_, coupling)| coupling.id));
        formulas.into_iter().all(|formula| is_steady(&graph, formula))
    })
}
