//! Formulas derived from a case's terms: what sets α, and what must not be negative.

use super::stiffness::{Matrix, finite_slope};
use crate::case::{Case, Field, Formula, Variable, Wall};
use crate::expr::{Graph, Id};
use std::collections::HashMap;

/// A formula that must not be negative, or a field's diffusion would run backwards.
pub(super) struct Sign {
    pub field: usize,
    pub id: Id,
    /// Whether it has the units of a diffusion, and whether it depends on the fields.
    pub is_diffusion: bool,
    pub is_nonlinear: bool,
    /// The fields at whose zero it is zero.
    pub vanishes_with: Vec<usize>,
    /// How to say that it is negative.
    pub complaint: String,
}

pub(super) struct Coefficients<'c> {
    case: &'c Case,
    /// The case's graph, with whatever has been derived.
    pub graph: Graph,
    /// The greatest rate of each set of terms met so far.
    rates: HashMap<Vec<Id>, Id>,
    /// For each field, the spectral radius of the cross-diffusions that lead back to it.
    loops: Vec<Id>,
}

impl<'c> Coefficients<'c> {
    pub fn new(case: &'c Case) -> Self {
        let mut graph = case.graph.clone();
        let (count, zero) = (case.fields.len(), graph.constant(0.0));
        let (mut couplings, mut loops) = (Matrix(vec![vec![zero; count]; count]), vec![zero; count]);
        for (field, partner, coupling) in case.couplings() {
            couplings.0[field][partner] = coupling.id;
        }
        for group in couplings.groups(&graph) {
            let radius = couplings.rate_of(&mut graph, &group);
            group.into_iter().for_each(|field| loops[field] = radius);
        }
        Self { case, graph, rates: HashMap::new(), loops }
    }

    pub fn is_steady(&self, id: Id) -> bool {
        is_steady(&self.graph, id)
    }

    /// A_ii as it is applied. Where a front undershoots, it and the bases of its roots count as 0.
    pub fn diffusion(&mut self, field: usize, axis: usize) -> Id {
        let field = &self.case.fields[field];
        let own = field.diffusion[axis][axis].id;
        if !field.diffusion_is_nonlinear {
            return own;
        }
        let bases = self.root_bases(own);
        let guarded = self.graph.clip_roots(own, &bases);
        if self.graph.is_never_negative(guarded) { guarded } else { self.graph.combine("max(a, 0)", &[guarded]) }
    }

    /// With α from this, the coupled operator stays within the bound of a single field.
    pub fn diffusion_scale(&mut self, field: usize, axis: usize) -> Id {
        let own = self.diffusion(field, axis);
        self.graph.combine("a + b", &[own, self.loops[field]])
    }

    /// |∂B/∂u| of a cross-diffusion ∇·(B ∇c) of u, which carries u along at that times |∇c|.
    pub fn drift(&mut self, field: usize, coupling: &Formula) -> Id {
        let slope = self.graph.derivative(coupling.id, Variable::Field(field).slot());
        let size = self.graph.combine("abs(a)", &[slope]);
        finite_slope(&mut self.graph, size)
    }

    /// The squared speed of the waves that a field's cross-diffusions form with the sources, as in
    /// u_t = v, v_t = Δu.
    pub fn ringing(&mut self, index: usize) -> Id {
        let mut sum = self.graph.constant(0.0);
        for (field, partner, coupling) in
            self.case.couplings().filter(|&(field, partner, _)| index == field || index == partner)
        {
            let answer = self.graph.derivative(self.case.fields[partner].source.id, Variable::Field(field).slot());
            if !self.graph.is_zero(answer) {
                sum = self.graph.combine("a + abs(b*c)", &[sum, coupling.id, answer]);
            }
        }
        finite_slope(&mut self.graph, sum)
    }

    /// A bound on |A_12 + A_21|. Constant cross terms act only through their sum.
    pub fn cross_size(&mut self, field: &Field) -> Id {
        let pair = [&field.diffusion[0][1], &field.diffusion[1][0]];
        let are_constant = pair.iter().all(|element| element.value.is_some());
        self.graph.combine(if are_constant { "a + b" } else { "abs(a) + abs(b)" }, &pair.map(|element| element.id))
    }

