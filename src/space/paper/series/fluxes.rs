//! Turns derivatives into fluxes along one axis, point by point.

use super::weno::Weno;
use crate::case::{Boundary, Case, Operator, Quadrature};
use crate::equations::{Coefficients, Evaluator};
use crate::expr::Id;
use crate::grid::{BatchedArray, Block};
use crate::kernel::{Factors, multiply};
use crate::simd::{BLOCK, Isa, Lanes, combine, dispatch};
use crate::space::paper::selection::{Crossing, Selection};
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
    /// It leaves G u in the arrays of these crossings, and later axes turn that into a flux along this one.
    pub handed_on: Vec<usize>,
    /// These are added to A_ii under G and under Q, to upwind the flux F.
    pub viscosity: [f64; 2],
    pub own: Coefficient,
    /// For each crossing with an earlier axis i, these are its array, A_ji and A_ij.
    mixed: Vec<[usize; 3]>,
    /// Each cross-diffusion has a partner field and a coefficient.
    couplings: Vec<(usize, usize)>,
    flux: Option<usize>,
    /// The scale of diffusion and the speed of the flux are watched if they can grow during a step.
    watched: [Option<usize>; 2],
    /// The scale of diffusion is A_ii itself, which is watched as it is used.
    watches_own: bool,
    /// Only A_ii needs G u and Q u, so the sweep that finds them multiplies them by it.
    is_multiplied_in_sweep: bool,
}

impl Term {
    /// Takes note of the `greatest` A_ii on a block.
    pub fn watch(&self, greatest: f64, maxima: &mut [AxisMaxima]) {
        if self.watches_own {
            maxima[self.field].diffusion.raise(greatest);
        }
    }
}

pub(super) struct Fluxes {
    pub terms: Vec<Term>,
    isa: Isa,
    formulas: Evaluator,
    /// Each term that has any such part holds Σ_i A_ji G_i u + Σ_c B_c G c − F on one block.
    extras: Vec<Vec<Lanes>>,
}

impl Fluxes {
    pub fn new(isa: Isa, case: &Case, selection: &Selection, axis: usize) -> Self {
        let (mut coefficients, mut formulas, mut terms) = (Coefficients::new(case), Vec::<Id>::new(), Vec::new());
        let mut list = |id: Id| {
            formulas.push(id);
            formulas.len() - 1
        };
        for (index, field) in case.fields.iter().enumerate().filter(|_| !selection.is_flat[axis]) {
            let crossings =
                |place| selection.crossings_with(axis, place).filter(|(_, crossing)| crossing.field == index);
            let is_crossed = (0..2).flat_map(crossings).next().is_some();
            let scales = [coefficients.diffusion_scale(index, axis), coefficients.wave_speed(index, axis)];
            let has_inflow = field.walls[axis].iter().flatten().any(|wall| matches!(wall, Boundary::Flux(_)));
            let is_coupled = case.couplings().any(|(_, partner, _)| partner == index);
            let (own, flux) = (&field.diffusion[axis][axis], &field.flux[axis]);
            let has_own_part_alone = flux.is_zero() && field.cross_diffusion.is_empty() && !is_crossed && !has_inflow;
            if has_own_part_alone && own.is_zero() && !is_coupled {
                continue;
            }
            let is_plain = has_own_part_alone && case.scheme.operator == Operator::Centred;
            let applied = coefficients.diffusion(index, axis);
            let watches_own = scales[0] == applied && !coefficients.is_steady(applied);
            terms.push(Term {
                field: index,
                handed_on: crossings(0).map(|(array, _)| array).collect(),
                viscosity: [0.0; 2],
                own: own
                    .value
                    .filter(|_| is_plain)
                    .map_or_else(|| Coefficient::Formula(list(applied)), Coefficient::Constant),
                watches_own,
                is_multiplied_in_sweep: !is_crossed
                    && !is_coupled
                    && case.scheme.operator != Operator::OneSided
                    && case.scheme.quadrature != Quadrature::Weno,
                mixed: crossings(1)
                    .map(|(array, Crossing { axes: [i, j], .. })| {
                        [array, list(field.diffusion[j][i].id), list(field.diffusion[i][j].id)]
                    })
                    .collect(),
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
        let has_extra = |term: &Term| term.flux.is_some() || !term.couplings.is_empty() || !term.mixed.is_empty();
        let extras = terms.iter().map(|term| vec![Lanes::ZERO; if has_extra(term) { BLOCK } else { 0 }]).collect();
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

    /// Returns how many vectors to take at once. Parts other than A_ii G u pass through several arrays of a block.
    pub fn longest_block(&self) -> usize {
        if self.extras.iter().all(Vec::is_empty) { self.formulas.longest_block() } else { BLOCK }
    }

    pub fn evaluate(&mut self, block: &Block) {
        self.formulas.evaluate(block);
    }

    /// Returns what a term's sweep must multiply its results by, on the block that was evaluated.
    pub fn factors_in_sweep(&self, term: &Term) -> Option<Factors<'_>> {
        factors(&self.formulas, term).filter(|_| term.is_multiplied_in_sweep)
    }

    /// The block must have been evaluated. `arrays` holds each term's results of its sweep, and gets what the outer G and Q act on.
    pub fn form(
        &mut self,
        block: &Block,
        weno: Option<&Weno>,
        arrays: &mut [BatchedArray],
        cross: &mut [BatchedArray],
        maxima: &mut [AxisMaxima],
    ) {
        let (isa, batch, points) = (self.isa, block.batch, &block.points);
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
            for &[array, ji, ij] in &term.mixed {
                let (slopes, cross) = (arrays[2 * index].batch(batch), cross[array].batch_mut(batch));
                let elements = [ji, ij].map(|element| formulas.result(element));
                mix(isa, elements, &slopes[points.clone()], [extra, &mut cross[points.clone()]]);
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
            let AxisMaxima { diffusion, flux_speed, .. } = &mut maxima[term.field];
            for (range, formula) in [diffusion, flux_speed].into_iter().zip(term.watched) {
                formula.into_iter().for_each(|formula| range.include(isa, formulas.result(formula)));
            }
            let Some(factors) = factors(formulas, term) else { continue };
            let (f, g) = (&mut f.batch_mut(batch)[points.clone()], &mut g.batch_mut(batch)[points.clone()]);
            term.handed_on.iter().for_each(|&array| cross[array].batch_mut(batch)[points.clone()].copy_from_slice(f));
            if !term.is_multiplied_in_sweep {
                term.watch(multiply(isa, factors, [f, g]), maxima);
            }
            if !extra.is_empty() {
                combine(isa, 1.0, f, [(1.0, &extra[..])]);
            }
        }
    }
}

fn factors<'f>(formulas: &'f Evaluator, term: &Term) -> Option<Factors<'f>> {
    let Coefficient::Formula(own) = term.own else { return None };
    Some(Factors { coefficients: formulas.result(own), constants: term.viscosity })
}

/// `cross` brings G_i u, which adds to this axis's flux, and leaves with A_ij G_j u.
fn mix(isa: Isa, [ji, ij]: [&[Lanes]; 2], slopes: &[Lanes], [flux, cross]: [&mut [Lanes]; 2]) {
    dispatch!(isa, ops => for (((flux, cross), &slope), (&ji, &ij)) in flux.iter_mut().zip(cross).zip(slopes).zip(ji.iter().zip(ij)) {
        (*flux, *cross) = (ops.mul_add(ji, *cross, *flux), ops.mul(ij, slope));
    })
}
