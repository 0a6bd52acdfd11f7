//! Turns derivatives into fluxes along one axis, point by point.

use super::weno::Weno;
use crate::case::{Boundary, Case, Operator};
use crate::equations::{Coefficients, Evaluator};
use crate::expr::Id;
use crate::grid::{BatchedArray, Block};
use crate::simd::{BLOCK, Isa, Lanes, combine, dispatch};
use crate::stability::AxisMaxima;

/// The diagonal element A_ii.
#[derive(Clone, Copy)]
pub(super) enum Coefficient {
    /// It is the whole of the flux, and goes into the weights of the outer operators.
    Constant(f64),
    Formula(usize),
}

/// A field that has a flux along this axis. Its formulas are positions in the evaluator's list.
pub(super) struct Term {
    pub field: usize,
    /// The field has this one of the arrays that pass between the axes.
    pub cross: Option<usize>,
    /// These are added to A_ii under G and under Q, to upwind the flux F.
    pub viscosity: [f64; 2],
    pub own: Coefficient,
    /// The last axis has A_ij and A_ji.
    mixed: Option<[usize; 2]>,
    /// Each cross-diffusion has a partner field and a coefficient.
    couplings: Vec<(usize, usize)>,
    flux: Option<usize>,
    /// The scale of diffusion and the speed of the flux are watched if they can grow during a step.
    watched: [Option<usize>; 2],
    /// The scale of diffusion is A_ii itself, which is watched as it is used.
    watches_own: bool,
}

pub(super) struct Fluxes {
    pub terms: Vec<Term>,
    isa: Isa,
    formulas: Evaluator,
    /// Each term that has either part holds Σ_c B_c G c − F on one block.
    extras: Vec<Vec<Lanes>>,
}

impl Fluxes {
    pub fn new(isa: Isa, case: &Case, axis: usize) -> Self {
        let (mut coefficients, mut formulas, mut terms, mut crossed) =
            (Coefficients::new(case), Vec::<Id>::new(), Vec::new(), 0..);
        let mut list = |id: Id| {
            formulas.push(id);
            formulas.len() - 1
        };
        for (index, field) in case.fields.iter().enumerate() {
            let cross = field.has_cross_terms().then(|| crossed.next()).flatten();
            let scales = [coefficients.diffusion_scale(index, axis), coefficients.wave_speed(index, axis)];
            let has_inflow = field.walls[axis].iter().flatten().any(|wall| matches!(wall, Boundary::Flux(_)));
            let is_coupled = case.couplings().any(|(_, partner, _)| partner == index);
            let (own, flux) = (&field.diffusion[axis][axis], &field.flux[axis]);
            if own.is_zero()
                && flux.is_zero()
                && field.cross_diffusion.is_empty()
                && cross.is_none()
                && !has_inflow
                && !is_coupled
            {
                continue;
            }
            let is_plain = flux.is_zero()
                && field.cross_diffusion.is_empty()
                && cross.is_none()
                && !has_inflow
                && case.scheme.operator == Operator::Centred;
            let applied = coefficients.diffusion(index, axis);
            let watches_own =
                scales[0] == applied && !coefficients.is_steady(applied) && (cross.is_none() || axis == 0);
            terms.push(Term {
                field: index,
                cross,
                viscosity: [0.0; 2],
                own: own
                    .value
                    .filter(|_| is_plain)
                    .map_or_else(|| Coefficient::Formula(list(applied)), Coefficient::Constant),
                watches_own,
                mixed: cross
                    .filter(|_| axis > 0)
                    .map(|_| [list(field.diffusion[1][0].id), list(field.diffusion[0][1].id)]),
                couplings: field
                    .cross_diffusion
                    .iter()
                    .map(|(partner, coupling)| (*partner, list(coupling.id)))
                    .collect(),
                flux: (!flux.is_zero()).then(|| list(flux.id)),
                watched: [(scales[0], !watches_own), (scales[1], true)]
                    .map(|(id, is_wanted)| (is_wanted && !coefficients.is_steady(id)).then(|| list(id))),
            });
        }
        let extras = terms
            .iter()
            .map(|term| vec![Lanes::ZERO; if term.flux.is_none() && term.couplings.is_empty() { 0 } else { BLOCK }])
            .collect();
        Self { formulas: Evaluator::repeated(isa, &coefficients.graph, &formulas), isa, terms, extras }
    }

    pub fn has_work(&self) -> bool {
        self.terms.iter().any(|term| matches!(term.own, Coefficient::Formula(_)) || term.watched != [None; 2])
    }

    pub fn position(&self, field: usize) -> Option<usize> {
        self.terms.iter().position(|term| term.field == field)
    }

    pub fn reads(&self, field: usize) -> bool {
        self.position(field).is_some() || self.formulas.reads(field)
    }