    /// The speed of the fastest wave that the fluxes carry along an axis, if this field has one.
    pub fn wave_speed(&mut self, field: usize, axis: usize) -> Id {
        if self.case.fields[field].flux[axis].is_zero() {
            return self.graph.constant(0.0);
        }
        self.greatest_rate(self.case.fields.iter().map(|field| field.flux[axis].id).collect())
    }

    pub fn stiffness(&mut self) -> Id {
        self.greatest_rate(self.case.fields.iter().map(|field| field.source.id).collect())
    }

    /// How strongly the inflow through one wall answers the fields, if this field has one there.
    pub fn conductance(&mut self, field: usize, axis: usize, end: usize) -> Id {
        let zero = self.graph.constant(0.0);
        let inflow = |field: &Field| match &field.walls[axis] {
            Some(walls) if matches!(walls[end], Wall::Inflow(_)) => walls[end].formula().map(|inflow| inflow.id),
            _ => None,
        };
        let inflows: Vec<Id> = self.case.fields.iter().map(|field| inflow(field).unwrap_or(zero)).collect();
        if inflows[field] == zero { zero } else { self.greatest_rate(inflows) }
    }

    fn greatest_rate(&mut self, terms: Vec<Id>) -> Id {
        let graph = &mut self.graph;
        *self.rates.entry(terms).or_insert_with_key(|terms| Matrix::jacobian(graph, terms).greatest_rate(graph))
    }

    pub fn signs(&mut self, index: usize) -> Vec<Sign> {
        let (field, mut list, mut all_bases) = (&self.case.fields[index], Vec::new(), Vec::new());
        for (axis, element) in field.diffusion.iter().enumerate().map(|(axis, row)| (axis, &row[axis])) {
            let bases = self.root_bases(element.id);
            list.push((self.graph.clip_roots(element.id, &bases), format!("{element} is negative:")));
            list.extend(bases.iter().map(|&base| (base, format!("{element} takes the root of a negative number:"))));
            all_bases.extend(bases);
            for (partner, forth) in field.cross_diffusion.iter().filter(|(partner, _)| *partner > index) {
                let Some((_, back)) =
                    self.case.fields[*partner].cross_diffusion.iter().find(|(other, _)| *other == index)
                else {
                    continue;
                };
                let matrix = [self.diffusion(index, axis), forth.id, back.id, self.diffusion(*partner, axis)];
                let least = self.graph.combine("0.5*(a + d - sqrt(max((a - d)^2 + 4*b*c, 0)))", &matrix);
                list.push((
                    least,
                    format!("{forth} and {back} outweigh the fields' own diffusion, and give it the eigenvalue"),
                ));
            }
        }
        if field.has_cross_terms() {
            let elements: Vec<Id> = field.diffusion.iter().flatten().map(|element: &Formula| element.id).collect();
            let least = self.graph.combine("0.5*(a + d - sqrt((a - d)^2 + (b + c)^2))", &elements);
            list.push((least, format!("fields.{}.diffusion is indefinite: it has the eigenvalue", field.name)));
        }
        list.retain(|(id, _)| !self.graph.is_never_negative(*id));
        let sign = |(id, complaint)| Sign {
            field: index,
            id,
            is_diffusion: !all_bases.contains(&id),
            is_nonlinear: self.reads_a_field(id),
            vanishes_with: self
                .fields_in(id)
                .filter(|&field| self.graph.vanishes_with(id, Variable::Field(field).slot()))
                .collect(),
            complaint,
        };
        list.into_iter().map(sign).collect()
    }

    pub fn reads_a_field(&self, id: Id) -> bool {
        self.fields_in(id).next().is_some()
    }

    fn fields_in(&self, id: Id) -> impl Iterator<Item = usize> {
        self.graph.inputs(&[id]).into_iter().filter_map(|slot| match Variable::in_slot(slot) {
            Variable::Field(field) => Some(field),
            _ => None,
        })
    }

    /// Those that depend on the fields.
    fn root_bases(&self, id: Id) -> Vec<Id> {
        self.graph.root_bases(id).into_iter().filter(|&base| self.reads_a_field(base)).collect()
    }
}

/// Whether a formula keeps its values through a run.
pub(super) fn is_steady(graph: &Graph, id: Id) -> bool {
    !graph.inputs(&[id]).into_iter().any(|slot| matches!(Variable::in_slot(slot), Variable::Time | Variable::Field(_)))
}
