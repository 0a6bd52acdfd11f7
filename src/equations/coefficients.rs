//! Formulas derived from a case's terms: what sets α, and what must not be negative.

use super::eigenvalue::least_eigenvalue;
use super::jacobian::Matrix;
use super::symbol::Symbol;
use super::waves::highest_dampings;
use crate::case::{Boundary, Case, Field, Formula, Variable, fields_in};
use crate::expr::{Graph, Id};
use crate::grid::AXIS_PAIRS;
use std::collections::HashMap;

/// A formula that must not be negative, or a field's diffusion would run backwards.
pub(crate) struct Sign {
    pub field: usize,
    pub id: Id,
    pub kind: SignKind,
    /// It depends on the fields.
    pub is_nonlinear: bool,
    /// It is zero wherever one of these fields is.
    pub vanishes_with: Vec<usize>,
    /// This text says that it is negative.
    pub complaint: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SignKind {
    Diffusion,
    /// It stands under a root in a diffusion.
    Root,
    /// It is the coefficient of the highest derivatives, however they are typed.
    Damping,
    /// It is how a positive diffusion's flux changes with the slope, which that diffusion reads.
    Tangent,
}

pub(crate) struct Coefficients<'c> {
    case: &'c Case,
    /// This is the case's graph, with whatever has been derived.
    pub graph: Graph,
    /// The spectral radius of the Jacobian of each set of terms is derived only once.
    radii: HashMap<Vec<Id>, Id>,
    /// Each field has the spectral radius of the cross-diffusions that lead back to it.
    loops: Vec<Id>,
    symbols: Vec<Symbol>,
}

impl<'c> Coefficients<'c> {
    pub fn new(case: &'c Case) -> Self {
        let mut graph = case.graph.clone();
        let (count, zero) = (case.fields.len(), graph.constant(0.0));
        let (mut couplings, mut loops) = (Matrix(vec![vec![zero; count]; count]), vec![zero; count]);
        for (field, partner, coupling) in case.couplings() {
            couplings.0[field][partner] = graph.combine("a/b", &[coupling.id, case.fields[field].capacity.id]);
        }
        for group in couplings.groups(&graph) {
            let radius = couplings.radius_of(&mut graph, &group);
            group.into_iter().for_each(|field| loops[field] = radius);
        }
        let symbols = Symbol::of_each_field(case, &mut graph);
        Self { case, graph, radii: HashMap::new(), loops, symbols }
    }

    pub fn is_steady(&self, id: Id) -> bool {
        is_steady(&self.graph, id)
    }

    /// Returns A_ii as it is applied. Where a front undershoots, A_ii counts as 0, and so does any negative number
    /// under a root in its formula.
    pub fn diffusion(&mut self, field: usize, axis: usize) -> Id {
        let field = &self.case.fields[field];
        let own = field.diffusion[axis][axis].id;
        if !field.diffusion_is_nonlinear {
            return own;
        }
        let bases = self.root_bases(own);
        let guarded = crate::expr::clip_roots(&mut self.graph, own, &bases);
        if crate::expr::is_never_negative(&self.graph, guarded) {
            guarded
        } else {
            self.graph.combine("max(a, 0)", &[guarded])
        }
    }

    /// Returns the scale that sets α. With it, the coupled operator stays within the bound of a single field.
    pub fn diffusion_scale(&mut self, field: usize, axis: usize) -> Id {
        let own = self.diffusion(field, axis);
        self.graph.combine("a + b", &[own, self.loops[field]])
    }

    /// Returns the diffusivity that the cross-diffusions which lead back to a field are worth.
    pub fn cross_diffusivity(&self, field: usize) -> Id {
        self.loops[field]
    }

    /// Returns |∂B/∂u| of a cross-diffusion ∇·(B ∇c) of u, which carries u along at that times |∇c|.
    pub fn cross_diffusion_drift(&mut self, field: usize, coupling: &Formula) -> Id {
        let slope = crate::expr::derivative(&mut self.graph, coupling.id, Variable::Field(field).slot());
        let size = self.graph.combine("abs(a)", &[slope]);
        self.graph.finite_slope(size)
    }

    /// Returns the squared speed of the waves that a field's cross-diffusions form with the sources, as in
    /// u_t = v, v_t = Δu.
    pub fn wave_speed_squared(&mut self, index: usize) -> Id {
        let mut sum = self.graph.constant(0.0);
        for (field, partner, coupling) in
            self.case.couplings().filter(|&(field, partner, _)| index == field || index == partner)
        {
            let answer = crate::expr::derivative(
                &mut self.graph,
                self.case.fields[partner].source.id,
                Variable::Field(field).slot(),
            );
            if !self.graph.is_zero(answer) {
                sum = self.graph.combine("a + abs(b*c)", &[sum, coupling.id, answer]);
            }
        }
        self.graph.finite_slope(sum)
    }

    /// Returns a bound on |A_ij + A_ji|. Constant cross terms act only through their sum.
    pub fn cross_size(&mut self, field: &Field, [i, j]: [usize; 2]) -> Id {
        let pair = [&field.diffusion[i][j], &field.diffusion[j][i]];
        let are_constant = pair.iter().all(|element| element.value.is_some());
        self.graph.combine(if are_constant { "a + b" } else { "abs(a) + abs(b)" }, &pair.map(|element| element.id))
    }

