//! Diffusion along one axis: G[Σ_j A_ij G_j u] − γ Q[A_ii Q u], or one of the paper's other forms.

use super::budget::Budget;
use super::symbol::NYQUIST_RATE;
use crate::case::{Case, Operator};
use crate::expr::{Graph, Id};
use crate::kernel::{Lines, Pair, Pass, Shape, merge, reach, split};
use crate::model::{Block, Extremes, Frame, Sampler, blocks, combine};
use crate::parallel::{Join, Ring};
use crate::simd::{Isa, Lanes, dispatch};
use std::ops::Range;

struct Term {
    field: usize,
    /// In the join of the fields.
    track: usize,
    /// Which of the arrays that pass between the axes is this field's.
    cross: Option<usize>,
    is_steady: bool,
    alpha: f64,
    inner: Pair,
    outer: Pair,
}

pub(super) struct Diffusion<'w> {
    isa: Isa,
    operator: Operator,
    order: usize,
    spacing: f64,
    is_last_axis: bool,
    terms: Vec<Term>,
    /// A_ii, A_ij and A_ji of each term, with i this axis.
    coefficients: Sampler,
    /// For each term, what the outer G and the outer Q act on.
    fluxes: Vec<Lines>,
    join: Join<'w>,
}

impl<'w> Diffusion<'w> {
    /// `group` is the most batches that it will hold at once.
    pub fn new(isa: Isa, case: &Case, frame: &Frame, ring: Ring<'w>, group: Shape, field_join: &mut Join) -> Self {
        let (axis, depth, mut graph) = (frame.along, super::depth(case), case.graph.clone());
        let (mut terms, mut formulas) = (Vec::new(), Vec::new());
        let mut join = Join::new(isa, ring, depth, 2 * case.fields.len() * group.batches());
        let mut crossed = 0..;
        for (index, field) in case.fields.iter().enumerate() {
            let cross = field.has_cross_terms().then(|| crossed.next()).flatten();
            let own = &field.diffusion[axis][axis];
            if own.is_zero() && cross.is_none() {
                continue;
            }
            let clipped = if field.diffusion_is_nonlinear { graph.combine("max(a, 0)", &[own.id]) } else { own.id };
            let others = cross.map(|_| [field.diffusion[axis][1 - axis].id, field.diffusion[1 - axis][axis].id]);
            formulas.push(clipped);
            formulas.extend(others.filter(|_| axis > 0).unwrap_or([clipped; 2]));
            if case.scheme.operator != Operator::Laplacian {
                (0..2).for_each(|part| _ = join.add_track(2 * terms.len() + part));
            }
            let (pair, is_steady) = (Pass::new(1.0, 1.0, depth).one_sided(1), is_steady(&graph, own.id));
            terms.push(Term {
                field: index,
                track: field_join.add_track(index),
                cross,
                is_steady,
                alpha: 0.0,
                inner: pair,
                outer: pair,
            });
        }
        Self {
            operator: case.scheme.operator,
            order: case.scheme.order,
            spacing: case.axes[axis].spacing(),
            is_last_axis: axis + 1 == case.axes.len(),
            coefficients: Sampler::new(isa, &graph, &formulas),
            fluxes: (0..2 * terms.len()).map(|_| Lines::zeros(Shape { ghosts: reach(depth), ..group })).collect(),
            isa,
            terms,
            join,
        }
    }

    fn acts_on(&self, field: usize) -> bool {
        self.terms.iter().any(|term| term.field == field)
    }

    pub fn reads(&self, field: usize) -> bool {
        self.acts_on(field) || self.coefficients.reads(field)
    }

    /// Returns whether anything changed.
    pub fn tune(&mut self, field: usize, alpha: f64, budget: &Budget, field_join: &mut Join) -> bool {
        let mut terms = self.terms.iter_mut().enumerate();
        let Some((index, term)) = terms.find(|(_, term)| term.field == field && term.alpha != alpha) else {
            return false;
        };
        let pass = Pass::new(alpha, self.spacing, term.inner.depth);
        (term.alpha, term.inner) = (
            alpha,
            match self.operator {
                Operator::Centred => pass.centred(self.order),
                Operator::OneSided | Operator::Averaged => pass.one_sided(2 * self.order),
                Operator::Laplacian => pass.second_derivative(self.order),
            },
        );
        // G is blind to the shortest wave, and Q's hold on it fades once α resolves the grid.
        let boost = || {
            let wanted = (NYQUIST_RATE / self.spacing.powi(2)).min(alpha * alpha);
            (wanted / term.inner.symbols(std::f64::consts::PI)[1].powi(2)).max(1.0)
        };
        let even = match self.operator {
            Operator::OneSided => 1.0,
            _ => -budget.damping * if budget.is_default() { boost() } else { 1.0 },
        };
        term.outer = Pair { even: term.inner.even.scaled(even), ..term.inner };
        field_join.set_decay(term.track, term.inner.decay);
        if self.operator != Operator::Laplacian {
            (0..2).for_each(|part| self.join.set_decay(2 * index + part, term.inner.decay));
        }
        true
    }