    /// `arrays` holds G u and Q u of each term, and gets what the outer G and Q act on.
    pub fn form(
        &mut self,
        block: &Block,
        weno: Option<&Weno>,
        arrays: &mut [BatchedArray],
        cross: &mut [BatchedArray],
        maxima: &mut [AxisMaxima],
    ) {
        let (isa, batch, points) = (self.isa, block.batch, &block.points);
        self.formulas.evaluate(block);
        let formulas = &self.formulas;
        for (index, (term, extra)) in
            self.terms.iter().zip(&mut self.extras).enumerate().filter(|(_, (_, extra))| !extra.is_empty())
        {
            let extra = &mut extra[..points.len()];
            combine(isa, 0.0, extra, term.flux.map(|flux| (-1.0, formulas.result(flux))));
            // At a front, the flux is upwinded to first order; σ⁸ still sees one that is a few cells wide.
            if let Some(weno) = weno {
                let slopes = arrays[2 * index].batch(batch)[points.clone()]
                    .iter()
                    .zip(&weno.filter(index, batch)[points.clone()]);
                dispatch!(isa, ops => for (extra, (&slope, &filter)) in extra.iter_mut().zip(slopes) {
                    let smooth = (0..3).fold(filter, |power, _| ops.mul(power, power));
                    *extra = ops.mul_add(ops.scale(term.viscosity[1], ops.sub(Lanes::splat(1.0), smooth)), slope, *extra);
                });
            }
            for &(partner, coupling) in &term.couplings {
                let partner =
                    self.terms.iter().position(|other| other.field == partner).expect("a coupled field has a term");
                let slopes = arrays[2 * partner].batch(batch)[points.clone()].iter().zip(formulas.result(coupling));
                dispatch!(isa, ops => for (extra, (&slope, &coupling)) in extra.iter_mut().zip(slopes) {
                    *extra = ops.mul_add(coupling, slope, *extra);
                });
            }
        }
        for ((term, extra), [f, g]) in self.terms.iter().zip(&self.extras).zip(arrays.as_chunks_mut().0) {
            let maxima = &mut maxima[term.field];
            for (range, formula) in [&mut maxima.diffusion, &mut maxima.flux_speed].into_iter().zip(term.watched) {
                formula.into_iter().for_each(|formula| range.include(isa, formulas.result(formula)));
            }
            let Coefficient::Formula(own) = term.own else { continue };
            let (f, g) = (&mut f.batch_mut(batch)[points.clone()], &mut g.batch_mut(batch)[points.clone()]);
            let (own, cross) =
                (formulas.result(own), term.cross.map(|slot| &mut cross[slot].batch_mut(batch)[points.clone()]));
            match (cross, term.mixed) {
                (Some(cross), Some(mixed)) => {
                    mix(isa, own, term.viscosity, mixed.map(|element| formulas.result(element)), [f, g, cross])
                }
                (cross, _) => {
                    cross.into_iter().for_each(|cross| cross.copy_from_slice(f));
                    let greatest = scale(isa, own, term.viscosity, [f, g]);
                    if term.watches_own {
                        maxima.diffusion.raise(greatest);
                    }
                }
            }
            if !extra.is_empty() {
                combine(isa, 1.0, f, [(1.0, &extra[..])]);
            }
        }
    }
}

/// Returns the greatest of `own`.
fn scale(isa: Isa, own: &[Lanes], viscosity: [f64; 2], [f, g]: [&mut [Lanes]; 2]) -> f64 {
    dispatch!(isa, ops => {
        let mut greatest = Lanes::ZERO;
        for ((f, g), &own) in f.iter_mut().zip(g).zip(own) {
            *f = ops.mul(ops.add(own, Lanes::splat(viscosity[0])), *f);
            *g = ops.mul(ops.add(own, Lanes::splat(viscosity[1])), *g);
            greatest = ops.max(own, greatest);
        }
        greatest.0.into_iter().fold(0.0, |a, b| if b > a { b } else { a })
    })
}

/// `cross` brings G_x u, and leaves with A_xy G_y u.
fn mix(isa: Isa, own: &[Lanes], viscosity: [f64; 2], [yx, xy]: [&[Lanes]; 2], [f, g, cross]: [&mut [Lanes]; 3]) {
    dispatch!(isa, ops => for (i, ((f, g), cross)) in f.iter_mut().zip(g).zip(cross).enumerate() {
        (*f, *cross) = (ops.mul_add(ops.add(own[i], Lanes::splat(viscosity[0])), *f, ops.mul(yx[i], *cross)), ops.mul(xy[i], *f));
        *g = ops.mul(ops.add(own[i], Lanes::splat(viscosity[1])), *g);
    })
}