    /// Returns the greatest |A_ab + A_ba|/(2 √(A_aa A_bb)) over the pairs of axes, which is 0 where nothing diffuses.
    pub fn correlation(&mut self, field: &Field) -> Id {
        let pairs = AXIS_PAIRS.into_iter().filter(|pair| pair[1] < field.diffusion.len() && field.has_cross_terms());
        pairs.fold(self.graph.constant(0.0), |most, pair| {
            let ([first, second], size) =
                (pair.map(|axis| field.diffusion[axis][axis].id), self.cross_size(field, pair));
            self.graph.combine("max(a, if(c*d > 0, 0.5*abs(b)/sqrt(c*d), 0))", &[most, size, first, second])
        })
    }

    /// Returns the speed of the fastest wave that the fluxes carry along an axis, if this field has one.
    pub fn wave_speed(&mut self, field: usize, axis: usize) -> Id {
        if self.case.fields[field].flux[axis].is_zero() {
            return self.graph.constant(0.0);
        }
        self.spectral_radius(self.case.fields.iter().map(|field| field.flux[axis].id).collect())
    }

    pub fn stiffness(&mut self) -> Id {
        // A storage bounds its own source, since the slope of its capacity plays no part.
        let rate = |(index, field): (usize, &Field)| match self.case.has_storage(index) {
            true => self.graph.constant(0.0),
            false => self.graph.combine("a/b", &[field.source.id, field.capacity.id]),
        };
        let rates = self.case.fields.iter().enumerate().map(rate).collect();
        self.spectral_radius(rates)
    }

    /// Returns how strongly the inflow through one wall depends on the fields, if this field has an inflow there.
    pub fn robin_coefficient(&mut self, field: usize, axis: usize, end: usize) -> Id {
        let zero = self.graph.constant(0.0);
        let inflow = |field: &Field| match &field.walls[axis] {
            Some(walls) if matches!(walls[end], Boundary::Flux(_)) => walls[end].formula().map(|inflow| inflow.id),
            _ => None,
        };
        let inflows: Vec<Id> = self.case.fields.iter().map(|field| inflow(field).unwrap_or(zero)).collect();
        if inflows[field] == zero { zero } else { self.spectral_radius(inflows) }
    }

    fn spectral_radius(&mut self, terms: Vec<Id>) -> Id {
        let graph = &mut self.graph;
        *self.radii.entry(terms).or_insert_with_key(|terms| Matrix::jacobian(graph, terms).spectral_radius(graph))
    }

    pub fn signs(&mut self, index: usize) -> Vec<Sign> {
        let (field, mut list, mut all_bases) = (&self.case.fields[index], Vec::new(), Vec::new());
        for (axis, element) in field.diffusion.iter().enumerate().map(|(axis, row)| (axis, &row[axis])) {
            let bases = self.root_bases(element.id);
            list.push((
                crate::expr::clip_roots(&mut self.graph, element.id, &bases),
                format!("{element} is negative:"),
            ));
            list.extend(bases.iter().map(|&base| (base, format!("{element} takes the root of a negative number:"))));
            all_bases.extend(bases);
            for (partner, forth) in field
                .cross_diffusion
                .iter()
                .filter(|(partner, _)| (index + 1..self.case.evolving().len()).contains(partner))
            {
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
            // An axis that no cross term joins has its own element as an eigenvalue.
            let axes: Vec<usize> =
                (0..field.diffusion.len()).filter(|&axis| field.has_cross_terms_along(axis)).collect();
            let least = least_eigenvalue(&mut self.graph, axes.len(), |i, j| field.diffusion[axes[i]][axes[j]].id);
            list.push((least, format!("fields.{}.diffusion is indefinite: it has the eigenvalue", field.name)));
        }
        let dampings = self
            .symbols
            .get(index)
            .map_or(Vec::new(), |symbol| highest_dampings(self.case, &mut self.graph, symbol, index));
        for damping in &dampings {
            let complaint = format!(
                "the equation of {} is ill-posed: its derivatives of order {} amplify the shortest waves, as their damping is",
                field.name, damping.order
            );
            list.push((damping.id, complaint));
        }
        let kind = |id: Id| match dampings.iter().find(|damping| damping.id == id) {
            Some(damping) if damping.is_of_the_slope => SignKind::Tangent,
            Some(_) => SignKind::Damping,
            None if all_bases.contains(&id) => SignKind::Root,
            None => SignKind::Diffusion,
        };
        list.retain(|(id, _)| !crate::expr::is_never_negative(&self.graph, *id));
        let sign = |(id, complaint)| Sign {
            field: index,
            id,
            kind: kind(id),
            is_nonlinear: self.reads_a_field(id),
            vanishes_with: (fields_in(&self.graph, id).into_iter().filter(|&field| field < self.case.evolving().len()))
                .filter(|&field| crate::expr::vanishes_with(&self.graph, id, Variable::Field(field).slot()))
                .collect(),
            complaint,
        };
        list.into_iter().map(sign).collect()
    }

    pub fn reads_a_field(&self, id: Id) -> bool {
        !fields_in(&self.graph, id).is_empty()
    }

    /// Returns the arguments of roots that depend on the fields.
    fn root_bases(&self, id: Id) -> Vec<Id> {
        crate::expr::root_bases(&self.graph, id).into_iter().filter(|&base| self.reads_a_field(base)).collect()
    }
}

/// Says whether a formula keeps its values through a run.
pub(crate) fn is_steady(graph: &Graph, id: Id) -> bool {
    !graph.inputs(&[id]).into_iter().any(|slot| matches!(Variable::in_slot(slot), Variable::Time | Variable::Field(_)))
}