    /// On the first axis, `cross` gets G_x u. On the last, that is used and replaced by A_xy G_y u.
    pub fn find_fluxes(
        &mut self,
        at: &Block,
        batches: Range<usize>,
        field_join: &Join,
        cross: &mut [Lines],
        peaks: &mut [[Extremes; 2]],
    ) {
        let isa = self.isa;
        self.fluxes.iter_mut().for_each(|flux| flux.renumber(batches.start));
        for batch in batches.clone().filter(|_| !self.terms.is_empty()) {
            for (term, [f, g]) in self.terms.iter().zip(self.fluxes.as_chunks_mut().0) {
                let (f, g) = (f.batch_mut(batch), g.batch_mut(batch));
                split(
                    isa,
                    &term.inner,
                    at.fields[term.field].with_ghosts(batch),
                    field_join.carries(term.track, batch),
                    [f, g],
                );
                if self.operator == Operator::OneSided {
                    combine(isa, 1.0, f, [(-1.0, &*g)]);
                }
                if let Some(slot) = term.cross.filter(|_| !self.is_last_axis) {
                    cross[slot].batch_mut(batch).copy_from_slice(f);
                }
            }
            for block in blocks(at.frame, at.time, at.fields, batch..batch + 1) {
                self.coefficients.evaluate(&block);
                for (index, (term, [f, g])) in self.terms.iter().zip(self.fluxes.as_chunks_mut().0).enumerate() {
                    let [own, mixed, mirrored] = [0, 1, 2].map(|element| self.coefficients.result(3 * index + element));
                    let (f, g) =
                        (&mut f.batch_mut(batch)[block.points.clone()], &mut g.batch_mut(batch)[block.points.clone()]);
                    match term.cross.filter(|_| self.is_last_axis) {
                        Some(slot) => mix(
                            isa,
                            [own, mixed, mirrored],
                            [f, g],
                            &mut cross[slot].batch_mut(batch)[block.points.clone()],
                        ),
                        None => scale(isa, own, [f, g]),
                    }
                    if self.operator == Operator::OneSided {
                        g.copy_from_slice(f);
                    }
                    if !term.is_steady {
                        peaks[term.field][0].include(isa, own);
                    }
                }
            }
        }
        self.join.run(&mut self.fluxes, batches);
    }

    /// Takes the fluxes that the last axis has left in `cross`.
    pub fn take_cross_fluxes(&mut self, cross: &[Lines], batches: Range<usize>) {
        self.fluxes.iter_mut().for_each(|flux| flux.renumber(batches.start));
        let even = f64::from(self.operator == Operator::OneSided);
        for (term, [f, g]) in self.terms.iter().zip(self.fluxes.as_chunks_mut().0) {
            for (slot, batch) in term.cross.into_iter().flat_map(|slot| batches.clone().map(move |batch| (slot, batch)))
            {
                f.batch_mut(batch).copy_from_slice(cross[slot].batch(batch));
                combine(self.isa, 0.0, g.batch_mut(batch), [(even, cross[slot].batch(batch))]);
            }
        }
        self.join.run(&mut self.fluxes, batches);
    }

    /// Sets `rate` to the divergence of a field's fluxes, which is zero if it has none.
    pub fn divergence(&self, field: usize, batch: usize, rate: &mut [Lanes]) {
        let Some(index) = self.terms.iter().position(|term| term.field == field) else {
            return rate.fill(Lanes::ZERO);
        };
        if self.operator == Operator::Laplacian {
            return rate.copy_from_slice(self.fluxes[2 * index + 1].batch(batch));
        }
        let lines = [0, 1].map(|part| self.fluxes[2 * index + part].with_ghosts(batch));
        let carries = [0, 1].map(|part| self.join.carries(2 * index + part, batch));
        merge(self.isa, &self.terms[index].outer, lines, carries, rate);
    }
}

/// Whether a formula keeps its values through a run.
pub(super) fn is_steady(graph: &Graph, id: Id) -> bool {
    use crate::case::Variable;
    !graph.inputs(&[id]).into_iter().any(|slot| matches!(Variable::in_slot(slot), Variable::Time | Variable::Field(_)))
}

fn scale(isa: Isa, own: &[Lanes], [f, g]: [&mut [Lanes]; 2]) {
    dispatch!(isa, ops => for ((f, g), &own) in f.iter_mut().zip(g).zip(own) {
        (*f, *g) = (ops.mul(own, *f), ops.mul(own, *g));
    })
}

fn mix(isa: Isa, [own, mixed, mirrored]: [&[Lanes]; 3], [f, g]: [&mut [Lanes]; 2], cross: &mut [Lanes]) {
    dispatch!(isa, ops => for (i, ((f, g), cross)) in f.iter_mut().zip(g).zip(cross).enumerate() {
        (*f, *cross) = (ops.mul_add(own[i], *f, ops.mul(mixed[i], *cross)), ops.mul(mirrored[i], *f));
        *g = ops.mul(own[i], *g);
    })
}
